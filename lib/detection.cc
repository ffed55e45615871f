// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/energymod/detection.h>

#include <algorithm>

#include "targets.h"
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "detection.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "transpose-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::energymod::HWY_NAMESPACE {

// u of `count` rows, a row in each lane: the real parts of an antenna, then the imaginary ones.
HWY_INLINE void Differences(const float* y, size_t count, const Innovations& model, float* u) {
    const size_t width = 2 * model.antennas;
    for (size_t first = 0; first < width; first += kLanes) {
        F32 square[kLanes];
        if (count == kLanes && first + kLanes <= width) {
#pragma GCC unroll 16
            for (size_t row = 0; row < kLanes; ++row)
                square[row] = LoadU(df, y + row * width + first);
        } else {
            for (size_t row = 0; row < kLanes; ++row) {
                square[row] = SafeLoad(y + std::min(row, count - 1) * width + first, width - first);
            }
        }
        Transpose(square);
#pragma GCC unroll 16
        for (size_t i = 0; i < kLanes; ++i) Store(square[i], df, u + (first + i) * kLanes);
    }
    const F32 coefficient = Set(df, model.coefficient);
    F32 last_re = Zero(df), last_im = Zero(df);
    for (size_t a = 0; a < model.antennas; ++a, u += 2 * kLanes) {
        const F32 cosine = Set(df, model.turns[a].real()), sine = Set(df, model.turns[a].imag());
        const F32 y_re = Load(df, u), y_im = Load(df, u + kLanes);
        const F32 re = NegMulAdd(y_im, sine, Mul(y_re, cosine));
        const F32 im = MulAdd(y_re, sine, Mul(y_im, cosine));
        Store(NegMulAdd(coefficient, last_re, re), df, u);
        Store(NegMulAdd(coefficient, last_im, im), df, u + kLanes);
        last_re = re;
        last_im = im;
    }
}

// Each antenna waits for the one before, so several hypotheses advance together.
constexpr size_t kTogether = 4;

// Meanwhile it fetches the rows at the address `next`, unless that is 0.
template <bool kMean>
void Costs(const float* u, const Innovations& model, size_t first, size_t count, uintptr_t next,
           float* costs) {
    size_t which[kTogether];
    F32 re[kTogether], im[kTogether], sums[kTogether];
    for (size_t k = 0; k < kTogether; ++k) {
        which[k] = std::min(first + k, model.hypotheses - 1);
        re[k] = im[k] = sums[k] = Zero(df);
    }
    for (size_t a = 0; a < model.antennas; ++a, u += 2 * kLanes) {
        for (size_t byte = 0; next && byte < kLanes * sizeof(Complex); byte += 64) {
            __builtin_prefetch(
                reinterpret_cast<const void*>(next + a * kLanes * sizeof(Complex) + byte), 0, 2);
        }
#pragma GCC unroll 4
        for (size_t k = 0; k < kTogether; ++k) {
            F32 u_re = Load(df, u), u_im = Load(df, u + kLanes);
            if constexpr (kMean) {
                const F32 amplitude = Set(df, model.amplitudes[which[k]]);
                u_re = NegMulAdd(amplitude, Set(df, model.means[a].real()), u_re);
                u_im = NegMulAdd(amplitude, Set(df, model.means[a].imag()), u_im);
            }
            const size_t entry = which[k] * model.antennas + a;
            re[k] = MulAdd(Set(df, model.feedback[entry]), re[k], u_re);
            im[k] = MulAdd(Set(df, model.feedback[entry]), im[k], u_im);
            const F32 power = MulAdd(re[k], re[k], Mul(im[k], im[k]));
            sums[k] = MulAdd(Set(df, model.weights[entry]), power, sums[k]);
        }
    }
#pragma GCC unroll 4
    for (size_t k = 0; k < kTogether; ++k) {
        HWY_ALIGN float lanes[kLanes];
        Store(Add(sums[k], Set(df, model.constants[which[k]])), df, lanes);
        for (size_t row = 0; row < count; ++row)
            costs[row * model.hypotheses + which[k]] = lanes[row];
    }
}

void InnovationCosts(const Complex* y, size_t rows, const Innovations& model, float* costs) {
    const bool has_mean = std::any_of(model.means, model.means + model.antennas,
                                      [](Complex mean) { return mean != 0.0f; });
    const auto run = has_mean ? Costs<true> : Costs<false>;
    const auto u = Scratch((2 * model.antennas + kLanes) * kLanes);
    for (size_t row = 0; row < rows; row += kLanes) {
        const size_t count = std::min(kLanes, rows - row);
        Differences(reinterpret_cast<const float*>(y + row * model.antennas), count, model,
                    u.get());
        const auto next = reinterpret_cast<uintptr_t>(y + (row + count) * model.antennas);
        for (size_t first = 0; first < model.hypotheses; first += kTogether) {
            run(u.get(), model, first, count, first ? 0 : next, costs + row * model.hypotheses);
        }
    }
}

HWY_INLINE Complex InnerProduct(const float* values, const float* others, size_t width) {
    F32 re = Zero(df), im = Zero(df);
    for (size_t i = 0; i < width; i += kLanes) {
        const F32 value = SafeLoad(values + i, width - i), other = SafeLoad(others + i, width - i);
        re = MulAdd(value, other, re);
        im = MulAdd(value, TimesJ(df, other), im);
    }
    return {GetLane(SumOfLanes(df, re)), GetLane(SumOfLanes(df, im))};
}

void InnerProducts(const Complex* y, ptrdiff_t stride, size_t groups, size_t rows, size_t antennas,
                   const Complex* references, Complex* out) {
    for (size_t group = 0; group < groups; ++group) {
        const Complex* first = y + static_cast<ptrdiff_t>(group) * stride;
        const float* others = reinterpret_cast<const float*>(references + group * antennas);
        for (size_t row = 0; row < rows; ++row) {
            *out++ = InnerProduct(reinterpret_cast<const float*>(first + row * antennas), others,
                                  2 * antennas);
        }
    }
}

}  // namespace gr::energymod::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::energymod {

HWY_EXPORT(InnovationCosts);
HWY_EXPORT(InnerProducts);

void innovation_costs(const Complex* y, size_t rows, const Innovations& model, float* costs) {
    HWY_DYNAMIC_DISPATCH(InnovationCosts)(y, rows, model, costs);
}

void least_costs(const float* costs, size_t rows, size_t columns, const uint8_t* labels,
                 uint8_t* out) {
    for (size_t row = 0; row < rows; ++row, costs += columns) {
        // Arithmetic on the comparison keeps the compiler from branching on the data.
        size_t best = 0;
        float least = costs[0];
        for (size_t k = 1; k < columns; ++k) {
            best = std::max(best, k * (costs[k] < least));
            least = std::min(least, costs[k]);
        }
        out[row] = labels[best];
    }
}

void inner_products(const Complex* y, ptrdiff_t stride, size_t groups, size_t rows, size_t antennas,
                    const Complex* references, Complex* out) {
    HWY_DYNAMIC_DISPATCH(InnerProducts)(y, stride, groups, rows, antennas, references, out);
}

}  // namespace gr::energymod
#endif
