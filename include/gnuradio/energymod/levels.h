// SPDX-License-Identifier: GPL-3.0-or-later
// What a frame's own symbols say of its received levels. The demapper is then told.
#pragma once

#include <cstddef>
#include <cstdint>

namespace gr::energymod {

// Writes soft bits of the `count` on-off amplitudes that follow the `known` ones, whose `bits` say
// which are on. Returns false if on is no higher than off.
bool header_soft_bits(const float* amplitudes, const uint8_t* bits, size_t known, size_t count,
                      float* soft);

constexpr size_t kTrustSymbols = 64;

struct LevelFit {
    float* energies;  // The payload's, with the gain's changes removed and impulses bounded.
    double* means;    // Of each level's energy.
    double* variances;
    float* trust;  // For each kTrustSymbols: 1, or less where they fit no level.
};

// `energies` has `known` on-off symbols, whose `bits` say which are on, and then `payload` more.
// The `powers` of the levels rise from off to on. Returns whether any trust is below 1.
bool fit_levels(const float* energies, const uint8_t* bits, size_t known, size_t payload,
                const double* powers, size_t levels, const LevelFit& fit);

}  // namespace gr::energymod
