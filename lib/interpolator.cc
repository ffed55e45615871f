// SPDX-License-Identifier: GPL-3.0-or-later
// A polyphase bank of Kaiser-windowed sincs (Oppenheim and Schafer, Discrete-Time Signal
// Processing, section 7.5). Two clocks are nearly alike, so long runs of outputs share their taps.
#include <gnuradio/energymod/interpolator.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <vector>

#include "targets.h"
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "interpolator.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::energymod::HWY_NAMESPACE {

constexpr size_t kTaps = 2 * kInterpolatorReach, kFractions = 64;
using Taps = std::array<float, kTaps>;

const Taps& TapsFor(size_t fraction) {
    // The window that has the least error over the spectrum that the channel filter leaves.
    constexpr double kBeta = 4.5;
    static const auto bank = [] {
        std::array<Taps, kFractions> all;
        for (size_t f = 0; f < kFractions; ++f) {
            float sum = 0;
            for (size_t k = 0; k < kTaps; ++k) {
                const double time = k + 1.0 - kInterpolatorReach - 1.0 * f / kFractions;
                const double edge = time / kInterpolatorReach;
                const double sinc = f ? std::sin(M_PI * time) / (M_PI * time) : time == 0;
                sum += all[f][k] = sinc * std::cyl_bessel_i(0, kBeta * std::sqrt(1 - edge * edge));
            }
            for (float& tap : all[f]) tap /= sum;
        }
        return all;
    }();
    return bank[fraction];
}

// kLanes / 2 complex outputs.
HWY_INLINE F32 Filtered(const float* x, const Taps& taps) {
    F32 even = Zero(df), odd = Zero(df);
#pragma GCC unroll 4
    for (size_t k = 0; k < kTaps; k += 2) {
        even = MulAdd(LoadU(df, x + 2 * k), Set(df, taps[k]), even);
        odd = MulAdd(LoadU(df, x + 2 * k + 2), Set(df, taps[k + 1]), odd);
    }
    return Add(even, odd);
}

// Calls write(row, first output, outputs, its ticks, its fraction) for each run.
template <class Write>
HWY_INLINE void Runs(const Pieces<std::complex<float>>& baseband, double first, double step,
                     size_t count, const Write& write) {
    const auto run = static_cast<size_t>(std::clamp(1 / (48 * std::fabs(step - 1)), 1.0, 1024.0));
    std::vector<std::complex<float>> spare;
    for (size_t row = 0; row < baseband.rows(); ++row) {
        for (size_t begin = 0; begin < count; begin += run) {
            const size_t here = std::min(run, count - begin);
            const double instant = first + step * begin + (step - 1) * (here - 1) / 2;
            const double rounded = std::round(instant * kFractions);
            const double whole = std::floor(rounded / kFractions);
            const auto oldest = static_cast<ptrdiff_t>(whole) + 1 - ptrdiff_t{kInterpolatorReach};
            const auto* x = baseband.read(row, 1, oldest, here + kTaps + kLanes, spare)[0];
            write(row, begin, here, reinterpret_cast<const float*>(x),
                  static_cast<size_t>(rounded - whole * kFractions));
        }
    }
}

void Interpolate(const Pieces<std::complex<float>>& baseband, double first, double step,
                 std::complex<float>* out, size_t count, size_t stride) {
    Runs(baseband, first, step, count,
         [&](size_t row, size_t begin, size_t here, const float* x, size_t fraction) HWY_ATTR {
             const Taps taps = TapsFor(fraction);
             float* y = reinterpret_cast<float*>(out + row * stride + begin);
             for (size_t i = 0; i < 2 * here; i += kLanes) {
                 SafeStore(Filtered(x + i, taps), 2 * here - i, y + i);
             }
         });
}

void InterpolateMagnitudes(const Pieces<std::complex<float>>& baseband, double first, double step,
                           float* out, size_t count, size_t stride) {
    Runs(baseband, first, step, count,
         [&](size_t row, size_t begin, size_t here, const float* x, size_t fraction) HWY_ATTR {
             const size_t later = fraction + kFractions / 2;
             const Taps early_taps = TapsFor(fraction), late_taps = TapsFor(later % kFractions);
             const float* late_x = x + 2 * (later / kFractions);
             float* y = out + row * stride + 2 * begin;
             const auto fill = [&](auto early_at) HWY_ATTR {
                 for (size_t i = 0; i < 2 * here; i += kLanes) {
                     F32 early = early_at(x + i), late = Filtered(late_x + i, late_taps);
                     early = Mul(early, early), late = Mul(late, late);
                     const F32 crossed = Reverse2(df, OddEven(early, late));
                     SafeStore(Sqrt(Add(OddEven(late, early), crossed)), 2 * here - i, y + i);
                 }
             };
             // On a shared clock, every other output is an input.
             if (fraction == 0) {
                 fill([](const float* at) HWY_ATTR { return LoadU(df, at + kTaps - 2); });
             } else {
                 fill([&](const float* at) HWY_ATTR { return Filtered(at, early_taps); });
             }
         });
}

}  // namespace gr::energymod::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::energymod {

HWY_EXPORT(Interpolate);
HWY_EXPORT(InterpolateMagnitudes);

void interpolate(const Pieces<std::complex<float>>& baseband, double first, double step,
                 std::complex<float>* out, size_t count, size_t stride) {
    HWY_DYNAMIC_DISPATCH(Interpolate)(baseband, first, step, out, count, stride);
}

void interpolate_magnitudes(const Pieces<std::complex<float>>& baseband, double first, double step,
                            float* out, size_t count, size_t stride) {
    HWY_DYNAMIC_DISPATCH(InterpolateMagnitudes)(baseband, first, step, out, count, stride);
}

}  // namespace gr::energymod
#endif
