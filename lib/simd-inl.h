// SPDX-License-Identifier: GPL-3.0-or-later
// Short names for the full vectors of the instruction set being compiled.

// Highway includes this file once for each instruction set.
#if defined(ENERGYMOD_SIMD_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef ENERGYMOD_SIMD_INL_H
#undef ENERGYMOD_SIMD_INL_H
#else
#define ENERGYMOD_SIMD_INL_H
#endif

#include <hwy/aligned_allocator.h>
#include <hwy/highway.h>

#include <complex>
#include <cstring>
#include <new>

HWY_BEFORE_NAMESPACE();
namespace gr::energymod::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;
using Floats = hn::ScalableTag<float>;
constexpr Floats df;
constexpr hn::RebindToUnsigned<Floats> du;
constexpr hn::RebindToSigned<Floats> di;
using F32 = hn::Vec<Floats>;
using U32 = hn::Vec<decltype(du)>;
constexpr size_t kLanes = hn::MaxLanes(df);

#if HWY_TARGET & (HWY_EMU128 | HWY_SSE2 | HWY_SSSE3 | HWY_SSE4)
constexpr bool kFallbackTarget = true;
#else
constexpr bool kFallbackTarget = false;
#endif

// Store the first `count` lanes, or all if there are fewer, and touch nothing after them.
HWY_INLINE void SafeStore(F32 value, size_t count, float* out) {
    if (count >= kLanes) return StoreU(value, df, out);
    HWY_ALIGN float lanes[kLanes];
    Store(value, df, lanes);
    for (size_t i = 0; i < count; ++i) out[i] = lanes[i];
}

// Load the first `count` floats, or a whole vector if there are more. The other lanes are zero.
HWY_INLINE F32 SafeLoad(const float* in, size_t count) {
    if (count >= kLanes) return LoadU(df, in);
    HWY_ALIGN float lanes[kLanes] = {};
    for (size_t i = 0; i < count; ++i) lanes[i] = in[i];
    return Load(df, lanes);
}

// Call step(tag, offset) over a row's floats: whole vectors, then one complex value at a time.
template <class Step>
HWY_INLINE void AlongRow(size_t antennas, Step step) {
    size_t i = 0;
    for (; i + kLanes <= 2 * antennas; i += kLanes) step(df, i);
    for (; i < 2 * antennas; i += 2) step(hn::CappedTag<float, 2>(), i);
}

// The first lanes of a vector, as many as the tag has.
template <class D, class V>
HWY_INLINE hn::Vec<D> Narrowed(D d, V values) {
    if constexpr (MaxLanes(D()) == MaxLanes(hn::DFromV<V>()))
        return values;
    else
        return Narrowed(d, LowerHalf(hn::Half<hn::DFromV<V>>(), values));
}

// A vector of interleaved complex values is also one of 64-bit pairs.
constexpr hn::Repartition<uint64_t, Floats> dpairs;

HWY_INLINE F32 SetComplex(const std::complex<float>& value) {
    uint64_t pair;
    std::memcpy(&pair, &value, sizeof pair);
    return BitCast(df, Set(dpairs, pair));
}

// Interleaved complex values times j.
template <class D>
HWY_INLINE hn::Vec<D> TimesJ(D d, hn::Vec<D> values) {
    return Xor(Reverse2(d, values), OddEven(Zero(d), Set(d, -0.0f)));
}

// Scratch memory that is aligned for vectors.
inline auto Scratch(size_t floats) {
    auto memory = hwy::AllocateAligned<float>(floats);
    if (!memory) throw std::bad_alloc();
    return memory;
}

}  // namespace gr::energymod::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
