// SPDX-License-Identifier: GPL-3.0-or-later
// Tails of a sum K of whole numbers, to full relative accuracy.
//
// The distribution is tilted by exp(θK) until its mean lies at the threshold. There it is no longer
// small, so a discrete Fourier sum of its characteristic function gives it with nothing lost to
// rounding, and undoing the tilt gives the tail.
#pragma once

#include <cstddef>

namespace gr::energymod {

// K has `copies` independent copies of every group. A group draws one of its components, and then
// adds `repeats` independent values from each of that component's parts.
struct LatticeSum {
    const double* values;             // The whole numbers, from 0 up, that one value can be.
    const double* log_probabilities;  // Groups x components x parts x values.
    const double* log_weights;        // Groups x components.
    size_t groups, components, parts, value_count, repeats, copies;
};

// Writes ln P(K <= k) and ln P(K > k), for a whole number k.
void lattice_tails(const LatticeSum& sum, double k, double* logs);

}  // namespace gr::energymod
