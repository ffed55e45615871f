#include <gnuradio/energymod/channel.h>

#include <algorithm>
#include <cmath>
#include <type_traits>

#include "targets.h"
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "channel.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "factor-inl.h"
#include "random-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::energymod::HWY_NAMESPACE {

HWY_FLATTEN void FastFading(Cursor noise, const Complex* x, size_t rows, size_t antennas,
                            float mean, float scatter_power, float noise_power,
                            const float* echo_powers, Complex* y) {
    F32 spread = Zero(df), centre = spread;
    const auto start = [&](size_t row) HWY_ATTR {
        const float re = x[row].real(), im = x[row].imag();
        const float others = echo_powers ? noise_power + echo_powers[row] : noise_power;
        const hn::CappedTag<float, 1> one;
        spread = Set(df, GetLane(Sqrt(Set(one, scatter_power * (re * re + im * im) + others))));
        centre = Mul(SetComplex(x[row]), Set(df, mean));
    };
    FromNoise(noise, rows, antennas, y, start, [&](auto d, size_t, auto white) HWY_ATTR {
        return MulAdd(white, Narrowed(d, spread), Narrowed(d, centre));
    });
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
    for (size_t i = 2 * spread; i > 0;) {
        // From the end backwards, so that whatever spills into the next antenna is overwritten.
        i = (i - 1) / kLanes * kLanes;
        const F32 factor = LoadU(df, factors + i), turned = TimesJ(df, factor);
#pragma GCC unroll 4
        for (size_t a = 0; a < antennas; ++a) {
            const F32 product =
                MulAdd(Set(df, h[a].real()), factor, Mul(Set(df, h[a].imag()), turned));
            StoreU(product, df, out + 2 * a * spread + i);
        }
    }
}

void SubcarrierGains(const Complex* h, size_t draws, size_t taps, size_t antennas,
                     const Complex* by_group, size_t groups, const Complex* by_copy, size_t spread,
                     Complex* out) {
    // Few enough antennas at a time for their products to stay in the first-level cache.
    const size_t most = std::min(antennas, std::max<size_t>(128 / spread / 2 * 2, 1));
    const size_t stride = (2 * most * spread / kLanes + 3) * kLanes;
    const auto products = Scratch(taps * stride), factors = Scratch(2 * taps * spread + kLanes);
    std::fill_n(
        std::copy_n(reinterpret_cast<const float*>(by_copy), 2 * taps * spread, factors.get()),
        kLanes, 0.0f);
    for (size_t draw = 0; draw < draws; ++draw) {
        for (size_t first = 0; first < antennas; first += most) {
            const size_t count = std::min(most, antennas - first);
            for (size_t tap = 0; tap < taps; ++tap) {
                OuterProduct(h + (draw * taps + tap) * antennas + first, count,
                             &factors[2 * tap * spread], spread, &products[tap * stride]);
            }
            const auto row = [&](size_t group) {
                const size_t start = ((draw * groups + group) * antennas + first) * spread;
                return reinterpret_cast<float*>(out + start);
            };
            for (size_t group = 0; 2 * group < groups; ++group) {
                float *const near = row(group), *const far = row(groups - 1 - group);
                WeightedSum(by_group + group * taps, taps, products.get(), stride, count * spread,
                            [=](auto d, size_t i, auto a, auto b) HWY_ATTR {
                                StoreU(Sub(a, b), d, far + i);
                                StoreU(Add(a, b), d, near + i);
                            });
            }
        }
    }
}

}  // namespace gr::energymod::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::energymod {

HWY_EXPORT(FastFading);
HWY_EXPORT(BlockFading);
HWY_EXPORT(MultipathFading);
HWY_EXPORT(SubcarrierGains);

void fast_fading(Cursor noise, const Complex* x, size_t rows, size_t antennas, float mean,
                 float scatter_power, float noise_power, const float* echo_powers, Complex* y) {
    HWY_DYNAMIC_DISPATCH(FastFading)(noise, x, rows, antennas, mean, scatter_power, noise_power,
                                     echo_powers, y);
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

void subcarrier_gains(const Complex* h, size_t draws, size_t taps, size_t antennas,
                      const Complex* by_group, size_t groups, const Complex* by_copy, size_t spread,
                      Complex* out) {
    HWY_DYNAMIC_DISPATCH(SubcarrierGains)(h, draws, taps, antennas, by_group, groups, by_copy,
                                          spread, out);
}

}  // namespace gr::energymod
#endif
