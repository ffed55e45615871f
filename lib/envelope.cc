// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/energymod/envelope.h>

#include <algorithm>
#include <cmath>

#include "targets.h"
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "envelope.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::energymod::HWY_NAMESPACE {

void Correlate(const float* values, const float* pattern, size_t length, float* out, size_t lags) {
    for (size_t lag = 0; lag < lags; ++lag) {
        const float* x = values + lag;
        F32 even = Zero(df), odd = Zero(df);
        size_t n = 0;
        for (; n + 2 * kLanes <= length; n += 2 * kLanes) {
            even = MulAdd(LoadU(df, x + n), LoadU(df, pattern + n), even);
            odd = MulAdd(LoadU(df, x + n + kLanes), LoadU(df, pattern + n + kLanes), odd);
        }
        for (; n < length; n += kLanes) {
            even = MulAdd(SafeLoad(x + n, length - n), SafeLoad(pattern + n, length - n), even);
        }
        out[lag] = GetLane(SumOfLanes(df, Add(even, odd)));
    }
}

std::array<double, 4> Products(const float* x, const float* y, size_t count) {
    F32 xy = Zero(df), xx = Zero(df), yy = Zero(df), both = Zero(df);
    for (size_t n = 0; n < count; n += kLanes) {
        const F32 a = SafeLoad(x + n, count - n), b = SafeLoad(y + n, count - n), ab = Mul(a, b);
        xy = Add(xy, ab), xx = MulAdd(a, a, xx), yy = MulAdd(b, b, yy), both = MulAdd(ab, ab, both);
    }
    return {GetLane(SumOfLanes(df, xy)), GetLane(SumOfLanes(df, xx)), GetLane(SumOfLanes(df, yy)),
            GetLane(SumOfLanes(df, both))};
}

}  // namespace gr::energymod::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::energymod {

HWY_EXPORT(Correlate);
HWY_EXPORT(Products);

void correlate(const float* values, const float* pattern, size_t length, float* out, size_t lags) {
    HWY_DYNAMIC_DISPATCH(Correlate)(values, pattern, length, out, lags);
}

std::array<double, 4> products(const float* x, const float* y, size_t count) {
    return HWY_DYNAMIC_DISPATCH(Products)(x, y, count);
}

std::array<double, 3> envelope_strength(const float* envelope, size_t count) {
    constexpr size_t part = 256;  // Well under the shortest burst.
    constexpr double most_share = 0.98;
    double energy = 0, signal = 0, moment = 0;
    for (size_t first = 0; first < count; first += part) {
        const size_t here = std::min(part, count - first);
        const double own = products(envelope + first, envelope + first, here)[0];
        const double share = std::clamp(own / part - kIdleVariance, 0.0, most_share);
        const double part_signal = own * share + 1e-9;
        energy += own, signal += part_signal;
        moment += part_signal * static_cast<double>(first + here / 2);
    }
    return {energy, signal, count ? moment / signal : 0};
}

}  // namespace gr::energymod
#endif
