// Short names for the full vectors of the instruction set being compiled.

// Highway includes this file once for each instruction set.
#if defined(ENERGYMOD_SIMD_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef ENERGYMOD_SIMD_INL_H
#undef ENERGYMOD_SIMD_INL_H
#else
#define ENERGYMOD_SIMD_INL_H
#endif

#include <hwy/highway.h>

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

// Store the first `count` lanes, or all if there are fewer, and touch nothing after them.
HWY_INLINE void SafeStore(F32 value, size_t count, float* out) {
    if (count >= kLanes) return StoreU(value, df, out);
    HWY_ALIGN float lanes[kLanes];
    Store(value, df, lanes);
    for (size_t i = 0; i < count; ++i) out[i] = lanes[i];
}

}  // namespace gr::energymod::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
