// SPDX-License-Identifier: GPL-3.0-or-later
// Entries of each word's Gram matrix: all that a noncoherent detector needs of the antennas.
#pragma once

#include <complex>
#include <cstddef>
#include <cstdint>

namespace gr::energymod {

// `left` and `right` hold `words` blocks of `length` rows by `antennas`. For each block, and each
// of the `count` pairs (t, u) of rows, `out` takes the sum over the antennas of left[t] times the
// conjugate of right[u]. No result depends on how many words are passed at once.
void gram_entries(const std::complex<float>* left, const std::complex<float>* right, size_t words,
                  size_t length, size_t antennas, const uint32_t* pairs, size_t count,
                  std::complex<float>* out);

}  // namespace gr::energymod
