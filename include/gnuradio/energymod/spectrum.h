// SPDX-License-Identifier: GPL-3.0-or-later
// The spectrum of one radio's samples, and its peaks.
#pragma once

#include <gnuradio/energymod/rows.h>

#include <complex>
#include <cstddef>
#include <utility>
#include <vector>

namespace gr::energymod {

// The spectrum's floor is the median of each group of so many bins.
constexpr size_t kFloorBins = 32;

// `count` frames of `length` samples, `hop` apart. The length is kFloorBins times powers of 2, 3
// and 5. Where the hop leaves room, each channel's frames begin one length after the last one's.
struct Frames {
    size_t first, length, hop, count;
};

// The mean over channels of Welch's estimate with a Hann window, each over its own median. `gain`
// keeps its squares within the range of a float. Values that are not finite count as 0. `floors`
// gets each channel's median, as the power in a sample of white noise.
void mean_spectrum(const Pieces<std::complex<float>>& samples, Frames frames, float gain,
                   float* spectrum, double* floors);

// A bin, and its height over the least that makes a peak.
using Peak = std::pair<size_t, float>;

// The bins that top their neighbours and are `threshold` times the floor. Writes each group's
// median too.
std::vector<Peak> find_peaks(const float* spectrum, size_t length, float threshold, float* medians);

// Weights for a hump and for its upper flank. Each has an odd `length`, and is centred.
struct HumpTemplate {
    const float *matched, *flank;
    size_t length;
};

// Averages the spectrum in `groups` equal groups, where no bin counts for more than `most` medians.
// Writes for each group the mean of a hump centred there, and that of its higher flank. Returns the
// largest ratio of the two.
float score_humps(const float* spectrum, size_t length, const float* medians, float most,
                  HumpTemplate shape, size_t groups, float* centre, float* floor);

}  // namespace gr::energymod
