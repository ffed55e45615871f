// SPDX-License-Identifier: GPL-3.0-or-later
// Decisions from energies alone, when the array's gain and the noise power are unknown.
#pragma once

#include <cstddef>
#include <cstdint>

namespace gr::energymod {

// Frames of `period` symbols open with `pilots` known ones: top level, bottom level, and so on.
struct TrackerSetup {
    const double* powers;
    size_t levels;
    uint64_t period;
    uint64_t pilots;
    double samples;  // Complex samples behind each energy.
    double memory;   // Symbols over which old evidence fades.
};

// All zero at the start of a stream.
struct TrackerState {
    double gain, noise;
    double gain_gain, gain_noise, noise_noise;  // The information matrix, in samples / noise^2.
    double pilot_sums[2];
};

// One entry a data symbol. `likelihoods` has `levels` entries a symbol, and may be null.
struct TrackerOutput {
    uint8_t* levels;
    float* gains;
    float* noises;
    float* likelihoods;
};

// The first energy is `phase` symbols into its frame. Energies are finite and not negative.
void track(const TrackerSetup& setup, TrackerState& state, uint64_t phase, const float* energies,
           size_t count, TrackerOutput out);

}  // namespace gr::energymod
