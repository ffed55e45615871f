// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/energymod/gridding.h>
#include <gnuradio/energymod/lattice.h>

#include <algorithm>
#include <cmath>
#include <complex>
#include <vector>

#include "targets.h"
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "lattice.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::energymod::HWY_NAMESPACE {
namespace {

// The tilted distribution may wrap around the Fourier sum's period with probability e^-25.
constexpr double kLogAliasing = -25, kLargestTilt = 1e3;
// In products of a frequency and a probability: up to the first, no frequency is left out.
constexpr double kLeastWork = 1 << 18, kMostWork = 1 << 23;
constexpr size_t kBlock = 8;
namespace hn = hwy::HWY_NAMESPACE;
constexpr hn::CappedTag<double, kBlock> dd;
constexpr size_t kLanes = hn::MaxLanes(dd), kVectors = kBlock / kLanes;
// From so many values on, an FFT is quicker than a sum for each frequency, if its output fits.
constexpr size_t kManyValues = 512, kMostTransformed = 1 << 22;

// Complex values at successive frequencies.
struct Block {
    double re[kBlock], im[kBlock];

    static Block Of(double real) {
        Block block;
        for (size_t i = 0; i < kBlock; ++i) block.re[i] = real, block.im[i] = 0;
        return block;
    }

    HWY_INLINE Block Times(const Block& other) const {
        Block product;
        for (size_t i = 0; i < kBlock; ++i) {
            product.re[i] = re[i] * other.re[i] - im[i] * other.im[i];
            product.im[i] = re[i] * other.im[i] + im[i] * other.re[i];
        }
        return product;
    }

    HWY_INLINE void Add(double weight, const Block& other) {
        for (size_t i = 0; i < kBlock; ++i) re[i] += weight * other.re[i];
        for (size_t i = 0; i < kBlock; ++i) im[i] += weight * other.im[i];
    }

    HWY_INLINE Block Power(size_t exponent) const {
        Block result = *this;
        for (int bit = 62 - __builtin_clzll(exponent); bit >= 0; --bit) {
            result = result.Times(result);
            if (exponent >> bit & 1) result = result.Times(*this);
            // Subnormal numbers are slow, and values this small add nothing.
            for (size_t i = 0; i < kBlock; ++i) {
                const bool counts = std::abs(result.re[i]) + std::abs(result.im[i]) > 1e-60;
                result.re[i] = counts ? result.re[i] : 0, result.im[i] = counts ? result.im[i] : 0;
            }
        }
        return result;
    }
};

// exp(2πj cycles i), for one block of i after another.
struct Phasor {
    Block now;
    std::complex<double> step;

    explicit Phasor(double cycles)
        : step(std::polar(1.0, 2 * M_PI * std::fmod(kBlock * cycles, 1))) {
        const std::complex<double> turn = std::polar(1.0, 2 * M_PI * std::fmod(cycles, 1));
        std::complex<double> value = 1;
        for (size_t i = 0; i < kBlock; ++i, value *= turn) {
            now.re[i] = value.real(), now.im[i] = value.imag();
        }
    }

    HWY_INLINE void Advance() {
        const auto cosine = Set(dd, step.real()), sine = Set(dd, step.imag());
        for (size_t i = 0; i < kBlock; i += kLanes) {
            const auto re = LoadU(dd, now.re + i), im = LoadU(dd, now.im + i);
            StoreU(Sub(Mul(re, cosine), Mul(im, sine)), dd, now.re + i);
            StoreU(Add(Mul(re, sine), Mul(im, cosine)), dd, now.im + i);
        }
    }
};

// Turns logs into shares that sum to 1, and returns the log of their sum.
double Normalise(double* logs, size_t count) {
    const double peak = *std::max_element(logs, logs + count);
    double total = 0;
    for (size_t i = 0; i < count; ++i) {
        total += logs[i] = logs[i] - peak > -200 ? std::exp(logs[i] - peak) : 0;
    }
    for (size_t i = 0; i < count; ++i) logs[i] /= total;
    return peak + std::log(total);
}

// The sum's distribution times exp(θK), scaled to be a distribution again.
class Tilted {
public:
    explicit Tilted(const LatticeSum& sum)
        : sum_(sum),
          weights_(sum.groups * sum.components),
          probabilities_(weights_.size() * sum.parts * sum.value_count) {
        Tilt(0);
    }

