// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/energymod/downconverter.h>
#include <gnuradio/energymod/envelope.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <cstring>
#include <vector>

#include "targets.h"
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "downconverter.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::energymod::HWY_NAMESPACE {

constexpr size_t kBlock = 32;  // Ticks from one step of the running means to the next.

constexpr double kMeanBlocks = 4;

// The sums of four vectors' lanes.
HWY_INLINE std::array<double, 4> Sums(F32 a, F32 b, F32 c, F32 d) {
    const auto fold = [](F32 low, F32 high) HWY_ATTR {
        return Add(ConcatEven(df, high, low), ConcatOdd(df, high, low));
    };
    F32 all = fold(fold(a, b), fold(c, d));
    for (size_t left = kLanes; left > 4; left /= 2) all = fold(all, all);
    HWY_ALIGN float lanes[kLanes];
    Store(all, df, lanes);
    return {lanes[0], lanes[1], lanes[2], lanes[3]};
}

// Moves the carrier's running mean on by a `part` of a block, with a second-order phase-locked
// loop (Gardner, Phaselock Techniques, chapter 4). `re` and `im` are sums over kBlock.
HWY_INLINE void FollowCarrier(Detector& state, double re, double im, double part, double inverse) {
    constexpr double kLoopGain = 0.048 / kBlock, kLeakBlocks = 256, kMostTurn = 0.5;
    state.frequency += kLoopGain * inverse * (im * state.real - re * state.imag);
    state.frequency *= 1 - part / kLeakBlocks;
    // The small constants keep a silent input from making denormal numbers.
    const double real = state.real * (1 - part / kMeanBlocks) + (re / kMeanBlocks + 1e-24);
    const double imag = state.imag * (1 - part / kMeanBlocks) + (im / kMeanBlocks + 1e-24);
    const double turn = kBlock * state.frequency;
    const double sine = std::clamp(turn, -kMostTurn, kMostTurn) * part;
    const double cosine = 1 - sine * sine / 2;
    state.real = real * cosine - imag * sine, state.imag = real * sine + imag * cosine;
}

// With a carrier m and a power P, the least-squares estimate of on-off keying is 2 Re(z m*) / P,
// less its mean. With none it is |z| less its mean, times a factor that is fitted to Rayleigh
// fading, the worst case. Adds that to `envelope`. The baseband begins at tick `place`, and each
// part's `carriers` and `energies` gain the carrier's share and the estimate's energy.
template <bool kSynchronous>
HWY_INLINE void DetectAs(const float* z, size_t place, size_t count, Detector& kept,
                         float* envelope, float* carriers, float* energies) {
    constexpr double kLeastSnr = 0.05;  // So that a signal too weak to be seen can still match.
    Detector state = kept;
    for (size_t first = 0; first < count; first += kBlock) {
        const size_t here = std::min(kBlock, count - first);
        HWY_ALIGN float padded[2 * kBlock];
        const float* x = z + 2 * first;
        if (here < kBlock) {
            std::fill(std::copy_n(x, 2 * here, padded), padded + 2 * kBlock, 0.0f);
            x = padded;
        }
        const F32 m_re = Set(df, static_cast<float>(2 * state.real));
        const F32 m_im = Set(df, static_cast<float>(2 * state.imag));
        F32 sum_re = Zero(df), sum_im = Zero(df), sum_energy = Zero(df), sum_value = Zero(df);
        F32 values[kBlock / kLanes];
#pragma GCC unroll 8
        for (size_t i = 0; i < kBlock; i += kLanes) {
            const F32 low = LoadU(df, x + 2 * i), high = LoadU(df, x + 2 * i + kLanes);
            const F32 re = ConcatEven(df, high, low), im = ConcatOdd(df, high, low);
            const F32 energy = MulAdd(re, re, Mul(im, im));
            values[i / kLanes] = kSynchronous ? MulAdd(re, m_re, Mul(im, m_im)) : Sqrt(energy);
            sum_re = Add(sum_re, re), sum_im = Add(sum_im, im);
            sum_energy = Add(sum_energy, energy), sum_value = Add(sum_value, values[i / kLanes]);
        }
        const F32 mean = Set(df, 1.0f / kBlock);
        const auto [re, im, energy, value] =
            Sums(Mul(sum_re, mean), Mul(sum_im, mean), Mul(sum_energy, mean), Mul(sum_value, mean));
        const double part = static_cast<int>(here) / double{kBlock};
        const double carrier = state.real * state.real + state.imag * state.imag;
        state.power += (energy - part * state.power) / kMeanBlocks + 1e-36;
        const double inverse = 1 / std::max(state.power, energy * (1.0 / 3));
        double scale = inverse, shift = 2 * carrier * inverse + state.offset;
        if constexpr (kSynchronous) {
            state.offset += (value * scale - part * shift) / 2;
        } else {
            const double snr = std::max(state.power / state.noise - 1, kLeastSnr);
            scale = 1.15 * snr / (snr + 0.42) * std::sqrt(inverse);
            state.offset += (value - part * state.offset) / 2;
            shift = scale * state.offset;
        }
        F32 squares = Zero(df);
#pragma GCC unroll 8
        for (size_t i = 0; i < kBlock; i += kLanes) {
            if (i >= here) break;
            const F32 own = MulSub(values[i / kLanes], Set(df, static_cast<float>(scale)),
                                   Set(df, static_cast<float>(shift)));
            float* out = envelope + first + i;
            SafeStore(Add(SafeLoad(out, here - i), own), here - i, out);
            squares = MulAdd(own, own, squares);
        }
        const size_t index = (place + first) / kPartTicks;
        if (energies) energies[index] += GetLane(SumOfLanes(df, squares));
        carriers[index] += static_cast<float>(kBlock * part * carrier * inverse);
        FollowCarrier(state, re, im, part, inverse);
    }
    kept = state;
}

