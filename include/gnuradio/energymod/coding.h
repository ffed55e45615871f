// SPDX-License-Identifier: GPL-3.0-or-later
// The error correction of a frame's bits. A bit takes a byte, and a soft bit is positive for a one.
#pragma once

#include <cstddef>
#include <cstdint>

namespace gr::energymod {

// Applies the rate 1/2, K = 7 code with polynomials 109 and 79, from state 0 to state 0. Writes two
// bits for each of the `count` and for each of a tail of kTailBits.
constexpr size_t kTailBits = 6;
void encode(const uint8_t* bits, size_t count, uint8_t* coded);

// Decodes that code.
// `soft` holds 2 * `steps` values. Writes `steps` bits, the tail included.
void viterbi(const float* soft, size_t steps, uint8_t* bits);

// Decodes the LLRs of `count` bits and their tail, and writes those bits. NaN is an unknown bit,
// and an infinite LLR a certain one.
void decode(const float* llrs, size_t count, uint8_t* bits);

}  // namespace gr::energymod
