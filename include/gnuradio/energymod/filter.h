// SPDX-License-Identifier: GPL-3.0-or-later
// The channel filter of one radio. Arrays are channels x time.
#pragma once

#include <gnuradio/energymod/rows.h>

#include <complex>
#include <cstddef>
#include <functional>

namespace gr::energymod {

struct Polyphase {
    const float* bank;  // phases x taps.
    size_t phases;
    size_t taps;
    double first;      // Where the first output's taps begin, in samples.
    double step;       // Samples from one output to the next.
    double frequency;  // Of the carrier, in cycles a sample.
    double phase;      // Of the carrier at sample 0, in cycles.
    double gain;
};

// A sample has clipped if its real or imaginary part is at least `limit` in size. Those under the
// filter's middle are counted, in each of `parts` equal spans of time.
struct Clipping {
    float limit;
    float* counts;
    size_t parts;
};

// Takes (channel, first, values, count): some outputs.
using Outputs = std::function<void(size_t, size_t, std::complex<float>*, size_t)>;

// Mixes the carrier down, filters and resamples, and hands on the outputs while they are cached.
// An output that is not finite becomes 0. Its instant may be off by 1/32 of a step, but is exact
// if a few dozen steps make a whole number of samples.
void channel_filter(const Pieces<std::complex<float>>& samples, const Polyphase& filter,
                    size_t outputs, const Clipping& clipping, const Outputs& take);

}  // namespace gr::energymod
