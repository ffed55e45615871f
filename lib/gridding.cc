// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/energymod/gridding.h>

#include <cmath>
#include <vector>

namespace gr::energymod {
namespace {

// With four grid points for each frequency, a Gaussian of this variance aliases by exp(-π² 3), and
// so many points hold all of it that matters.
constexpr double kVariance = 3;
constexpr size_t kOversampling = 4, kWidth = 32;

void Butterflies(double* __restrict re, double* __restrict im, double* __restrict re2,
                 double* __restrict im2, const double* cosines, const double* sines, size_t count) {
    for (size_t k = 0; k < count; ++k) {
        const double a = re[k] - re2[k], b = im[k] - im2[k];
        re[k] += re2[k], im[k] += im2[k];
        re2[k] = a * cosines[k] - b * sines[k], im2[k] = a * sines[k] + b * cosines[k];
    }
}

// An inverse FFT with its output in bit-reversed order, less the last two stages. For the lowest
// quarter of the frequencies those only add four neighbours. GNU Radio's FFT has single precision.
void Transform(double* re, double* im, size_t size) {
    // Entry half + k is at the angle π k / half.
    thread_local std::vector<double> cosines{1}, sines{0};
    while (cosines.size() < size) {
        for (size_t half = cosines.size(), k = 0; k < half; ++k) {
            cosines.push_back(std::cos(M_PI * k / half)),
                sines.push_back(std::sin(M_PI * k / half));
        }
    }
    const double *c = cosines.data(), *s = sines.data();
    for (size_t half = size / 2; half >= kOversampling; half /= 2) {
        for (size_t at = 0; at < size; at += 2 * half) {
            Butterflies(re + at, im + at, re + at + half, im + at + half, c + half, s + half, half);
        }
    }
}

}  // namespace

void nonuniform_fft(const double* values, const double* weights, size_t count, double period,
                    size_t frequencies, std::complex<double>* out) {
    const size_t size = kOversampling * frequencies;
    std::vector<double> re(size), im(size);
    double bell[kWidth / 2];
    for (size_t k = 0; k < kWidth / 2; ++k) bell[k] = std::exp(-0.5 * k * k / kVariance);
    for (size_t v = 0; v < count; ++v) {
        if (weights[v] < 1e-30) continue;
        const double place = values[v] * (size / period);
        const size_t nearest = place + 0.5;
        const double offset = place - nearest, rise = std::exp(offset / kVariance), fall = 1 / rise;
        double after = weights[v] * std::exp(-0.5 * offset * offset / kVariance), before = after;
        re[nearest & (size - 1)] += after;
        for (size_t k = 1; k < kWidth / 2; ++k) {
            re[(nearest + k) & (size - 1)] += (after *= rise) * bell[k];
            re[(nearest - k) & (size - 1)] += (before *= fall) * bell[k];
        }
    }
    Transform(re.data(), im.data(), size);
    for (size_t i = 0, reversed = 0; i < frequencies; ++i) {
        const double angle = 2 * M_PI * i / size;
        const double scale =
            std::exp(kVariance * angle * angle / 2) / std::sqrt(2 * M_PI * kVariance);
        std::complex<double> sum = 0;
        for (size_t k = reversed; k < reversed + kOversampling; ++k)
            sum += std::complex(re[k], im[k]);
        out[i] = sum * scale;
        for (size_t bit = size / 2; !((reversed ^= bit) & bit);) bit /= 2;
    }
}

}  // namespace gr::energymod
