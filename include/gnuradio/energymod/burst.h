// SPDX-License-Identifier: GPL-3.0-or-later
// Follows one burst from its preamble to its last symbol.
#pragma once

#include <gnuradio/energymod/equalizer.h>
#include <gnuradio/energymod/offset.h>
#include <gnuradio/energymod/rows.h>

#include <cstdint>
#include <optional>
#include <vector>

namespace gr::energymod {

// Symbols that timing corrections and the equalizer can reach beyond those being read.
constexpr size_t kMarginSymbols = 3;

// Antennas x time, at four places a symbol. The first value is that of the place `start`.
struct Magnitudes {
    Pieces<float> values;
    int64_t start;
};

// It reads the head when it is made, and the payload in segments, which also correct its clock.
class BurstReader {
public:
    // The first symbol was detected at `start`. The head has the preamble and then the header.
    BurstReader(const Magnitudes& magnitudes, double start, std::vector<uint8_t> preamble,
                size_t head_symbols);

    // The head's amplitudes, over all antennas. `equalized` ones are empty if they are no better.
    std::vector<float> head(bool equalized) const;

    // Sets the weights and the equalizer from the whole head's `bits`, and reads the head.
    void train(const Magnitudes& magnitudes, const std::vector<uint8_t>& bits, size_t levels,
               size_t payload_symbols, bool each_antenna);

    // Reads all that lies before the place `end`, and says whether the frame is complete.
    bool advance(const Magnitudes& magnitudes, double end);

    // The place of a symbol's middle.
    double instant(double symbol) const { return kPhases * (symbol + clock_.at(symbol)); }
    double clock_error() const { return clock_.rate; }

    size_t antennas, head_symbols;
    size_t read = 0, length = 0;  // In symbols.
    std::vector<double> weights;
    std::vector<double> levels;  // 2 x antennas: signal energy at full power, and noise.
    // Each antenna's signal energy as the payload's start shows it: only what follows the energies.
    std::vector<double> payload_signals;
    std::vector<float> energies;          // Of the frame's symbols, and 0 for those unread.
    std::vector<float> antenna_energies;  // Symbols x antennas, if `each_antenna`.

private:
    struct Combined {
        int64_t start;
        std::vector<float> amplitudes;
    };

    // Each of these is of the unread symbols up to `stop`.
    std::vector<float> symbol_magnitudes(const Magnitudes& magnitudes, size_t stop) const;
    Combined combined(const Magnitudes& magnitudes, size_t stop) const;
    std::vector<float> amplitudes(const Combined& combined, size_t stop) const;
    std::vector<float> timed_amplitudes(const Magnitudes& magnitudes, size_t stop);
    void keep(const Magnitudes& magnitudes, const std::vector<float>& amplitudes, size_t stop);

    void measure_payload(const Magnitudes& magnitudes, size_t stop);

    Rows<float> rows(const std::vector<float>& head, size_t symbols) const {
        return {head.data(), antennas, symbols, head_symbols};
    }
    void weigh_by_preamble(const std::vector<float>& head);

    Offset clock_;  // In symbols.
    std::vector<uint8_t> preamble_;
    std::vector<double> steadiness_;
    std::vector<float> head_, head_amplitudes_;
    std::optional<Taps> taps_;
    bool fills_in_ = false;  // Whether the other antennas make up for one that is absent.
};

}  // namespace gr::energymod
