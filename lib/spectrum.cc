// SPDX-License-Identifier: GPL-3.0-or-later
// The frames' transforms run side by side, one in each lane.
#include <gnuradio/energymod/spectrum.h>

#include <algorithm>
#include <cmath>
#include <vector>

#include "targets.h"
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "spectrum.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "transpose-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::energymod::HWY_NAMESPACE {

constexpr size_t kValue = 2 * kLanes;  // Floats in one Planar.

// Fours come last, where the passes are many and short.
size_t Radix(size_t length) {
    return length % 5 == 0 ? 5 : length % 3 == 0 ? 3 : __builtin_ctzll(length) % 2 ? 2 : 4;
}

// One pass of decimation in frequency over each `length` of `total` values, in place.
// turns[k * hop] is exp(-2πi k / length).
template <size_t kRadix>
void Pass(float* x, size_t total, size_t length, const std::complex<float>* turns, size_t hop) {
    const size_t part = length / kRadix, apart = kValue * part;
    for (size_t n = 0; n < part; ++n) {
        Planar twiddles[kRadix];
#pragma GCC unroll 5
        for (size_t k = 1; k < kRadix; ++k) twiddles[k] = Planar::All(turns[k * n * hop]);
        for (float* at = x + kValue * n; at < x + kValue * total; at += kValue * length) {
            const auto put = [&](size_t k, Planar z)
                                 HWY_ATTR { (k && n ? z * twiddles[k] : z).To(at + k * apart); };
            Planar in[kRadix];
#pragma GCC unroll 5
            for (size_t j = 0; j < kRadix; ++j) in[j] = Planar::At(at + j * apart);
            if constexpr (kRadix == 4) {
                const auto [a, b, c, d] = in;
                const Planar turned{Sub(b.im, d.im), Sub(d.re, b.re)};
                put(0, (a + c) + (b + d)), put(1, (a - c) + turned);
                put(2, (a + c) - (b + d)), put(3, (a - c) - turned);
            } else if constexpr (kRadix == 2) {
                put(0, in[0] + in[1]), put(1, in[0] - in[1]);
            } else {
                for (size_t k = 0; k < kRadix; ++k) {
                    Planar sum = in[0];
#pragma GCC unroll 5
                    for (size_t j = 1; j < kRadix; ++j) {
                        sum = sum + in[j] * Planar::All(turns[j * k % kRadix * part * hop]);
                    }
                    put(k, sum);
                }
            }
        }
    }
}

// It goes depth first until the values fit the first-level cache.
void Transform(float* x, size_t total, const std::complex<float>* turns, size_t hop) {
    constexpr size_t kCached = 16384 / (kValue * sizeof(float));
    for (size_t length = total; length > 1;) {
        const size_t radix = Radix(length);
        (radix == 4   ? Pass<4>
         : radix == 2 ? Pass<2>
         : radix == 3 ? Pass<3>
                      : Pass<5>)(x, total, length, turns, hop);
        length /= radix, hop *= radix;
        if (total > kCached) {
            for (size_t k = 0; k < radix; ++k)
                Transform(x + k * kValue * length, length, turns, hop);
            return;
        }
    }
}

// Appends the bin of each value that Transform leaves.
void Order(size_t length, size_t bin, size_t hop, std::vector<size_t>& bins) {
    if (length == 1) return bins.push_back(bin);
    const size_t radix = Radix(length);
    for (size_t k = 0; k < radix; ++k) Order(length / radix, bin + k * hop, hop * radix, bins);
}

// The tables and memory for frames of one length.
struct Plan {
    std::vector<std::complex<float>> turns;
    std::vector<size_t> bins;
    hwy::AlignedFreeUniquePtr<float[]> values;

    void Prepare(size_t length) {
        if (turns.size() == length) return;
        turns.clear(), bins.clear();
        values = Scratch(kValue * length);
        Order(length, 0, 1, bins);
        for (size_t k = 0; k < length; ++k) {
            const double share = static_cast<double>(k) / static_cast<double>(length);
            turns.emplace_back(std::polar(1.0, -2 * M_PI * share));
        }
    }
};

void Periodogram(const Pieces<std::complex<float>>& samples, size_t channel, const Frames& frames,
                 float gain, float* power) {
    thread_local Plan plan;
    const size_t length = frames.length;
    plan.Prepare(length);
    float* values = plan.values.get();
    const std::complex<float>* turns = plan.turns.data();
    std::fill_n(power, length, 0.0f);
    std::vector<std::complex<float>> spares[kLanes];
    for (size_t first = 0; first < frames.count; first += kLanes) {
        const size_t here = std::min(kLanes, frames.count - first);
        const float* starts[kLanes];
        for (size_t f = 0; f < kLanes; ++f) {
            const size_t start = frames.first + (first + (f < here ? f : 0)) * frames.hop;
            starts[f] = f < here ? reinterpret_cast<const float*>(
                                       samples.read(channel, 1, start, length, spares[f])[0])
                                 : starts[0];
        }
        const float scale = gain / static_cast<float>(2 * length);
        for (size_t i = 0; i < length; i += kPairs) {
            F32 rows[kLanes];
#pragma GCC unroll 16
            for (size_t f = 0; f < kLanes; ++f) rows[f] = LoadU(df, starts[f] + 2 * i);
            Transpose(rows);
#pragma GCC unroll 8
            for (size_t k = 0; k < kPairs; ++k) {
                const F32 hann = Set(df, scale * (1 - turns[i + k].real()));
                Planar{Mul(rows[2 * k], hann), Mul(rows[2 * k + 1], hann)}.To(values +
                                                                              kValue * (i + k));
            }
        }
        Transform(values, length, turns, 1);
        const F32 limit = IfThenElseZero(FirstN(df, here), Set(df, 1e34f));
        for (size_t i = 0; i < length; i += kLanes) {
            F32 rows[kLanes];
#pragma GCC unroll 16
            for (size_t k = 0; k < kLanes; ++k) {
                const Planar z = Planar::At(values + kValue * (i + k));
                const F32 energy = MulAdd(z.re, z.re, Mul(z.im, z.im));
                rows[k] = IfThenElseZero(Lt(energy, limit), energy);
            }
            Transpose(rows);
            F32 total = Zero(df);
#pragma GCC unroll 16
            for (size_t f = 0; f < kLanes; ++f) total = Add(total, rows[f]);
            HWY_ALIGN float sums[kLanes];
            Store(total, df, sums);
            for (size_t k = 0; k < kLanes; ++k) power[plan.bins[i + k]] += sums[k];
        }
    }
}

// Of an even count, the upper of the two in the middle: the least value with over half at or below.
void Medians(const float* values, size_t groups, size_t count, float* medians) {
    for (size_t g = 0; g < groups; ++g, values += count) {
        F32 least = Set(df, HUGE_VALF);
        for (size_t i = 0; i < count; i += kLanes) {
            const F32 own = LoadU(df, values + i);
            auto below = Zero(di);
            for (size_t j = 0; j < count; ++j) {
                below = Sub(below, BitCast(di, VecFromMask(df, Le(Set(df, values[j]), own))));
            }
            const auto high = RebindMask(df, Gt(below, Set(di, static_cast<int>(count / 2))));
            least = Min(least, IfThenElse(high, own, least));
        }
        medians[g] = GetLane(MinOfLanes(df, least));
    }
}

}  // namespace gr::energymod::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::energymod {

