// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/energymod/channel.h>
#include <gnuradio/energymod/energy.h>

#include <algorithm>
#include <cmath>
#include <type_traits>
#include <vector>

#include "targets.h"
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "channel.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "factor-inl.h"
#include "random-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::energymod::HWY_NAMESPACE {

// The samples, or gains, that are made before they are used.
constexpr size_t kTileValues = 8192;
// A shorter row is made sooner as samples than as a sum of powers.
constexpr size_t kLeastForPowers = 8;

HWY_INLINE float Variance(const Complex* x, size_t row, float scatter_power, float noise_power,
                          const float* echo_powers) {
    const float re = x[row].real(), im = x[row].imag();
    const float others = echo_powers ? noise_power + echo_powers[row] : noise_power;
    return scatter_power * (re * re + im * im) + others;
}

HWY_NOINLINE HWY_FLATTEN void FastFading(Cursor noise, const Complex* x, size_t rows,
                                         size_t antennas, float mean, float scatter_power,
                                         float noise_power, const float* echo_powers, Complex* y) {
    F32 spread = Zero(df), centre = spread;
    const auto start = [&](size_t row) HWY_ATTR {
        const float variance = Variance(x, row, scatter_power, noise_power, echo_powers);
        spread = Set(df, GetLane(Sqrt(Set(hn::CappedTag<float, 1>(), variance))));
        centre = Mul(SetComplex(x[row]), Set(df, mean));
    };
    FromNoise(noise, rows, antennas, y, start, [&](auto d, size_t, auto white) HWY_ATTR {
        return MulAdd(white, Narrowed(d, spread), Narrowed(d, centre));
    });
}

void FastFadingEnergies(Cursor noise, const Complex* x, size_t rows, size_t antennas, float mean,
                        float scatter_power, float noise_power, const float* echo_powers,
                        float* energies) {
    if (mean == 0 && antennas >= kLeastForPowers) {
        normal_powers(noise, rows, antennas, energies);
        for (size_t row = 0; row < rows; ++row) {
            energies[row] *= Variance(x, row, scatter_power, noise_power, echo_powers);
        }
        return;
    }
    const size_t most = std::max<size_t>(kTileValues / antennas, 1);
    const auto memory = Scratch(2 * most * antennas);
    Complex* const tile = reinterpret_cast<Complex*>(memory.get());
    for (size_t first = 0; first < rows; first += most) {
        const size_t count = std::min(most, rows - first);
        FastFading(noise + first * antennas, x + first, count, antennas, mean, scatter_power,
                   noise_power, echo_powers ? echo_powers + first : nullptr, tile);
        row_energies(tile, count, antennas, energies + first);
    }
}

// Row r has the gains in row starts[r] of h, or without `starts` those of BlockFading.
HWY_NOINLINE HWY_FLATTEN void OneGain(Cursor noise, const Complex* x, size_t rows, size_t antennas,
                                      const Complex* h, const int64_t* starts, uint64_t phase,
                                      uint64_t coherence, float noise_power, Complex* y) {
    const float spread = std::sqrt(noise_power);
    const Complex* gains = h;
    Factor sent(0);
    const auto start = [&](size_t row) HWY_ATTR {
        sent = Factor(x[row]);
        if (starts) {
            gains = h + starts[row] * antennas;
        } else if (phase++ == coherence) {
            phase = 1;
            gains += antennas;
        }
    };
    FromNoise(noise, rows, antennas, y, start, [&](auto d, size_t i, auto white) HWY_ATTR {
        const auto gain = LoadU(d, reinterpret_cast<const float*>(gains) + i);
        return MulAdd(white, Set(d, spread), sent.Times(d, gain));
    });
}

// The energies of OneGain's rows, which are never stored. They are whole vectors, within a span.
HWY_NOINLINE HWY_FLATTEN void OneGainEnergies(Cursor noise, const Complex* x, size_t rows,
                                              size_t width, const Complex* h, const int64_t* starts,
                                              float noise_power, float* energies) {
    const auto radius = [=](F32 power) HWY_ATTR { return Sqrt(Mul(power, Set(df, noise_power))); };
    const float *gains = nullptr, *end = nullptr;
    Factor sent(0);
    F32 even = Zero(df), odd = even;
    ForCircular(noise, rows * width / kLanes, radius, [&](F32 low, F32 high) HWY_ATTR {
        if (gains == end) {
            sent = Factor(*x++), gains = reinterpret_cast<const float*>(h + *starts++ * width);
            end = gains + 2 * width, even = odd = Zero(df);
        }
        low = sent.TimesPlus(LoadU(df, gains), low);
        high = sent.TimesPlus(LoadU(df, gains + kLanes), high);
        even = MulAdd(low, low, even), odd = MulAdd(high, high, odd);
        gains += 2 * kLanes;
        if (gains == end) *energies++ = GetLane(SumOfLanes(df, Add(even, odd))) / width;
    });
}

