// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/energymod/symbols.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <vector>

namespace gr::energymod {
namespace {

// No antenna is credited with more SNR than this, so that a noiseless one has a finite weight.
constexpr double max_snr = 1e12;
// An antenna surely hears the signal if on exceeds off by 4 standard errors. This is the square.
constexpr double sure = 16;

// Two sums at a time, so that an addition need not wait for the one before.
template <bool kSquared>
Moments moments(const float* values, const uint32_t* places, size_t count) {
    double sums[2] = {}, squares[2] = {};
    const auto add = [&](size_t lane, double x) {
        x = kSquared ? x * x : x;
        sums[lane] += x, squares[lane] += x * x;
    };
    for (size_t n = 0; n + 1 < count; n += 2) {
        add(0, values[places[n]]), add(1, values[places[n + 1]]);
    }
    if (count % 2) add(0, values[places[count - 1]]);
    return {static_cast<double>(count), sums[0] + sums[1], squares[0] + squares[1]};
}

struct Antenna {
    double on = 0, signal = 0, noise = 0;
    double evidence = 0;  // That it hears the signal: the square of Welch's t, between on and off.
};

std::vector<Antenna> measure(const Rows<float>& magnitudes, const uint8_t* bits, bool steady) {
    std::vector<size_t> absent(magnitudes.rows);
    for (size_t a = 0; a < magnitudes.rows; ++a) {
        uint32_t zeros = 0;
        for (size_t n = 0; n < magnitudes.count; ++n) zeros += magnitudes[a][n] == 0;
        absent[a] = zeros;
    }
    // A radio that is absent from a part of these symbols would seem to have less noise.
    const size_t allowed = *std::min_element(absent.begin(), absent.end()) + magnitudes.count / 16;
    const OnOff symbols(bits, magnitudes.count, steady);
    std::vector<Antenna> antennas(magnitudes.rows);
    for (size_t a = 0; a < magnitudes.rows; ++a) {
        if (absent[a] > allowed) continue;
        const auto [off, on] = symbols.of(magnitudes[a], true);
        const double signal = std::max(on.mean() - off.mean(), 0.0);
        const double error = on.variance() / on.count + off.variance() / off.count;
        const double evidence =
            signal > 0 ? signal * signal / (error + signal * signal / max_snr) : 0;
        // Rare clicks may all miss the off symbols. Their spread shows them wherever they fall.
        const double clicks = evidence < sure ? std::sqrt((on.variance() + off.variance()) / 8) : 0;
        antennas[a] = {on.mean(), signal, std::max({off.mean(), clicks, signal / max_snr}),
                       evidence};
    }
    return antennas;
}

// An antenna counts as snr / (1 + snr), but where antennas differ by no more than the error of
// these estimates, they are treated alike.
std::vector<double> shares(const std::vector<Antenna>& antennas, size_t symbols) {
    std::vector<double> share(antennas.size());
    Moments live;
    double error = 0;
    for (size_t a = 0; a < antennas.size(); ++a) {
        if (!(antennas[a].noise > 0)) continue;
        share[a] = antennas[a].signal / (antennas[a].signal + antennas[a].noise);
        live.count += 1, live.sum += share[a], live.squares += share[a] * share[a];
        error += 4 * (1 - share[a]) * (1 - share[a]) / static_cast<double>(symbols);
    }
    error /= std::max(live.count, 1.0);
    const double pull = error > 0 ? error / std::max(live.variance(), error) : 0;
    for (double& each : share) each += pull * (live.mean() - each);
    return share;
}

// The least noise that an antenna of doubtful signal is credited with: it may not stay quiet.
double least_noise(const std::vector<Antenna>& antennas) {
    std::vector<double> noises;
    double doubtful = 0, all = 0;
    for (const Antenna& antenna : antennas) {
        all += antenna.evidence;
        if (antenna.evidence < sure) {
            doubtful += antenna.evidence;
        } else {
            noises.push_back(antenna.noise);
        }
    }
    if (noises.empty()) return 0;
    if (doubtful < 0.01 * all) return std::numeric_limits<double>::infinity();
    std::sort(noises.begin(), noises.end());
    return (noises[noises.size() / 2] + noises[(noises.size() - 1) / 2]) / 32;
}

}  // namespace

OnOff::OnOff(const uint8_t* bits, size_t count, bool steady) : places_(count + 1) {
    uint32_t *const first = places_.data(), *off = first, *on = first + count;
    for (size_t n = steady; n + steady < count; ++n) {
        const bool kept = !steady || ((bits[n - 1] == bits[n]) & (bits[n + 1] == bits[n]));
        const bool is_on = bits[n] != 0;
        *off = *on = static_cast<uint32_t>(n);
        off += kept & !is_on, on -= kept & is_on;
    }
    off_ = off - first, on_ = first + count - on;
}

std::array<Moments, 2> OnOff::of(const float* values, bool squared) const {
    const auto run = squared ? moments<true> : moments<false>;
    return {run(values, places_.data(), off_),
            run(values, places_.data() + places_.size() - on_, on_)};
}

void measure_levels(const Rows<float>& magnitudes, const uint8_t* bits, double* levels) {
    const std::vector<Antenna> antennas = measure(magnitudes, bits, true);
    for (size_t a = 0; a < antennas.size(); ++a) {
        levels[a] = antennas[a].signal, levels[antennas.size() + a] = antennas[a].noise;
    }
}

void antenna_weights(const Rows<float>& magnitudes, const uint8_t* bits, double* weights) {
    const std::vector<Antenna> antennas = measure(magnitudes, bits, false);
    const std::vector<double> share = shares(antennas, magnitudes.count);
    const double least = least_noise(antennas);
    double on = 0;
    for (size_t a = 0; a < antennas.size(); ++a) {
        const Antenna& antenna = antennas[a];
        const double noise = std::max(antenna.noise, antenna.evidence < sure ? least : 0);
        weights[a] = antenna.noise > 0 ? share[a] / noise : 0;
        on += weights[a] * antenna.on;
    }
    for (size_t a = 0; a < antennas.size(); ++a) weights[a] = on > 0 ? weights[a] / on : 1;
}

double eye_opening(const float* amplitudes, const uint8_t* bits, size_t count, bool steady) {
    const auto [off, on] = OnOff(bits, count, steady).of(amplitudes);
    const double distance = on.mean() - off.mean();
    const double spread = std::sqrt((on.variance() + off.variance()) / 2);
    return distance > 0 ? distance / (spread + 1e-3 * distance) : 0;
}

}  // namespace gr::energymod
