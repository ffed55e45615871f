// SPDX-License-Identifier: GPL-3.0-or-later
// Levels and gains are followed in amplitude, whose spread is nearly Gaussian. Learning them from
// the frame makes echoes, a compressing amplifier and a changing gain harmless.
#include <gnuradio/energymod/levels.h>
#include <gnuradio/energymod/symbols.h>

#include <algorithm>
#include <cmath>
#include <vector>

#include "targets.h"
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "levels.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::energymod::HWY_NAMESPACE {

// What is known before counts for so many symbols, in an estimate from decisions.
constexpr float kPriorSymbols = 16;

// Amplitudes are in units of the head's on.
struct Levels {
    std::vector<float> centres, spreads;

    size_t count() const { return centres.size(); }
    float Boundary(size_t k) const { return (centres[k - 1] + centres[k]) / 2; }

    // Whether decisions are right often enough to learn from: at most 7% cross each boundary.
    bool AreApart() const {
        for (size_t k = 1; k < count(); ++k) {
            if (centres[k] - centres[k - 1] < 1.5f * (spreads[k] + spreads[k - 1])) return false;
        }
        return true;
    }

    HWY_INLINE F32 Nearest(F32 amplitude) const {
        F32 level = Set(df, centres[0]);
        for (size_t k = 1; k < count(); ++k) {
            level = IfThenElse(Gt(amplitude, Set(df, Boundary(k))), Set(df, centres[k]), level);
        }
        return level;
    }
};

// The sum of term(amplitudes) from `first` to `stop`. A vector past `stop` must be readable.
template <class Term>
HWY_INLINE float Total(const float* amplitudes, size_t first, size_t stop, Term term) {
    F32 sum = Zero(df);
    size_t n = first;
    for (; n + kLanes <= stop; n += kLanes) sum = Add(sum, term(LoadU(df, amplitudes + n)));
    sum = Add(sum, IfThenElseZero(FirstN(df, stop - n), term(LoadU(df, amplitudes + n))));
    return GetLane(SumOfLanes(df, sum));
}

// Divides each block by its gain relative to the head's. Whitened data has a known mean amplitude,
// which gives the gain blindly. Decisions give it more closely, if the levels are `apart`.
void RemoveGain(float* amplitudes, size_t count, const Levels& levels, bool apart) {
    constexpr size_t kBlock = 512;
    // After a jump by this factor the decisions are wrong, and would hold the gain where it was.
    constexpr float kJump = 1.7f;
    float mean = 0, power = 0, gain = 1;
    for (size_t k = 0; k < levels.count(); ++k) {
        const float centre = levels.centres[k], spread = levels.spreads[k];
        mean += centre / levels.count(),
            power += (centre * centre + spread * spread) / levels.count();
    }
    const float error = std::sqrt(std::max(power / (mean * mean) - 1, 0.0f) / kBlock);
    std::vector<float> gains;
    for (size_t first = 0; first < count; first += kBlock) {
        const size_t stop = std::min(first + kBlock, count);
        if (count >= kBlock) {
            const float sum =
                Total(amplitudes, stop - kBlock, stop, [](F32 x) HWY_ATTR { return x; });
            const float blind = std::max(sum / (mean * kBlock), 1e-3f);
            if (!(gain / kJump < blind && blind < gain * kJump)) gain = blind;
            // Only what lies beyond two standard errors is a change.
            if (!apart) gain = std::clamp(gain, blind / (1 + 2 * error), blind * (1 + 2 * error));
        }
        if (apart) {
            const F32 inverse = Set(df, 1 / gain);
            const auto level = [&](F32 x) HWY_ATTR { return levels.Nearest(Mul(x, inverse)); };
            const float matched =
                Total(amplitudes, first, stop, [&](F32 x) HWY_ATTR { return Mul(x, level(x)); });
            const float energy = Total(amplitudes, first, stop,
                                       [&](F32 x) HWY_ATTR { return Mul(level(x), level(x)); });
            gain = std::max((matched + kPriorSymbols * gain) / (energy + kPriorSymbols), 1e-3f);
        }
        gains.push_back(1 / gain);
    }
    for (size_t n = 0; n < count; n += kLanes) {
        Store(Mul(Load(df, amplitudes + n), Set(df, gains[n / kBlock])), df, amplitudes + n);
    }
}

// Moves each level to the mean of the symbols nearest to it: a step of Lloyd's algorithm.
Levels Recentred(const float* amplitudes, size_t count, const Levels& levels) {
    Levels moved = levels;
    for (size_t k = 0; k < levels.count(); ++k) {
        const F32 low = Set(df, k ? levels.Boundary(k) : -HUGE_VALF);
        const F32 high = Set(df, k + 1 < levels.count() ? levels.Boundary(k + 1) : HUGE_VALF);
        const auto own = [&](F32 x) HWY_ATTR { return And(Gt(x, low), Le(x, high)); };
        const float sum =
            Total(amplitudes, 0, count, [&](F32 x) HWY_ATTR { return IfThenElseZero(own(x), x); });
        const float symbols = Total(amplitudes, 0, count, [&](F32 x) HWY_ATTR {
            return IfThenElseZero(own(x), Set(df, 1.0f));
        });
        moved.centres[k] = (sum + kPriorSymbols * levels.centres[k]) / (symbols + kPriorSymbols);
    }
    return moved;
}

