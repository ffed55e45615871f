// SPDX-License-Identifier: GPL-3.0-or-later
// Sums across lanes, for many vectors at once.

// Highway includes this file once for each instruction set.
#if defined(ENERGYMOD_FOLD_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef ENERGYMOD_FOLD_INL_H
#undef ENERGYMOD_FOLD_INL_H
#else
#define ENERGYMOD_FOLD_INL_H
#endif

#include "simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::energymod::HWY_NAMESPACE {

// The sums of neighbouring lanes: those of `low`, then those of `high`.
HWY_INLINE F32 Fold(F32 low, F32 high) {
    return Add(ConcatEven(df, high, low), ConcatOdd(df, high, low));
}

// Fold kCount vectors, asked for in order, into one. Rows share the cost of summing across lanes.
template <size_t kCount, class Leaf>
HWY_INLINE F32 FoldAll(size_t first, const Leaf& leaf) {
    if constexpr (kCount == 1) {
        return leaf(first);
    } else {
        const F32 low = FoldAll<kCount / 2>(first, leaf);
        return Fold(low, FoldAll<kCount / 2>(first + kCount / 2, leaf));
    }
}

}  // namespace gr::energymod::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
