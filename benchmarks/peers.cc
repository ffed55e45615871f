// SPDX-License-Identifier: GPL-3.0-or-later
// What our kernels are measured against, and a timing loop free of Python's cost per call.
// Built for this machine alone, with -march=native. Each function returns its work a second.
#include <gnuradio/energymod/energy.h>
#include <volk/volk.h>

#include <algorithm>
#include <chrono>
#include <vector>

namespace {

using Complex = std::complex<float>;
#ifdef __AVX512F__
typedef float Vector __attribute__((vector_size(64)));
#else
typedef float Vector __attribute__((vector_size(32)));
#endif
constexpr size_t kLanes = sizeof(Vector) / sizeof(float);
volatile float sink;

template <class Work>
double rate(size_t size, Work work) {
    using Clock = std::chrono::steady_clock;
    const size_t repeats = 1 + 100'000'000 / size;
    const auto start = Clock::now();
    for (size_t i = 0; i < repeats; ++i) {
        work();
        asm volatile("" ::: "memory");
    }
    return repeats * size / std::chrono::duration<double>(Clock::now() - start).count();
}

template <size_t kCount>
void keep(const Vector (&sums)[kCount]) {
    Vector total = {};
    for (const Vector& sum : sums) total += sum;
    for (size_t lane = 0; lane < kLanes; ++lane) sink = total[lane];
}

// Lane operations a second, in so many independent chains of multiply-adds and of additions.
template <size_t kProducts, size_t kSums>
double peak() {
    constexpr size_t kChains = kProducts + kSums, kSteps = 100'000;
    const auto work = [] {
        Vector chains[kChains];
        for (Vector& chain : chains) chain = Vector{} + sink;
        for (size_t step = 0; step < kSteps; ++step) {
#pragma GCC unroll 16
            for (size_t i = 0; i < kChains; ++i) {
                chains[i] = (i < kProducts ? chains[i] * 0.5f : chains[i]) + 1.0f;
            }
        }
        keep(chains);
    };
    return rate(kChains * kSteps * kLanes / 32, work) * 32;
}

}  // namespace

extern "C" {

double ours(const Complex* y, size_t rows, size_t width, float* out) {
    return rate(rows * width, [=] { gr::energymod::row_energies(y, rows, width, out); });
}

double volk_dot_product(const Complex* y, size_t rows, size_t width, float* out) {
    return rate(rows * width, [=] {
        for (size_t row = 0; row < rows; ++row) {
            const float* in = reinterpret_cast<const float*>(y + row * width);
            volk_32f_x2_dot_prod_32f(out + row, in, in, 2 * width);
        }
    });
}

double volk_conjugate_dot_product(const Complex* y, size_t rows, size_t width, float* out) {
    return rate(rows * width, [=] {
        for (size_t row = 0; row < rows; ++row) {
            Complex sum;
            volk_32fc_x2_conjugate_dot_prod_32fc(&sum, y + row * width, y + row * width, width);
            out[row] = sum.real();
        }
    });
}

double volk_squares_then_sum(const Complex* y, size_t rows, size_t width, float* out) {
    std::vector<float> squares(width);
    return rate(rows * width, [&] {
        for (size_t row = 0; row < rows; ++row) {
            volk_32fc_magnitude_squared_32f(squares.data(), y + row * width, width);
            volk_32f_accumulator_s32f(out + row, squares.data(), width);
        }
    });
}

// This one is let off the sum over antennas.
double volk_squares_alone(const Complex* y, size_t rows, size_t width, float* out) {
    return rate(rows * width, [=] { volk_32fc_magnitude_squared_32f(out, y, rows * width); });
}

double read_bandwidth(const Complex* y, size_t rows, size_t width, float*) {
    return rate(rows * width, [=] {
        const Vector* in = reinterpret_cast<const Vector*>(y);
        Vector sums[8] = {};
        for (size_t i = 0; i + 8 <= 2 * rows * width / kLanes; i += 8) {
            for (size_t j = 0; j < 8; ++j) sums[j] += in[i + j];
        }
        keep(sums);
    });
}

double peak_multiply_adds() { return peak<12, 0>(); }

// Some processors have further vector units, which do all but multiply.
double peak_operations() { return std::max(peak<12, 0>(), peak<8, kLanes / 2>()); }
}
