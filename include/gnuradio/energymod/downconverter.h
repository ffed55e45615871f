// SPDX-License-Identifier: GPL-3.0-or-later
// Kernels of one radio's downconverter. Arrays are channels x time unless stated, and the baseband
// has two ticks a symbol.
#pragma once

#include <gnuradio/energymod/filter.h>
#include <gnuradio/energymod/rows.h>

#include <complex>
#include <cstddef>

namespace gr::energymod {

// Transposes `samples`, which is time x channels, into rows that are `stride` apart.
void split_channels(const Rows<std::complex<float>>& samples, std::complex<float>* out,
                    size_t stride);

// An adaptive notch on one channel. Frequencies are in radians a tick.
struct Notch {
    double real, imag;  // The tone's value at the next tick.
    double frequency;
    double drift;  // What the loop has added to the frequency.
    // Zero: every tick teaches the notch. Positive: only those whose remainder has less energy
    // than this, which follows a low quantile. Negative: the notch is off.
    double gate;
};

// Subtracts tones in place. `notches` is channels x tones.
void cancel_tones(std::complex<float>* baseband, size_t channels, size_t count, Notch* notches,
                  size_t tones);

// The envelope detector of one channel. Its running means span about 64 symbols.
struct Detector {
    // Zero selects synchronous detection, by the carrier's phase. The noise power in a tick selects
    // detection of the magnitude, for a signal with no steady carrier.
    double noise;
    double frequency;   // Of the carrier in the baseband, in radians a tick.
    double real, imag;  // The running mean of the baseband, which is the carrier.
    double power;
    double offset;  // The running mean of the detector's output.
};

// What a radio carries from one call to the next.
struct DownconverterState {
    Detector* detectors;  // One a channel.
    Notch* notches;       // Channels x tones.
    size_t tones;
};

constexpr size_t kPartTicks = 512;

// Filters to `ticks` of baseband, and cancels tones. `envelope` gets the amplitude of all channels
// together, scaled as envelope.h says. `shares` gets the share of the power that is in the carrier,
// for each kPartTicks and averaged over the channels.
void downconvert(const Pieces<std::complex<float>>& samples, const Polyphase& filter, size_t ticks,
                 const Clipping& clipping, const DownconverterState& state,
                 std::complex<float>* baseband, float* envelope, float* shares);

}  // namespace gr::energymod
