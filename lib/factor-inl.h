// SPDX-License-Identifier: GPL-3.0-or-later
// Complex products with one number, across the lanes.

// Highway includes this file once for each instruction set.
#if defined(ENERGYMOD_FACTOR_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef ENERGYMOD_FACTOR_INL_H
#undef ENERGYMOD_FACTOR_INL_H
#else
#define ENERGYMOD_FACTOR_INL_H
#endif

#include "simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::energymod::HWY_NAMESPACE {

// Multiplies interleaved complex values by one number.
class Factor {
public:
    HWY_INLINE explicit Factor(const std::complex<float>& x)
        : re_(Set(df, x.real())), im_(Xor(Set(df, x.imag()), OddEven(Zero(df), Set(df, -0.0f)))) {}

    template <class D>
    HWY_INLINE hn::Vec<D> Times(D d, hn::Vec<D> values) const {
        return MulAdd(values, Narrowed(d, re_), Mul(Reverse2(d, values), Narrowed(d, im_)));
    }

    HWY_INLINE F32 TimesPlus(F32 values, F32 more) const {
        return MulAdd(values, re_, MulAdd(Reverse2(df, values), im_, more));
    }

private:
    F32 re_, im_;
};

}  // namespace gr::energymod::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
