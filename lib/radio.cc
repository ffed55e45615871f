// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/energymod/radio.h>

#include <algorithm>
#include <cmath>

#include "targets.h"
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "radio.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "random-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::energymod::HWY_NAMESPACE {

// A segment's phases from its steps. Reads and writes up to a vector past the segment.
HWY_INLINE void Bridge(const float* normals, float step, const float* starts, const float* slopes,
                       size_t antennas, float* turns) {
    // The real and imaginary parts of a complex normal have half its power each.
    const F32 scale = Set(df, step * std::sqrt(2.0f));
    for (size_t a = antennas; a > 0;) {
        // From the end backwards, so that whatever spills into the next row is overwritten.
        a = (a - 1) / kLanes * kLanes;
        F32 sums[4] = {Zero(df), Zero(df), Zero(df), Zero(df)};
        for (size_t row = 0; row < kSegment; row += 4) {
            for (size_t k = 0; k < 4; ++k) {
                sums[k] = Add(sums[k], LoadU(df, normals + (row + k) * antennas + a));
            }
        }
        const F32 sum = Add(Add(sums[0], sums[1]), Add(sums[2], sums[3]));
        const F32 mean = Mul(sum, Set(df, 1.0f / kSegment));
        const F32 slope = NegMulAdd(mean, scale, SafeLoad(slopes + a, antennas - a));
        F32 phase = SafeLoad(starts + a, antennas - a);
        for (size_t row = 0; row < kSegment; ++row) {
            StoreU(phase, df, turns + row * antennas + a);
            phase = Add(phase, MulAdd(LoadU(df, normals + row * antennas + a), scale, slope));
        }
    }
}

// Turn kLanes complex values.
HWY_INLINE void Turn(F32 turns, float* y) {
    // Adding this rounds to a whole number, and leaves its parity in the lowest bit.
    const F32 rounder = Set(df, 0x1.8p23f), half_turns = Add(turns, turns);
    const F32 whole = Add(half_turns, rounder);
    const F32 sign = Or(Set(df, 1.0f), BitCast(df, hn::ShiftLeft<31>(BitCast(du, whole))));
    F32 cosine, sine, re, im;
    Polar(sign, Sub(half_turns, Sub(whole, rounder)), cosine, sine);
    LoadInterleaved2(df, y, re, im);
    StoreInterleaved2(NegMulAdd(im, sine, Mul(re, cosine)), MulAdd(re, sine, Mul(im, cosine)), df,
                      y);
}

HWY_INLINE void TurnAll(const float* turns, size_t count, float* y) {
    size_t i = 0;
    for (; i + kLanes <= count; i += kLanes) Turn(LoadU(df, turns + i), y + 2 * i);
    if (i == count) return;
    HWY_ALIGN float padded[2 * kLanes] = {};
    std::copy(y + 2 * i, y + 2 * count, padded);
    Turn(LoadU(df, turns + i), padded);
    std::copy_n(padded, 2 * (count - i), y + 2 * i);
}

void Rotate(Cursor noise, float step, const float* starts, const float* slopes, size_t skipped,
            size_t rows, size_t antennas, Complex* y) {
    const size_t size = kSegment * antennas;
    const auto normals = Scratch(size + kLanes), turns = Scratch(size + kLanes);
    std::fill(&normals[step != 0 ? size : 0], normals.get() + size + kLanes, 0.0f);
    std::fill_n(&turns[size], kLanes, 0.0f);
    for (size_t segment = 0; rows > 0; ++segment, skipped = 0) {
        if (step != 0) {
            complex_normals(noise + segment * size / 2, reinterpret_cast<Complex*>(normals.get()),
                            size / 2);
        }
        Bridge(normals.get(), step, starts + segment * antennas, slopes + segment * antennas,
               antennas, turns.get());
        const size_t count = std::min(rows, kSegment - skipped);
        TurnAll(&turns[skipped * antennas], count * antennas, reinterpret_cast<float*>(y));
        y += count * antennas;
        rows -= count;
    }
}

void Quantise(float* values, size_t count, float step, int bits) {
    const F32 size = Set(df, step), inverse = Set(df, 1 / step), half = Set(df, 0.5f);
    const F32 top = Set(df, (1 << (bits - 1)) - 0.5f), bottom = Neg(top);
    for (size_t i = 0; i < count; i += kLanes) {
        F32 level = Add(Floor(Mul(SafeLoad(values + i, count - i), inverse)), half);
        level = IfThenElse(Gt(level, top), top, IfThenElse(Lt(level, bottom), bottom, level));
        SafeStore(Mul(level, size), count - i, values + i);
    }
}

}  // namespace gr::energymod::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::energymod {

HWY_EXPORT(Rotate);
HWY_EXPORT(Quantise);

void rotate(Cursor noise, float step, const float* starts, const float* slopes, size_t skipped,
            size_t rows, size_t antennas, Complex* y) {
    HWY_DYNAMIC_DISPATCH(Rotate)(noise, step, starts, slopes, skipped, rows, antennas, y);
}

void quantise(float* values, size_t count, float step, int bits) {
    HWY_DYNAMIC_DISPATCH(Quantise)(values, count, step, bits);
}

}  // namespace gr::energymod
#endif
