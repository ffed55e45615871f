// The demapper works on amplitudes, whose spread is nearly Gaussian and nearly the same at every
// level but off. It learns the levels from the frame, so that echoes and compression do no harm.
#include <gnuradio/energymod/demapper.h>
#include <gnuradio/energymod/symbols.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <vector>

#include "targets.h"
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "demapper.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::energymod::HWY_NAMESPACE {

constexpr size_t kMostBits = 3, kMostLevels = 1 << kMostBits;
constexpr float kPriorSymbols = 16;

// Amplitudes are in units of the head's on.
struct Levels {
    size_t count;
    float centres[kMostLevels], spreads[kMostLevels];

    HWY_INLINE F32 Nearest(F32 amplitude) const {
        F32 level = Set(df, centres[0]);
        for (size_t k = 1; k < count; ++k) {
            const auto above = Gt(amplitude, Set(df, (centres[k - 1] + centres[k]) / 2));
            level = IfThenElse(above, Set(df, centres[k]), level);
        }
        return level;
    }
};

// The sum of term(amplitudes) from `first` to `stop`. A vector past `stop` must be readable.
template <class Term>
HWY_INLINE float Total(const float* amplitudes, size_t first, size_t stop, Term term) {
    F32 sum = Zero(df);
    for (size_t n = first; n < stop; n += kLanes) {
        const auto within = FirstN(df, std::min(stop - n, kLanes));
        sum = Add(sum, IfThenElseZero(within, term(LoadU(df, amplitudes + n))));
    }
    return GetLane(SumOfLanes(df, sum));
}

// Divides each block by its gain relative to the header's, following the decisions.
void RemoveGain(float* amplitudes, size_t count, const Levels& levels) {
    constexpr size_t kBlock = 512;
    // Whitened data never moves the mean amplitude of a block by this factor.
    constexpr float kJump = 1.7f;
    float expected = 0, gain = 1;
    for (size_t k = 0; k < levels.count; ++k) expected += levels.centres[k] * kBlock / levels.count;
    std::vector<float> gains;
    for (size_t first = 0; first < count; first += kBlock) {
        const size_t stop = std::min(first + kBlock, count);
        if (count >= kBlock) {
            // After a jump the decisions are wrong, and would hold the gain where it was.
            const float sum =
                Total(amplitudes, stop - kBlock, stop, [](F32 x) HWY_ATTR { return x; });
            const float blind = std::max(sum / expected, 1e-3f);
            if (!(gain / kJump < blind && blind < gain * kJump)) gain = blind;
        }
        const F32 inverse = Set(df, 1 / gain);
        const auto level = [&](F32 x) HWY_ATTR { return levels.Nearest(Mul(x, inverse)); };
        const float matched =
            Total(amplitudes, first, stop, [&](F32 x) HWY_ATTR { return Mul(x, level(x)); });
        const float energy =
            Total(amplitudes, first, stop, [&](F32 x) HWY_ATTR { return Mul(level(x), level(x)); });
        gain = std::max((matched + kPriorSymbols * gain) / (energy + kPriorSymbols), 1e-3f);
        gains.push_back(1 / gain);
    }
    for (size_t n = 0; n < count; n += kLanes) {
        Store(Mul(Load(df, amplitudes + n), Set(df, gains[n / kBlock])), df, amplitudes + n);
    }
}

// Moves each level to the mean of the symbols nearest to it.
Levels Recentred(const float* amplitudes, size_t count, const Levels& levels) {
    Levels moved = levels;
    const float* centres = levels.centres;
    for (size_t k = 0; k < levels.count; ++k) {
        const F32 low = Set(df, k ? (centres[k - 1] + centres[k]) / 2 : -HUGE_VALF);
        const F32 high =
            Set(df, k + 1 < levels.count ? (centres[k] + centres[k + 1]) / 2 : HUGE_VALF);
        const auto own = [&](F32 x) HWY_ATTR { return And(Gt(x, low), Le(x, high)); };
        const float sum =
            Total(amplitudes, 0, count, [&](F32 x) HWY_ATTR { return IfThenElseZero(own(x), x); });
        const float symbols = Total(amplitudes, 0, count, [&](F32 x) HWY_ATTR {
            return IfThenElseZero(own(x), Set(df, 1.0f));
        });
        moved.centres[k] = (sum + kPriorSymbols * centres[k]) / (symbols + kPriorSymbols);
    }
    return moved;
}

