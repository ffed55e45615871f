// SPDX-License-Identifier: GPL-3.0-or-later
// Carrier-aided combining. Samples are antennas x blocks x `size`, and the rest antennas x blocks.
#pragma once

#include <complex>
#include <cstddef>

namespace gr::energymod {

// The mean of each of `blocks` blocks.
void block_means(const std::complex<float>* samples, size_t blocks, size_t size,
                 std::complex<double>* means);

// For each of one antenna's means, that of up to `reach` others on either side.
void neighbour_means(const std::complex<double>* means, size_t blocks, size_t reach,
                     std::complex<double>* out);

// Writes blocks x `size`: the real part of the sum over the antennas of each sample times its tap.
void combine_in_phase(const std::complex<float>* samples, size_t antennas, size_t blocks,
                      size_t size, const std::complex<float>* taps, float* out);

}  // namespace gr::energymod
