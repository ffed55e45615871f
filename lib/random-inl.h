// SPDX-License-Identifier: GPL-3.0-or-later
// Random words and the Box-Muller transform, a vector at a time.
//
// The generator is ARS-7 (Salmon et al., "Parallel random numbers: as easy as 1, 2, 3", 2011):
// seven AES rounds on a counter. Values 2b and 2b + 1 of a stream come from the counter
// (b, stream), so the stream is the same at every vector width.

// Highway includes this file once for each instruction set.
#if defined(ENERGYMOD_RANDOM_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef ENERGYMOD_RANDOM_INL_H
#undef ENERGYMOD_RANDOM_INL_H
#else
#define ENERGYMOD_RANDOM_INL_H
#endif

#include <gnuradio/energymod/random.h>

#include <algorithm>
#include <cstddef>

#include "aes.h"
#include "simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::energymod::HWY_NAMESPACE {

// Where AES is done in software, a round is so long that inlining it takes minutes to compile.
#undef ENERGYMOD_AES_INLINE
#if HWY_TARGET & (HWY_EMU128 | HWY_SSE2 | HWY_SSSE3 | HWY_NEON_WITHOUT_AES)
#define ENERGYMOD_AES_INLINE HWY_NOINLINE
#else
#define ENERGYMOD_AES_INLINE HWY_INLINE
#endif

#if HWY_TARGET == HWY_NEON && ENERGYMOD_NEON_ASSUMES_AES
// The round of the portable target, which is compiled before this one.
template <bool kLast, class V>
HWY_NOINLINE V PortableAesRound(V state, V key) {
    hwy::N_EMU128::Vec128<uint8_t> portable_state, portable_key;
    StoreU(state, hn::DFromV<V>(), portable_state.raw);
    StoreU(key, hn::DFromV<V>(), portable_key.raw);
    return LoadU(hn::DFromV<V>(), N_EMU128::AesRound<kLast>(portable_state, portable_key).raw);
}
#endif

template <bool kLast, class V>
ENERGYMOD_AES_INLINE V AesRound(V state, V key) {
#if HWY_TARGET == HWY_NEON && ENERGYMOD_NEON_ASSUMES_AES
    if (HWY_UNLIKELY(!kHasAes)) return PortableAesRound<kLast>(state, key);
    // GCC would otherwise move the AES instruction ahead of that check.
    asm volatile("" : "+w"(state.raw));
#endif
    if constexpr (kLast)
        return hn::AESLastRound(state, key);
    else
        return hn::AESRound(state, key);
}

// Before AVX3_DL, an AES instruction takes only 16 bytes.
constexpr hn::CappedTag<uint8_t, HWY_TARGET == HWY_AVX3_DL ? 64 : 16> dbytes;
using Bytes = hn::Vec<decltype(dbytes)>;
constexpr size_t kRounds = 7, kBlockBytes = 16;
// A run is 256 counters that differ in their low byte alone.
constexpr size_t kRunBlocks = 256, kRunBytes = kRunBlocks * kBlockBytes;
// A span is 2^40 counters that share byte 5 and all above it.
constexpr uint64_t kSpanValues = uint64_t{1} << 41;
// The bytes of kLanes values.
constexpr size_t kStepBytes = 8 * kLanes;

HWY_INLINE uint64_t LeftInSpan(Cursor at) { return kSpanValues - at.index % kSpanValues; }

// The same two words in each block.
HWY_INLINE Bytes Block(uint64_t low, uint64_t high) {
    const hn::Repartition<uint64_t, decltype(dbytes)> d64;
    return BitCast(dbytes, OddEven(Set(d64, high), Set(d64, low)));
}

HWY_INLINE Bytes Key(uint64_t seed, uint64_t round) {
    return Block(seed + round * 0x9E3779B97F4A7C15, round * 0xBB67AE8584CAA73B);
}

HWY_INLINE Bytes TwoRounds(Cursor at, uint64_t block) {
    const Bytes state = Xor(Block(block, at.stream), Key(at.seed, 0));
    return AesRound<false>(AesRound<false>(state, Key(at.seed, 1)), Key(at.seed, 2));
}

