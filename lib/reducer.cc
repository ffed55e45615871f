#include <gnuradio/energymod/reducer.h>

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <cstring>
#include <vector>

#include "targets.h"
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "reducer.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>
#include <hwy/aligned_allocator.h>

#include "simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::energymod::HWY_NAMESPACE {

constexpr size_t kPairs = kLanes / 2;  // Complex numbers in a vector.
constexpr double kTurn = 6.283185307179586;

size_t CountClipped(const float* parts, size_t count, float limit) {
    size_t i = 0;
    auto minus_twice = Zero(di);
    for (; i + kPairs <= count; i += kPairs) {
        const F32 size = Abs(LoadU(df, parts + 2 * i));
        const F32 high = VecFromMask(df, Ge(size, Set(df, limit)));
        minus_twice = Add(minus_twice, BitCast(di, Or(high, Reverse2(df, high))));
    }
    size_t clipped = static_cast<size_t>(-GetLane(SumOfLanes(di, minus_twice)) / 2);
    for (; i < count; ++i) {
        clipped += std::fabs(parts[2 * i]) >= limit || std::fabs(parts[2 * i + 1]) >= limit;
    }
    return clipped;
}

// Multiplies complex numbers by those whose parts are laid out (re, re) and (-im, im).
HWY_INLINE F32 Rotate(F32 values, F32 real, F32 imag) {
    return MulAdd(values, real, Mul(Reverse2(df, values), imag));
}

// kCount outputs of the filter, each spread over kPairs / kCount complex lanes that sum to it.
template <size_t kCount, class Output>
HWY_INLINE F32 Outputs(size_t first, const Output& output) {
    if constexpr (kCount == 1) {
        return output(first);
    } else {
        const hn::Repartition<double, Floats> pairs;
        const auto low = BitCast(pairs, Outputs<kCount / 2>(first, output));
        const auto high = BitCast(pairs, Outputs<kCount / 2>(first + kCount / 2, output));
        return Add(BitCast(df, ConcatEven(pairs, high, low)),
                   BitCast(df, ConcatOdd(pairs, high, low)));
    }
}

// kTaps is a constant for the usual lengths, whose loop then unrolls, and otherwise 0.
template <size_t kTaps>
void FilterTile(const float* mixed, const float* bank, size_t taps, const uint32_t* starts,
                const uint32_t* rows, size_t outputs, std::complex<double> phasor, float* out) {
    const size_t floats = 2 * (kTaps ? kTaps : taps);
    const auto output = [&](size_t n) HWY_ATTR {
        const float *x = mixed + starts[n], *h = bank + rows[n];
        F32 sum = Mul(LoadU(df, x), LoadU(df, h));
#pragma GCC unroll 12
        for (size_t i = kLanes; i < floats; i += kLanes) {
            sum = MulAdd(LoadU(df, x + i), LoadU(df, h + i), sum);
        }
        return sum;
    };
    const F32 real = Set(df, static_cast<float>(phasor.real()));
    const F32 sine = Set(df, static_cast<float>(phasor.imag()));
    const F32 imag = OddEven(sine, Neg(sine));
    for (size_t n = 0; n < outputs; n += kPairs) {
        const F32 value = Rotate(Outputs<kPairs>(n, output), real, imag);
        SafeStore(IfThenElseZero(Lt(Abs(value), Set(df, 1e17f)), value), 2 * (outputs - n),
                  out + 2 * n);
    }
}