    void Tilt(double tilt) {
        theta = tilt, log_mgf = mean = 0;
        double variance = 0;
        std::vector<double> means(sum_.components), variances(sum_.components);
        for (size_t group = 0; group < sum_.groups; ++group) {
            double *weights = &weights_[group * sum_.components], group_mean = 0;
            for (size_t c = 0; c < sum_.components; ++c) {
                weights[c] = TiltComponent(group * sum_.components + c, means[c], variances[c]);
            }
            log_mgf += sum_.copies * Normalise(weights, sum_.components);
            for (size_t c = 0; c < sum_.components; ++c) group_mean += weights[c] * means[c];
            for (size_t c = 0; c < sum_.components; ++c) {
                variance += weights[c] * (variances[c] + std::pow(means[c] - group_mean, 2));
            }
            mean += sum_.copies * group_mean;
        }
        deviation = std::sqrt(std::max(sum_.copies * variance, 1e-30));
    }

    // E exp(2πj K i / period), given the same of one value of each part.
    template <class Parts>
    HWY_INLINE Block Characteristic(const Parts& parts) const {
        Block one_copy = Block::Of(1);
        const double* weight = weights_.data();
        size_t index = 0;
        for (size_t group = 0; group < sum_.groups; ++group) {
            Block mixture = Block::Of(0);
            for (size_t c = 0; c < sum_.components; ++c) {
                Block component = Block::Of(1);
                for (size_t part = 0; part < sum_.parts; ++part) {
                    component = component.Times(parts.Of(index++));
                }
                mixture.Add(*weight++, component.Power(sum_.repeats));
            }
            one_copy = one_copy.Times(mixture);
        }
        return one_copy.Power(sum_.copies);
    }

    size_t size() const { return probabilities_.size(); }
    const double* probabilities(size_t part) const {
        return &probabilities_[part * sum_.value_count];
    }

    double theta, log_mgf, mean, deviation;

private:
    // Returns the log of the component's new weight, before the weights are scaled.
    double TiltComponent(size_t index, double& own_mean, double& own_variance) {
        double log_weight = sum_.log_weights[index];
        own_mean = own_variance = 0;
        for (size_t part = index * sum_.parts; part < (index + 1) * sum_.parts; ++part) {
            const double *logs = sum_.log_probabilities + part * sum_.value_count, *x = sum_.values;
            double *shares = &probabilities_[part * sum_.value_count], first = 0, second = 0;
            for (size_t v = 0; v < sum_.value_count; ++v) shares[v] = logs[v] + theta * x[v];
            log_weight += sum_.repeats * Normalise(shares, sum_.value_count);
            for (size_t v = 0; v < sum_.value_count; ++v) {
                first += shares[v] * x[v], second += shares[v] * x[v] * x[v];
            }
            own_mean += sum_.repeats * first,
                own_variance += sum_.repeats * (second - first * first);
        }
        return log_weight;
    }

