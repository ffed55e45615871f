// SPDX-License-Identifier: GPL-3.0-or-later
// Gains that move in time: knots from a band of spectral lines, and the values between knots.
#pragma once

#include <gnuradio/energymod/random.h>

namespace gr::energymod {

// A segment is 2 kHop rows: row n is sin(pi (n + 1/2) / (2 kHop)) times the sum, over k from
// -kEdgeLine to kEdgeLine, of amplitudes[kEdgeLine + k] lines[kEdgeLine + k] exp(j pi k n / kHop).
// Its first half plus `overlap` gives `knots`, and its second half replaces `overlap`.
// Rows are `stride` values apart, and a multiple of kAntennasTogether antennas is quickest.
constexpr size_t kHop = 1024, kEdgeLine = 128, kAntennasTogether = 32;
void overlap_segment(const Complex* lines, const float* amplitudes, size_t antennas, size_t stride,
                     Complex* overlap, Complex* knots);

// Cubic interpolation between rows of knots. A place of i + t lies t past row i + 1.
void interpolate_rows(const Complex* knots, size_t antennas, const double* places, size_t rows,
                      Complex* h);

}  // namespace gr::energymod
