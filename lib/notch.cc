// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/energymod/downconverter.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <vector>

namespace gr::energymod {
namespace {

// Tones are learnt once a block, so that the loops over its samples do not wait on themselves.
constexpr size_t block = 16;
constexpr double time_constant = 512;  // Ticks.
// The drift stays well short of the carrier, which would otherwise capture a tone that ended.
constexpr double max_drift = 3e-3;
// A gate passes this share of the samples, and the notch learns faster to make up for it.
constexpr double gate_quantile = 0.35;
constexpr double gated_speed = 4;

using Block = std::array<float, block>;

struct Phasors {
    Block real, imag;
};

// Moves a notch on by `count` samples, given what remained of them.
void learn(Notch& notch, const Phasors& turns, const Phasors& rest, size_t count) {
    const bool gated = notch.gate > 0;
    float real = 0, imag = 0, energy = 0, passed = 0;
    for (size_t n = 0; n < count; ++n) {
        const float own = rest.real[n] * rest.real[n] + rest.imag[n] * rest.imag[n];
        const float weight = !gated || own < notch.gate;
        real += weight * (rest.real[n] * turns.real[n] + rest.imag[n] * turns.imag[n]);
        imag += weight * (rest.imag[n] * turns.real[n] - rest.real[n] * turns.imag[n]);
        energy += own / block;
        passed += weight;
    }
    std::complex<double> tone(notch.real, notch.imag);
    const auto error = std::complex<double>(real, imag) * (gated ? gated_speed : 1.0);
    const double samples = static_cast<double>(count);
    if (gated) notch.gate = notch.gate * (1 + (gate_quantile * samples - passed) / 64) + 1e-30;
    // A click, or a burst far above the tone, must not throw the notch off.
    const double size = std::norm(tone) + 1e-60;
    const double damping = gated ? 1 : std::min(1.0, std::sqrt(256 * size / (energy + 1e-60)));
    const double lead = (error * std::conj(tone)).imag() / (size + energy / 64);
    notch.drift = std::clamp(notch.drift + damping * lead / (4 * time_constant * time_constant),
                             -max_drift, max_drift);
    tone += error * std::max(damping, 1e-2) / time_constant;
    tone *= std::polar(1.0, (notch.frequency + notch.drift) * samples);
    notch.real = tone.real(), notch.imag = tone.imag();
}

}  // namespace

void cancel_tones(std::complex<float>* baseband, size_t channels, size_t count, Notch* notches,
                  size_t tones) {
    std::vector<Phasors> turns(tones);
    for (size_t c = 0; c < channels; ++c, baseband += count, notches += tones) {
        for (size_t first = 0; first < count; first += block) {
            const size_t here = std::min(block, count - first);
            Phasors rest{};
            for (size_t n = 0; n < here; ++n) {
                rest.real[n] = baseband[first + n].real();
                rest.imag[n] = baseband[first + n].imag();
            }
            for (size_t k = 0; k < tones; ++k) {
                const Notch& notch = notches[k];
                if (notch.gate < 0) continue;
                if (first % (32 * block) == 0) {
                    const auto step = std::polar(1.0, notch.frequency + notch.drift);
                    std::complex<double> turn = 1;
                    for (size_t n = 0; n < block; ++n, turn *= step) {
                        turns[k].real[n] = static_cast<float>(turn.real());
                        turns[k].imag[n] = static_cast<float>(turn.imag());
                    }
                }
                const auto real = static_cast<float>(notch.real);
                const auto imag = static_cast<float>(notch.imag);
                for (size_t n = 0; n < block; ++n) {
                    rest.real[n] -= real * turns[k].real[n] - imag * turns[k].imag[n];
                    rest.imag[n] -= real * turns[k].imag[n] + imag * turns[k].real[n];
                }
            }
            for (size_t k = 0; k < tones; ++k) {
                if (notches[k].gate >= 0) learn(notches[k], turns[k], rest, here);
            }
            for (size_t n = 0; n < here; ++n) baseband[first + n] = {rest.real[n], rest.imag[n]};
        }
    }
}

}  // namespace gr::energymod