    const LatticeSum& sum_;
    std::vector<double> weights_, probabilities_;
};

// Moves the mean to about `centre`, which lies on this `side` of it.
void Centre(Tilted& tilted, double centre, int side) {
    double low = 1e-6 / (1 + tilted.deviation), high = kLargestTilt;
    const double ratio = std::abs(std::log(centre / (tilted.mean + 1e-30)));
    double size = std::clamp(ratio * tilted.mean / std::pow(tilted.deviation, 2), low, high);
    for (int attempt = 0; attempt < 60; ++attempt) {
        tilted.Tilt(side * size);
        const double shortfall = side * (centre - tilted.mean);
        (shortfall > 0 ? low : high) = size;
        if (std::abs(shortfall) < 0.3 * tilted.deviation || high < low * (1 + 1e-7)) return;
        // Newton's step on 1/mean, which is exact for a gamma law; bisection is the safeguard.
        const double newton =
            size + shortfall / std::pow(tilted.deviation, 2) * tilted.mean / centre;
        size = low < newton && newton < high && attempt % 3 != 2 ? newton : std::sqrt(low * high);
    }
}

// How far from k the tilted distribution reaches, by Chernoff's bound.
double Reach(const Tilted& tilted, double k) {
    Tilted further = tilted;
    double reach = 1;
    for (const double sign : {1, -1}) {
        double least = INFINITY;
        for (const double size : {6.0, 1.0, 0.1}) {
            const double step = sign * size / std::max(tilted.deviation, 0.5);
            further.Tilt(tilted.theta + step);
            const double log_bound = further.log_mgf - tilted.log_mgf - step * k;
            least = std::min(least, (log_bound - kLogAliasing) / std::abs(step));
        }
        reach = std::max(reach, least);
    }
    return reach;
}

// Each part's E exp(2πj value i / period), for one block of i after another, as a plain sum.
class SummedParts {
public:
    SummedParts(const LatticeSum& sum, const Tilted& tilted, double period, double)
        : tilted_(tilted) {
        turns_.reserve(sum.value_count);
        for (size_t v = 0; v < sum.value_count; ++v) turns_.emplace_back(sum.values[v] / period);
    }

    HWY_INLINE Block Of(size_t part) const {
        hn::Vec<decltype(dd)> re[kVectors], im[kVectors];
        for (size_t i = 0; i < kVectors; ++i) re[i] = im[i] = Zero(dd);
        const double* probability = tilted_.probabilities(part);
        for (const Phasor& turn : turns_) {
            const auto weight = Set(dd, *probability++);
            for (size_t i = 0; i < kVectors; ++i) {
                re[i] = Add(re[i], Mul(weight, LoadU(dd, turn.now.re + i * kLanes)));
                im[i] = Add(im[i], Mul(weight, LoadU(dd, turn.now.im + i * kLanes)));
            }
        }
        Block total;
        for (size_t i = 0; i < kVectors; ++i) {
            StoreU(re[i], dd, total.re + i * kLanes), StoreU(im[i], dd, total.im + i * kLanes);
        }
        return total;
    }

    HWY_INLINE void Advance() {
        for (Phasor& turn : turns_) turn.Advance();
    }

private:
    const Tilted& tilted_;
    std::vector<Phasor> turns_;
};

// The same from FFTs, which grow as more of the frequencies below `end` are asked for.
class TransformedParts {
public:
    TransformedParts(const LatticeSum& sum, const Tilted& tilted, double period, double end)
        : sum_(sum), tilted_(tilted), period_(period), end_(end) {
        Transform(128);
    }

    HWY_INLINE Block Of(size_t part) const {
        Block block;
        const std::complex<double>* values = &spectra_[part * length_ + start_];
        for (size_t i = 0; i < kBlock; ++i) {
            block.re[i] = values[i].real(), block.im[i] = values[i].imag();
        }
        return block;
    }

    void Advance() {
        if ((start_ += kBlock) < length_ || start_ >= end_) return;
        Transform(std::min(32.0 * length_, std::exp2(std::ceil(std::log2(end_)))));
    }

private:
    void Transform(size_t length) {
        const size_t parts = tilted_.size() / sum_.value_count;
        spectra_.resize(parts * (length_ = length));
        for (size_t part = 0; part < parts; ++part) {
            nonuniform_fft(sum_.values, tilted_.probabilities(part), sum_.value_count, period_,
                           length, &spectra_[part * length]);
        }
    }

