// Kernels of one radio's front end. Arrays are channels x time unless stated.
#pragma once

#include <gnuradio/energymod/rows.h>

#include <complex>
#include <cstddef>

namespace gr::energymod {

// A filter's length must be a multiple of this many taps.
constexpr size_t kTapMultiple = 8;

// Transposes `samples`, which is time x channels, into rows that are `stride` apart.
void split_channels(const Rows<std::complex<float>>& samples, std::complex<float>* out,
                    size_t stride);

// For each of `parts` equal spans of time, the share of the samples that have a real or imaginary
// part whose magnitude is at least `limit`. Says whether there are any.
bool share_clipped(const Rows<std::complex<float>>& samples, float limit, float* shares,
                   size_t parts);

struct Polyphase {
    const float* bank;  // phases x 2 taps: each real tap stands twice, once for I and once for Q.
    size_t phases;
    size_t taps;
    double first;      // Where the first output's taps begin, in samples.
    double step;       // Samples from one output to the next.
    double frequency;  // Of the carrier, in cycles a sample.
    double phase;      // Of the carrier at sample 0, in cycles.
    double gain;
};

// Mixes the carrier down, filters and resamples. An output that is not finite becomes 0.
void channel_filter(const Rows<std::complex<float>>& samples, const Polyphase& filter,
                    std::complex<float>* out, size_t outputs);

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

// Takes an even `count` of baseband samples at four a symbol. Writes their magnitudes and, unless
// it is null, `envelope`: two values a symbol, of zero mean and no unit, for all channels together.
// Returns the share of the power that is in the carrier, averaged over the channels.
double detect(const std::complex<float>* baseband, size_t channels, size_t count,
              CarrierLoop* loops, float* magnitudes, float* envelope);

}  // namespace gr::energymod
