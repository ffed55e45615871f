// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/energymod/coding.h>

#include <algorithm>
#include <bitset>
#include <cmath>
#include <vector>

#include "targets.h"
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "coding.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::energymod::HWY_NAMESPACE {

// A state holds the newest bit highest, so states 2i and 2i + 1 lead to states i and i + 32.
void Viterbi(const float* soft, size_t steps, uint8_t* bits) {
    constexpr size_t kButterflies = 32, kVectors = kButterflies / kLanes;
    // The coded bits, as -1 or 1, from state 2i to state i. The polynomials are read backwards.
    HWY_ALIGN float signs[2][kButterflies], start[2 * kButterflies];
    for (size_t i = 0; i < kButterflies; ++i) {
        signs[0][i] = std::bitset<7>(2 * i & 0b1011011).count() % 2 ? 1.0f : -1.0f;
        signs[1][i] = std::bitset<7>(2 * i & 0b1111001).count() % 2 ? 1.0f : -1.0f;
    }
    std::fill_n(start, 2 * kButterflies, -1e30f);
    start[0] = 0.0f;
    F32 metric[2 * kVectors], next[2 * kVectors];
    for (size_t v = 0; v < 2 * kVectors; ++v) metric[v] = Load(df, start + v * kLanes);

    const auto as_bits = [](auto mask) HWY_ATTR {
        uint8_t bytes[8] = {};
        StoreMaskBits(df, mask, bytes);
        return uint64_t{bytes[0]} | uint64_t{bytes[1]} << 8;
    };
    std::vector<uint64_t> from_odd(steps);
    for (size_t step = 0; step < steps; ++step) {
        const F32 a = Set(df, soft[2 * step]), b = Set(df, soft[2 * step + 1]);
        uint64_t choices = 0;
        // Both polynomials tap the newest and oldest bit, so a butterfly has one branch value.
#pragma GCC unroll 8
        for (size_t v = 0; v < kVectors; ++v) {
            const size_t i = v * kLanes;
            const F32 branch = Add(Mul(Load(df, signs[0] + i), a), Mul(Load(df, signs[1] + i), b));
            const F32 even = ConcatEven(df, metric[2 * v + 1], metric[2 * v]);
            const F32 odd = ConcatOdd(df, metric[2 * v + 1], metric[2 * v]);
            next[v] = Max(Add(even, branch), Sub(odd, branch));
            next[v + kVectors] = Max(Sub(even, branch), Add(odd, branch));
            choices |= as_bits(Gt(Sub(odd, branch), Add(even, branch))) << i;
            choices |= as_bits(Gt(Add(odd, branch), Sub(even, branch))) << (i + kButterflies);
        }
        // Taking state 0's metric from all keeps them small enough for floats.
        const F32 origin = Set(df, step % 8 ? 0.0f : GetLane(next[0]));
#pragma GCC unroll 16
        for (size_t v = 0; v < 2 * kVectors; ++v) metric[v] = Sub(next[v], origin);
        from_odd[step] = choices;
    }

    size_t state = 0;
    for (size_t step = steps; step-- > 0;) {
        bits[step] = static_cast<uint8_t>(state / kButterflies);
        state = 2 * (state % kButterflies) + (from_odd[step] >> state & 1);
    }
}

}  // namespace gr::energymod::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::energymod {

HWY_EXPORT(Viterbi);

void encode(const uint8_t* bits, size_t count, uint8_t* coded) {
    unsigned recent = 0;
    for (size_t n = 0; n < count + kTailBits; ++n) {
        recent = recent << 1 | (n < count && bits[n]);
        coded[2 * n] = __builtin_parity(recent & 109),
                  coded[2 * n + 1] = __builtin_parity(recent & 79);
    }
}

void viterbi(const float* soft, size_t steps, uint8_t* bits) {
    HWY_DYNAMIC_DISPATCH(Viterbi)(soft, steps, bits);
}

void decode(const float* llrs, size_t count, uint8_t* bits) {
    // Sums of LLRs below kHuge stay far from the metric of an impossible state. A certain bit must
    // outweigh the others without rounding them away.
    constexpr float kHuge = 1e20f, kCertainOverLargest = 64;
    const size_t steps = count + kTailBits;
    int unusual = 0;
    for (size_t i = 0; i < 2 * steps; ++i) unusual |= !(std::abs(llrs[i]) < kHuge);
    std::vector<float> tamed;
    if (unusual) {
        tamed.assign(llrs, llrs + 2 * steps);
        float largest = 0;
        for (float llr : tamed)
            largest = std::max(largest, std::abs(llr) < kHuge ? std::abs(llr) : 0);
        const float certain = largest > 0 ? kCertainOverLargest * largest : 1;
        for (float& llr : tamed) llr = std::isnan(llr) ? 0 : std::clamp(llr, -certain, certain);
    }
    std::vector<uint8_t> with_tail(steps);
    viterbi(unusual ? tamed.data() : llrs, steps, with_tail.data());
    std::copy_n(with_tail.data(), count, bits);
}

}  // namespace gr::energymod
#endif