void ChannelFilter(const Rows<std::complex<float>>& samples, const Polyphase& filter, float* out,
                   size_t outputs) {
    constexpr size_t kTile = 256;
    const size_t tile = std::min(kTile, outputs);
    const size_t longest = static_cast<size_t>(filter.step * tile) + filter.taps + 2;
    const size_t floats = hwy::RoundUpTo(2 * longest, 2 * kTapMultiple);
    const size_t bank_floats = 2 * filter.taps * filter.phases;
    const auto memory = hwy::AllocateAligned<float>(3 * floats + bank_floats);
    if (!memory) throw std::bad_alloc();
    float *real = memory.get(), *imag = real + floats, *mixed = imag + floats;
    float* bank = mixed + floats;
    std::copy_n(filter.bank, bank_floats, bank);
    const std::complex<double> turn = std::polar(1.0, -kTurn * filter.frequency);
    std::complex<double> carrier = filter.gain;
    for (size_t i = 0; i < floats; i += 2, carrier *= turn) {
        real[i] = real[i + 1] = static_cast<float>(carrier.real());
        imag[i + 1] = static_cast<float>(carrier.imag());
        imag[i] = -imag[i + 1];
    }

    const auto run = filter.taps == 40   ? FilterTile<40>
                     : filter.taps == 48 ? FilterTile<48>
                                         : FilterTile<0>;
    constexpr double kOne = 4294967296.0;  // Places within a tile have 32 fractional bits.
    const auto step = static_cast<uint64_t>(filter.step * kOne);
    for (size_t first = 0; first < outputs; first += kTile) {
        const size_t here = std::min(kTile, outputs - first);
        const double place = filter.first + filter.step * static_cast<double>(first);
        const auto origin = static_cast<size_t>(place);
        const auto fraction = static_cast<uint64_t>((place - std::floor(place)) * kOne);
        uint32_t starts[kTile] = {}, rows[kTile] = {};
        for (size_t n = 0; n < here; ++n) {
            const uint64_t at = fraction + n * step;
            starts[n] = static_cast<uint32_t>(2 * (at >> 32));
            rows[n] = static_cast<uint32_t>((at & 0xffffffff) * filter.phases >> 32) *
                      static_cast<uint32_t>(2 * filter.taps);
        }
        const size_t needed = starts[here - 1] + 2 * filter.taps;
        const size_t held = std::min(needed, 2 * (samples.count - origin));
        const double cycles = filter.phase + filter.frequency * static_cast<double>(origin);
        const auto phasor = std::polar(1.0, -kTurn * (cycles - std::floor(cycles)));
        for (size_t c = 0; c < samples.rows; ++c) {
            const auto* x = reinterpret_cast<const float*>(samples[c] + origin);
            size_t i = 0;
            for (; i + kLanes <= held; i += kLanes) {
                Store(Rotate(LoadU(df, x + i), Load(df, real + i), Load(df, imag + i)), df,
                      mixed + i);
            }
            for (; i < held; ++i) mixed[i] = x[i] * real[i] + x[i ^ 1] * imag[i];
            std::fill(mixed + held, mixed + needed, 0.0f);
            run(mixed, bank, filter.taps, starts, rows, here, phasor,
                out + 2 * (c * outputs + first));
        }
    }
}

// The envelope is the energy |m + d|² about the carrier m, less most of the term |d|². That term
// is mostly noise where the signal is weak, but all there is where the carrier is not steady.
template <bool kEnvelope>
double DetectChannel(const float* z, size_t count, CarrierLoop& state, float* magnitudes,
                     float* envelope, float share) {
    constexpr size_t kBlock = 32;
    constexpr float kKept = 0.25f;
    CarrierLoop loop = state;
    double in_carrier = 0, in_all = 0;
    for (size_t first = 0; first < count; first += kBlock) {
        const size_t here = std::min(kBlock, count - first);
        HWY_ALIGN float padded[2 * kBlock], sizes[kBlock], values[kBlock];
        const float* x = z + 2 * first;
        if (here < kBlock) {
            std::fill(std::copy_n(x, 2 * here, padded), padded + 2 * kBlock, 0.0f);
            x = padded;
        }
        float* size = here < kBlock ? sizes : magnitudes + first;
        const F32 m_re = Set(df, static_cast<float>(loop.real));
        const F32 m_im = Set(df, static_cast<float>(loop.imag));
        F32 sum_re = Zero(df), sum_im = Zero(df), sum_energy = Zero(df);
        for (size_t i = 0; i < kBlock; i += kLanes) {
            const F32 low = LoadU(df, x + 2 * i), high = LoadU(df, x + 2 * i + kLanes);
            const F32 re = ConcatEven(df, high, low), im = ConcatOdd(df, high, low);
            const F32 energy = MulAdd(re, re, Mul(im, im));
            StoreU(Sqrt(energy), df, size + i);
            sum_re = Add(sum_re, re), sum_im = Add(sum_im, im);
            sum_energy = Add(sum_energy, energy);
            if constexpr (kEnvelope) {
                const F32 along = MulAdd(re, m_re, Mul(im, m_im));
                Store(MulAdd(Set(df, kKept), energy, Mul(Set(df, 2 - 2 * kKept), along)), df,
                      values + i);
            }
        }
        if (here < kBlock) std::copy_n(sizes, here, magnitudes + first);
        const double part = static_cast<double>(here) / kBlock;
        const double re = GetLane(SumOfLanes(df, sum_re)) / double{kBlock};
        const double im = GetLane(SumOfLanes(df, sum_im)) / double{kBlock};
        const double energy = GetLane(SumOfLanes(df, sum_energy)) / double{kBlock};
        const double carrier = loop.real * loop.real + loop.imag * loop.imag;
        loop.power += (energy - part * loop.power) / 8 + 1e-36;
        const double inverse = 1 / std::max(loop.power, energy / 3);
        if constexpr (kEnvelope) {
            const double constant = (2 - kKept) * carrier;
            const auto scale = static_cast<float>(inverse * share);
            const auto shift = static_cast<float>((constant * inverse + loop.offset) * share);
            for (size_t i = 0; i < here / 2; ++i) {
                envelope[first / 2 + i] += values[2 * i] * scale - shift;
            }
            const double along = re * loop.real + im * loop.imag;
            const double mean = kKept * energy + (2 - 2 * kKept) * along - part * constant;
            loop.offset += (mean * inverse - part * loop.offset) / 4;
        }
        in_carrier += part * carrier, in_all += part * loop.power;
        loop.rotation += 0.012 * (im * loop.real - re * loop.imag) * inverse;
        loop.rotation *= 1 - part / 512;
        const double real = loop.real + (re - part * loop.real) / 8 + 1e-24;
        const double imag = loop.imag + (im - part * loop.imag) / 8 + 1e-24;
        const double sine = std::clamp(loop.rotation, -0.25, 0.25) * part;
        const double cosine = 1 - sine * sine / 2;
        loop.real = real * cosine - imag * sine, loop.imag = real * sine + imag * cosine;
    }
    state = loop;
    return in_all > 0 ? in_carrier / in_all : 0;
}