// What a counter's low byte adds to the state after two rounds, which saves those rounds. The first
// mixes that byte with bytes 5, 10 and 15 only, and the second is a sum of one term for each byte.
// So a table serves for a span. Its order is the one that `Split` and `Interleave` undo.
HWY_NOINLINE inline const uint8_t* LowByteTerms(Cursor at) {
    thread_local struct {
        alignas(64) uint8_t terms[kRunBytes];
        Cursor start{0, 0, 1};
    } table;
    at.index -= at.index % kSpanValues;
    const Cursor& held = table.start;
    if (at.seed == held.seed && at.stream == held.stream && at.index == held.index) {
        return table.terms;
    }
    const hn::Full128<uint8_t> d;
    const Bytes base = TwoRounds(at, at.index / 2);
    for (size_t i = 0; i < kRunBlocks; ++i) {
        const size_t place = i % (kLanes / 2);
        const size_t low =
            HWY_TARGET == HWY_AVX2 ? i : i - place + place / 2 + place % 2 * kLanes / 4;
        HWY_ALIGN uint8_t term[sizeof(Bytes)];
        Store(Xor(TwoRounds(at, at.index / 2 + low), base), dbytes, term);
        Store(Load(d, term), d, table.terms + i * kBlockBytes);
    }
    table.start = at;
    return table.terms;
}

// The first and the second word of each value. On AVX2 it is quicker to stay within the halves.
HWY_INLINE void Split(U32 low, U32 high, U32& first, U32& second) {
#if HWY_TARGET == HWY_AVX2
    const __m256 a = BitCast(df, low).raw, b = BitCast(df, high).raw;
    first = BitCast(du, F32{_mm256_shuffle_ps(a, b, 0x88)});
    second = BitCast(du, F32{_mm256_shuffle_ps(a, b, 0xDD)});
#else
    first = ConcatEven(du, high, low), second = ConcatOdd(du, high, low);
#endif
}

// Pairs from `Generator`'s lanes, in the order of the stream.
template <class V>
HWY_INLINE void Interleave(V first, V second, F32& low, F32& high) {
    low = InterleaveLower(df, BitCast(df, first), BitCast(df, second));
    high = InterleaveUpper(df, BitCast(df, first), BitCast(df, second));
}

// The same for one value in each lane.
HWY_INLINE F32 InOrder(F32 values) {
#if HWY_TARGET == HWY_AVX2
    return F32{_mm256_castpd_ps(_mm256_permute4x64_pd(_mm256_castps_pd(values.raw), 0xD8))};
#else
    F32 low, high;
    Interleave(values, values, low, high);
    return ConcatEven(df, high, low);
#endif
}

// Two words for each of kLanes values at a time. A thread may use one generator at once.
class Generator {
public:
    // Blocks wait in memory for some steps, after which narrow stores can be read as wide vectors.
    static constexpr size_t kQueueBytes = 4 * kStepBytes;

    // kLanes divides `at.index`. The words are right up to the end of its span.
    HWY_INLINE Generator(Cursor at, uint8_t* queue)
        : run_{at.seed, at.stream, at.index - at.index % (2 * kRunBlocks)},
          offset_(at.index * 8 % kRunBytes),
          queue_(queue),
          terms_(LowByteTerms(run_)),
          base_(TwoRounds(run_, run_.index / 2)) {
        for (size_t round = 3; round <= kRounds; ++round) keys_[round - 3] = Key(at.seed, round);
#pragma GCC unroll 1
        for (size_t step = 0; step < kQueueBytes / kStepBytes; ++step) Refill([]() {});
    }

    // The processor overlaps whatever `between` does with the AES rounds.
    template <class Between>
    HWY_INLINE void Next(U32& first, U32& second, Between between) {
        const auto* words = reinterpret_cast<const uint32_t*>(queue_ + offset_ % kQueueBytes);
        Split(Load(du, words), Load(du, words + kLanes), first, second);
        Refill(between);
    }

private:
    template <class Between>
    HWY_INLINE void Refill(Between between) {
        Encrypt(0);
        between();
        Encrypt(kStepBytes / 2);
        offset_ += kStepBytes;
        if (HWY_LIKELY(offset_ < kRunBytes)) return;
        offset_ = 0;
        run_.index += 2 * kRunBlocks;
        base_ = TwoRounds(run_, run_.index / 2);
    }

    // One block after another: the processor overlaps them, and few registers can hold a state.
    HWY_INLINE void Encrypt(size_t half) {
        const uint8_t* terms = terms_ + offset_;
        // An address of two registers would cost an operation more for each block on x86.
        asm("" : "+r"(terms));
        uint8_t* const out = queue_ + offset_ % kQueueBytes;
        for (size_t i = half; i < half + kStepBytes / 2; i += sizeof(Bytes)) {
            Bytes state = Xor(base_, Load(dbytes, terms + i));
            for (size_t key = 0; key < kRounds - 3; ++key)
                state = AesRound<false>(state, keys_[key]);
            Store(AesRound<true>(state, keys_[kRounds - 3]), dbytes, out + i);
        }
    }