// A stretch that lies far from every level has met interference, and counts for less.
bool Trust(const float* amplitudes, size_t count, const Levels& levels, float* trust) {
    // In squared deviations: the most that one symbol counts, and twice the usual mean.
    constexpr float kFarthest = 16, kTolerated = 2;
    std::vector<float> inverses;
    for (const float spread : levels.spreads) inverses.push_back(1 / spread);
    bool any = false;
    for (size_t first = 0; first < count; first += kTrustSymbols) {
        const size_t stop = std::min(first + kTrustSymbols, count);
        const float misfit = Total(amplitudes, first, stop, [&](F32 x) HWY_ATTR {
            F32 nearest = Set(df, kFarthest);
            for (size_t k = 0; k < levels.count(); ++k) {
                const F32 distance = Mul(Sub(x, Set(df, levels.centres[k])), Set(df, inverses[k]));
                nearest = Min(nearest, Mul(distance, distance));
            }
            return nearest;
        });
        const float fit = std::min(1.0f, kTolerated * kTrustSymbols / misfit);
        trust[first / kTrustSymbols] = fit * fit, any |= fit < 1;
    }
    return any;
}

// The mean of a level's energy is linear in its power. Its variance is quadratic: noise gives the
// constant, noise times signal the linear term, and fading the rest.
Levels FromHead(const Moments& off, const Moments& on, const double* powers, size_t count,
                const LevelFit& fit) {
    // The head has only two levels, so it shows less of the error between symbols than there is.
    const double unseen = count > 2 ? 1e-4 : 1e-6;
    const double scale = on.mean() > 0 ? 1 / on.mean() : 1;
    const double noise = std::min(off.mean() * scale, 0.999) + unseen, signal = 1 - noise;
    const double constant = off.variance() * scale * scale + unseen * unseen;
    const double rest = std::max(on.variance() * scale * scale - constant, 0.0);
    const double linear = std::min(2 * constant * signal / noise, rest);
    Levels levels;
    for (size_t k = 0; k < count; ++k) {
        const double share = (powers[k] - powers[0]) / (powers[count - 1] - powers[0]);
        const double mean = fit.means[k] = noise + signal * share;
        fit.variances[k] = constant + share * (linear + 2 * unseen + share * (rest - linear));
        // The variance of the root of a gamma variable, to within 4%.
        const double spread = mean * fit.variances[k] / (4 * mean * mean + 0.6 * fit.variances[k]);
        levels.centres.push_back(std::sqrt(std::max(mean - spread, mean / 4)));
        levels.spreads.push_back(std::sqrt(spread));
    }
    return levels;
}

bool FitLevels(const float* energies, const uint8_t* bits, size_t known, size_t payload,
               const double* powers, size_t count, const LevelFit& fit) {
    const auto [off, on] = OnOff(bits, known, false).of(energies);
    Levels levels = FromHead(off, on, powers, count, fit);
    const auto amplitudes = Scratch(payload + 2 * kLanes);
    const F32 scale = Set(df, on.mean() > 0 ? 1 / std::sqrt(on.mean()) : 1);
    for (size_t n = 0; n < payload + kLanes; n += kLanes) {
        const F32 energy = n < payload ? SafeLoad(energies + known + n, payload - n) : Zero(df);
        Store(Min(Mul(Sqrt(Abs(energy)), scale), Set(df, 1e9f)), df, &amplitudes[n]);
    }
    const bool apart = levels.AreApart();
    RemoveGain(amplitudes.get(), payload, levels, apart);
    if (apart && count > 2) {
        const auto moved =
            Recentred(amplitudes.get(), payload, Recentred(amplitudes.get(), payload, levels));
        for (size_t k = 1; k < count; ++k) {
            fit.means[k] *= std::pow(moved.centres[k] / levels.centres[k], 2);
        }
        levels = moved;
    }
    // An impulse counts for no more than a strong symbol. Near zero, a gamma law is too sure that
    // the signal is off, so a small energy counts as a typical one of noise.
    const float most = levels.centres.back() + (apart ? 1 : 2) * levels.spreads.back();
    const F32 low = Set(df, 0.4f * fit.means[0]), high = Set(df, most * most);
    for (size_t n = 0; n < payload; n += kLanes) {
        const F32 x = Load(df, &amplitudes[n]);
        SafeStore(Min(Max(Mul(x, x), low), high), payload - n, fit.energies + n);
    }
    return Trust(amplitudes.get(), payload, levels, fit.trust);
}

}  // namespace gr::energymod::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::energymod {

HWY_EXPORT(FitLevels);

bool header_soft_bits(const float* amplitudes, const uint8_t* bits, size_t known, size_t count,
                      float* soft) {
    const auto [off, on] = OnOff(bits, known, false).of(amplitudes);
    const double step = on.mean() - off.mean(), middle = off.mean() + step / 2;
    if (!(step > 0)) return false;
    // An impulse counts for no more than a strong symbol.
    const double most = std::max(1.0, 0.5 + std::sqrt(on.variance() + off.variance()) / step);
    for (size_t n = 0; n < count; ++n) {
        const double own = (amplitudes[known + n] - middle) / step;
        soft[n] = static_cast<float>(std::clamp(own, -most, most));
    }
    return true;
}

bool fit_levels(const float* energies, const uint8_t* bits, size_t known, size_t payload,
                const double* powers, size_t levels, const LevelFit& fit) {
    return HWY_DYNAMIC_DISPATCH(FitLevels)(energies, bits, known, payload, powers, levels, fit);
}

}  // namespace gr::energymod
#endif
