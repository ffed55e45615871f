// SPDX-License-Identifier: GPL-3.0-or-later
// Plain loops, which the compiler vectorises.
#include <gnuradio/energymod/carrier.h>

#include <algorithm>

namespace gr::energymod {

void block_means(const std::complex<float>* samples, size_t blocks, size_t size,
                 std::complex<double>* means) {
    constexpr size_t kSums = 8;  // Real and imaginary parts alternate.
    for (size_t block = 0; block < blocks; ++block) {
        const float* x = reinterpret_cast<const float*>(samples + block * size);
        float sums[kSums] = {};
        size_t n = 0;
        for (; n + kSums <= 2 * size; n += kSums) {
            for (size_t i = 0; i < kSums; ++i) sums[i] += x[n + i];
        }
        std::complex<double> total;
        for (; n < 2 * size; n += 2) total += std::complex<double>(x[n], x[n + 1]);
        for (size_t i = 0; i < kSums; i += 2) total += std::complex<double>(sums[i], sums[i + 1]);
        means[block] = total / static_cast<double>(size);
    }
}

void neighbour_means(const std::complex<double>* means, size_t blocks, size_t reach,
                     std::complex<double>* out) {
    std::complex<double> sum;
    for (size_t block = 0, first = 0, stop = 0; block < blocks; ++block) {
        for (; stop < blocks && stop - std::min(stop, block) <= reach; ++stop) sum += means[stop];
        if (block - first > reach) sum -= means[first++];
        out[block] = (sum - means[block]) / std::max(static_cast<double>(stop - first - 1), 1.0);
    }
}

void combine_in_phase(const std::complex<float>* samples, size_t antennas, size_t blocks,
                      size_t size, const std::complex<float>* taps, float* out) {
    std::fill_n(out, blocks * size, 0.0f);
    for (size_t antenna = 0; antenna < antennas; ++antenna) {
        for (size_t block = 0; block < blocks; ++block, samples += size, ++taps) {
            const float re = taps->real(), im = taps->imag();
            const float* __restrict x = reinterpret_cast<const float*>(samples);
            float* __restrict y = out + block * size;
            for (size_t n = 0; n < size; ++n) y[n] += re * x[2 * n] - im * x[2 * n + 1];
        }
    }
}

}  // namespace gr::energymod
