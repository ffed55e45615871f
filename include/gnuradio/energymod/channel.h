// y = h x + noise. Outputs are `rows` time steps by `antennas`; `noise` points at the first one.
#pragma once

#include <gnuradio/energymod/random.h>

namespace gr::energymod {

// Independent h ~ CN(mean, scatter_power), new in every row: each output is a single Gaussian.
void fast_fading(Cursor noise, const Complex* x, size_t rows, size_t antennas, float mean,
                 float scatter_power, float noise_power, Complex* y);

// Given gains: row r uses row (r + phase) / coherence of h.
void block_fading(Cursor noise, const Complex* x, size_t rows, size_t antennas, const Complex* h,
                  uint64_t phase, uint64_t coherence, float noise_power, Complex* y);

// Turn white rows, in place, into rows with E[h[a + 1] conj(h[a])] = coefficient.
void correlate_neighbours(Complex* h, size_t rows, size_t antennas, Complex coefficient);

}  // namespace gr::energymod