void Demap(const float* amplitudes, size_t count, const Levels& levels, const Alphabet& alphabet,
           float* soft) {
    constexpr size_t kBlock = 64;
    float inverses[kMostLevels], offsets[kMostLevels];
    for (size_t k = 0; k < levels.count; ++k) {
        inverses[k] = 1 / levels.spreads[k], offsets[k] = 2 * std::log(levels.spreads[k]);
    }
    const auto distance = [&](F32 x, size_t k) HWY_ATTR {
        const F32 deviations = Mul(Sub(x, Set(df, levels.centres[k])), Set(df, inverses[k]));
        return Mul(deviations, deviations);
    };
    // The bound makes an impulse of interference count for no more than a strong symbol.
    const F32 bound = Set(df, levels.centres[levels.count - 1] + levels.spreads[levels.count - 1]);
    for (size_t first = 0; first < count; first += kBlock) {
        const size_t stop = std::min(first + kBlock, count);
        // A block that lies far from every level has met interference, and counts for less.
        const float misfit = Total(amplitudes, first, stop, [&](F32 x) HWY_ATTR {
            F32 nearest = Set(df, 16.0f);
            for (size_t k = 0; k < levels.count; ++k) nearest = Min(nearest, distance(x, k));
            return nearest;
        });
        const float fit = std::min(1.0f, 2 * kBlock / misfit);
        for (size_t n = first; n < stop; n += kLanes) {
            const F32 x = Min(Load(df, amplitudes + n), bound);
            for (size_t bit = 0; bit < alphabet.bits; ++bit) {
                F32 zero = Set(df, std::numeric_limits<float>::max()), one = zero;
                for (size_t k = 0; k < levels.count; ++k) {
                    const F32 cost = Add(distance(x, k), Set(df, offsets[k]));
                    if (alphabet.labels[k] >> (alphabet.bits - 1 - bit) & 1) {
                        one = Min(one, cost);
                    } else {
                        zero = Min(zero, cost);
                    }
                }
                HWY_ALIGN float lanes[kLanes];
                Store(Mul(Sub(zero, one), Set(df, fit * fit / 2)), df, lanes);
                for (size_t i = 0; i < std::min(kLanes, stop - n); ++i) {
                    soft[(n + i) * alphabet.bits + bit] = lanes[i];
                }
            }
        }
    }
}

// The roots of `count` energies, in whole vectors.
void Roots(const float* energies, size_t count, float scale, float most, float* amplitudes) {
    for (size_t n = 0; n < count; n += kLanes) {
        const F32 root = Mul(Sqrt(Abs(SafeLoad(energies + n, count - n))), Set(df, scale));
        Store(Min(root, Set(df, most)), df, amplitudes + n);
    }
}

void SoftBits(const float* energies, const uint8_t* bits, size_t known, size_t payload,
              const Alphabet& alphabet, float* soft) {
    const auto amplitudes = Scratch(std::max(known, payload) + 2 * kLanes);
    Roots(energies, known, 1, HUGE_VALF, amplitudes.get());
    const auto [off, on] = OnOff(bits, known, false).of(amplitudes.get());
    const double scale = on.mean() > 0 ? 1 / on.mean() : 1;
    const double floor = std::pow(std::min(off.mean() * scale, 1.0), 2);
    Levels levels{size_t{1} << alphabet.bits, {}, {}};
    for (size_t k = 0; k < levels.count; ++k) {
        const double power = alphabet.powers[k] / alphabet.powers[levels.count - 1];
        const double spread = std::max(std::sqrt((k ? on : off).variance()) * scale, 1e-3);
        levels.centres[k] = static_cast<float>(std::sqrt(floor + (1 - floor) * power));
        // The head has only two levels, so it shows less of the error between symbols than there
        // is.
        levels.spreads[k] = static_cast<float>(std::hypot(spread, levels.count > 2 ? 0.01 : 0));
    }
    // Uncoded errors lie some four deviations out, where off has a longer tail than a Gaussian:
    // by a quarter for Rayleigh amplitudes, and by less the more energies were averaged.
    if (float& spread = levels.spreads[0]; !alphabet.coded) {
        spread *= 1 + std::min(spread / std::max(levels.centres[0], 1e-3f), 0.5f) / 2;
    }
    Roots(energies + known, payload, static_cast<float>(scale), 1e9f, amplitudes.get());
    RemoveGain(amplitudes.get(), payload, levels);
    for (size_t pass = 0; levels.count > 2 && pass < 2; ++pass) {
        levels = Recentred(amplitudes.get(), payload, levels);
    }
    Demap(amplitudes.get(), payload, levels, alphabet, soft);
}

}  // namespace gr::energymod::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::energymod {

HWY_EXPORT(SoftBits);

bool header_soft_bits(const float* amplitudes, const uint8_t* bits, size_t known, size_t count,
                      float* soft) {
    const auto [off, on] = OnOff(bits, known, false).of(amplitudes);
    const double step = on.mean() - off.mean(), middle = off.mean() + step / 2;
    if (!(step > 0)) return false;
    for (size_t n = 0; n < count; ++n) {
        soft[n] =
            static_cast<float>(std::clamp((amplitudes[known + n] - middle) / step, -1.0, 1.0));
    }
    return true;
}

void soft_bits(const float* energies, const uint8_t* bits, size_t known, size_t payload,
               const Alphabet& alphabet, float* soft) {
    HWY_DYNAMIC_DISPATCH(SoftBits)(energies, bits, known, payload, alphabet, soft);
}

}  // namespace gr::energymod
#endif