    Cursor run_;
    size_t offset_;
    uint8_t* queue_;
    const uint8_t* terms_;
    Bytes base_, keys_[kRounds - 2];
};

template <size_t kTerms>
HWY_INLINE F32 Polynomial(F32 x, const float (&rising)[kTerms]) {
    F32 sum = Set(df, rising[kTerms - 1]);
    for (size_t i = kTerms - 1; i-- > 0;) sum = MulAdd(sum, x, Set(df, rising[i]));
    return sum;
}

// Turns each positive, normal x into -ln x. The polynomials here are Chebyshev fits, good to 2e-7;
// unlike Highway's general functions they need no division and no range reduction.
template <size_t kCount>
HWY_INLINE void NegativeLogs(F32* x) {
    constexpr float kLog[] = {-9.999999681e-01f, 5.000037506e-01f,  -3.333460602e-01f,
                              2.496890696e-01f,  -1.991334788e-01f, 1.727820607e-01f,
                              -1.612624791e-01f, 9.895350740e-02f};
    F32 offset[kCount], whole[kCount], sum[kCount];
#pragma GCC unroll 4
    for (size_t i = 0; i < kCount; ++i) {
        // x = 2^exponent (1 + offset), with 1 + offset between sqrt(1/2) and sqrt(2).
        const auto exponent = And(Sub(BitCast(di, x[i]), Set(di, 0x3F3504F3)), Set(di, -0x800000));
        offset[i] = Sub(BitCast(df, Sub(BitCast(di, x[i]), exponent)), Set(df, 1.0f));
        whole[i] = Mul(ConvertTo(df, exponent), Set(df, -0.69314718056f / 0x800000));
        sum[i] = Set(df, kLog[7]);
    }
#pragma GCC unroll 7
    for (size_t term = 1; term <= 7; ++term) {
        for (size_t i = 0; i < kCount; ++i)
            sum[i] = MulAdd(sum[i], offset[i], Set(df, kLog[7 - term]));
    }
    for (size_t i = 0; i < kCount; ++i) x[i] = MulAdd(sum[i], offset[i], whole[i]);
}

// A uniform value in (0, 1] with 40 bits: the top 31 of `first` and the low 9 of `second`.
HWY_INLINE F32 Uniform(U32 first, U32 second) {
    const F32 coarse = ConvertTo(df, BitCast(di, hn::ShiftRight<1>(first)));
    // The last place of 2^-17 is worth 2^-40.
    const F32 raised = BitCast(df, OrAnd(Set(du, (127 - 17) << 23), second, Set(du, 511)));
    return MulAdd(coarse, Set(df, 0x1p-31f), Sub(raised, Set(df, 0x1p-17f - 0x1p-41f)));
}

// A point at `radius`, its phase from -1/2 to 1/2 of a half turn.
HWY_INLINE void Polar(F32 radius, F32 half_turns, F32& re, F32& im) {
    constexpr float kSin[] = {3.141592640f, -5.167710077f, 2.550077387f, -5.982904113e-01f,
                              7.765591235e-02f};
    constexpr float kCos[] = {9.999999530e-01f, -4.934792802f, 4.058410791f, -1.331872973f,
                              2.196824236e-01f};
    const F32 square = Mul(half_turns, half_turns);
    re = Mul(radius, Polynomial(square, kCos));
    im = Mul(Mul(radius, half_turns), Polynomial(square, kSin));
}

// A point at `radius`, its phase uniform from the 24 bits that Uniform leaves.
HWY_INLINE void Spin(F32 radius, U32 first, U32 second, F32& re, F32& im) {
    const F32 one_to_two = BitCast(df, Or(hn::ShiftRight<9>(second), Set(du, 0x3F800000)));
    const F32 either_side = Xor(radius, BitCast(df, hn::ShiftLeft<31>(first)));
    Polar(either_side, Sub(one_to_two, Set(df, 1.5f)), re, im);
}

constexpr size_t kGroupSteps = 4;

#if HWY_TARGET == HWY_AVX2
#include "random-avx2.h"
#endif

