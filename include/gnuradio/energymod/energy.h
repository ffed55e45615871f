// SPDX-License-Identifier: GPL-3.0-or-later
// Receiver statistics. No result depends on how many rows are passed at once.
#pragma once

#include <complex>
#include <cstddef>
#include <cstdint>

namespace gr::energymod {

// The mean of |y|^2 over each row.
void row_energies(const std::complex<float>* y, size_t rows, size_t width, float* out);

// The mean of Re y over each row.
void row_real_means(const std::complex<float>* y, size_t rows, size_t width, float* out);

// The mean of |y|^2 across separate streams, sample by sample.
void stream_energies(const std::complex<float>* const* streams, size_t antennas, size_t count,
                     float* out);

// labels[number of thresholds below the energy]. Returns how many energies come before the
// first that is negative or not finite, and stops there.
size_t slice(const float* energies, size_t count, const double* thresholds, const uint8_t* labels,
             size_t levels, uint8_t* out);

}  // namespace gr::energymod
