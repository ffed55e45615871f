// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/energymod/equalizer.h>
#include <gnuradio/energymod/modem.h>
#include <gnuradio/energymod/symbols.h>

#include <algorithm>

namespace gr::energymod {
namespace {

constexpr size_t unknowns = std::tuple_size_v<Taps>;

// Fitting noise opens the eye a little too, so taps are kept only if they open it this much.
constexpr double min_gain = 1.25, min_gain_between_levels = 1.05;
// An eye this open, for each step between levels, leaves nothing to gain.
constexpr double open = 10;

Taps least_squares(const float* amplitudes, const std::vector<uint8_t>& bits) {
    // The normal equations, with their right side in the last column. They are symmetric and
    // positive definite, so the upper triangle is enough and elimination needs no pivoting.
    double sums[unknowns][unknowns + 1] = {};
    std::vector<double> columns[unknowns + 1];
    for (size_t i = 0; i <= unknowns; ++i) {
        columns[i].assign(bits.size(), 1);
        for (size_t n = 0; i + 1 < unknowns && n < bits.size(); ++n) {
            columns[i][n] = amplitudes[kPhases * n + i];
        }
    }
    std::copy(bits.begin(), bits.end(), columns[unknowns].begin());
    for (size_t i = 0; i < unknowns; ++i) {
        for (size_t j = i; j <= unknowns; ++j) {
            sums[i][j] = dot(columns[i].data(), columns[j].data(), bits.size());
        }
    }
    for (size_t i = 0; i < unknowns; ++i) sums[i][i] += 1e-7 * sums[i][i] + 1e-300;
    for (size_t i = 0; i < unknowns; ++i) {
        for (size_t k = i + 1; k < unknowns; ++k) {
            const double factor = sums[i][k] / sums[i][i];
            for (size_t j = k; j <= unknowns; ++j) sums[k][j] -= factor * sums[i][j];
        }
    }
    Taps taps;
    for (size_t i = unknowns; i-- > 0;) {
        double rest = sums[i][unknowns];
        for (size_t j = i + 1; j < unknowns; ++j) rest -= sums[i][j] * taps[j];
        taps[i] = rest / sums[i][i];
    }
    return taps;
}

// Of the first `count` symbols. An amplitude may come out negative.
std::vector<float> filtered(const float* amplitudes, size_t count, const Taps& taps) {
    std::vector<float> symbols(count);
    for (size_t n = 0; n < count; ++n) {
        double sum = taps.back();
        for (size_t i = 0; i + 1 < unknowns; ++i) sum += taps[i] * amplitudes[kPhases * n + i];
        symbols[n] = static_cast<float>(std::clamp(sum, -1e30, 1e30));
    }
    return symbols;
}

}  // namespace

std::optional<Taps> train_equalizer(const std::vector<float>& amplitudes,
                                    const std::vector<uint8_t>& bits, size_t levels) {
    const auto eye_of = [&bits](const std::vector<float>& symbols, bool steady) {
        return eye_opening(symbols.data(), bits.data(), bits.size(), steady);
    };
    const std::vector<float> plain = equalize(amplitudes, {});
    const double eye = eye_of(plain, false);
    const double wanted = eye * (levels == 2 ? min_gain : min_gain_between_levels);
    // Symbols between two like them show the eye that noise alone would leave.
    if (eye > open * static_cast<double>(levels - 1) || wanted > eye_of(plain, true)) return {};
    const Taps taps = least_squares(amplitudes.data(), bits);
    if (eye_of(filtered(amplitudes.data(), bits.size(), taps), false) > wanted) return taps;
    return {};
}

std::vector<float> equalize(const std::vector<float>& amplitudes, const std::optional<Taps>& taps) {
    const size_t count = (amplitudes.size() - 2 * kReach - 1) / kPhases + 1;
    std::vector<float> symbols =
        taps ? filtered(amplitudes.data(), count, *taps) : std::vector<float>(count);
    for (size_t n = 0; n < count; ++n) {
        symbols[n] = taps ? std::max(symbols[n], 0.0f) : amplitudes[kReach + kPhases * n];
    }
    return symbols;
}

}  // namespace gr::energymod
