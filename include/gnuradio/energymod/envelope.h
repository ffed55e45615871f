// SPDX-License-Identifier: GPL-3.0-or-later
// Sums over envelopes, which the aligner correlates.
//
// An envelope has zero mean, and is scaled as a least-squares estimate of the one that was sent. So
// its variance, less that of noise alone, is its squared correlation with the one that was sent.
#pragma once

#include <array>
#include <cstddef>

namespace gr::energymod {

// The variance in noise alone, with a margin. It is the error of the carrier's running mean.
constexpr double kIdleVariance = 0.02;

// out[lag] is the sum over n of values[lag + n] * pattern[n].
void correlate(const float* values, const float* pattern, size_t length, float* out, size_t lags);

// The sums of x y, x², y² and x² y².
std::array<double, 4> products(const float* x, const float* y, size_t count);

// Its energy, the part of that which is signal, and where the signal is on average.
std::array<double, 3> envelope_strength(const float* envelope, size_t count);

}  // namespace gr::energymod
