// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/energymod/burst.h>
#include <gnuradio/energymod/modem.h>
#include <gnuradio/energymod/symbols.h>

#include <algorithm>
#include <cmath>
#include <numeric>

namespace gr::energymod {
namespace {

// Standard deviations, in symbols. A measurement's falls with the root of the symbols it spans.
constexpr double detection_error = 0.25, measurement_error = 0.4;
constexpr double wander_per_symbol = 2e-4, clock_deviation = 2e-4;
constexpr size_t max_segment = 4096, measured_payload = 256;

double squared(double x) { return x * x; }

double energy_of(const float* values, size_t count) {
    double sums[4] = {};
    for (size_t n = 0; n < count; ++n) sums[n % 4] += squared(values[n]);
    return sums[0] + sums[1] + sums[2] + sums[3];
}

}  // namespace

BurstReader::BurstReader(const Magnitudes& magnitudes, double start, std::vector<uint8_t> preamble,
                         size_t head_symbols)
    : antennas(magnitudes.values.rows()),
      head_symbols(head_symbols),
      weights(antennas),
      clock_{0, start / kPhases, 0, squared(detection_error), 0, squared(clock_deviation)},
      preamble_(std::move(preamble)) {
    const std::vector<float> head = symbol_magnitudes(magnitudes, head_symbols);
    // An antenna counts for less if interference begins on it in the header.
    const size_t known = preamble_.size(), rest = head_symbols - known;
    for (size_t a = 0; a < antennas; ++a) {
        const float* own = &head[a * head_symbols];
        const double limit = 2.0 * rest / known * energy_of(own, known) + 1e-100;
        steadiness_.push_back(squared(limit / std::max(energy_of(own + known, rest), limit)));
    }
    weigh_by_preamble(head);
    head_amplitudes_ = timed_amplitudes(magnitudes, head_symbols);
    head_ = symbol_magnitudes(magnitudes, head_symbols);
    weigh_by_preamble(head_);
}

void BurstReader::weigh_by_preamble(const std::vector<float>& head) {
    antenna_weights(rows(head, preamble_.size()), preamble_.data(), weights.data());
    for (size_t a = 0; a < antennas; ++a) weights[a] *= steadiness_[a];
}

std::vector<float> BurstReader::head(bool equalized) const {
    if (equalized) {
        const auto taps = train_equalizer(head_amplitudes_, preamble_, 2);
        return taps ? equalize(head_amplitudes_, taps) : std::vector<float>();
    }
    std::vector<float> plain(head_symbols);
    combine(rows(head_, head_symbols), weights.data(), nullptr, plain.data());
    return plain;
}

void BurstReader::train(const Magnitudes& magnitudes, const std::vector<uint8_t>& bits,
                        size_t payload_levels, size_t payload_symbols, bool each_antenna) {
    length = head_symbols + payload_symbols;
    energies.assign(length, 0);
    antenna_energies.assign(each_antenna ? length * antennas : 0, 0);
    levels.resize(2 * antennas), payload_signals.resize(antennas);
    antenna_weights(rows(head_, head_symbols), bits.data(), weights.data());
    measure_levels(rows(head_, head_symbols), bits.data(), levels.data());
    fills_in_ =
        antennas > 1 && std::inner_product(weights.begin(), weights.end(), levels.begin(), 0.0) > 0;
    const std::vector<float> known = amplitudes(combined(magnitudes, head_symbols), head_symbols);
    taps_ = train_equalizer(known, bits, payload_levels);
    keep(magnitudes, known, head_symbols);
}

bool BurstReader::advance(const Magnitudes& magnitudes, double end) {
    while (read < length) {
        // Segments grow with what is known of the clock's rate.
        const size_t stop = std::min(read + std::min(5 * read, max_segment), length);
        const double margin = stop < length ? double{kMarginSymbols} : -0.25;
        if (instant(static_cast<double>(stop) + margin) > end) return false;
        keep(magnitudes, timed_amplitudes(magnitudes, stop), stop);
    }
    return true;
}

// Antennas x symbols.
std::vector<float> BurstReader::symbol_magnitudes(const Magnitudes& magnitudes, size_t stop) const {
    const size_t count = stop - read;
    const double first = instant(static_cast<double>(read)), step = kPhases * (1 + clock_.rate);
    const double start = std::floor(first) - 1;
    const auto span =
        static_cast<size_t>(first + step * static_cast<double>(count - 1) - start) + 4;
    std::vector<float> spare, symbols(antennas * count);
    resample(magnitudes.values.read(static_cast<int64_t>(start) - magnitudes.start, span, spare),
             first - start, step, symbols.data(), count);
    return symbols;
}

BurstReader::Combined BurstReader::combined(const Magnitudes& magnitudes, size_t stop) const {
    const double start = std::floor(instant(static_cast<double>(read) - kMarginSymbols));
    const double end = std::ceil(instant(static_cast<double>(stop + kMarginSymbols)));
    Combined all{static_cast<int64_t>(start), std::vector<float>(static_cast<size_t>(end - start))};
    combine(magnitudes.values, all.start - magnitudes.start, all.amplitudes.size(), weights.data(),
            fills_in_ ? levels.data() : nullptr, all.amplitudes.data());
    return all;
}

// Four a symbol, by the clock, as the equalizer takes them.
std::vector<float> BurstReader::amplitudes(const Combined& combined, size_t stop) const {
    const size_t count = kPhases * (stop - read - 1) + 2 * kReach + 1;
    const size_t held = combined.amplitudes.size();
    const double step = 1 + clock_.rate;
    const double first =
        instant(static_cast<double>(read)) - kReach * step - static_cast<double>(combined.start);
    const double latest = static_cast<double>(held) - 3 - step * static_cast<double>(count - 1);
    std::vector<float> values(count);
    resample({combined.amplitudes.data(), 1, held, held}, std::max(std::min(first, latest), 1.0),
             step, values.data(), count);
    return values;
}

// Neighbouring amplitudes differ most at the symbols' middles. As in Oerder and Meyr's estimator,
// the phase of that contrast's fundamental says how late the symbols are.
std::vector<float> BurstReader::timed_amplitudes(const Magnitudes& magnitudes, size_t stop) {
    const Combined all = combined(magnitudes, stop);
    const std::vector<float> values = amplitudes(all, stop);
    const double late = std::arg(contrast(&values[kReach], values.size() - kReach)) / (2 * M_PI);
    if (std::isfinite(late)) {
        const double count = static_cast<double>(values.size() - kReach) / kPhases;
        const double middle = static_cast<double>(read) + (count - 1) / 2;
        const Offset state = clock_.predicted(middle, squared(wander_per_symbol), 0);
        clock_ = state.corrected(state.offset + late, squared(measurement_error) / count);
    }
    return amplitudes(all, stop);
}

// The slope of each antenna's energy against the combined one, times that one's step from off to
// on.
void BurstReader::measure_payload(const Magnitudes& magnitudes, size_t stop) {
    const size_t count = stop - read;
    const std::vector<float> own = symbol_magnitudes(magnitudes, stop);
    std::vector<double> all(&energies[read], &energies[read] + count), one(count);
    const double mean = std::accumulate(all.begin(), all.end(), 0.0) / static_cast<double>(count);
    for (double& each : all) each -= mean;
    const double step = std::inner_product(weights.begin(), weights.end(), levels.begin(), 0.0);
    const double scale = step / (dot(all.data(), all.data(), count) + 1e-300);
    for (size_t a = 0; a < antennas; ++a) {
        for (size_t n = 0; n < count; ++n) one[n] = squared(own[a * count + n]);
        payload_signals[a] = scale * dot(all.data(), one.data(), count);
    }
}

void BurstReader::keep(const Magnitudes& magnitudes, const std::vector<float>& amplitudes,
                       size_t stop) {
    const std::vector<float> symbols = equalize(amplitudes, taps_);
    for (size_t n = 0; n < symbols.size(); ++n) {
        const float size = std::min(symbols[n], 1e15f);
        energies[read + n] = size * size;
    }
    if (read == head_symbols && antennas > 1) {
        measure_payload(magnitudes, std::min(stop, read + measured_payload));
    }
    if (!antenna_energies.empty()) {
        const std::vector<float> own = symbol_magnitudes(magnitudes, stop);
        for (size_t i = 0; i < own.size(); ++i) {
            const size_t a = i / symbols.size(), n = i % symbols.size();
            antenna_energies[(read + n) * antennas + a] = own[i] * own[i];
        }
    }
    read = stop;
}

}  // namespace gr::energymod
