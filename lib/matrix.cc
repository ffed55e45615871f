// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/energymod/matrix.h>

#include <algorithm>

#include "targets.h"
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "matrix.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::energymod::HWY_NAMESPACE {

// kRows by kVectors sums stay in registers.
constexpr size_t kRows = 6;

// Multiply every row of a by `width` columns of b, which are first packed into `panel`.
template <size_t kVectors>
void MultiplyPanel(const float* a, const float* b, size_t rows, size_t inner, size_t columns,
                   size_t width, float* panel, float* out) {
    constexpr size_t kPanel = kVectors * kLanes;
    for (size_t k = 0; k < inner; ++k) {
        std::fill(std::copy_n(b + k * columns, width, panel + k * kPanel), panel + (k + 1) * kPanel,
                  0.0f);
    }
    for (size_t first = 0; first < rows; first += kRows) {
        const float* in[kRows];
        F32 sums[kRows][kVectors];
        for (size_t r = 0; r < kRows; ++r) {
            in[r] = a + std::min(first + r, rows - 1) * inner;
            for (F32& sum : sums[r]) sum = Zero(df);
        }
        for (size_t k = 0; k < inner; ++k) {
            for (size_t r = 0; r < kRows; ++r) {
                for (size_t v = 0; v < kVectors; ++v) {
                    const F32 column = Load(df, panel + k * kPanel + v * kLanes);
                    sums[r][v] = MulAdd(Set(df, in[r][k]), column, sums[r][v]);
                }
            }
        }
#pragma GCC unroll 8
        for (size_t r = 0; r < kRows; ++r) {
#pragma GCC unroll 8
            for (size_t v = 0; v < kVectors; ++v) {
                if (first + r >= rows || v * kLanes >= width) continue;
                SafeStore(sums[r][v], width - v * kLanes, out + (first + r) * columns + v * kLanes);
            }
        }
    }
}

void Multiply(const float* a, const float* b, size_t rows, size_t inner, size_t columns,
              float* out) {
    constexpr size_t kVectors = HWY_TARGET <= HWY_AVX3 ? 4 : 2;
    const auto panel = Scratch((inner + 1) * kVectors * kLanes);
    for (size_t first = 0; first < columns; first += kVectors * kLanes) {
        const size_t width = std::min(kVectors * kLanes, columns - first);
        const auto run = width <= kLanes ? MultiplyPanel<1> : MultiplyPanel<kVectors>;
        run(a, b + first, rows, inner, columns, width, panel.get(), out + first);
    }
}

}  // namespace gr::energymod::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::energymod {

HWY_EXPORT(Multiply);

void multiply(const float* a, const float* b, size_t rows, size_t inner, size_t columns,
              float* out) {
    HWY_DYNAMIC_DISPATCH(Multiply)(a, b, rows, inner, columns, out);
}

}  // namespace gr::energymod
#endif
