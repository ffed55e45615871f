// Counter-based random numbers: value i of a stream depends on the seed, the stream and i alone.
#pragma once

#include <complex>
#include <cstddef>
#include <cstdint>

namespace gr::energymod {

using Complex = std::complex<float>;

// A position in one of a seed's independent streams.
struct Cursor {
    uint64_t seed;
    uint32_t stream;
    uint64_t index;

    Cursor operator+(uint64_t step) const { return {seed, stream, index + step}; }
};

// ARS-7 output, two words to a value.
void random_words(Cursor at, uint64_t* out, size_t count);

// Circular complex normals of unit power.
void complex_normals(Cursor at, Complex* out, size_t count);

// Nakagami-m gains of unit power and uniform phase.
void nakagami_gains(Cursor at, float m, Complex* out, size_t count);

}  // namespace gr::energymod
