// SPDX-License-Identifier: GPL-3.0-or-later
// The transpose of a square of floats, one vector a row.

// Highway includes this file once for each instruction set.
#if defined(ENERGYMOD_TRANSPOSE_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef ENERGYMOD_TRANSPOSE_INL_H
#undef ENERGYMOD_TRANSPOSE_INL_H
#else
#define ENERGYMOD_TRANSPOSE_INL_H
#endif

#include "simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::energymod::HWY_NAMESPACE {

constexpr size_t kPairs = kLanes / 2;  // Complex numbers in a vector.

// Each pass moves the lowest bit of a value's column to the top of its row.
HWY_INLINE void Transpose(F32 (&rows)[kLanes]) {
#pragma GCC unroll 4
    for (size_t done = 1; done < kLanes; done *= 2) {
        F32 next[kLanes];
#pragma GCC unroll 8
        for (size_t i = 0; i < kPairs; ++i) {
            next[i] = ConcatEven(df, rows[2 * i + 1], rows[2 * i]);
            next[kPairs + i] = ConcatOdd(df, rows[2 * i + 1], rows[2 * i]);
        }
#pragma GCC unroll 16
        for (size_t i = 0; i < kLanes; ++i) rows[i] = next[i];
    }
}

// One complex number in each lane.
struct Planar {
    F32 re, im;

    // An implicit constructor would lack the target's attributes, which NEON's vectors need.
    HWY_INLINE Planar() {}
    HWY_INLINE Planar(F32 real, F32 imaginary) : re(real), im(imaginary) {}

    static HWY_INLINE Planar At(const float* in) { return {Load(df, in), Load(df, in + kLanes)}; }
    static HWY_INLINE Planar All(std::complex<float> z) {
        return {Set(df, z.real()), Set(df, z.imag())};
    }
    HWY_INLINE void To(float* out) const { Store(re, df, out), Store(im, df, out + kLanes); }
    HWY_INLINE Planar operator+(Planar z) const { return {Add(re, z.re), Add(im, z.im)}; }
    HWY_INLINE Planar operator-(Planar z) const { return {Sub(re, z.re), Sub(im, z.im)}; }
    HWY_INLINE Planar operator*(Planar z) const {
        return {NegMulAdd(im, z.im, Mul(re, z.re)), MulAdd(im, z.re, Mul(re, z.im))};
    }
};

}  // namespace gr::energymod::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
