// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/energymod/modem.h>

#include <algorithm>
#include <cmath>
#include <vector>

#include "targets.h"
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "modem.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::energymod::HWY_NAMESPACE {

void Resample(const Rows<float>& values, double first, double step, float* out, size_t outputs) {
    // A run of outputs shares one fraction, where that moves none by over 1/64 of a value.
    const auto stride = static_cast<size_t>(std::lround(step));
    const double slip = step - static_cast<double>(stride);
    const auto run = static_cast<size_t>(std::clamp(1 / (32 * std::fabs(slip) + 1e-9), 1.0, 256.0));
    for (size_t begin = 0; begin < outputs; begin += run) {
        const size_t here = std::min(run, outputs - begin);
        const double place =
            first + step * static_cast<double>(begin) + slip * static_cast<double>(here - 1) / 2;
        const size_t last = values.count - 3 - stride * (here - 1);
        const size_t whole = std::clamp<size_t>(static_cast<size_t>(place), 1, last);
        const auto t = static_cast<float>(place - static_cast<double>(whole));
        const float a = -t * (t - 1) * (t - 2) / 6, b = (t + 1) * (t - 1) * (t - 2) / 2;
        const float c = -(t + 1) * t * (t - 2) / 2, d = (t + 1) * t * (t - 1) / 6;
        for (size_t row = 0; row < values.rows; ++row) {
            const float* __restrict x = values[row] + whole - 1;
            float* __restrict y = out + row * outputs + begin;
            const auto fill = [&](auto hop) HWY_ATTR {
                for (size_t n = 0; n < here; ++n) {
                    const float* near = x + n * hop;
                    y[n] = a * near[0] + b * near[1] + c * near[2] + d * near[3];
                }
            };
            if (stride == 1) {
                fill(std::integral_constant<size_t, 1>{});
            } else if (stride == 4) {
                fill(std::integral_constant<size_t, 4>{});
            } else {
                fill(stride);
            }
        }
    }
}

// Adds the weighted energies of kCount rows to `sum`, and says whether any has a zero.
template <size_t kCount>
HWY_INLINE bool AddEnergies(const float* const* rows, const float* gains, size_t first,
                            size_t count, float* sum) {
    F32 least = Set(df, 1.0f);
    const auto add = [&](size_t n, auto load) HWY_ATTR {
        F32 total = Load(df, sum + n), smallest = Set(df, 1.0f);
#pragma GCC unroll 4
        for (size_t a = 0; a < kCount; ++a) {
            const F32 size = load(rows[a] + first + n), scaled = Mul(size, Set(df, gains[a]));
            total = MulAdd(scaled, scaled, total), smallest = Min(smallest, Abs(size));
        }
        Store(total, df, sum + n);
        return smallest;
    };
    const size_t whole = count - count % kLanes, rest = count - whole;
    for (size_t n = 0; n < whole; n += kLanes) {
        least = Min(least, add(n, [](const float* x) HWY_ATTR { return LoadU(df, x); }));
    }
    if (rest) {
        const F32 last = add(whole, [rest](const float* x) HWY_ATTR { return SafeLoad(x, rest); });
        least = IfThenElse(FirstN(df, rest), Min(least, last), least);
    }
    return !(GetLane(MinOfLanes(df, least)) > 0);
}

