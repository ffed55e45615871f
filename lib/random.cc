#include <gnuradio/energymod/random.h>

#include "targets.h"
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "random.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "random-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::energymod::HWY_NAMESPACE {

void WordBatch(Cursor at, size_t count, Complex* out) {
    Generator generator(at);
    for (size_t i = 0; i < count; i += kLanes) {
        U32 first, second;
        generator.Next(first, second);
        StoreInterleaved2(first, second, du, reinterpret_cast<uint32_t*>(out + i));
    }
}

void RandomWords(Cursor at, uint64_t* out, size_t count) {
    InBatches(at, reinterpret_cast<Complex*>(out), count, WordBatch);
}

// The polynomials of half of the table, each lane's own at its mantissa.
HWY_INLINE F32 HalfTable(const float* table, hn::Vec<decltype(di)> octave, F32 mantissa) {
    const auto within = IndicesFromVec(df, And(octave, Set(di, kLanes - 1)));
    const auto position = And(octave, Set(di, kOctaves / 2 - 1));
    const auto coefficient = [&](size_t term) HWY_ATTR {
        const float* row = table + term * kOctaves;
        F32 found = TableLookupLanes(LoadU(df, row), within);
        for (size_t first = kLanes; first < kOctaves / 2; first += kLanes) {
            const auto here = RebindMask(df, Gt(position, Set(di, first - 1)));
            found = IfThenElse(here, TableLookupLanes(LoadU(df, row + first), within), found);
        }
        return found;
    };
    F32 sum = coefficient(kRadiusTerms - 1);
#pragma GCC unroll 8
    for (size_t term = kRadiusTerms - 1; term > 0; --term) {
        sum = MulAdd(sum, mantissa, coefficient(term - 1));
    }
    return sum;
}

HWY_INLINE F32 TabulatedRadius(const float* table, F32 exponential) {
    constexpr int kBias = 127 + kLowestOctave;
    const auto bits = Max(BitCast(di, exponential), Set(di, kBias << 23));
    const auto octave = Sub(hn::ShiftRight<23>(bits), Set(di, kBias));
    const F32 one_to_two = BitCast(df, Or(And(bits, Set(di, 0x7FFFFF)), Set(di, 0x3F800000)));
    const F32 mantissa = Sub(one_to_two, Set(df, 1.5f));
    const F32 radius = HalfTable(table + kOctaves / 2, octave, mantissa);
    // One value in 2,000 lies in the lower half.
    const auto low = RebindMask(df, Lt(octave, Set(di, kOctaves / 2)));
    if (HWY_LIKELY(AllFalse(df, low))) return radius;
    return IfThenElse(low, HalfTable(table, octave, mantissa), radius);
}

void CircularValues(Cursor at, const float* table, Complex* out, size_t count) {
    InBatches(at, out, count, [table](Cursor start, size_t size, Complex* batch) HWY_ATTR {
        CircularBatch(start, size, batch,
                      [table](F32 value) HWY_ATTR { return TabulatedRadius(table, value); });
    });
}

}  // namespace gr::energymod::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::energymod {

HWY_EXPORT(RandomWords);
HWY_EXPORT(ComplexNormals);
HWY_EXPORT(CircularValues);

void random_words(Cursor at, uint64_t* out, size_t count) {
    HWY_DYNAMIC_DISPATCH(RandomWords)(at, out, count);
}

void complex_normals(Cursor at, Complex* out, size_t count) {
    HWY_DYNAMIC_DISPATCH(ComplexNormals)(at, out, count);
}

void circular_values(Cursor at, const float* table, Complex* out, size_t count) {
    HWY_DYNAMIC_DISPATCH(CircularValues)(at, table, out, count);
}

}  // namespace gr::energymod
#endif
