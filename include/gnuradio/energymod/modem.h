// Kernels of the packet modem: carrier filter, combiner, clip counter and Viterbi decoder.
#pragma once

#include <complex>
#include <cstddef>
#include <cstdint>

namespace gr::energymod {

// Energy near the carrier at a quarter of the sample rate, for each window and antenna.
// `samples` is time x antennas and `energies` is windows x antennas. A window is `length`
// samples from its start, a multiple of 4. It is cut into chips of `chip` samples, 4 or 8:
// each is summed coherently, which nulls DC, and their energies are averaged. White noise
// gives its power per sample. A window with a non-finite sample gives 0.
void carrier_energy(const std::complex<float>* samples, size_t antennas, const int64_t* starts,
                    size_t windows, size_t length, size_t chip, double* energies);

// The weighted sum of each row of `energies`, which is windows x antennas.
void combine_energies(const double* energies, size_t windows, size_t antennas,
                      const double* weights, double* combined);

// How many samples have a real or imaginary part whose magnitude is at least `limit`.
size_t count_clipped(const std::complex<float>* samples, size_t count, float limit);

// Decodes the rate 1/2, K = 7 code with polynomials 109 and 79, from state 0 to state 0.
// `soft` holds 2 * `steps` values, positive for a one. Writes `steps` bits, the tail included.
void viterbi(const float* soft, size_t steps, uint8_t* bits);

}  // namespace gr::energymod
