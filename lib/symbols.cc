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

struct Moments {
    double count = 0, sum = 0, squares = 0;

    double mean() const { return count > 0 ? sum / count : 0; }
    double variance() const {
        return count > 0 ? std::max(squares / count - mean() * mean(), 0.0) : 0;
    }
};

// Those of the symbols that are off, and of those that are on.
template <class Value>
std::array<Moments, 2> moments(const Value& value, const uint8_t* bits, size_t count, bool steady) {
    Moments off, on;
    for (size_t n = steady; n + steady < count; ++n) {
        const double used = !steady || ((bits[n - 1] == bits[n]) & (bits[n + 1] == bits[n]));
        const double x = value(n), high = used * (bits[n] != 0), low = used - high;
        off.count += low, off.sum += low * x, off.squares += low * x * x;
        on.count += high, on.sum += high * x, on.squares += high * x * x;
    }
    return {off, on};
}

struct Antenna {
    double on = 0, signal = 0, noise = 0;
    double evidence = 0;  // That it hears the signal: the square of Welch's t, between on and off.
};

std::vector<Antenna> measure(const Rows<float>& magnitudes, const uint8_t* bits, bool steady) {
    std::vector<size_t> absent(magnitudes.rows);
    for (size_t a = 0; a < magnitudes.rows; ++a) {
        absent[a] = std::count(magnitudes[a], magnitudes[a] + magnitudes.count, 0.0f);
    }
    // A radio that is absent from a part of these symbols would seem to have less noise.
    const size_t allowed = *std::min_element(absent.begin(), absent.end()) + magnitudes.count / 16;
    std::vector<Antenna> antennas(magnitudes.rows);
    for (size_t a = 0; a < magnitudes.rows; ++a) {
        if (absent[a] > allowed) continue;
        const auto energy = [x = magnitudes[a]](size_t n) { return double{x[n]} * x[n]; };
        const auto [off, on] = moments(energy, bits, magnitudes.count, steady);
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

// The demapper works on amplitudes, whose spread is nearly Gaussian and nearly the same at every
// level but off. It learns the levels from the frame, so that echoes and compression do no harm.
constexpr float prior_symbols = 16;

template <size_t Levels>
using Centres = std::array<float, Levels>;

template <size_t Levels>
float decide(float amplitude, const Centres<Levels>& centres) {
    float level = centres[0];
    for (size_t k = 1; k < Levels; ++k) {
        level = 2 * amplitude > centres[k - 1] + centres[k] ? centres[k] : level;
    }
    return level;
}

// Divides each block by its gain relative to the header's, following the decisions.
template <size_t Levels>
void remove_gain(std::vector<float>& amplitudes, const Centres<Levels>& centres) {
    constexpr size_t block = 512;
    // Whitened data never moves the mean amplitude of a block by this factor.
    constexpr float jump = 1.7f;
    const size_t count = amplitudes.size();
    float expected = 0, gain = 1;
    for (const float centre : centres) expected += centre * block / Levels;
    std::vector<float> gains;
    for (size_t first = 0; first < count; first += block) {
        const size_t stop = std::min(first + block, count);
        if (count >= block) {
            // After a jump the decisions are wrong, and would hold the gain where it was.
            float blind = 0;
            for (size_t n = stop - block; n < stop; ++n) blind += amplitudes[n];
            blind = std::max(blind / expected, 1e-3f);
            if (!(gain / jump < blind && blind < gain * jump)) gain = blind;
        }
        float matched = prior_symbols * gain, energy = prior_symbols;
        for (size_t n = first; n < stop; ++n) {
            const float level = decide(amplitudes[n] * (1 / gain), centres);
            matched += amplitudes[n] * level, energy += level * level;
        }
        gains.push_back(gain = std::max(matched / energy, 1e-3f));
    }
    for (size_t n = 0; n < count; ++n) amplitudes[n] /= gains[n / block];
}

// Moves each level to the mean of the symbols nearest to it.
template <size_t Levels>
void recentre(const std::vector<float>& amplitudes, Centres<Levels>& centres) {
    Centres<Levels> sums{}, counts{};
    for (const float amplitude : amplitudes) {
        size_t nearest = 0;
        for (size_t k = 1; k < Levels; ++k) nearest += 2 * amplitude > centres[k - 1] + centres[k];
        sums[nearest] += amplitude, counts[nearest] += 1;
    }
    for (size_t k = 0; k < Levels; ++k) {
        centres[k] = (sums[k] + prior_symbols * centres[k]) / (counts[k] + prior_symbols);
    }
}

template <size_t Bits>
void demap(const float* energies, const uint8_t* bits, size_t known, size_t payload,
           const Alphabet& alphabet, float* soft) {
    constexpr size_t levels = size_t{1} << Bits, block = 64;
    const auto amplitude = [energies](size_t n) { return std::sqrt(std::fabs(energies[n])); };
    const auto [off, on] = moments(amplitude, bits, known, false);
    const double scale = on.mean() > 0 ? 1 / on.mean() : 1;
    const double floor = std::pow(std::min(off.mean() * scale, 1.0), 2);
    Centres<levels> centres, spreads, offsets;
    for (size_t k = 0; k < levels; ++k) {
        const double power = alphabet.powers[k] / alphabet.powers[levels - 1];
        centres[k] = static_cast<float>(std::sqrt(floor + (1 - floor) * power));
        spreads[k] =
            static_cast<float>(std::max(std::sqrt((k ? on : off).variance()) * scale, 1e-3));
    }
    // The head has only two levels, so it shows less of the error between symbols than there is.
    for (size_t k = 0; levels > 2 && k < levels; ++k) spreads[k] = std::hypot(spreads[k], 0.01f);
    // Uncoded errors lie some four deviations out, where off has a longer tail than a Gaussian:
    // by a quarter for Rayleigh amplitudes, and by less the more energies were averaged.
    if (!alphabet.coded)
        spreads[0] *= 1 + std::min(spreads[0] / std::max(centres[0], 1e-3f), 0.5f) / 2;
    for (size_t k = 0; k < levels; ++k) offsets[k] = 2 * std::log(spreads[k]);

    std::vector<float> amplitudes(payload);
    for (size_t n = 0; n < payload; ++n) {
        amplitudes[n] = static_cast<float>(std::min(amplitude(known + n) * scale, 1e9));
    }
    remove_gain(amplitudes, centres);
    for (size_t pass = 0; levels > 2 && pass < 2; ++pass) recentre(amplitudes, centres);

    for (size_t first = 0; first < payload; first += block) {
        const size_t stop = std::min(first + block, payload);
        float misfit = 0;
        for (size_t n = first; n < stop; ++n) {
            // The bound makes an impulse of interference count for no more than a strong symbol.
            const float bounded = std::min(amplitudes[n], centres.back() + spreads.back());
            float least[Bits][2], nearest = 16;
            for (auto& pair : least) pair[0] = pair[1] = std::numeric_limits<float>::max();
            for (size_t k = 0; k < levels; ++k) {
                const float distance = (bounded - centres[k]) * (1 / spreads[k]);
                const float unbounded = (amplitudes[n] - centres[k]) * (1 / spreads[k]);
                nearest = std::min(nearest, unbounded * unbounded);
                for (size_t bit = 0; bit < Bits; ++bit) {
                    float& cost = least[bit][alphabet.labels[k] >> (Bits - 1 - bit) & 1];
                    cost = std::min(cost, distance * distance + offsets[k]);
                }
            }
            misfit += nearest;
            for (size_t bit = 0; bit < Bits; ++bit)
                soft[n * Bits + bit] = least[bit][0] - least[bit][1];
        }
        // A block that lies far from every level has met interference, and counts for less.
        const float fit = std::min(1.0f, 2 * static_cast<float>(block) / misfit);
        for (size_t i = first * Bits; i < stop * Bits; ++i) soft[i] *= fit * fit / 2;
    }
}

}  // namespace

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
    const auto [off, on] = moments([=](size_t n) { return amplitudes[n]; }, bits, count, steady);
    const double distance = on.mean() - off.mean();
    const double spread = std::sqrt((on.variance() + off.variance()) / 2);
    return distance > 0 ? distance / (spread + 1e-3 * distance) : 0;
}

void soft_bits(const float* energies, const uint8_t* bits, size_t known, size_t payload,
               const Alphabet& alphabet, float* soft) {
    const auto run = alphabet.bits == 1 ? demap<1> : alphabet.bits == 2 ? demap<2> : demap<3>;
    run(energies, bits, known, payload, alphabet, soft);
}

}  // namespace gr::energymod
