// SPDX-License-Identifier: GPL-3.0-or-later
// Statistics of the receivers that use phase. No result depends on how many rows are passed at
// once.
#pragma once

#include <gnuradio/energymod/random.h>

namespace gr::energymod {

// Whitens a row under each of several hypotheses k, when the antennas form a Markov chain:
//   v[a] = turns[a] y[a],  u[a] = v[a] - coefficient v[a - 1],
//   e[a] = u[a] - amplitudes[k] means[a] + feedback[k][a] e[a - 1].
struct Innovations {
    size_t antennas, hypotheses;
    float coefficient;
    const Complex *turns, *means;
    const float *amplitudes, *feedback, *weights, *constants;
};

// costs[row][k] is constants[k] plus the sum over a of weights[k][a] |e[a]|^2.
void innovation_costs(const Complex* y, size_t rows, const Innovations& model, float* costs);

// The label of the least cost in each row, or of the first of several.
void least_costs(const float* costs, size_t rows, size_t columns, const uint8_t* labels,
                 uint8_t* out);

// out[g][r] is the sum of row r of group g of y times the conjugate of row g of `references`.
// The groups of y start `stride` values apart.
void inner_products(const Complex* y, ptrdiff_t stride, size_t groups, size_t rows, size_t antennas,
                    const Complex* references, Complex* out);

}  // namespace gr::energymod
