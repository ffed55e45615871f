// The error correction of a frame's bits. A bit takes a byte, and a soft bit is positive for a one.
#pragma once

#include <cstddef>
#include <cstdint>
#include <string>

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

// Inverts each of `count` soft bits where `whitening` is 1, adds it to the bit that `order` names,
// decodes those if they are `coded`, and returns the whole bytes. Throws if `order` leaves gaps.
std::string read_bytes(const float* soft, const uint8_t* whitening, const uint32_t* order,
                       size_t count, bool coded);

}  // namespace gr::energymod
