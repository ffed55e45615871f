// SPDX-License-Identifier: GPL-3.0-or-later
// A tile of the stream is cut into segments, one for each lane. They lie a whole number of samples
// apart, so all lanes use the same taps, and no sum crosses a vector.
#include <gnuradio/energymod/filter.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <vector>

#include "targets.h"
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "filter.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "transpose-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::energymod::HWY_NAMESPACE {

// The same at every vector width, so that outputs agree between instruction sets.
constexpr size_t kSegments = 16;
constexpr size_t kTogether = 4;  // Outputs that share their loads of the samples.

std::complex<float> Turned(double cycles) {
    return std::complex<float>(std::polar(1.0, -2 * M_PI * (cycles - std::floor(cycles))));
}

// The outputs in a segment: so many that it fits the cache, and spans nearly whole samples.
size_t SegmentLength(double step) {
    const double ideal = std::clamp(512 / step, 4.0, 56.0);
    size_t best = 1;
    double least = std::numeric_limits<double>::infinity();
    for (size_t length = 1; length <= 512; ++length) {
        const auto outputs = static_cast<double>(length);
        const double slip = std::fabs(std::remainder(outputs * step, 1)) * kSegments / 2;
        const double cost = std::max(outputs / ideal, ideal / outputs) + (slip > 1e-6) +
                            0.1 * (length % 8 != 0) + (slip > step / 32 ? 1e6 * slip : 0);
        if (cost < least) least = cost, best = length;
        if (outputs / ideal > least) break;
    }
    return best;
}

class Tiles {
public:
    explicit Tiles(const Polyphase& filter)
        : filter_(filter),
          length_(SegmentLength(filter.step)),
          rounded_(hwy::RoundUpTo(length_, std::max(kPairs, kTogether))),
          hop_(static_cast<size_t>(std::lround(filter.step * static_cast<double>(length_)))),
          pad_(static_cast<size_t>(filter.step * (kTogether - 1)) + 2),
          span_(hwy::RoundUpTo(Samples(rounded_) + 2 + filter.taps, kPairs)),
          bank_(filter.phases * (filter.taps + pad_) + pad_),
          carrier_(span_),
          limits_(span_, std::numeric_limits<float>::quiet_NaN()),
          mixed_(Scratch(2 * kLanes * span_)),
          sums_(Scratch(2 * kLanes * rounded_)),
          out_(Scratch(2 * (size() + rounded_))) {
        for (size_t p = 0; p < filter.phases; ++p) {
            std::copy_n(filter.bank + p * filter.taps, filter.taps, Taps(p));
        }
        const std::complex<double> turn = std::polar(1.0, -2 * M_PI * filter.frequency);
        std::complex<double> carrier = filter.gain;
        for (auto& each : carrier_) each = std::complex<float>(carrier), carrier *= turn;
        for (size_t s = 0; s < kSegments; ++s) {
            const auto phasor = Turned(filter.frequency * static_cast<double>(s * hop_));
            float* lane = phasors_ + s / kLanes * 2 * kLanes + s % kLanes;
            lane[0] = phasor.real(), lane[kLanes] = phasor.imag();
        }
    }

    size_t size() const { return kSegments * length_; }

    void Run(const Pieces<std::complex<float>>& samples, size_t outputs, const Clipping& clipping,
             const Outputs& take) {
        std::fill_n(&limits_[filter_.taps / 2], hop_, clipping.limit);
        const double slip = filter_.step * static_cast<double>(length_) - static_cast<double>(hop_);
        const double parts = static_cast<double>(clipping.parts) / static_cast<double>(outputs);
        std::vector<std::complex<float>> spare;
        for (size_t c = 0; c < samples.rows(); ++c) {
            for (size_t first = 0; first < outputs; first += size()) {
                const double place = filter_.first + filter_.step * static_cast<double>(first) +
                                     slip * (kSegments - 1) / 2;
                const double origin = std::floor(place);
                const auto* x = samples.read(c, 1, static_cast<ptrdiff_t>(origin),
                                             (kSegments - 1) * hop_ + span_, spare)[0];
                const auto phasor = Planar::All(Turned(filter_.phase + filter_.frequency * origin));
                HWY_ALIGN float clipped[kSegments];
                for (size_t s = 0; s < kSegments; s += kLanes) {
                    Store(Mix(x + s * hop_), df, clipped + s);
                    Filter(place - origin, phasor * Planar::At(phasors_ + 2 * s),
                           x + (s + kSegments) * hop_);
                    Interleave(out_.get() + 2 * s * length_);
                }
                const size_t count = std::min(size(), outputs - first);
                for (size_t s = 0; clipping.parts && s * length_ < count; ++s) {
                    const auto begin = static_cast<ptrdiff_t>(first + s * length_);
                    clipping.counts[static_cast<ptrdiff_t>(parts * begin)] += clipped[s];
                }
                take(c, first, reinterpret_cast<std::complex<float>*>(out_.get()), count);
            }
        }
    }

private:
    size_t Samples(size_t outputs) const {
        return static_cast<size_t>(filter_.step * static_cast<double>(outputs));
    }

    // A phase's taps, with zeros on both sides.
    float* Taps(size_t phase) { return &bank_[pad_ + phase * (filter_.taps + pad_)]; }

    // Takes kLanes segments to baseband, and returns how many samples of each have clipped.
    HWY_NOINLINE F32 Mix(const std::complex<float>* x) {
        const size_t hop = hop_, span = span_;
        const std::complex<float>* carrier = carrier_.data();
        const float* limits = limits_.data();
        float* mixed = mixed_.get();
        auto clipped = Zero(di);
        for (size_t i = 0; i < span; i += kPairs) {
            F32 rows[kLanes];
#pragma GCC unroll 16
            for (size_t s = 0; s < kLanes; ++s) {
                rows[s] = LoadU(df, reinterpret_cast<const float*>(x + s * hop + i));
            }
            Transpose(rows);
#pragma GCC unroll 8
            for (size_t k = 0; k < kPairs; ++k) {
                const Planar z{rows[2 * k], rows[2 * k + 1]};
                const auto high = Ge(Max(Abs(z.re), Abs(z.im)), Set(df, limits[i + k]));
                clipped = Sub(clipped, BitCast(di, VecFromMask(df, high)));
                (z * Planar::All(carrier[i + k])).To(mixed + 2 * kLanes * (i + k));
            }
        }
        return ConvertTo(df, clipped);
    }

    // Sums the segments' outputs, and meanwhile fetches the samples of the `next` ones.
    HWY_NOINLINE void Filter(double fraction, Planar phasor, const std::complex<float>* next) {
        const auto phases = static_cast<int64_t>(filter_.phases);
        const size_t fetched = kLanes * hop_ * kTogether / length_;
        for (size_t n = 0; n < length_; n += kTogether) {
            for (size_t i = 0; i < fetched; i += 8, next += 8) __builtin_prefetch(next, 0, 2);
            int64_t starts[kTogether];
            const float* taps[kTogether];
            Planar sums[kTogether];
#pragma GCC unroll 4
            for (size_t k = 0; k < kTogether; ++k) {
                const double place = fraction + filter_.step * static_cast<int64_t>(n + k);
                const auto fixed = static_cast<int64_t>(place * 0x1p32 + 0.5);
                starts[k] = fixed >> 32;
                taps[k] = Taps((fixed & 0xffffffff) * phases >> 32) - (starts[k] - starts[0]);
                sums[k] = {Zero(df), Zero(df)};
            }
            const float* x = mixed_.get() + 2 * kLanes * starts[0];
            const size_t count = filter_.taps + (starts[kTogether - 1] - starts[0]);
#pragma GCC unroll 2
            for (size_t i = 0; i < count; ++i) {
                const Planar z = Planar::At(x + 2 * kLanes * i);
#pragma GCC unroll 4
                for (size_t k = 0; k < kTogether; ++k) {
                    const F32 tap = Set(df, taps[k][i]);
                    sums[k] = {MulAdd(z.re, tap, sums[k].re), MulAdd(z.im, tap, sums[k].im)};
                }
            }
#pragma GCC unroll 4
            for (size_t k = 0; k < kTogether; ++k) {
                const Planar z = sums[k] * phasor;
                const auto sane = Lt(Add(Abs(z.re), Abs(z.im)), Set(df, 1e17f));
                Planar{IfThenElseZero(sane, z.re), IfThenElseZero(sane, z.im)}.To(
                    sums_.get() + 2 * kLanes * (n + k));
            }
        }
    }

    // From the end backwards, so that whatever spills into the next segment is overwritten.
    HWY_NOINLINE void Interleave(float* out) const {
        const size_t length = length_;
        const float* sums = sums_.get();
        for (size_t n = hwy::RoundUpTo(length, kPairs); n > 0;) {
            n -= kPairs;
            F32 rows[kLanes];
#pragma GCC unroll 16
            for (size_t k = 0; k < kLanes; ++k) rows[k] = Load(df, sums + kLanes * (2 * n + k));
            Transpose(rows);
#pragma GCC unroll 16
            for (size_t s = 0; s < kLanes; ++s) StoreU(rows[s], df, out + 2 * (s * length + n));
        }
    }

    const Polyphase filter_;
    const size_t length_, rounded_;  // Outputs in a segment, and room for them.
    const size_t hop_;               // Samples from one segment to the next.
    const size_t pad_;
    const size_t span_;  // Samples that a segment reads.
    std::vector<float> bank_;
    std::vector<std::complex<float>> carrier_;
    std::vector<float> limits_;  // NaN for a sample that another segment counts.
    hwy::AlignedFreeUniquePtr<float[]> mixed_, sums_, out_;
    HWY_ALIGN float phasors_[2 * kSegments];  // The carrier at each segment's start.
};

void ChannelFilter(const Pieces<std::complex<float>>& samples, const Polyphase& filter,
                   size_t outputs, const Clipping& clipping, const Outputs& take) {
    Tiles(filter).Run(samples, outputs, clipping, take);
}

}  // namespace gr::energymod::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::energymod {

HWY_EXPORT(ChannelFilter);

void channel_filter(const Pieces<std::complex<float>>& samples, const Polyphase& filter,
                    size_t outputs, const Clipping& clipping, const Outputs& take) {
    HWY_DYNAMIC_DISPATCH(ChannelFilter)(samples, filter, outputs, clipping, take);
}

}  // namespace gr::energymod
#endif
