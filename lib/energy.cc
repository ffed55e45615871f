// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/energymod/energy.h>

#include <algorithm>
#include <cfloat>
#include <cmath>
#include <cstring>
#include <type_traits>

#include "targets.h"
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "energy.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "fold-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::energymod::HWY_NAMESPACE {

enum class Term { kSquare, kRealPart, kValue };

template <Term kTerm>
HWY_INLINE F32 Accumulate(F32 sum, F32 x) {
    if constexpr (kTerm == Term::kSquare) return MulAdd(x, x, sum);
    return Add(sum, kTerm == Term::kRealPart ? OddEven(Zero(df), x) : x);
}

// Load a vector, and ask for one further on: the processor's own prefetch stops at each page.
// Where the output is large too, asking only the second-level cache leaves it the first's buffers.
template <int kLevel = 1>
HWY_INLINE F32 Stream(const float* in) {
    const uintptr_t ahead = reinterpret_cast<uintptr_t>(in) + 4096 * kLevel;
    __builtin_prefetch(reinterpret_cast<const void*>(ahead), 0, 4 - kLevel);
    return LoadU(df, in);
}

// Lanes that add up to the sum over one row of at least kLanes floats.
template <Term kTerm>
HWY_INLINE F32 PartialSums(const float* row, size_t width) {
    F32 a = Zero(df), b = a, c = a, d = a;
    size_t i = 0;
    for (; i + 4 * kLanes <= width; i += 4 * kLanes) {
        a = Accumulate<kTerm>(a, Stream(row + i));
        b = Accumulate<kTerm>(b, Stream(row + i + kLanes));
        c = Accumulate<kTerm>(c, Stream(row + i + 2 * kLanes));
        d = Accumulate<kTerm>(d, Stream(row + i + 3 * kLanes));
    }
    a = Add(Add(a, b), Add(c, d));
    for (; i + kLanes <= width; i += kLanes) a = Accumulate<kTerm>(a, Stream(row + i));
    if (i == width) return a;
    const auto seen = FirstN(df, kLanes - (width - i));
    return Accumulate<kTerm>(a, IfThenZeroElse(seen, LoadU(df, row + width - kLanes)));
}

// Rows of up to kWidest floats. sums(floats) gives the sums of kLanes rows and may read one
// vector past them, so the last rows are given to it in a padded copy.
constexpr size_t kWidest = 8 * kLanes;
template <class Sums>
HWY_INLINE void NarrowRows(const float* in, size_t rows, size_t width, F32 scale, float* out,
                           const Sums& sums) {
    size_t row = 0;
    HWY_ALIGN float padded[(kWidest + 1) * kLanes], results[kLanes];
    while (row < rows) {
        // Both cases go through one loop, which halves the code that is compiled.
        size_t groups =
            ((rows - row) * width - std::min((rows - row) * width, kLanes)) / (kLanes * width);
        const bool direct = groups > 0;
        const size_t count = direct ? groups * kLanes : std::min(kLanes, rows - row);
        const float* from = in + row * width;
        if (!direct) {
            std::memset(padded, 0, (width + 1) * kLanes * sizeof(float));
            std::memcpy(padded, from, count * width * sizeof(float));
            from = padded;
            groups = 1;
        }
        for (float* to = direct ? out + row : results; groups > 0; --groups) {
            __builtin_prefetch(reinterpret_cast<void*>(reinterpret_cast<uintptr_t>(to) + 1024), 1);
            StoreU(Mul(sums(from), scale), df, to);
            from += kLanes * width;
            to += kLanes;
        }
        if (!direct) std::memcpy(out + row, results, count * sizeof(float));
        row += count;
    }
}

// If rows of kWidth, or twice that and so on, fill a vector exactly, fold the vectors as they lie.
template <Term kTerm, size_t kWidth>
HWY_INLINE bool PackedRows(const float* in, size_t rows, size_t width, F32 scale, float* out) {
    if constexpr (kWidth >= kLanes) {
        return false;
    } else {
        if (width != kWidth) return PackedRows<kTerm, 2 * kWidth>(in, rows, width, scale, out);
        NarrowRows(in, rows, kWidth, scale, out, [](const float* group) HWY_ATTR {
            return FoldAll<kWidth>(0, [group](size_t vector) HWY_ATTR {
                return Accumulate<kTerm>(Zero(df), Stream<2>(group + vector * kLanes));
            });
        });
        return true;
    }
}

// Rows of up to kWidest floats, whose last vector starts at `last`: a constant spares the loop.
template <Term kTerm, class Offset>
HWY_INLINE void ShortRows(const float* in, size_t rows, size_t width, Offset last, F32 scale,
                          float* out) {
    const auto inside = FirstN(df, width - last);
    NarrowRows(in, rows, width, scale, out, [&](const float* group) HWY_ATTR {
        return FoldAll<kLanes>(0, [&](size_t) HWY_ATTR {
            F32 sum = Zero(df);
            for (size_t i = 0; i < last; i += kLanes)
                sum = Accumulate<kTerm>(sum, Stream(group + i));
            sum = Accumulate<kTerm>(sum, IfThenElseZero(inside, Stream(group + last)));
            group += width;
            return sum;
        });
    });
}

// A copy of ShortRows for each length is slow to compile, so only the energy gets them, and not
// on the fallback instruction sets.
template <Term kTerm, size_t kLast = 0>
HWY_INLINE void AnyShortRows(const float* in, size_t rows, size_t width, F32 scale, float* out) {
    if constexpr (kTerm != Term::kSquare || kFallbackTarget) {
        ShortRows<kTerm>(in, rows, width, (width - 1) / kLanes * kLanes, scale, out);
    } else if (width <= kLast + kLanes) {
        ShortRows<kTerm>(in, rows, width, std::integral_constant<size_t, kLast>(), scale, out);
    } else if constexpr (kLast + kLanes < kWidest) {
        AnyShortRows<kTerm, kLast + kLanes>(in, rows, width, scale, out);
    }
}

template <Term kTerm>
HWY_FLATTEN void RowSums(const float* in, size_t rows, size_t width, float factor, float* out) {
    const F32 scale = Set(df, factor);
    if (PackedRows<kTerm, 2>(in, rows, width, scale, out)) return;
    if (width <= kWidest) return AnyShortRows<kTerm>(in, rows, width, scale, out);
    for (size_t first = 0; first < rows; first += kLanes) {
        const size_t count = std::min(kLanes, rows - first);
        F32 partial[kLanes];
        for (size_t row = 0; row < count; ++row) {
            partial[row] = PartialSums<kTerm>(in + (first + row) * width, width);
        }
        for (size_t row = count; row < kLanes; ++row) partial[row] = Zero(df);
        const F32 sums = FoldAll<kLanes>(0, [&](size_t row) HWY_ATTR { return partial[row]; });
        SafeStore(Mul(sums, scale), count, out + first);
    }
}

void RowEnergies(const float* y, size_t rows, size_t width, float* out) {
    RowSums<Term::kSquare>(y, rows, 2 * width, 1.0f / width, out);
}

void RowRealMeans(const float* y, size_t rows, size_t width, float* out) {
    RowSums<Term::kRealPart>(y, rows, 2 * width, 1.0f / width, out);
}

void StreamEnergies(const std::complex<float>* const* streams, size_t antennas, size_t count,
                    float* out) {
    constexpr size_t kTile = 1024;
    for (size_t first = 0; first < count; first += kTile) {
        const size_t floats = 2 * std::min(kTile, count - first), whole = floats - floats % kLanes;
        HWY_ALIGN float sums[2 * kTile];
        std::fill_n(sums, floats, 0.0f);
        for (size_t antenna = 0; antenna < antennas; ++antenna) {
            const float* in = reinterpret_cast<const float*>(streams[antenna] + first);
            const auto add = [&](auto d, size_t i) HWY_ATTR {
                const auto x = LoadU(d, in + i);
                StoreU(MulAdd(x, x, LoadU(d, sums + i)), d, sums + i);
            };
            for (size_t i = 0; i < whole; i += kLanes) add(df, i);
            for (size_t i = whole; i < floats; i += 2) add(hn::CappedTag<float, 2>(), i);
        }
        PackedRows<Term::kValue, 2>(sums, floats / 2, 2, Set(df, 1.0f / antennas), out + first);
    }
}

size_t Slice(const float* energies, size_t count, const float* edges, const uint8_t* labels,
             size_t levels, uint8_t* out) {
    for (size_t i = 0; i < count; i += kLanes) {
        const F32 energy = SafeLoad(energies + i, count - i);
        auto level = Zero(di);
        for (size_t edge = 0; edge + 1 < levels; ++edge) {
            level = Sub(level, BitCast(di, VecFromMask(df, Gt(energy, Set(df, edges[edge])))));
        }
        HWY_ALIGN int32_t found[kLanes];
        Store(level, di, found);
        const auto good = And(Ge(energy, Zero(df)), Le(energy, Set(df, FLT_MAX)));
        const size_t valid = AllTrue(df, good) ? kLanes : FindFirstTrue(df, Not(good));
        for (size_t lane = 0; lane < std::min(valid, count - i); ++lane) {
            out[i + lane] = labels[found[lane]];
        }
        if (valid < kLanes) return i + valid;
    }
    return count;
}

}  // namespace gr::energymod::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::energymod {

