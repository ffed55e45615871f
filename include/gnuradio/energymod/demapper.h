// SPDX-License-Identifier: GPL-3.0-or-later
// The soft demapper of power levels, for the simulator and the modem.
#pragma once

#include <cstddef>

namespace gr::energymod {

// No decoder gains from more certainty than this, and single precision holds its exponential.
constexpr float kLargestRatio = 80;

// Writes `count` x `bits` ratios ln P(1)/P(0), the most significant bit of a Gray label first. The
// value of each of the `levels` follows a gamma law, with this mean and variance.
void gamma_ratios(const float* values, size_t count, const double* means, const double* variances,
                  size_t levels, size_t bits, float* ratios);

}  // namespace gr::energymod
