// From a frame's symbols to soft bits, positive for a one.
#pragma once

#include <cstddef>
#include <cstdint>

namespace gr::energymod {

// Writes those of the `count` on-off amplitudes that follow the `known` ones, whose `bits` say
// which are on. Returns false if on is no higher than off.
bool header_soft_bits(const float* amplitudes, const uint8_t* bits, size_t known, size_t count,
                      float* soft);

struct Alphabet {
    const double* powers;   // Rising, from 0.
    const uint8_t* labels;  // Of each level.
    size_t bits;            // A symbol, at most 3.
    bool coded;
};

// Writes those of the payload. `energies` has `known` symbols and then `payload` more.
void soft_bits(const float* energies, const uint8_t* bits, size_t known, size_t payload,
               const Alphabet& alphabet, float* soft);

}  // namespace gr::energymod
