// SPDX-License-Identifier: GPL-3.0-or-later
// Kernels of the packet receiver behind the radios' downconverters. Arrays are antennas x time.
#pragma once

#include <gnuradio/energymod/rows.h>

#include <complex>
#include <cstddef>

namespace gr::energymod {

// Cubic interpolation of each row at `first`, `first + step`, and so on. Each place must have one
// value before it and two after.
void resample(const Rows<float>& values, double first, double step, float* out, size_t outputs);

// The root of the weighted sum of the antennas' energies. `levels`, unless null, is 2 x antennas:
// each one's signal and noise energy. The others then stand in for one whose magnitude is 0.
void combine(const Rows<float>& magnitudes, const double* weights, const double* levels,
             float* amplitudes);

// The same for `count` instants from `first` on.
void combine(const Pieces<float>& magnitudes, ptrdiff_t first, size_t count, const double* weights,
             const double* levels, float* amplitudes);

// The values from the preamble's first symbol to its last, at four a symbol.
constexpr size_t kPreambleSpan = 4 * 127;

// Pearson's correlation with the preamble, from each of `trials` + kPreambleSpan amplitudes.
void preamble_correlation(const float* amplitudes, size_t trials, float* correlation);

// The sum of (a[n + 4] - a[n])² exp(2πi n / 4), whose phase is where the symbols' middles are.
std::complex<double> contrast(const float* amplitudes, size_t count);

double dot(const double* x, const double* y, size_t count);

}  // namespace gr::energymod
