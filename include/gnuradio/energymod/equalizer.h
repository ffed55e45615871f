// SPDX-License-Identifier: GPL-3.0-or-later
// Takes the neighbours' share out of each symbol, where echoes or long ramps put one there.
#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <vector>

namespace gr::energymod {

// Amplitudes come four to a symbol, from kReach before the first one's middle to kReach after the
// last one's.
constexpr size_t kPhases = 4, kReach = kPhases;

// One for each amplitude within reach, and then a constant.
using Taps = std::array<double, 2 * kReach + 2>;

// Least-squares taps for known symbols, or none if they gain little for a payload of such levels.
std::optional<Taps> train_equalizer(const std::vector<float>& amplitudes,
                                    const std::vector<uint8_t>& bits, size_t levels);

// One amplitude a symbol.
std::vector<float> equalize(const std::vector<float>& amplitudes, const std::optional<Taps>& taps);

}  // namespace gr::energymod
