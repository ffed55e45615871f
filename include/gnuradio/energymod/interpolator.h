// SPDX-License-Identifier: GPL-3.0-or-later
// Reads a baseband of two ticks a symbol between its ticks. Arrays are channels x time.
#pragma once

#include <gnuradio/energymod/rows.h>

#include <complex>
#include <cstddef>

namespace gr::energymod {

// An output depends on the ticks that are nearer than this.
constexpr size_t kInterpolatorReach = 4;

// Writes `count` values a row, at `first`, `first + step` and so on. The step is near 1, and an
// instant may be off by 1/50 of a tick. Rows of `out` are `stride` apart.
void interpolate(const Pieces<std::complex<float>>& baseband, double first, double step,
                 std::complex<float>* out, size_t count, size_t stride);

// Writes the magnitudes at those instants and halfway after each: twice `count` values a row.
void interpolate_magnitudes(const Pieces<std::complex<float>>& baseband, double first, double step,
                            float* out, size_t count, size_t stride);

}  // namespace gr::energymod