HWY_EXPORT(Periodogram);
HWY_EXPORT(Medians);

void mean_spectrum(const Pieces<std::complex<float>>& samples, Frames frames, float gain,
                   float* spectrum, double* floors) {
    constexpr size_t sampled = 128;
    constexpr double dynamic_range = 1e-10;
    const size_t length = frames.length, first = frames.first, rows = samples.rows();
    std::vector<float> power(length);
    std::fill_n(spectrum, length, 0.0f);
    for (size_t c = 0; c < rows; ++c) {
        frames.first = first + c * length % frames.hop;
        HWY_DYNAMIC_DISPATCH(Periodogram)(samples, c, frames, gain, power.data());
        float some[sampled], median;
        for (size_t i = 0; i < sampled; ++i) some[i] = power[i * length / sampled];
        HWY_DYNAMIC_DISPATCH(Medians)(some, 1, sampled, &median);
        const double least = dynamic_range * *std::max_element(power.begin(), power.end()) + 1e-300;
        // Periodogram divides by the length, and Hann's window keeps 3/8 of the power.
        floors[c] = (median + least) * 8 / 3 * static_cast<double>(length) / frames.count;
        const double scale = 1 / ((median + least) * static_cast<double>(rows));
        for (size_t k = 0; k < length; ++k) {
            spectrum[k] += static_cast<float>((power[k] + least) * scale);
        }
    }
}

std::vector<Peak> find_peaks(const float* spectrum, size_t length, float threshold,
                             float* medians) {
    constexpr size_t reach = 3;
    const size_t groups = length / kFloorBins;
    HWY_DYNAMIC_DISPATCH(Medians)(spectrum, groups, kFloorBins, medians);
    std::vector<Peak> peaks;
    for (size_t g = 0; g < groups; ++g) {
        const float around = medians[(g + groups - 1) % groups] + medians[(g + 1) % groups];
        const float least = threshold * std::max(medians[g], around / 2);
        for (size_t k = g * kFloorBins; k < (g + 1) * kFloorBins; ++k) {
            bool highest = spectrum[k] > least;
            for (size_t d = 1; highest && d <= reach; ++d) {
                highest = spectrum[k] > spectrum[(k + length - d) % length] &&
                          spectrum[k] >= spectrum[(k + d) % length];
            }
            if (highest) peaks.emplace_back(k, spectrum[k] / least);
        }
    }
    return peaks;
}

float score_humps(const float* spectrum, size_t length, const float* medians, float most,
                  HumpTemplate shape, size_t groups, float* centre, float* floor) {
    const size_t width = length / groups, reach = shape.length / 2;
    std::vector<float> means(groups + 2 * reach), lower(groups);
    for (size_t g = 0; g < groups; ++g) {
        const float bound = most * medians[g * width / kFloorBins];
        float sum = 0;
        for (size_t k = g * width; k < (g + 1) * width; ++k) sum += std::min(spectrum[k], bound);
        means[reach + g] = sum / static_cast<float>(width);
    }
    std::copy_n(&means[groups], reach, means.begin());
    std::copy_n(&means[reach], reach, means.end() - static_cast<ptrdiff_t>(reach));
    const auto weigh = [&](float weight, size_t first, float* out) {
        if (weight == 0) return;
        for (size_t g = 0; g < groups; ++g) out[g] += weight * means[first + g];
    };
    std::fill_n(centre, groups, 0.0f);
    std::fill_n(floor, groups, 0.0f);
    for (size_t k = 0; k < shape.length; ++k) {
        weigh(shape.matched[k], k, centre);
        weigh(shape.flank[k], k, floor);
        weigh(shape.flank[k], 2 * reach - k, lower.data());
    }
    float highest = 0;
    for (size_t g = 0; g < groups; ++g) {
        floor[g] = std::max(floor[g], lower[g]);
        highest = std::max(highest, centre[g] / floor[g]);
    }
    return highest;
}

}  // namespace gr::energymod
#endif
