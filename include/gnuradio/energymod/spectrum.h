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

}  // namespace gr::energymod
