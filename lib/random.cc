// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/energymod/random.h>

#include "targets.h"
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "random.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "fold-inl.h"
#include "random-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::energymod::HWY_NAMESPACE {

// Fill `out` from within one span, by source(cursor, steps, take), which works as ForCircular does.
template <class Source>
HWY_INLINE void FillInSpan(Cursor at, Complex* out, size_t count, Source source) {
    constexpr ptrdiff_t kStep = 2 * kLanes;
    const ptrdiff_t skip = at.index % kLanes, end = 2 * count;
    float* const floats = reinterpret_cast<float*>(out);
    ptrdiff_t next = -2 * skip;
    at.index -= skip;
    source(at, (skip + count + kLanes - 1) / kLanes, [&](F32 low, F32 high) HWY_ATTR {
        if (HWY_LIKELY(next >= 0 && next + kStep <= end)) {
            StoreValues(low, high, floats + next);
        } else {
            HWY_ALIGN float values[kStep];
            Store(low, df, values);
            Store(high, df, values + kLanes);
            for (ptrdiff_t i = 0; i < kStep; ++i) {
                if (next + i >= 0 && next + i < end) floats[next + i] = values[i];
            }
        }
        next += kStep;
    });
}

template <class Source>
HWY_INLINE void Fill(Cursor at, Complex* out, size_t count, Source source) {
    for (size_t done = 0, part; done < count; done += part) {
        part = std::min<uint64_t>(count - done, LeftInSpan(at + done));
        FillInSpan(at + done, out + done, part, source);
    }
}

HWY_FLATTEN void RandomWords(Cursor at, uint64_t* out, size_t count) {
    Fill(at, reinterpret_cast<Complex*>(out), count,
         [](Cursor start, size_t steps, auto take) HWY_ATTR {
             HWY_ALIGN uint8_t queue[Generator::kQueueBytes];
             Generator generator(start, queue);
             for (size_t step = 0; step < steps; ++step) {
                 U32 first, second;
                 F32 low, high;
                 generator.Next(first, second, []() {});
                 Interleave(first, second, low, high);
                 take(low, high);
             }
         });
}

HWY_FLATTEN void ComplexNormals(Cursor at, Complex* out, size_t count) {
    Fill(at, out, count,
         [](Cursor start, size_t steps, auto take) HWY_ATTR { ForNormals(start, steps, take); });
}

// Lanes that add up to -ln of the product of `count` uniform values, which a vector must follow.
HWY_INLINE F32 NegativeLogOfProduct(const float* uniforms, size_t count) {
    const F32 one = Set(df, 1.0f);
    const auto at = [uniforms](size_t i) HWY_ATTR { return LoadU(df, uniforms + i); };
    F32 product = one;
    auto exponent = Zero(di);
    size_t i = 0;
    // No value is below 2^-41, so three factors cannot underflow before the exponent is taken out.
    for (; i + 3 * kLanes < count; i += 3 * kLanes) {
        const F32 three = Mul(Mul(at(i), at(i + kLanes)), at(i + 2 * kLanes));
        const auto bits = Sub(BitCast(di, Mul(product, three)), BitCast(di, one));
        exponent = Add(exponent, hn::ShiftRight<23>(bits));
        product = BitCast(df, OrAnd(BitCast(di, one), bits, Set(di, 0x7FFFFF)));
    }
    for (; i + kLanes < count; i += kLanes) product = Mul(product, at(i));
    product = Mul(product, IfThenElse(FirstN(df, count - i), at(i), one));
    NegativeLogs<1>(&product);
    return NegMulAdd(ConvertTo(df, exponent), Set(df, 0.69314718056f), product);
}

// A normal value's power is -ln of its uniform value, so a sum of powers takes one logarithm.
HWY_FLATTEN void NormalPowers(Cursor start, size_t rows, size_t width, float* out) {
    constexpr size_t kTile = 4096, kGroup = kGroupSteps * kLanes;
    const size_t most = std::max<size_t>(kTile / width, 1), held = most * width + 3 * kGroup;
    const auto uniforms = Scratch(held);
    std::fill_n(uniforms.get(), held, 1.0f);
    for (size_t first = 0; first < rows; first += most) {
        Cursor at = start + first * width;
        const size_t count = std::min(most, rows - first), skip = at.index % kGroup;
        const size_t values = hwy::RoundUpTo(skip + count * width, kGroup);
        at.index -= skip;
        for (size_t done = 0, part; done < values; done += part) {
            part = std::min<uint64_t>(values - done, LeftInSpan(at + done));
            if (skip % kLanes || width % kLanes) {
                FillUniforms<true>(at + done, part / kLanes, &uniforms[done]);
            } else {
                FillUniforms<false>(at + done, part / kLanes, &uniforms[done]);
            }
        }
        for (size_t top = 0; top < count; top += kLanes) {
            F32 sums[kLanes];
            for (size_t i = 0; i < kLanes; ++i) {
                const size_t row = top + i;
                sums[i] = row < count ? NegativeLogOfProduct(&uniforms[skip + row * width], width)
                                      : Zero(df);
            }
            const F32 total = FoldAll<kLanes>(0, [&](size_t i) HWY_ATTR { return sums[i]; });
            SafeStore(Mul(total, Set(df, 1.0f / width)), count - top, out + first + top);
        }
    }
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

HWY_FLATTEN void CircularValues(Cursor at, const float* table, Complex* out, size_t count) {
    const auto radius = [table](F32 value) HWY_ATTR { return TabulatedRadius(table, value); };
    Fill(at, out, count, [radius](Cursor start, size_t steps, auto take) HWY_ATTR {
        ForCircular(start, steps, radius, take);
    });
}

}  // namespace gr::energymod::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
#if HWY_ARCH_X86
#include <cpuid.h>
#endif

namespace gr::energymod {

HWY_EXPORT(RandomWords);
HWY_EXPORT(ComplexNormals);
HWY_EXPORT(NormalPowers);
HWY_EXPORT(CircularValues);

static bool has_wide_aes() {
#if HWY_ARCH_X86
    unsigned a, b, c, d;
    return __get_cpuid_count(7, 0, &a, &b, &c, &d) && c & bit_VAES;
#else
    return false;
#endif
}

static bool wide_aes = has_wide_aes();

bool uses_wide_aes() { return wide_aes; }

void allow_wide_aes(bool allowed) { wide_aes = allowed && has_wide_aes(); }

void random_words(Cursor at, uint64_t* out, size_t count) {
    HWY_DYNAMIC_DISPATCH(RandomWords)(at, out, count);
}

void complex_normals(Cursor at, Complex* out, size_t count) {
    HWY_DYNAMIC_DISPATCH(ComplexNormals)(at, out, count);
}

void normal_powers(Cursor at, size_t rows, size_t width, float* out) {
    HWY_DYNAMIC_DISPATCH(NormalPowers)(at, rows, width, out);
}

void circular_values(Cursor at, const float* table, Complex* out, size_t count) {
    HWY_DYNAMIC_DISPATCH(CircularValues)(at, table, out, count);
}

}  // namespace gr::energymod
#endif
