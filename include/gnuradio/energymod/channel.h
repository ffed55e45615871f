// SPDX-License-Identifier: GPL-3.0-or-later
// y = h x + noise. Outputs are `rows` time steps by `antennas`; `noise` points at the first one.
#pragma once

#include <gnuradio/energymod/random.h>

namespace gr::energymod {

// Independent h ~ CN(mean, scatter_power), new in every row: each output is a single Gaussian.
// `echo_powers`, unless null, adds to each row's noise power.
void fast_fading(Cursor noise, const Complex* x, size_t rows, size_t antennas, float mean,
                 float scatter_power, float noise_power, const float* echo_powers, Complex* y);

// What row_energies gives for the rows of fast_fading, to rounding.
void fast_fading_energies(Cursor noise, const Complex* x, size_t rows, size_t antennas, float mean,
                          float scatter_power, float noise_power, const float* echo_powers,
                          float* energies);

// Given gains: row r uses row (r + phase) / coherence of h.
void block_fading(Cursor noise, const Complex* x, size_t rows, size_t antennas, const Complex* h,
                  uint64_t phase, uint64_t coherence, float noise_power, Complex* y);

// Several gains at once: row r is the sum over t of x[r][t] times row starts[r] + t of h.
void multipath_fading(Cursor noise, const Complex* x, size_t rows, size_t terms, size_t antennas,
                      const Complex* h, const int64_t* starts, float noise_power, Complex* y);

// Taps as OFDM sees them. Copy s of group g has, at antenna a in draw d, the gain that is the sum
// over l of h[l][d][a] by_group[g][l] by_copy[l][s]. The rows of by_group, read from the last, must
// be their own conjugates, which halves the work.
struct Band {
    const Complex* const* h;
    size_t taps, antennas;
    const Complex* by_group;
    size_t groups;
    const Complex* by_copy;
    size_t spread;
};

// Rows of antennas by copies. Row r is in group (r + phase) % groups and in draw
// (r + phase) / period, and `groups` divides the period. Either y takes the rows, or it is null and
// `energies` takes what row_energies gives for them, to rounding.
void ofdm_fading(Cursor noise, const Complex* x, size_t rows, const Band& band, uint64_t phase,
                 uint64_t period, float noise_power, Complex* y, float* energies);

}  // namespace gr::energymod
