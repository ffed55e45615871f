// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/energymod/gram.h>

#include <algorithm>

#include "targets.h"
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "gram.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "fold-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::energymod::HWY_NAMESPACE {

// The real and imaginary parts of so many entries fill one vector of results.
constexpr size_t kPairs = kLanes / 2;

// The entries for kPairs pairs of rows of `width` floats. If all have one left row, it is
// loaded once, and loads no longer hold up the multiplications.
template <bool kOneLeft>
HWY_INLINE F32 Entries(const float* const* left, const float* const* right, size_t width) {
    F32 sums[kLanes];
    for (F32& sum : sums) sum = Zero(df);
    const auto add = [&](auto load_left, auto load_right) HWY_ATTR {
#pragma GCC unroll 8
        for (size_t p = 0; p < kPairs; ++p) {
            const F32 a = load_left(left[kOneLeft ? 0 : p]), b = load_right(right[p]);
            sums[2 * p] = MulAdd(a, b, sums[2 * p]);
            sums[2 * p + 1] = MulAdd(Reverse2(df, a), b, sums[2 * p + 1]);
        }
    };
    size_t i = 0;
    for (; i + kLanes <= width; i += kLanes) {
        const auto load = [i](const float* row) HWY_ATTR { return LoadU(df, row + i); };
        add(load, load);
    }
    if (width < kLanes) {
        const auto load = [width](const float* row) HWY_ATTR { return SafeLoad(row, width); };
        add(load, load);
    } else if (i < width) {
        const auto seen = FirstN(df, kLanes - (width - i));
        const auto last = [=](const float* row)
                              HWY_ATTR { return LoadU(df, row + width - kLanes); };
        add([&](const float* row) HWY_ATTR { return IfThenZeroElse(seen, last(row)); }, last);
    }
    // The imaginary part is the sum of Im a Re b, in the even lanes, less Re a Im b, in the odd.
    const F32 signs = OddEven(Set(df, -0.0f), Zero(df));
    return FoldAll<kLanes>(
        0, [&](size_t k) HWY_ATTR { return k % 2 ? Xor(sums[k], signs) : sums[k]; });
}

HWY_FLATTEN void GramEntries(const float* left, const float* right, size_t words, size_t length,
                             size_t width, const uint32_t* pairs, size_t count, float* out) {
    for (size_t word = 0; word < words; ++word) {
        for (size_t first = 0; first < count; first += kPairs) {
            const float *a[kPairs], *b[kPairs];
            for (size_t p = 0; p < kPairs; ++p) {
                const uint32_t* pair = pairs + 2 * std::min(first + p, count - 1);
                a[p] = left + (word * length + pair[0]) * width;
                b[p] = right + (word * length + pair[1]) * width;
            }
            const bool one_left = std::count(a, a + kPairs, a[0]) == kPairs;
            const F32 entries = one_left ? Entries<true>(a, b, width) : Entries<false>(a, b, width);
            SafeStore(entries, 2 * (count - first), out + 2 * (word * count + first));
        }
    }
}

}  // namespace gr::energymod::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::energymod {

HWY_EXPORT(GramEntries);

void gram_entries(const std::complex<float>* left, const std::complex<float>* right, size_t words,
                  size_t length, size_t antennas, const uint32_t* pairs, size_t count,
                  std::complex<float>* out) {
    const auto floats = [](const auto* values) { return reinterpret_cast<const float*>(values); };
    HWY_DYNAMIC_DISPATCH(GramEntries)
    (floats(left), floats(right), words, length, 2 * antennas, pairs, count,
     reinterpret_cast<float*>(out));
}

}  // namespace gr::energymod
#endif