void BlockFading(Cursor noise, const Complex* x, size_t rows, size_t antennas, const Complex* h,
                 uint64_t phase, uint64_t coherence, float noise_power, Complex* y) {
    OneGain(noise, x, rows, antennas, h, nullptr, phase, coherence, noise_power, y);
}

// Call finish(tag, offset, a, b) along `terms` rows that are `stride` floats apart. Their weighted
// sum is a + b, and with the weights' conjugates it is a - b.
template <class Finish>
HWY_INLINE void WeightedSum(const Complex* weights, size_t terms, const float* rows, size_t stride,
                            size_t width, Finish finish) {
    const auto block = [&](auto d, auto count, size_t first) HWY_ATTR {
        constexpr size_t kCount = count, kStep = MaxLanes(decltype(d)());
        hn::Vec<decltype(d)> by_real[kCount], by_imag[kCount];
        for (size_t v = 0; v < kCount; ++v) by_real[v] = by_imag[v] = Zero(d);
#pragma GCC unroll 2
        for (size_t term = 0; term < terms; ++term) {
            const auto re = Set(d, weights[term].real()), im = Set(d, weights[term].imag());
            for (size_t v = 0; v < kCount; ++v) {
                const auto values = LoadU(d, rows + term * stride + first + v * kStep);
                by_real[v] = MulAdd(values, re, by_real[v]);
                by_imag[v] = MulAdd(values, im, by_imag[v]);
            }
        }
#pragma GCC unroll 4
        for (size_t v = 0; v < kCount; ++v) {
            finish(d, first + v * kStep, by_real[v], TimesJ(d, by_imag[v]));
        }
    };
    size_t done = 0;
    for (; done + 4 * kLanes <= 2 * width; done += 4 * kLanes) {
        block(df, std::integral_constant<size_t, 4>(), done);
    }
    AlongRow(width - done / 2, [&](auto d, size_t i) HWY_ATTR {
        block(d, std::integral_constant<size_t, 1>(), done + i);
    });
}

void MultipathFading(Cursor noise, const Complex* x, size_t rows, size_t terms, size_t antennas,
                     const Complex* h, const int64_t* starts, float noise_power, Complex* y) {
    if (terms == 1) return OneGain(noise, x, rows, antennas, h, starts, 0, 1, noise_power, y);
    const float spread = std::sqrt(noise_power);
    OverNoise(noise, rows, antennas, y, [&](size_t row, float* out) HWY_ATTR {
        const float* gains = reinterpret_cast<const float*>(h + starts[row] * antennas);
        WeightedSum(x + row * terms, terms, gains, 2 * antennas, antennas,
                    [=](auto d, size_t i, auto a, auto b) HWY_ATTR {
                        StoreU(MulAdd(LoadU(d, out + i), Set(d, spread), Add(a, b)), d, out + i);
                    });
    });
}

// out[a][s] = h[a] factors[s]. Reads and writes up to a vector past the ends of the last two.
HWY_INLINE void OuterProduct(const Complex* h, size_t antennas, const float* factors, size_t spread,
                             float* out) {
    const auto fill = [&](size_t first, auto count) HWY_ATTR {
        constexpr size_t kCount = count;
        F32 factor[kCount], turned[kCount];
        for (size_t v = 0; v < kCount; ++v) {
            factor[v] = LoadU(df, factors + first + v * kLanes), turned[v] = TimesJ(df, factor[v]);
        }
#pragma GCC unroll 2
        for (size_t a = 0; a < antennas; ++a) {
            const F32 re = Set(df, h[a].real()), im = Set(df, h[a].imag());
            for (size_t v = 0; v < kCount; ++v) {
                float* const to = out + 2 * a * spread + first + v * kLanes;
                StoreU(MulAdd(re, factor[v], Mul(im, turned[v])), df, to);
            }
        }
    };
    // From the end backwards, so that whatever spills into the next antenna is overwritten.
    size_t vectors = hwy::DivCeil(2 * spread, kLanes);
    if (vectors % 2) fill(--vectors * kLanes, std::integral_constant<size_t, 1>());
    while (vectors) fill((vectors -= 2) * kLanes, std::integral_constant<size_t, 2>());
}

// The gains of a band, as a row for each group.
class Response {
public:
    explicit Response(const Band& band)
        : band_(band),
          most_(std::min(band.antennas, std::max<size_t>(128 / band.spread / 2 * 2, 1))),
          stride_((2 * most_ * band.spread / kLanes + 3) * kLanes),
          products_(Scratch(band.taps * stride_)),
          factors_(Scratch(2 * band.taps * band.spread + kLanes)) {
        const float* by_copy = reinterpret_cast<const float*>(band.by_copy);
        std::fill_n(std::copy_n(by_copy, 2 * band.taps * band.spread, factors_.get()), kLanes,
                    0.0f);
    }