void Detect(const float* z, size_t place, size_t count, Detector& state, float* envelope,
            float* carriers, float* energies) {
    if (state.noise > 0)
        return DetectAs<false>(z, place, count, state, envelope, carriers, energies);
    DetectAs<true>(z, place, count, state, envelope, carriers, energies);
}

// It also bounds the values, so that a click weighs no more than a symbol.
void Scale(float* values, size_t count, float scale) {
    const F32 most = Set(df, 1.75f);
    for (size_t i = 0; i < count; i += kLanes) {
        const F32 value = Mul(SafeLoad(values + i, count - i), Set(df, scale));
        SafeStore(Min(Max(value, Neg(most)), most), count - i, values + i);
    }
}

}  // namespace gr::energymod::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::energymod {

HWY_EXPORT(Detect);
HWY_EXPORT(Scale);

void split_channels(const Rows<std::complex<float>>& samples, std::complex<float>* out,
                    size_t stride) {
    const size_t count = samples.rows, channels = samples.count, step = samples.stride;
    constexpr size_t tile = 64;
    for (size_t first = 0; first < count; first += tile) {
        const size_t here = std::min(tile, count - first);
        for (size_t c = 0; c < channels; ++c) {
            const std::complex<float>* __restrict from = samples[first] + c;
            std::complex<float>* __restrict to = out + c * stride + first;
#pragma GCC unroll 8
            for (size_t n = 0; n < here; ++n) std::memcpy(to + n, from + n * step, sizeof *to);
        }
    }
}

namespace {

// What makes a sum of several channels' envelopes a least-squares estimate again. Their signals
// add in amplitude, so the sum of their own variances is the amplitude of the sum's signal.
double scale_of_sum(const float* sum, size_t count, double own_energies, double idle) {
    const double variance = products(sum, sum, count)[0] / count + 1e-9;
    const double signal = std::max(own_energies / count - idle, 0.0);
    const double share = std::min(signal * signal / variance, 1.0);
    return std::min(std::sqrt((kIdleVariance + share) / variance), 1.0);
}

}  // namespace

void downconvert(const Pieces<std::complex<float>>& samples, const Polyphase& filter, size_t ticks,
                 const Clipping& clipping, const DownconverterState& state,
                 std::complex<float>* baseband, float* envelope, float* shares) {
    const size_t channels = samples.rows(), parts = (ticks + kPartTicks - 1) / kPartTicks;
    std::vector<float> energies(channels > 1 ? parts : 0);
    std::fill_n(shares, parts, 0.0f);
    std::fill_n(envelope, ticks, 0.0f);
    std::fill_n(clipping.counts, clipping.parts, 0.0f);
    const auto take = [&](size_t c, size_t first, std::complex<float>* values, size_t count) {
        if (state.tones)
            cancel_tones(values, 1, count, state.notches + c * state.tones, state.tones);
        std::copy_n(values, count, baseband + c * ticks + first);
        HWY_DYNAMIC_DISPATCH(Detect)(reinterpret_cast<const float*>(values), first, count,
                                     state.detectors[c], envelope + first, shares,
                                     channels > 1 ? energies.data() : nullptr);
    };
    channel_filter(samples, filter, ticks, clipping, take);
    // Noise moves the detector of magnitudes only through the error of its running power.
    const double idle = channels * kIdleVariance * (state.detectors->noise > 0 ? 0.4 : 1);
    for (size_t k = 0; k < parts; ++k) {
        float* part = envelope + k * kPartTicks;
        const size_t count = std::min(kPartTicks, ticks - k * kPartTicks);
        const double scale = channels > 1 ? scale_of_sum(part, count, energies[k], idle) : 1;
        HWY_DYNAMIC_DISPATCH(Scale)(part, count, static_cast<float>(scale));
        shares[k] /= static_cast<float>(channels * count);
    }
}

}  // namespace gr::energymod
#endif
