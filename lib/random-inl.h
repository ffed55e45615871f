// Philox4x32-10 and the Box-Muller transform, a vector at a time.
//
// Values 2b and 2b + 1 of a stream come from the Philox block with counter (b, stream, attempt),
// so the stream is the same at every vector width.

// Highway includes this file once for each instruction set.
#if defined(ENERGYMOD_RANDOM_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef ENERGYMOD_RANDOM_INL_H
#undef ENERGYMOD_RANDOM_INL_H
#else
#define ENERGYMOD_RANDOM_INL_H
#endif

#include <gnuradio/energymod/random.h>

#include <algorithm>
#include <cstring>

#include "simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::energymod::HWY_NAMESPACE {

// One Philox round is a chain of slow multiplies; this many independent chains fill the pipeline.
constexpr size_t kChains = HWY_TARGET <= HWY_AVX3 ? 4 : 2;
// Values made at once: few enough to stay in the first-level cache between passes.
constexpr size_t kBatch = 512;

// Two random words for each of a batch of values.
struct Words {
    HWY_ALIGN uint32_t first[kBatch];
    HWY_ALIGN uint32_t second[kBatch];
};

// Fill at least `count` <= kBatch entries. `at.index` is even.
inline void Philox(Cursor at, uint32_t attempt, size_t count, Words& out) {
    // Each word sits in the low half of a 64-bit lane, where the widening multiply reads it.
    const hn::Repartition<uint64_t, Floats> d64;
    const auto high = [&](U32 x) HWY_ATTR { return hn::Shuffle2301(x); };
    const auto times = [&](U32 x, uint32_t factor)
                           HWY_ATTR { return BitCast(du, MulEven(x, Set(du, factor))); };
    for (size_t i = 0; i < count; i += kChains * kLanes) {
        U32 c0[kChains], c1[kChains], c2[kChains], c3[kChains];
        for (size_t j = 0; j < kChains; ++j) {
            const uint64_t block = (at.index + i + j * kLanes) / 2;
            c0[j] = BitCast(du, Add(Iota(d64, 0), Set(d64, block)));
            c1[j] = high(c0[j]);
            c2[j] = Set(du, at.stream);
            c3[j] = Set(du, attempt);
        }
        uint32_t k0 = static_cast<uint32_t>(at.seed), k1 = static_cast<uint32_t>(at.seed >> 32);
#pragma GCC unroll 10
        for (int round = 0; round < 10; ++round, k0 += 0x9E3779B9, k1 += 0xBB67AE85) {
            for (size_t j = 0; j < kChains; ++j) {
                const U32 p0 = times(c0[j], 0xD2511F53), p1 = times(c2[j], 0xCD9E8D57);
                c0[j] = Xor3(high(p1), c1[j], Set(du, k0));
                c2[j] = Xor3(high(p0), c3[j], Set(du, k1));
                c1[j] = p1;
                c3[j] = p0;
            }
        }
        for (size_t j = 0; j < kChains; ++j) {
            Store(OddEven(high(c2[j]), c0[j]), du, out.first + i + j * kLanes);
            Store(OddEven(high(c3[j]), c1[j]), du, out.second + i + j * kLanes);
        }
    }
}

template <size_t kTerms>
HWY_INLINE F32 Polynomial(F32 x, const float (&rising)[kTerms]) {
    F32 sum = Set(df, rising[kTerms - 1]);
    for (size_t i = kTerms - 1; i-- > 0;) sum = MulAdd(sum, x, Set(df, rising[i]));
    return sum;
}

// -ln x for positive, normal x. The polynomials here are Chebyshev fits, good to 2e-7; unlike
// Highway's general functions they need no division and no range reduction.
HWY_INLINE F32 NegativeLog(F32 x) {
    constexpr float kLog[] = {-9.999999681e-01f, 5.000037506e-01f,  -3.333460602e-01f,
                              2.496890696e-01f,  -1.991334788e-01f, 1.727820607e-01f,
                              -1.612624791e-01f, 9.895350740e-02f};
    // x = 2^exponent (1 + offset), with 1 + offset between sqrt(1/2) and sqrt(2).
    const auto exponent = And(Sub(BitCast(di, x), Set(di, 0x3F3504F3)), Set(di, -0x800000));
    const F32 offset = Sub(BitCast(df, Sub(BitCast(di, x), exponent)), Set(df, 1.0f));
    const F32 whole = Mul(ConvertTo(df, exponent), Set(df, -0.69314718056f / 0x800000));
    return MulAdd(Polynomial(offset, kLog), offset, whole);
}

