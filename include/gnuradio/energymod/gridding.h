// SPDX-License-Identifier: GPL-3.0-or-later
// A nonuniform FFT by Gaussian gridding (Greengard and Lee, SIAM Review 46, 2004).
#pragma once

#include <complex>
#include <cstddef>

namespace gr::energymod {

// Writes the sum over v of weights[v] exp(2πj values[v] i / period) for each i below `frequencies`,
// a power of two from 8 up. The error is about 1e-13 of the weights' sum. No value is negative.
void nonuniform_fft(const double* values, const double* weights, size_t count, double period,
                    size_t frequencies, std::complex<double>* out);

}  // namespace gr::energymod