double Detect(const float* baseband, size_t channels, size_t count, CarrierLoop* loops,
              float* magnitudes, float* envelope) {
    if (envelope) std::fill_n(envelope, count / 2, 0.0f);
    const auto run = envelope ? DetectChannel<true> : DetectChannel<false>;
    const float share = 1 / std::sqrt(static_cast<float>(channels));
    double sum = 0;
    for (size_t c = 0; c < channels; ++c) {
        sum +=
            run(baseband + 2 * c * count, count, loops[c], magnitudes + c * count, envelope, share);
    }
    for (size_t i = 0; envelope && i < count / 2; ++i) {
        envelope[i] = std::min(std::max(envelope[i], -1.75f), 1.75f);
    }
    return sum / static_cast<double>(channels);
}

}  // namespace gr::energymod::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::energymod {

HWY_EXPORT(CountClipped);
HWY_EXPORT(ChannelFilter);
HWY_EXPORT(Detect);

void split_channels(const Rows<std::complex<float>>& samples, std::complex<float>* out,
                    size_t stride) {
    const size_t count = samples.rows, channels = samples.count, step = samples.stride;
    if (step == 1) return static_cast<void>(std::copy_n(samples.data, count, out));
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

bool share_clipped(const Rows<std::complex<float>>& samples, float limit, float* shares,
                   size_t parts) {
    size_t total = 0;
    for (size_t part = 0; part < parts; ++part) {
        const size_t first = samples.count * part / parts;
        const size_t count = samples.count * (part + 1) / parts - first;
        size_t clipped = 0;
        for (size_t c = 0; c < samples.rows; ++c) {
            const auto* x = reinterpret_cast<const float*>(samples[c] + first);
            clipped += HWY_DYNAMIC_DISPATCH(CountClipped)(x, count, limit);
        }
        shares[part] = static_cast<float>(clipped) /
                       static_cast<float>(samples.rows * std::max<size_t>(count, 1));
        total += clipped;
    }
    return total > 0;
}

void channel_filter(const Rows<std::complex<float>>& samples, const Polyphase& filter,
                    std::complex<float>* out, size_t outputs) {
    HWY_DYNAMIC_DISPATCH(ChannelFilter)(samples, filter, reinterpret_cast<float*>(out), outputs);
}

double detect(const std::complex<float>* baseband, size_t channels, size_t count,
              CarrierLoop* loops, float* magnitudes, float* envelope) {
    return HWY_DYNAMIC_DISPATCH(Detect)(reinterpret_cast<const float*>(baseband), channels, count,
                                        loops, magnitudes, envelope);
}

}  // namespace gr::energymod
#endif