    const LatticeSum& sum_;
    const Tilted& tilted_;
    const double period_, end_;
    size_t start_ = 0, length_ = 0;
    std::vector<std::complex<double>> spectra_;
};

// The tilted probabilities from `first` outward, weighted by exp(-θ (K - first)).
template <class Parts>
double FourierSum(const LatticeSum& sum, const Tilted& tilted, double first, double period,
                  double end) {
    const double size = tilted.size(), half = period / 2;
    // Clipping heaps values on the largest, which gives peaks at multiples of its inverse.
    const double spacing =
        std::min(period / sum.values[sum.value_count - 1], kMostWork / 64 / size) + 8;
    Parts parts(sum, tilted, period, end);
    // The weights are a geometric series over half the period, in fall * root^2.
    Phasor shift(-first / period), root(tilted.theta > 0 ? -0.5 / period : 0.5 / period);
    const double decay = std::abs(tilted.theta), fall = std::exp(-decay), drop = std::expm1(-decay);
    const double whole[2] = {std::expm1(-decay * half), -std::exp(-decay * half) - 1};
    double total = 0, last_significant = 24;
    for (double start = 0; start < end; start += kBlock) {
        const Block values = tilted.Characteristic(parts).Times(shift.now);
        for (size_t i = 0; i < kBlock && start + i < end; ++i) {
            const double magnitude = std::abs(values.re[i]) + std::abs(values.im[i]);
            if (magnitude < 1e-20) continue;
            if (magnitude > 1e-12) last_significant = std::max(last_significant, start + i);
            const double re = drop - 2 * fall * root.now.im[i] * root.now.im[i];
            const double im = 2 * fall * root.now.re[i] * root.now.im[i];
            const double term = (values.re[i] * re + values.im[i] * im) / (re * re + im * im);
            total += (start + i == 0 || start + i == half ? 1 : 2) * whole[i % 2] * term;
        }
        // Near some fractions of the period, the squares' phases cancel for a while.
        if (end * size > kLeastWork && start > 2 * (last_significant + spacing)) break;
        parts.Advance(), shift.Advance(), root.Advance();
    }
    return total / period;
}

double Share(const LatticeSum& sum, const Tilted& tilted, double first, double period) {
    // A fine lattice has more frequencies than can be summed, but only the lowest carry weight.
    const double size = tilted.size(), parts = size / sum.value_count;
    const double end = std::min(period / 2 + 1, std::max(std::floor(kMostWork / size), 4096.0));
    return sum.value_count >= kManyValues && parts * end <= kMostTransformed
               ? FourierSum<TransformedParts>(sum, tilted, first, period, end)
               : FourierSum<SummedParts>(sum, tilted, first, period, end);
}

}  // namespace

void LatticeTails(const LatticeSum& sum, double k, double* logs) {
    const double largest =
        sum.values[sum.value_count - 1] * sum.parts * sum.repeats * sum.groups * sum.copies;
    // Beyond either end of the range, the tail on that side is empty.
    bool is_upper = k >= 0;
    double small = -INFINITY;
    if (0 <= k && k < largest) {
        Tilted tilted(sum);
        is_upper = k + 0.5 > tilted.mean;
        Centre(tilted, k + 0.5, is_upper ? 1 : -1);
        const double period =
            std::exp2(std::ceil(std::log2(2 * std::min(Reach(tilted, k), largest) + 4)));
        const double first = k + is_upper, share = Share(sum, tilted, first, period);
        const double bound = tilted.log_mgf - tilted.theta * first;
        small = std::min(bound + std::log(std::clamp(share, 1e-12, 1.0)), 0.0);
    }
    logs[is_upper] = small, logs[!is_upper] = std::log1p(-std::exp(small));
}

}  // namespace gr::energymod::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::energymod {

HWY_EXPORT(LatticeTails);

void lattice_tails(const LatticeSum& sum, double k, double* logs) {
    HWY_DYNAMIC_DISPATCH(LatticeTails)(sum, k, logs);
}

}  // namespace gr::energymod
#endif