    void Fill(size_t draw, Complex* out) const {
        const size_t taps = band_.taps, antennas = band_.antennas, spread = band_.spread;
        for (size_t first = 0; first < antennas; first += most_) {
            const size_t count = std::min(most_, antennas - first);
            for (size_t tap = 0; tap < taps; ++tap) {
                OuterProduct(band_.h[tap] + draw * antennas + first, count,
                             &factors_[2 * tap * spread], spread, &products_[tap * stride_]);
            }
            const auto row = [&](size_t group) {
                return reinterpret_cast<float*>(out + (group * antennas + first) * spread);
            };
            for (size_t group = 0; 2 * group < band_.groups; ++group) {
                float *const near = row(group), *const far = row(band_.groups - 1 - group);
                WeightedSum(band_.by_group + group * taps, taps, products_.get(), stride_,
                            count * spread, [=](auto d, size_t i, auto a, auto b) HWY_ATTR {
                                StoreU(Sub(a, b), d, far + i);
                                StoreU(Add(a, b), d, near + i);
                            });
            }
        }
    }

private:
    const Band band_;
    // Few enough antennas at a time for their products to stay in the first-level cache.
    const size_t most_, stride_;
    const decltype(Scratch(0)) products_, factors_;
};

void OfdmFading(Cursor noise, const Complex* x, size_t rows, const Band& band, uint64_t phase,
                uint64_t period, float noise_power, Complex* y, float* energies) {
    const size_t groups = band.groups, width = band.antennas * band.spread;
    const size_t most = std::max<size_t>(kTileValues / width, 1),
                 held = std::max<size_t>(most / groups, 1);
    const auto memory = Scratch(2 * (held * groups + most) * width);
    Complex *const gains = reinterpret_cast<Complex*>(memory.get()), *const tile =
                                                                         gains +
                                                                         held * groups * width;
    const Response response(band);
    std::vector<int64_t> starts(most);
    size_t first_draw = 0, end_draw = 0;
    for (size_t first = 0, count; first < rows; first += count) {
        size_t draw = (phase + first) / period, group = (phase + first) % groups;
        uint64_t left = period - (phase + first) % period;
        if (draw >= end_draw) {
            first_draw = draw;
            end_draw = std::min<size_t>(draw + held, (phase + rows - 1) / period + 1);
            for (size_t d = draw; d < end_draw; ++d) {
                response.Fill(d, gains + (d - draw) * groups * width);
            }
        }
        for (count = 0; count < std::min(most, rows - first) && draw < end_draw; ++count) {
            starts[count] = (draw - first_draw) * groups + group;
            if (++group == groups) group = 0;
            if (--left > 0) continue;
            left = period;
            ++draw;
        }
        const Cursor at = noise + first * width;
        if (!y && !kFallbackTarget && HasWholeVectors(at, count, width)) {
            OneGainEnergies(at, x + first, count, width, gains, starts.data(), noise_power,
                            energies + first);
            continue;
        }
        OneGain(at, x + first, count, width, gains, starts.data(), 0, 1, noise_power,
                y ? y + first * width : tile);
        if (!y) row_energies(tile, count, width, energies + first);
    }
}

}  // namespace gr::energymod::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::energymod {

HWY_EXPORT(FastFading);
HWY_EXPORT(FastFadingEnergies);
HWY_EXPORT(BlockFading);
HWY_EXPORT(MultipathFading);
HWY_EXPORT(OfdmFading);

void fast_fading(Cursor noise, const Complex* x, size_t rows, size_t antennas, float mean,
                 float scatter_power, float noise_power, const float* echo_powers, Complex* y) {
    HWY_DYNAMIC_DISPATCH(FastFading)(noise, x, rows, antennas, mean, scatter_power, noise_power,
                                     echo_powers, y);
}

void fast_fading_energies(Cursor noise, const Complex* x, size_t rows, size_t antennas, float mean,
                          float scatter_power, float noise_power, const float* echo_powers,
                          float* energies) {
    HWY_DYNAMIC_DISPATCH(FastFadingEnergies)(noise, x, rows, antennas, mean, scatter_power,
                                             noise_power, echo_powers, energies);
}

void block_fading(Cursor noise, const Complex* x, size_t rows, size_t antennas, const Complex* h,
                  uint64_t phase, uint64_t coherence, float noise_power, Complex* y) {
    HWY_DYNAMIC_DISPATCH(BlockFading)(noise, x, rows, antennas, h, phase, coherence, noise_power,
                                      y);
}

void multipath_fading(Cursor noise, const Complex* x, size_t rows, size_t terms, size_t antennas,
                      const Complex* h, const int64_t* starts, float noise_power, Complex* y) {
    HWY_DYNAMIC_DISPATCH(MultipathFading)(noise, x, rows, terms, antennas, h, starts, noise_power,
                                          y);
}

void ofdm_fading(Cursor noise, const Complex* x, size_t rows, const Band& band, uint64_t phase,
                 uint64_t period, float noise_power, Complex* y, float* energies) {
    HWY_DYNAMIC_DISPATCH(OfdmFading)(noise, x, rows, band, phase, period, noise_power, y, energies);
}

}  // namespace gr::energymod
#endif
