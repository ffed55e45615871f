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
#include <cstring>

#include "aes.h"
#include "simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::energymod::HWY_NAMESPACE {

// Values made at once: few enough to stay in the first-level cache between passes.
constexpr size_t kBatch = 256;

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

class Generator {
public:
    // `at.index` is even.
    HWY_INLINE explicit Generator(Cursor at)
        : counter_(Pair(Add(hn::ShiftRight<1>(Iota(d64, 0)), Set(d64, at.index / 2)), at.stream)) {
        for (uint64_t round = 0; round <= kRounds; ++round) {
            const auto low = Set(d64, at.seed + round * 0x9E3779B97F4A7C15);
            keys_[round] = BitCast(d8, Pair(low, round * 0xBB67AE8584CAA73B));
        }
    }

    // Two words for each of the next kLanes values.
    HWY_INLINE void Next(U32& first, U32& second) {
        const U32 low = Blocks(du), high = Blocks(du);
        first = ConcatEven(du, high, low);
        second = ConcatOdd(du, high, low);
    }

private:
    static constexpr size_t kRounds = 7;
    // Before AVX3_DL, an AES instruction takes only 16 bytes.
    using Bytes = hn::CappedTag<uint8_t, HWY_TARGET == HWY_AVX3_DL ? 64 : 16>;
    static constexpr Bytes d8{};
    static constexpr hn::Repartition<uint64_t, Bytes> d64{};
    using U64 = hn::Vec<decltype(d64)>;

    static HWY_INLINE U64 Pair(U64 low, uint64_t high) { return OddEven(Set(d64, high), low); }

    template <class D>
    HWY_INLINE hn::Vec<D> Blocks(D d) {
        if constexpr (sizeof(hn::Vec<D>) > sizeof(U64)) {
            const auto low = Blocks(hn::Half<D>());
            return Combine(d, Blocks(hn::Half<D>()), low);
        } else {
            auto state = Xor(BitCast(d8, counter_), keys_[0]);
            counter_ = Add(counter_, Pair(Set(d64, sizeof(U64) / 16), 0));
            for (size_t round = 1; round < kRounds; ++round)
                state = AesRound<false>(state, keys_[round]);
            return BitCast(d, AesRound<true>(state, keys_[kRounds]));
        }
    }

    U64 counter_;
    hn::Vec<Bytes> keys_[kRounds + 1];
};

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

// Values of uniform phase, whose radius is a function of a unit exponential value.
template <class Radius>
HWY_INLINE void CircularBatch(Cursor at, size_t count, Complex* out, Radius radius) {
    constexpr size_t kVectors = kBatch / kLanes;
    const size_t vectors = (count + kLanes - 1) / kLanes;
    Generator generator(at);
    U32 first[kVectors], second[kVectors];
    F32 radii[kVectors];
    // Short loops let the processor overlap their iterations.
    for (size_t v = 0; v < vectors; ++v) {
        generator.Next(first[v], second[v]);
        radii[v] = Uniform(first[v], second[v]);
        // In a flowgraph the output was last read by another core, and is slow to get back.
        __builtin_prefetch(out + count + v * kLanes, 1);
        __builtin_prefetch(out + count + v * kLanes + kLanes / 2, 1);
    }
    for (size_t v = 0; v < vectors; ++v) radii[v] = NegativeLog(radii[v]);
    for (size_t v = 0; v < vectors; ++v) {
        F32 re, im;
        Spin(radius(radii[v]), first[v], second[v], re, im);
        StoreInterleaved2(re, im, df, reinterpret_cast<float*>(out + v * kLanes));
    }
}

inline void NormalBatch(Cursor at, size_t count, Complex* out) {
    CircularBatch(at, count, out, [](F32 power) HWY_ATTR { return Sqrt(power); });
}

inline void ComplexNormals(Cursor at, Complex* out, size_t count) {
    InBatches(at, out, count, NormalBatch);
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

}  // namespace gr::energymod::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
