// SPDX-License-Identifier: GPL-3.0-or-later
// energy = gain * power + noise, fitted by recursive weighted least squares. Each estimate
// depends on the last decision, so this is scalar code.
#include <gnuradio/energymod/tracking.h>

#include <algorithm>
#include <cmath>

namespace gr::energymod {
namespace {

class Tracker {
public:
    Tracker(const TrackerSetup& setup, const TrackerState& initial)
        : state(initial),
          setup_(setup),
          bottom_(setup.powers[0]),
          top_(setup.powers[setup.levels - 1]) {}

    // Start a frame from its pilots. The gain is new, but the noise is likely to be what it was.
    void restart() {
        const double old_noise = state.noise, old_evidence = old_noise > 0 ? noise_evidence() : 0;
        const double counts[] = {double((setup_.pilots + 1) / 2), double(setup_.pilots / 2)};
        const double high = state.pilot_sums[0] / counts[0], low = state.pilot_sums[1] / counts[1];
        state = {};
        state.gain = (high - low) / (top_ - bottom_);
        state.noise = low - std::max(state.gain, 0.0) * bottom_;
        keep_positive(high);
        inform(top_, counts[0] * weight(top_));
        inform(bottom_, counts[1] * weight(bottom_));
        if (old_evidence <= 0) return;
        const double spread = std::sqrt((1 / old_evidence + 1 / noise_evidence()) / setup_.samples);
        if (std::abs(std::log(state.noise / old_noise)) > 3 * spread) return;
        inform(0, old_evidence);
        correct(0, old_evidence * (old_noise - state.noise));
    }

    size_t decide(double energy) const {
        const double* powers = setup_.powers;
        size_t below = 0;
        for (size_t size = setup_.levels - 1; size > 1; size -= size / 2) {
            const size_t middle = below + size / 2;
            below = state.gain * powers[middle] + state.noise < energy ? middle : below;
        }
        // Most energies are so much nearer one level, in amplitude, that no logarithm is needed.
        const double root = std::sqrt(energy);
        const double down = root - std::sqrt(state.gain * powers[below] + state.noise);
        const double up = std::sqrt(state.gain * powers[below + 1] + state.noise) - root;
        const double far = std::max(down, up), near = std::abs(std::min(down, up));
        if (far > 2 * near && setup_.samples * far * far > 4 * state.noise)
            return below + (down > up);
        const Density low = density(powers[below], energy),
                      high = density(powers[below + 1], energy);
        const double samples = setup_.samples;
        const double advantage = samples * (low.excess - high.excess) +
                                 (samples - 1) * std::log(high.tilted_noise / low.tilted_noise) -
                                 std::log(high.width / low.width) / 2;
        return below + (advantage > 0);
    }

    // The log likelihood of a level, widened by the doubt in the estimates.
    double likelihood(double power, double energy) const {
        const double doubt =
            weight(power) / determinant() *
            (power * (power * state.noise_noise - 2 * state.gain_noise) + state.gain_gain);
        const double samples = setup_.samples / (1 + doubt);
        const Density d = density(power, energy);
        return (samples - 1) * std::log(d.tilted_noise) - samples * d.excess +
               std::log(samples / d.width) / 2;
    }

    void learn(double power, double energy) {
        const double fade = 1 / setup_.memory, own = weight(power);
        state.gain_gain *= 1 - fade;
        state.gain_noise *= 1 - fade;
        state.noise_noise *= 1 - fade;
        // A long run of one level must not leave the matrix singular.
        inform(top_, fade / 2 * weight(top_));
        inform(bottom_, fade / 2 * weight(bottom_));
        inform(power, own);
        // One impulse of interference must not spoil the rest of the frame.
        const double expected = state.gain * power + state.noise;
        const double most = expected * (0.5 + 8 / std::sqrt(setup_.samples));
        correct(power, own * std::min(energy - expected, most));
    }

    TrackerState state;

private:
    // The saddle-point form of the noncentral chi-square density:
    // ln f = (samples - 1) ln tilted_noise - samples * excess + ln(samples / width) / 2 + const,
    // where tilted_noise is 1 / (1 - t) at the saddle point t.
    struct Density {
        double tilted_noise, excess, width;
    };

    Density density(double power, double energy) const {
        const double scale = 1 / state.noise, signal = state.gain * power * scale;
        const double x = std::max(energy * scale, 1e-12);
        const double width = std::sqrt(1 + 4 * signal * x);
        return {2 * x / (1 + width), x + signal - width, width};
    }

    // The inverse variance of a level's energy, in samples / noise^2.
    double weight(double power) const {
        return state.noise / (state.noise + 2 * state.gain * power);
    }

    double determinant() const {
        const double product = state.gain_gain * state.noise_noise;
        return std::max(product - state.gain_noise * state.gain_noise, 1e-12 * product);
    }

    double noise_evidence() const { return determinant() / state.gain_gain; }

    void inform(double power, double amount) {
        state.gain_gain += amount * power * power;
        state.gain_noise += amount * power;
        state.noise_noise += amount;
    }

    void correct(double power, double weighted_error) {
        const double step = weighted_error / determinant(),
                     before = state.gain * top_ + state.noise;
        state.gain += step * (power * state.noise_noise - state.gain_noise);
        state.noise += step * (state.gain_gain - power * state.gain_noise);
        keep_positive(before);
    }

    // The floors are relative, so that no scale is special. The last one serves silence.
    void keep_positive(double top_energy) {
        state.noise = std::max({state.noise, 1e-10 * top_energy, 1e-60});
        state.gain = std::max(state.gain, 1e-4 * state.noise / top_);
    }

    const TrackerSetup setup_;
    const double bottom_, top_;
};

}  // namespace

void track(const TrackerSetup& setup, TrackerState& state, uint64_t phase, const float* energies,
           size_t count, TrackerOutput out) {
    Tracker tracker(setup, state);
    for (size_t i = 0; i < count; ++i, phase = phase + 1 == setup.period ? 0 : phase + 1) {
        const double energy = energies[i];
        if (phase < setup.pilots) {
            tracker.state.pilot_sums[phase % 2] += energy;
            if (phase + 1 == setup.pilots) tracker.restart();
            continue;
        }
        const size_t level = tracker.decide(energy);
        *out.levels++ = static_cast<uint8_t>(level);
        *out.gains++ = static_cast<float>(tracker.state.gain);
        *out.noises++ = static_cast<float>(tracker.state.noise);
        for (size_t k = 0; out.likelihoods && k < setup.levels; ++k) {
            *out.likelihoods++ = static_cast<float>(tracker.likelihood(setup.powers[k], energy));
        }
        tracker.learn(setup.powers[level], energy);
    }
    state = tracker.state;
}

}  // namespace gr::energymod
