// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/energymod/demapper.h>

#include <algorithm>
#include <cmath>
#include <vector>

#include "targets.h"
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "demapper.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>
// After highway.h, for each target.
#include <hwy/contrib/math/math-inl.h>

#include "simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::energymod::HWY_NAMESPACE {

// With r = x / mean, the logarithm of x times its density is shape (ln r - r + 1) + constant.
struct Law {
    float shape, inverse_mean, log_mean, constant;

    HWY_INLINE F32 operator()(F32 x, F32 log_x) const {
        const F32 excess = MulSub(x, Set(df, inverse_mean), Set(df, 1.0f));
        const F32 deficit = Sub(Sub(log_x, Set(df, log_mean)), excess);
        return MulAdd(deficit, Set(df, shape), Set(df, constant));
    }
};

void GammaRatios(const float* values, size_t count, const double* means, const double* variances,
                 size_t levels, size_t bits, float* ratios) {
    // Beyond this shape, rounding would be more than the difference between two likelihoods.
    constexpr double kLargestShape = 1e6;
    const double scale = 1 / means[levels - 1];
    std::vector<Law> laws;
    for (size_t k = 0; k < levels; ++k) {
        const double shape = std::min(means[k] * means[k] / variances[k], kLargestShape);
        const double mean = std::max(means[k] * scale, 1e-15);
        int sign;
        const double constant = shape * (std::log(shape) - 1) - lgamma_r(shape, &sign);
        laws.push_back({static_cast<float>(shape), static_cast<float>(1 / mean),
                        static_cast<float>(std::log(mean)), static_cast<float>(constant)});
    }
    const bool gray = (levels & (levels - 1)) == 0;
    const F32 limit = Set(df, kLargestRatio);
    const auto odds = Scratch(levels * kLanes);
    for (size_t n = 0; n < count; n += kLanes) {
        F32 x = Mul(SafeLoad(values + n, count - n), Set(df, static_cast<float>(scale)));
        x = Min(IfThenElse(Gt(x, Set(df, 1e-30f)), x, Set(df, 1e-30f)), Set(df, 1e9f));
        const F32 log_x = Log(df, x);
        if (levels == 2) {
            const F32 ratio = Sub(laws[1](x, log_x), laws[0](x, log_x));
            SafeStore(Min(Max(ratio, Neg(limit)), limit), count - n, ratios + n);
            continue;
        }
        F32 best = Set(df, -HUGE_VALF);
        for (size_t k = 0; k < levels; ++k) {
            const F32 own = laws[k](x, log_x);
            Store(own, df, &odds[k * kLanes]);
            best = Max(best, own);
        }
        for (size_t k = 0; k < levels; ++k) {
            const F32 below = Max(Sub(Load(df, &odds[k * kLanes]), best), Neg(limit));
            Store(Exp(df, below), df, &odds[k * kLanes]);
        }
        for (size_t bit = 0; bit < bits; ++bit) {
            F32 sums[2] = {Zero(df), Zero(df)};
            for (size_t k = 0; k < levels; ++k) {
                F32& sum = sums[(gray ? k ^ k >> 1 : k) >> (bits - 1 - bit) & 1];
                sum = Add(sum, Load(df, &odds[k * kLanes]));
            }
            HWY_ALIGN float lanes[kLanes];
            Store(Log(df, Div(sums[1], sums[0])), df, lanes);
            for (size_t i = 0; i < std::min(kLanes, count - n); ++i) {
                ratios[(n + i) * bits + bit] = lanes[i];
            }
        }
    }
}

}  // namespace gr::energymod::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::energymod {

HWY_EXPORT(GammaRatios);

void gamma_ratios(const float* values, size_t count, const double* means, const double* variances,
                  size_t levels, size_t bits, float* ratios) {
    HWY_DYNAMIC_DISPATCH(GammaRatios)(values, count, means, variances, levels, bits, ratios);
}

}  // namespace gr::energymod
#endif
