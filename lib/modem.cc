#include <gnuradio/energymod/modem.h>

#include <algorithm>
#include <array>
#include <bitset>
#include <cmath>
#include <cstring>
#include <limits>
#include <type_traits>
#include <vector>

namespace gr::energymod {
namespace {

// Two antennas' samples: a register on every instruction set, so nothing is dispatched.
using Floats = float __attribute__((vector_size(16)));

// Adds one chip's energy on `Lanes` neighbouring antennas. `stride` is floats per time step.
template <size_t Chip, size_t Lanes>
inline void add_chip(const float* x, size_t stride, double* sums) {
    // The carrier's conjugate runs 1, -j, -1, j, so mixing takes no multiplication.
    const auto at = [&](size_t n) {
        Floats values = {};
        std::memcpy(&values, x + n * stride, 2 * Lanes * sizeof(float));
        return values;
    };
    Floats even = {}, odd = {};
    for (size_t n = 0; n < Chip; n += 4) {
        even += at(n) - at(n + 2);
        odd += at(n + 1) - at(n + 3);
    }
    for (size_t lane = 0; lane < Lanes; ++lane) {
        // Squares are doubles so that no scale of input overflows or vanishes.
        const double re = even[2 * lane] + odd[2 * lane + 1];
        const double im = even[2 * lane + 1] - odd[2 * lane];
        sums[lane] += re * re + im * im;
    }
}

template <size_t Chip, size_t Lanes>
inline void window_energy(const float* x, size_t stride, size_t length, double* out) {
    double sums[Lanes] = {};
    for (size_t n = 0; n < length; n += Chip) {
        add_chip<Chip, Lanes>(x + n * stride, stride, sums);
    }
    const double scale = 1.0 / static_cast<double>(length);
    for (size_t lane = 0; lane < Lanes; ++lane) {
        out[lane] = sums[lane] <= std::numeric_limits<double>::max() ? sums[lane] * scale : 0.0;
    }
}

template <size_t Chip>
void all_windows(const float* samples, size_t antennas, const int64_t* starts, size_t windows,
                 size_t length, double* energies) {
    constexpr size_t wide = 2;
    const size_t stride = 2 * antennas;
    for (size_t w = 0; w < windows; ++w, energies += antennas) {
        const float* x = samples + static_cast<size_t>(starts[w]) * stride;
        size_t a = 0;
        for (; a + wide <= antennas; a += wide) {
            window_energy<Chip, wide>(x + 2 * a, stride, length, energies + a);
        }
        for (; a < antennas; ++a) {
            window_energy<Chip, 1>(x + 2 * a, stride, length, energies + a);
        }
    }
}

// `Count` is a constant for small arrays, whose inner loop then unrolls.
template <typename Count>
void weighted_sums(const double* energies, size_t windows, Count antennas, const double* weights,
                   double* __restrict combined) {
    for (size_t w = 0; w < windows; ++w) {
        double sum = 0.0;
        for (size_t a = 0; a < antennas; ++a) {
            sum += energies[w * antennas + a] * weights[a];
        }
        combined[w] = sum;
    }
}

template <size_t Value>
using Fixed = std::integral_constant<size_t, Value>;

constexpr size_t states = 64;
constexpr size_t butterflies = states / 2;

// The coded bit, as -1 or 1, on the branch from each state i to state 2i.
std::array<float, butterflies> branch_signs(size_t polynomial) {
    std::array<float, butterflies> signs{};
    for (size_t i = 0; i < butterflies; ++i) {
        signs[i] = std::bitset<7>(2 * i & polynomial).count() % 2 ? 1.0f : -1.0f;
    }
    return signs;
}

}  // namespace

void carrier_energy(const std::complex<float>* samples, size_t antennas, const int64_t* starts,
                    size_t windows, size_t length, size_t chip, double* energies) {
    const auto measure = chip == 8 ? all_windows<8> : all_windows<4>;
    measure(reinterpret_cast<const float*>(samples), antennas, starts, windows, length, energies);
}

void combine_energies(const double* energies, size_t windows, size_t antennas,
                      const double* weights, double* combined) {
    switch (antennas) {
        case 1:
            return weighted_sums(energies, windows, Fixed<1>{}, weights, combined);
        case 2:
            return weighted_sums(energies, windows, Fixed<2>{}, weights, combined);
        case 4:
            return weighted_sums(energies, windows, Fixed<4>{}, weights, combined);
        default:
            return weighted_sums(energies, windows, antennas, weights, combined);
    }
}

size_t count_clipped(const std::complex<float>* samples, size_t count, float limit) {
    const auto* parts = reinterpret_cast<const float*>(samples);
    size_t clipped = 0;
    for (size_t i = 0; i < count; ++i) {
        clipped += (std::fabs(parts[2 * i]) >= limit) | (std::fabs(parts[2 * i + 1]) >= limit);
    }
    return clipped;
}

void viterbi(const float* soft, size_t steps, uint8_t* bits) {
    const auto first = branch_signs(109);
    const auto second = branch_signs(79);
    std::vector<std::array<uint8_t, states>> from_upper(steps);
    std::array<float, states> metric;
    metric.fill(-1e30f);
    metric[0] = 0.0f;

    for (size_t step = 0; step < steps; ++step) {
        std::array<float, states> next;
        std::array<uint8_t, states> choice;
        const float a = soft[2 * step];
        const float b = soft[2 * step + 1];
        const float origin = metric[0];  // Keeps the metrics small enough for floats.
        // Both polynomials tap the newest and oldest bit, so a butterfly has one branch value.
        for (size_t i = 0; i < butterflies; ++i) {
            const float branch = first[i] * a + second[i] * b;
            const float lower = metric[i] - origin;
            const float upper = metric[i + butterflies] - origin;
            next[2 * i] = std::max(lower + branch, upper - branch);
            next[2 * i + 1] = std::max(lower - branch, upper + branch);
            choice[2 * i] = upper - branch > lower + branch;
            choice[2 * i + 1] = upper + branch > lower - branch;
        }
        metric = next;
        from_upper[step] = choice;
    }

    size_t state = 0;
    for (size_t step = steps; step-- > 0;) {
        bits[step] = state & 1;
        state = state / 2 + butterflies * from_upper[step][state];
    }
}

}  // namespace gr::energymod