// The uniform value behind each normal one, for whole groups of steps within a span. A step's
// values are shuffled unless kInOrder.
template <bool kInOrder>
HWY_INLINE void FillUniforms(Cursor at, size_t steps, float* out) {
#if HWY_TARGET == HWY_AVX2
    if (uses_wide_aes()) return FillUniformsInRuns<kInOrder>(at, steps, out);
#endif
    HWY_ALIGN uint8_t queue[Generator::kQueueBytes];
    Generator generator(at, queue);
    for (size_t step = 0; step < steps; ++step) {
        U32 first, second;
        generator.Next(first, second, []() {});
        const F32 uniform = Uniform(first, second);
        Store(kInOrder ? InOrder(uniform) : uniform, df, out + step * kLanes);
    }
}

// Call take(low, high) with each of `steps` times kLanes values of uniform phase, whose radius is a
// function of a unit exponential value. `at` is as for `Generator`.
template <class Radius, class Take>
HWY_INLINE void ForCircular(Cursor at, size_t steps, Radius radius, Take take) {
#if HWY_TARGET == HWY_AVX2
    if (uses_wide_aes()) return ForCircularInRuns(at, steps, radius, take);
#endif
    HWY_ALIGN uint8_t queue[Generator::kQueueBytes];
    Generator generator(at, queue);
    // Each stage works on a different step, so that none waits on a long chain of operations.
    struct Words {
        U32 first, second;
    } newest{Zero(du), Zero(du)}, older = newest, oldest = newest;
    F32 uniform = Set(df, 0.5f), exponential = uniform, size = uniform;
    for (ptrdiff_t step = -3; step < static_cast<ptrdiff_t>(steps); ++step) {
        F32 re, im, low, high;
        Spin(size, oldest.first, oldest.second, re, im);
        Interleave(re, im, low, high);
        if (HWY_LIKELY(step >= 0)) take(low, high);
        oldest = older;
        older = newest;
        generator.Next(newest.first, newest.second, [&]() HWY_ATTR {
            size = radius(exponential);
            exponential = uniform;
            NegativeLogs<1>(&exponential);
        });
        uniform = Uniform(newest.first, newest.second);
    }
}

// In a flowgraph the output was last read by another core, and is slow to get back.
HWY_INLINE void StoreValues(F32 low, F32 high, float* out) {
    for (size_t line = 0; line < 2 * kLanes; line += 16) {
        __builtin_prefetch(reinterpret_cast<void*>(reinterpret_cast<uintptr_t>(out + line) + 2048),
                           1);
    }
    StoreU(low, df, out);
    StoreU(high, df, out + kLanes);
}

template <class Take>
HWY_INLINE void ForNormals(Cursor at, size_t steps, Take take) {
    ForCircular(at, steps, [](F32 power) HWY_ATTR { return Sqrt(power); }, take);
}

// Fill y with unit noise, some rows at a time, and call finish(row, floats) while they are cached.
template <class Finish>
HWY_INLINE void OverNoise(Cursor noise, size_t rows, size_t antennas, Complex* y, Finish finish) {
    const size_t step = std::max<size_t>(2048 / antennas, 1);
    for (size_t first = 0; first < rows; first += step) {
        const size_t end = std::min(first + step, rows);
        complex_normals(noise + first * antennas, y + first * antennas, (end - first) * antennas);
        for (size_t row = first; row < end; ++row) {
            finish(row, reinterpret_cast<float*>(y + row * antennas));
        }
    }
}

HWY_INLINE bool HasWholeVectors(Cursor noise, size_t rows, size_t width) {
    return width % kLanes == 0 && noise.index % kLanes == 0 && rows * width <= LeftInSpan(noise);
}

// For each row call start(row), then fill it with value(tag, offset in floats, unit noise).
// Rows of whole vectors take one pass, on the instruction sets that repay compiling it.
template <class Start, class Value>
HWY_INLINE void FromNoise(Cursor noise, size_t rows, size_t antennas, Complex* y, Start start,
                          Value value) {
    if constexpr (!kFallbackTarget) {
        if (HasWholeVectors(noise, rows, antennas)) {
            float* out = reinterpret_cast<float*>(y);
            size_t row = 0, i = 2 * antennas;
            return ForNormals(noise, rows * antennas / kLanes, [&](F32 low, F32 high) HWY_ATTR {
                if (i == 2 * antennas) {
                    start(row++);
                    i = 0;
                }
                StoreValues(value(df, i, low), value(df, i + kLanes, high), out);
                i += 2 * kLanes;
                out += 2 * kLanes;
            });
        }
    }
    OverNoise(noise, rows, antennas, y, [&](size_t row, float* out) HWY_ATTR {
        start(row);
        AlongRow(antennas, [&](auto d, size_t i)
                               HWY_ATTR { StoreU(value(d, i, LoadU(d, out + i)), d, out + i); });
    });
}

}  // namespace gr::energymod::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
