#include <gnuradio/energymod/channel.h>

#include <algorithm>
#include <cmath>

#include "targets.h"
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "channel.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::energymod::HWY_NAMESPACE {

// Fill y with unit noise, some rows at a time, and call finish(row, floats) while they are cached.
template <class Finish>
HWY_INLINE void OverNoise(Cursor noise, size_t rows, size_t antennas, Complex* y, Finish finish) {
    const size_t step = std::max<size_t>(2048 / antennas, 1);
    for (size_t first = 0; first < rows; first += step) {
        const size_t end = std::min(first + step, rows);
        complex_normals(noise + first * antennas, y + first * antennas, (end - first) * antennas);
        for (size_t row = first; row < end; ++row) {
            finish(row, reinterpret_cast<float*>(y + row * antennas));
        }
    }
}

// Call step(tag, offset) over a row's floats: whole vectors, then one complex value at a time.
template <class Step>
HWY_INLINE void AlongRow(size_t antennas, Step step) {
    size_t i = 0;
    for (; i + kLanes <= 2 * antennas; i += kLanes) step(df, i);
    for (; i < 2 * antennas; i += 2) step(hn::CappedTag<float, 2>(), i);
}

void FastFading(Cursor noise, const Complex* x, size_t rows, size_t antennas, float mean,
                float scatter_power, float noise_power, Complex* y) {
    OverNoise(noise, rows, antennas, y, [&](size_t row, float* out) HWY_ATTR {
        const float re = x[row].real(), im = x[row].imag();
        const float spread = std::sqrt(scatter_power * (re * re + im * im) + noise_power);
        const float mean_re = mean * re, mean_im = mean * im;
        AlongRow(antennas, [=](auto d, size_t i) HWY_ATTR {
            const auto centre = OddEven(Set(d, mean_im), Set(d, mean_re));
            StoreU(MulAdd(LoadU(d, out + i), Set(d, spread), centre), d, out + i);
        });
    });
}

void BlockFading(Cursor noise, const Complex* x, size_t rows, size_t antennas, const Complex* h,
                 uint64_t phase, uint64_t coherence, float noise_power, Complex* y) {
    const float spread = std::sqrt(noise_power);
    OverNoise(noise, rows, antennas, y, [&](size_t row, float* out) HWY_ATTR {
        const float* gains = reinterpret_cast<const float*>(h);
        const float re = x[row].real(), im = x[row].imag();
        AlongRow(antennas, [=](auto d, size_t i) HWY_ATTR {
            const auto gain = LoadU(d, gains + i);
            const auto turned = Mul(Reverse2(d, gain), OddEven(Set(d, im), Set(d, -im)));
            const auto signal = MulAdd(gain, Set(d, re), turned);
            StoreU(MulAdd(LoadU(d, out + i), Set(d, spread), signal), d, out + i);
        });
        if (++phase == coherence) {
            phase = 0;
            h += antennas;
        }
    });
}

}  // namespace gr::energymod::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::energymod {

HWY_EXPORT(FastFading);
HWY_EXPORT(BlockFading);

void fast_fading(Cursor noise, const Complex* x, size_t rows, size_t antennas, float mean,
                 float scatter_power, float noise_power, Complex* y) {
    HWY_DYNAMIC_DISPATCH(FastFading)(noise, x, rows, antennas, mean, scatter_power, noise_power, y);
}

void block_fading(Cursor noise, const Complex* x, size_t rows, size_t antennas, const Complex* h,
                  uint64_t phase, uint64_t coherence, float noise_power, Complex* y) {
    HWY_DYNAMIC_DISPATCH(BlockFading)(noise, x, rows, antennas, h, phase, coherence, noise_power,
                                      y);
}

void correlate_neighbours(Complex* h, size_t rows, size_t antennas, Complex coefficient) {
    const float re = coefficient.real(), im = coefficient.imag();
    const float fresh = std::sqrt(std::max(0.0f, 1 - re * re - im * im));
    // Each antenna waits for its neighbour, so several rows advance together.
    constexpr size_t kTogether = 6;
    for (size_t first = 0; first < rows; first += kTogether) {
        const size_t end = std::min(first + kTogether, rows);
        for (size_t a = 1; a < antennas; ++a) {
            for (size_t row = first; row < end; ++row) {
                Complex& value = h[row * antennas + a];
                const Complex last = (&value)[-1];
                value = fresh * value + re * last + Complex(-im * last.imag(), im * last.real());
            }
        }
    }
}

}  // namespace gr::energymod
#endif
