// SPDX-License-Identifier: GPL-3.0-or-later
// What the packet receiver learns from a frame's known symbols.
#pragma once

#include <gnuradio/energymod/rows.h>

#include <algorithm>
#include <array>
#include <cstdint>
#include <vector>

namespace gr::energymod {

// In each of these, `bits` says which symbols are on. `steady` means that only a symbol between two
// like it counts, since that is free of ramps and echoes.

struct Moments {
    double count = 0, sum = 0, squares = 0;

    double mean() const { return count > 0 ? sum / count : 0; }
    double variance() const {
        return count > 0 ? std::max(squares / count - mean() * mean(), 0.0) : 0;
    }
};

// Parts values, one a symbol, into those that are off and those that are on.
class OnOff {
public:
    OnOff(const uint8_t* bits, size_t count, bool steady);

    // The moments of off and then of on: of the values, or of their squares.
    std::array<Moments, 2> of(const float* values, bool squared = false) const;

private:
    std::vector<uint32_t> places_;  // Those that are off come first, and those on last.
    size_t off_, on_;
};

// Writes 2 x antennas: each one's signal energy in the steady symbols that are on, and its noise.
void measure_levels(const Rows<float>& magnitudes, const uint8_t* bits, double* levels);

// Writes the weights that best part on from off in the combined energy, and make on about 1.
void antenna_weights(const Rows<float>& magnitudes, const uint8_t* bits, double* weights);

// The distance from off to on, over the rms spread about them.
double eye_opening(const float* amplitudes, const uint8_t* bits, size_t count, bool steady);

}  // namespace gr::energymod
