// SPDX-License-Identifier: GPL-3.0-or-later
// The radios' impairments, in place. No result depends on how many rows are passed at once.
#pragma once

#include <gnuradio/energymod/random.h>

namespace gr::energymod {

// Turn each antenna's samples by a phase that is given, in turns, segment by segment. In segment s
// it starts at starts[s][a] and moves by slopes[s][a] a row, plus a Brownian bridge: normal steps
// of deviation `step`, less their mean. y starts `skipped` rows into segment 0, and `noise` points
// at that segment's first step.
constexpr size_t kSegment = 64;
void rotate(Cursor noise, float step, const float* starts, const float* slopes, size_t skipped,
            size_t rows, size_t antennas, Complex* y);

// A uniform mid-rise quantiser that clips. NaN stays NaN.
void quantise(float* values, size_t count, float step, int bits);

}  // namespace gr::energymod