void Combine(const Rows<float>& magnitudes, const double* weights, const double* levels,
             float* amplitudes) {
    constexpr size_t kTile = 1024, kTogether = 4;
    const size_t antennas = magnitudes.rows, count = magnitudes.count;
    double all_signal = 0, all_noise = 0;
    std::vector<const float*> rows;
    std::vector<float> gains;
    rows.reserve(antennas), gains.reserve(antennas);
    for (size_t a = 0; a < antennas; ++a) {
        if (!(weights[a] > 0)) continue;
        rows.push_back(magnitudes[a]), gains.push_back(static_cast<float>(std::sqrt(weights[a])));
        if (!levels) continue;
        all_signal += weights[a] * levels[a], all_noise += weights[a] * levels[antennas + a];
    }
    for (size_t first = 0; first < count; first += kTile) {
        const size_t here = std::min(kTile, count - first), held = hwy::RoundUpTo(here, kLanes);
        HWY_ALIGN float sum[kTile], lost_signal[kTile], lost_noise[kTile];
        std::fill_n(sum, held, 0.0f);
        bool lost = false;
        size_t row = 0;
        for (; row + kTogether <= rows.size(); row += kTogether) {
            lost |= AddEnergies<kTogether>(&rows[row], &gains[row], first, here, sum);
        }
        for (; row < rows.size(); ++row) {
            lost |= AddEnergies<1>(&rows[row], &gains[row], first, here, sum);
        }
        lost &= levels != nullptr;
        if (lost) std::fill_n(lost_signal, held, 0.0f), std::fill_n(lost_noise, held, 0.0f);
        for (size_t a = 0; lost && a < antennas; ++a) {
            if (!(weights[a] > 0)) continue;
            const float* x = magnitudes[a] + first;
            const auto signal = static_cast<float>(weights[a] * levels[a] / all_signal);
            const auto noise = static_cast<float>(weights[a] * levels[antennas + a]);
            for (size_t n = 0; n < here; ++n) {
                lost_signal[n] += x[n] == 0 ? signal : 0, lost_noise[n] += x[n] == 0 ? noise : 0;
            }
        }
        const F32 noise = Set(df, static_cast<float>(all_noise));
        for (size_t n = 0; n < here; n += kLanes) {
            F32 energy = Load(df, sum + n);
            if (lost) {
                const F32 left = Sub(Set(df, 1.0f), Load(df, lost_signal + n));
                const F32 excess = Sub(Add(energy, Load(df, lost_noise + n)), noise);
                const F32 restored = Max(Add(Div(excess, left), noise), Zero(df));
                energy = IfThenElse(Gt(left, Set(df, 1e-4f)), restored, energy);
            }
            SafeStore(Sqrt(Min(energy, Set(df, 1e30f))), here - n, amplitudes + first + n);
        }
    }
}

// The four sums that Pearson's correlation needs, over 2, 4, 8 and so on of a preamble's symbols.
struct Sums {
    F32 first, second, total, squares;

    // A Golay pair doubles its length at each stage, so 128 taps take 7 stages. The plain sums are
    // built the same way: running sums would lose a quiet stretch that follows a loud one.
    HWY_INLINE Sums Before(const Sums& late) const {
        return {Add(first, late.second), Sub(first, late.second), Add(total, late.total),
                Add(squares, late.squares)};
    }
};

// The sums over 2^kStages of those that at(n), at(n + lag) and so on give.
template <size_t kStages, class At>
HWY_INLINE Sums Stages(size_t n, size_t lag, const At& at) {
    if constexpr (kStages == 0) {
        return at(n);
    } else {
        return Stages<kStages - 1>(n, lag, at)
            .Before(Stages<kStages - 1>(n + (lag << (kStages - 1)), lag, at));
    }
}

// Several stages are done at once, since storing their sums costs more than making them again.
void PreambleCorrelation(const float* amplitudes, size_t trials, float* correlation) {
    constexpr size_t kTile = 1024, kHeld = kTile + 512 + kLanes;
    HWY_ALIGN float padded[kHeld], held[4 * kHeld];
    const auto get = [&](size_t n) HWY_ATTR {
        const float* at = held + 4 * n;
        return Sums{Load(df, at), Load(df, at + kLanes), Load(df, at + 2 * kLanes),
                    Load(df, at + 3 * kLanes)};
    };
    const auto put = [&](size_t n, const Sums& sums) HWY_ATTR {
        float* at = held + 4 * n;
        Store(sums.first, df, at), Store(sums.second, df, at + kLanes);
        Store(sums.total, df, at + 2 * kLanes), Store(sums.squares, df, at + 3 * kLanes);
    };
    for (size_t begin = 0; begin < trials; begin += kTile) {
        const size_t here = std::min(kTile, trials - begin);
        const float* x = amplitudes + begin;
        if (here < kTile) {
            std::fill(std::copy_n(x, here + kPreambleSpan, padded), padded + kHeld, 0.0f);
            x = padded;
        }
        const auto value = [x](size_t n) HWY_ATTR {
            const F32 a = LoadU(df, x + n);
            return Sums{a, a, a, Mul(a, a)};
        };
        for (size_t n = 0; n < here + 512 - 16; n += kLanes) put(n, Stages<2>(n, 4, value));
        for (size_t n = 0; n < here + 512 - 64; n += kLanes) put(n, Stages<2>(n, 16, get));
        for (size_t n = 0; n < here; n += kLanes) {
            const Sums sums = Stages<3>(n, 64, get);
            // The excess over 128 covers rounding, which would be all the variance of a tone.
            const F32 spread =
                NegMulAdd(sums.total, sums.total, Mul(Set(df, 128.0128f), sums.squares));
            SafeStore(Div(sums.second, Sqrt(Max(spread, Set(df, 1e-30f)))), here - n,
                      correlation + begin + n);
        }
    }
}

