#include <gnuradio/energymod/reducer.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <cstring>
#include <vector>

#include "targets.h"
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "reducer.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::energymod::HWY_NAMESPACE {

constexpr size_t kBlock = 32;  // Outputs from one step of the carrier's loop to the next.

// The sums of three vectors' lanes.
HWY_INLINE std::array<double, 3> Sums(F32 a, F32 b, F32 c) {
    const auto fold = [](F32 low, F32 high) HWY_ATTR {
        return Add(ConcatEven(df, high, low), ConcatOdd(df, high, low));
    };
    F32 all = fold(fold(a, b), fold(c, c));
    for (size_t left = kLanes; left > 4; left /= 2) all = fold(all, all);
    HWY_ALIGN float lanes[kLanes];
    Store(all, df, lanes);
    return {lanes[0], lanes[1], lanes[2]};
}

// The envelope is the energy |m + d|² about the carrier m, less most of the term |d|². That term
// is mostly noise where the signal is weak, but all there is where the carrier is not steady.
// The values begin at output `place`. Adds the carrier's share of each one's power to `carriers`.
void Detect(const float* z, size_t place, size_t count, CarrierLoop& state, float* magnitudes,
            float* envelope, float share, float* carriers) {
    constexpr float kKept = 0.25f;
    CarrierLoop loop = state;
    for (size_t first = 0; first < count; first += kBlock) {
        const size_t here = std::min(kBlock, count - first);
        HWY_ALIGN float padded[2 * kBlock];
        const float* x = z + 2 * first;
        if (here < kBlock) {
            std::fill(std::copy_n(x, 2 * here, padded), padded + 2 * kBlock, 0.0f);
            x = padded;
        }
        const F32 m_re = Set(df, static_cast<float>(loop.real) * (2 - 2 * kKept));
        const F32 m_im = Set(df, static_cast<float>(loop.imag) * (2 - 2 * kKept));
        F32 sum_re = Zero(df), sum_im = Zero(df), sum_energy = Zero(df), values[kBlock / kLanes];
#pragma GCC unroll 8
        for (size_t i = 0; i < kBlock; i += kLanes) {
            const F32 low = LoadU(df, x + 2 * i), high = LoadU(df, x + 2 * i + kLanes);
            const F32 re = ConcatEven(df, high, low), im = ConcatOdd(df, high, low);
            const F32 energy = MulAdd(re, re, Mul(im, im));
            if (i < here) SafeStore(Sqrt(energy), here - i, magnitudes + first + i);
            sum_re = Add(sum_re, re), sum_im = Add(sum_im, im);
            sum_energy = Add(sum_energy, energy);
            values[i / kLanes] = MulAdd(re, m_re, MulAdd(im, m_im, Mul(Set(df, kKept), energy)));
        }
        const F32 mean = Set(df, 1.0f / kBlock);
        const auto [re, im, energy] =
            Sums(Mul(sum_re, mean), Mul(sum_im, mean), Mul(sum_energy, mean));
        const double part = static_cast<int>(here) / double{kBlock};
        const double carrier = loop.real * loop.real + loop.imag * loop.imag;
        loop.power += (energy - part * loop.power) / 8 + 1e-36;
        const double inverse = 1 / std::max(loop.power, energy * (1.0 / 3));
        if (envelope) {
            const double constant = (2 - kKept) * carrier;
            const F32 scale = Set(df, static_cast<float>(inverse * share));
            const F32 shift =
                Set(df, static_cast<float>((constant * inverse + loop.offset) * share));
#pragma GCC unroll 4
            for (size_t v = 0; v < kBlock / kLanes; v += 2) {
                if (v * kLanes >= here) break;
                float* out = envelope + (first + v * kLanes) / 2;
                const size_t left = (here - v * kLanes) / 2;
                const F32 own = MulSub(ConcatEven(df, values[v + 1], values[v]), scale, shift);
                SafeStore(Add(SafeLoad(out, left), own), left, out);
            }
            const double along = re * loop.real + im * loop.imag;
            const double level = kKept * energy + (2 - 2 * kKept) * along - part * constant;
            loop.offset += (level * inverse - part * loop.offset) / 4;
        }
        carriers[(place + first) / kSharePart] +=
            static_cast<float>(kBlock * part * carrier * inverse);
        loop.rotation += 0.012 * inverse * (im * loop.real - re * loop.imag);
        loop.rotation *= 1 - part / 512;
        const double real = loop.real * (1 - part / 8) + (re / 8 + 1e-24);
        const double imag = loop.imag * (1 - part / 8) + (im / 8 + 1e-24);
        const double sine = std::clamp(loop.rotation, -0.25, 0.25) * part;
        const double cosine = 1 - sine * sine / 2;
        loop.real = real * cosine - imag * sine, loop.imag = real * sine + imag * cosine;
    }
    state = loop;
}

void Limit(float* values, size_t count, float most) {
    for (size_t i = 0; i < count; i += kLanes) {
        const F32 value = SafeLoad(values + i, count - i);
        SafeStore(Min(Max(value, Set(df, -most)), Set(df, most)), count - i, values + i);
    }
}

}  // namespace gr::energymod::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::energymod {

HWY_EXPORT(Detect);
HWY_EXPORT(Limit);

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

void reduce(const Pieces<std::complex<float>>& samples, const Polyphase& filter, size_t outputs,
            const Clipping& clipping, const ReducerState& state, float* magnitudes, float* envelope,
            float* shares) {
    const auto channels = static_cast<float>(samples.rows());
    const size_t parts = (outputs + kSharePart - 1) / kSharePart;
    std::fill_n(shares, parts, 0.0f);
    if (envelope) std::fill_n(envelope, outputs / 2, 0.0f);
    std::fill_n(clipping.counts, clipping.parts, 0.0f);
    const auto take = [&](size_t c, size_t first, std::complex<float>* baseband, size_t count) {
        if (state.tones) {
            cancel_tones(baseband, 1, count, state.notches + c * state.tones, state.tones);
        }
        const auto detect = HWY_DYNAMIC_DISPATCH(Detect);
        detect(reinterpret_cast<const float*>(baseband), first, count, state.loops[c],
               magnitudes + c * outputs + first, envelope ? envelope + first / 2 : nullptr,
               1 / std::sqrt(channels), shares);
    };
    channel_filter(samples, filter, outputs, clipping, take);
    if (envelope) HWY_DYNAMIC_DISPATCH(Limit)(envelope, outputs / 2, 1.75f);
    for (size_t k = 0; k < parts; ++k) {
        shares[k] /= channels * static_cast<float>(std::min(kSharePart, outputs - k * kSharePart));
    }
}

}  // namespace gr::energymod
#endif
