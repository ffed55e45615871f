// SPDX-License-Identifier: GPL-3.0-or-later
// Correlated gains from independent ones. No result depends on how many rows are passed at once.
#pragma once

#include <gnuradio/energymod/random.h>

namespace gr::energymod {

// Turn white rows, in place, into rows with E[h[a + 1] conj(h[a])] = coefficient.
void correlate_neighbours(Complex* h, size_t rows, size_t antennas, Complex coefficient);

// fast_fading with that correlation in the scatter and the echoes. It draws signal and noise
// together, from one normal an antenna and one more for each row, which `starts` holds.
void fast_correlated_fading(Cursor noise, const Complex* starts, const Complex* x, size_t rows,
                            size_t antennas, Complex coefficient, float mean, float scatter_power,
                            float noise_power, const float* echo_powers, Complex* y);

// h = z U, for a rank by antennas matrix whose rows, read backwards, are their own conjugates.
// `basis` holds the first half of U in panels of kPanelAntennas columns, padded with zeros, as
// [panel][row][real part, imaginary part][column][the same value twice].
constexpr size_t kPanelAntennas = 16;
void mirrored_product(const Complex* z, size_t rows, size_t rank, const float* basis,
                      size_t antennas, Complex* h);

}  // namespace gr::energymod