std::complex<double> Contrast(const float* amplitudes, size_t count) {
    const size_t steps = count < 4 ? 0 : (count - 4) / 4 * 4;
    F32 sum = Zero(df);
    for (size_t n = 0; n < steps; n += kLanes) {
        const F32 step =
            Sub(SafeLoad(amplitudes + n + 4, steps - n), SafeLoad(amplitudes + n, steps - n));
        sum = MulAdd(step, step, sum);
    }
    HWY_ALIGN float lanes[kLanes];
    Store(sum, df, lanes);
    std::complex<double> total;
    for (size_t n = 0; n < kLanes; n += 4) {
        total += std::complex<double>(lanes[n] - lanes[n + 2], lanes[n + 1] - lanes[n + 3]);
    }
    return total;
}

double Dot(const double* x, const double* y, size_t count) {
    constexpr hn::ScalableTag<double> dd;
    constexpr size_t kStep = hn::MaxLanes(dd);
    auto even = Zero(dd), odd = Zero(dd);
    size_t n = 0;
    for (; n + 2 * kStep <= count; n += 2 * kStep) {
        even = MulAdd(LoadU(dd, x + n), LoadU(dd, y + n), even);
        odd = MulAdd(LoadU(dd, x + n + kStep), LoadU(dd, y + n + kStep), odd);
    }
    double sum = GetLane(SumOfLanes(dd, Add(even, odd)));
    for (; n < count; ++n) sum += x[n] * y[n];
    return sum;
}

}  // namespace gr::energymod::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::energymod {

HWY_EXPORT(Resample);
HWY_EXPORT(Combine);
HWY_EXPORT(PreambleCorrelation);
HWY_EXPORT(Contrast);
HWY_EXPORT(Dot);

void resample(const Rows<float>& values, double first, double step, float* out, size_t outputs) {
    HWY_DYNAMIC_DISPATCH(Resample)(values, first, step, out, outputs);
}

void combine(const Rows<float>& magnitudes, const double* weights, const double* levels,
             float* amplitudes) {
    HWY_DYNAMIC_DISPATCH(Combine)(magnitudes, weights, levels, amplitudes);
}

void combine(const Pieces<float>& magnitudes, ptrdiff_t first, size_t count, const double* weights,
             const double* levels, float* amplitudes) {
    std::fill_n(amplitudes, count, 0.0f);
    for (const Rows<float>& piece : magnitudes.pieces) {
        const auto held = static_cast<ptrdiff_t>(piece.count);
        const ptrdiff_t begin = std::max<ptrdiff_t>(first, 0);
        const ptrdiff_t end = std::min(first + static_cast<ptrdiff_t>(count), held);
        if (begin < end) {
            combine(
                {piece.data + begin, piece.rows, static_cast<size_t>(end - begin), piece.stride},
                weights, levels, amplitudes + (begin - first));
        }
        first -= held;
    }
}

void preamble_correlation(const float* amplitudes, size_t trials, float* correlation) {
    HWY_DYNAMIC_DISPATCH(PreambleCorrelation)(amplitudes, trials, correlation);
}

std::complex<double> contrast(const float* amplitudes, size_t count) {
    return HWY_DYNAMIC_DISPATCH(Contrast)(amplitudes, count);
}

double dot(const double* x, const double* y, size_t count) {
    return HWY_DYNAMIC_DISPATCH(Dot)(x, y, count);
}

}  // namespace gr::energymod
#endif
