// SPDX-License-Identifier: GPL-3.0-or-later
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

// The mean power of each row of `width` such values, to rounding. Their phases are not computed.
void normal_powers(Cursor at, size_t rows, size_t width, float* out);

// Values of uniform phase and any law of radius. A value's radius is a function of the power t
// that complex_normals gives at its place. For t = 2^(kLowestOctave + i) (1.5 + x), with |x| at
// most 1/2, the radius is the sum over k of table[k * kOctaves + i] x^k.
constexpr int kLowestOctave = -27;
constexpr size_t kOctaves = 32, kRadiusTerms = 7;
void circular_values(Cursor at, const float* table, Complex* out, size_t count);

// Whether the AVX2 kernels encrypt 32 bytes at once. They do if the processor has VAES, unless
// `allow_wide_aes` has forbidden it. The values are the same either way.
bool uses_wide_aes();
void allow_wide_aes(bool allowed);

}  // namespace gr::energymod
