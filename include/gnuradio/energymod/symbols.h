// What the packet receiver learns from a frame's known symbols, and how it reads the others.
#pragma once

#include <gnuradio/energymod/rows.h>

#include <cstdint>

namespace gr::energymod {

// In each of these, `bits` says which symbols are on. `steady` means that only a symbol between two
// like it counts, since that is free of ramps and echoes.

// Writes 2 x antennas: each one's signal energy in the steady symbols that are on, and its noise.
void measure_levels(const Rows<float>& magnitudes, const uint8_t* bits, double* levels);

// Writes the weights that best part on from off in the combined energy, and make on about 1.
void antenna_weights(const Rows<float>& magnitudes, const uint8_t* bits, double* weights);

// The distance from off to on, over the rms spread about them.
double eye_opening(const float* amplitudes, const uint8_t* bits, size_t count, bool steady);

struct Alphabet {
    const double* powers;   // Rising, from 0.
    const uint8_t* labels;  // Of each level.
    size_t bits;            // A symbol, at most 3.
    bool coded;
};

// Writes the payload's soft bits, positive for a one. `energies` has `known` symbols and then
// `payload` more.
void soft_bits(const float* energies, const uint8_t* bits, size_t known, size_t payload,
               const Alphabet& alphabet, float* soft);

}  // namespace gr::energymod