HWY_EXPORT(RowEnergies);
HWY_EXPORT(RowRealMeans);
HWY_EXPORT(StreamEnergies);
HWY_EXPORT(Slice);

void row_energies(const std::complex<float>* y, size_t rows, size_t width, float* out) {
    HWY_DYNAMIC_DISPATCH(RowEnergies)(reinterpret_cast<const float*>(y), rows, width, out);
}

void row_real_means(const std::complex<float>* y, size_t rows, size_t width, float* out) {
    HWY_DYNAMIC_DISPATCH(RowRealMeans)(reinterpret_cast<const float*>(y), rows, width, out);
}

void stream_energies(const std::complex<float>* const* streams, size_t antennas, size_t count,
                     float* out) {
    HWY_DYNAMIC_DISPATCH(StreamEnergies)(streams, antennas, count, out);
}

size_t slice(const float* energies, size_t count, const double* thresholds, const uint8_t* labels,
             size_t levels, uint8_t* out) {
    // A float is above a threshold if it is above the largest float that is not.
    float edges[255];
    for (size_t i = 0; i + 1 < levels; ++i) {
        const auto nearest = static_cast<float>(std::clamp<double>(thresholds[i], -1, FLT_MAX));
        edges[i] = nearest > thresholds[i] ? std::nextafter(nearest, -1.0f) : nearest;
    }
    return HWY_DYNAMIC_DISPATCH(Slice)(energies, count, edges, labels, levels, out);
}

}  // namespace gr::energymod
#endif
