#include <gnuradio/energymod/channel.h>

#include <algorithm>
#include <cmath>
#include <type_traits>

#include "targets.h"
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "channel.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "random-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::energymod::HWY_NAMESPACE {

HWY_FLATTEN void FastFading(Cursor noise, const Complex* x, size_t rows, size_t antennas, float mean,
                float scatter_power, float noise_power, const float* echo_powers, Complex* y) {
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

// Multiplies interleaved complex values by one number.
class Factor {
public:
    HWY_INLINE explicit Factor(Complex x = 0)
        : re_(Set(df, x.real())), im_(OddEven(Set(df, x.imag()), Set(df, -x.imag()))) {}

    template <class D>
    HWY_INLINE hn::Vec<D> Times(D d, hn::Vec<D> values) const {
        return MulAdd(values, Narrowed(d, re_), Mul(Reverse2(d, values), Narrowed(d, im_)));
    }

private:
    F32 re_, im_;
};

HWY_FLATTEN void BlockFading(Cursor noise, const Complex* x, size_t rows, size_t antennas, const Complex* h,
                 uint64_t phase, uint64_t coherence, float noise_power, Complex* y) {
    const float spread = std::sqrt(noise_power);
    const float* gains = reinterpret_cast<const float*>(h);
    Factor sent;
    const auto start = [&](size_t row) HWY_ATTR {
        sent = Factor(x[row]);
        if (phase++ < coherence) return;
        phase = 1;
        gains += 2 * antennas;
    };
    FromNoise(noise, rows, antennas, y, start, [&](auto d, size_t i, auto white) HWY_ATTR {
        return MulAdd(white, Set(d, spread), sent.Times(d, LoadU(d, gains + i)));
    });
}

// Call finish(tag, offset, sum) along the weighted sum of `terms` rows, `stride` floats apart.
template <class Finish>
HWY_INLINE void WeightedSum(const Complex* weights, size_t terms, const float* rows, size_t stride,
                            size_t width, Finish finish) {
    const auto block = [&](auto d, auto count, size_t first) HWY_ATTR {
        constexpr size_t kCount = count, kStep = MaxLanes(decltype(d)());
        hn::Vec<decltype(d)> by_real[kCount], by_imag[kCount];
        for (size_t v = 0; v < kCount; ++v) by_real[v] = by_imag[v] = Zero(d);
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
            finish(d, first + v * kStep, Add(by_real[v], TimesJ(d, by_imag[v])));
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
    const float spread = std::sqrt(noise_power);
    OverNoise(noise, rows, antennas, y, [&](size_t row, float* out) HWY_ATTR {
        const float* gains = reinterpret_cast<const float*>(h + starts[row] * antennas);
        WeightedSum(x + row * terms, terms, gains, 2 * antennas, antennas,
                    [=](auto d, size_t i, auto signal) HWY_ATTR {
                        StoreU(MulAdd(LoadU(d, out + i), Set(d, spread), signal), d, out + i);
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
            for (size_t group = 0; group < groups; ++group) {
                Complex* row = out + ((draw * groups + group) * antennas + first) * spread;
                WeightedSum(by_group + group * taps, taps, products.get(), stride, count * spread,
                            [row](auto d, size_t i, auto sum)
                                HWY_ATTR { StoreU(sum, d, reinterpret_cast<float*>(row) + i); });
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