// A uniform value in (0, 1] with 40 bits: the top 31 of `first` and the low 9 of `second`.
HWY_INLINE F32 Uniform(U32 first, U32 second) {
    const F32 coarse = ConvertTo(df, BitCast(di, hn::ShiftRight<1>(first)));
    const F32 fine = ConvertTo(df, BitCast(di, And(second, Set(du, 511))));
    return MulAdd(coarse, Set(df, 0x1p-31f), MulAdd(fine, Set(df, 0x1p-40f), Set(df, 0x1p-41f)));
}

// A point at `radius`, its phase uniform from the 24 bits that Uniform leaves.
HWY_INLINE void Spin(F32 radius, U32 first, U32 second, F32& re, F32& im) {
    constexpr float kSin[] = {3.141592640f, -5.167710077f, 2.550077387f, -5.982904113e-01f,
                              7.765591235e-02f};
    constexpr float kCos[] = {9.999999530e-01f, -4.934792802f, 4.058410791f, -1.331872973f,
                              2.196824236e-01f};
    const F32 one_to_two = BitCast(df, Or(hn::ShiftRight<9>(second), Set(du, 0x3F800000)));
    const F32 half_turns = Sub(one_to_two, Set(df, 1.5f));
    const F32 square = Mul(half_turns, half_turns);
    const F32 either_side = Xor(radius, BitCast(df, hn::ShiftLeft<31>(first)));
    re = Mul(either_side, Polynomial(square, kCos));
    im = Mul(Mul(either_side, half_turns), Polynomial(square, kSin));
}

// Call fill(cursor, size, out) on batches that start at even indices and cover `count` values.
// `fill` writes whole vectors; a batch that would then spill goes through a scratch buffer.
template <class Fill>
HWY_INLINE void InBatches(Cursor at, Complex* out, size_t count, Fill fill) {
    while (count > 0) {
        const size_t skip = at.index % 2, size = std::min(count, kBatch - skip);
        if (skip == 0 && size % kLanes == 0) {
            fill(at, size, out);
        } else {
            HWY_ALIGN float scratch[2 * kBatch];
            fill(Cursor{at.seed, at.stream, at.index - skip}, size + skip,
                 reinterpret_cast<Complex*>(scratch));
            std::memcpy(reinterpret_cast<float*>(out), scratch + 2 * skip, size * sizeof(Complex));
        }
        at.index += size;
        out += size;
        count -= size;
    }
}

inline void NormalBatch(Cursor at, size_t count, Complex* out) {
    Words words;
    HWY_ALIGN float radii[kBatch];
    Philox(at, 0, count, words);
    // Short loops let the processor overlap their iterations.
    for (size_t i = 0; i < count; i += kLanes) {
        const F32 uniform = Uniform(Load(du, words.first + i), Load(du, words.second + i));
        Store(NegativeLog(uniform), df, radii + i);
        // In a flowgraph the output was last read by another core, and is slow to get back.
        __builtin_prefetch(out + count + i, 1);
        __builtin_prefetch(out + count + i + kLanes / 2, 1);
    }
    for (size_t i = 0; i < count; i += kLanes) {
        F32 re, im;
        Spin(Sqrt(Load(df, radii + i)), Load(du, words.first + i), Load(du, words.second + i), re,
             im);
        StoreInterleaved2(re, im, df, reinterpret_cast<float*>(out + i));
    }
}

inline void ComplexNormals(Cursor at, Complex* out, size_t count) {
    InBatches(at, out, count, NormalBatch);
}

}  // namespace gr::energymod::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
