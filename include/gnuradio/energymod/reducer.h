// Kernels of one radio's front end. Arrays are channels x time unless stated.
#pragma once

#include <gnuradio/energymod/filter.h>
#include <gnuradio/energymod/rows.h>

#include <complex>
#include <cstddef>

namespace gr::energymod {

// Transposes `samples`, which is time x channels, into rows that are `stride` apart.
void split_channels(const Rows<std::complex<float>>& samples, std::complex<float>* out,
                    size_t stride);

// An adaptive notch on one channel. Frequencies are in radians a sample.
struct Notch {
    double real, imag;  // The tone's value at the next sample.
    double frequency;
    double drift;  // What the loop has added to the frequency.
    // Zero: every sample teaches the notch. Positive: only those whose remainder has less energy
    // than this, which follows a low quantile. Negative: the notch is off.
    double gate;
};

// Subtracts tones in place. `notches` is channels x tones.
void cancel_tones(std::complex<float>* baseband, size_t channels, size_t count, Notch* notches,
                  size_t tones);

// Running means of one channel's baseband, over about 64 symbols.
struct CarrierLoop {
    double real, imag;  // Of the samples, which is the carrier.
    double rotation;    // Of the carrier, in radians a block.
    double power;
    double offset;  // Of the envelope, over about 32 symbols.
};

// What a radio carries from one call to the next.
struct ReducerState {
    CarrierLoop* loops;  // One a channel.
    Notch* notches;      // Channels x tones.
    size_t tones;
};

constexpr size_t kSharePart = 1024;

// Filters to an even number of outputs at four a symbol, and cancels tones. Writes the magnitudes
// and, unless it is null, `envelope`: two values a symbol, of zero mean and no unit, for all
// channels together. `shares` gets the share of the power that is in the carrier, for each
// kSharePart outputs and averaged over the channels.
void reduce(const Pieces<std::complex<float>>& samples, const Polyphase& filter, size_t outputs,
            const Clipping& clipping, const ReducerState& state, float* magnitudes, float* envelope,
            float* shares);

}  // namespace gr::energymod
