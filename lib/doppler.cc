// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/energymod/doppler.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "targets.h"
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "doppler.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "factor-inl.h"

#ifndef ENERGYMOD_DOPPLER_TABLES
#define ENERGYMOD_DOPPLER_TABLES
namespace gr::energymod {
namespace {

// The lines fill an eighth of the band, so every eighth row of a segment is one short transform.
constexpr size_t kRows = 2 * kHop, kPoints = 2 * kEdgeLine, kPhases = kRows / kPoints;

struct Tables {
    std::array<Complex, kRows> turns;
    std::array<float, kRows> window;
    std::array<size_t, kPoints> reversed{};

    Tables() {
        for (size_t n = 0; n < kRows; ++n) {
            turns[n] = std::polar(1.0, 2 * M_PI * n / kRows);
            window[n] = std::sin(M_PI * (n + 0.5) / kRows);
        }
        for (size_t i = 1; i < kPoints; ++i) reversed[i] = (reversed[i / 2] + i % 2 * kPoints) / 2;
    }
};

const Tables& tables() {
    static const Tables made;
    return made;
}

}  // namespace
}  // namespace gr::energymod
#endif

HWY_BEFORE_NAMESPACE();
namespace gr::energymod::HWY_NAMESPACE {

// Vectors of a row that are transformed together: rows far apart are slow to read in small pieces.
constexpr size_t kColumns = 4;
using Point = F32[kColumns];

// An inverse FFT from bit-reversed order, two radix-2 stages at a time. A library's FFT copies
// each antenna's column out and back, and takes several times as long as one across the lanes.
HWY_INLINE void InverseTransform(const Complex* turns, size_t columns, Point* points) {
    for (size_t quarter = 1; quarter < kPoints; quarter *= 4) {
        for (size_t i = 0; i < quarter; ++i) {
            const size_t turn = i * kRows / (4 * quarter);
            const Factor once(turns[turn]), twice(turns[2 * turn]), thrice(turns[3 * turn]);
            for (size_t first = i; first < kPoints; first += 4 * quarter) {
                for (size_t v = 0; v < columns; ++v) {
                    const auto p = [&](size_t k) -> F32& { return points[first + k * quarter][v]; };
                    const F32 a = p(0), b = twice.Times(df, p(1));
                    const F32 c = once.Times(df, p(2)), d = thrice.Times(df, p(3));
                    const F32 sum = Add(a, b), difference = Sub(a, b);
                    const F32 later = Add(c, d), turned = TimesJ(df, Sub(c, d));
                    p(0) = Add(sum, later);
                    p(1) = Add(difference, turned);
                    p(2) = Sub(sum, later);
                    p(3) = Sub(difference, turned);
                }
            }
        }
    }
}

// The rows of one phase, for `floats` floats of each. Rows are `width` floats apart.
HWY_INLINE void OverlapPhase(const float* lines, const float* amplitudes, size_t width,
                             size_t floats, size_t phase, Point* points, float* overlap,
                             float* knots) {
    const Tables& table = tables();
    const size_t columns = (floats + kLanes - 1) / kLanes;
    for (size_t line = 0; line <= kPoints; ++line) {
        const Factor delay(amplitudes[line] *
                           table.turns[(line + kRows - kEdgeLine) * phase % kRows]);
        Point& point = points[table.reversed[(line + kEdgeLine) % kPoints]];
        for (size_t v = 0, i = 0; v < columns; ++v, i += kLanes) {
            const F32 value = delay.Times(df, SafeLoad(lines + line * width + i, floats - i));
            // The two edges of the band share a point.
            point[v] = line < kPoints ? value : Add(point[v], value);
        }
    }
    InverseTransform(table.turns.data(), columns, points);
    for (size_t m = 0, n = phase; n < kHop; ++m, n += kPhases) {
        const F32 rising = Set(df, table.window[n]), falling = Set(df, table.window[n + kHop]);
        for (size_t v = 0, i = 0; v < columns; ++v, i += kLanes) {
            float *const kept = overlap + n * width + i, *const knot = knots + n * width + i;
            if (n + 4 * kPhases < kHop) {
                __builtin_prefetch(kept + 4 * kPhases * width, 1);
                __builtin_prefetch(knot + 4 * kPhases * width, 1);
            }
            SafeStore(MulAdd(points[m][v], rising, SafeLoad(kept, floats - i)), floats - i, knot);
            SafeStore(Mul(points[m + kPoints / 2][v], falling), floats - i, kept);
        }
    }
}

void OverlapSegment(const Complex* lines, const float* amplitudes, size_t antennas, size_t stride,
                    Complex* overlap, Complex* knots) {
    const size_t width = 2 * antennas;
    const auto points = Scratch(kPoints * kColumns * kLanes);
    for (size_t i = 0; i < width; i += kColumns * kLanes) {
        for (size_t phase = 0; phase < kPhases; ++phase) {
            OverlapPhase(reinterpret_cast<const float*>(lines) + i, amplitudes, 2 * stride,
                         std::min(kColumns * kLanes, width - i), phase,
                         reinterpret_cast<Point*>(points.get()),
                         reinterpret_cast<float*>(overlap) + i,
                         reinterpret_cast<float*>(knots) + i);
        }
    }
}

void InterpolateRows(const Complex* knots, size_t antennas, const double* places, size_t rows,
                     Complex* h) {
    const size_t width = 2 * antennas;
    for (size_t row = 0; row < rows; ++row) {
        const auto below = static_cast<int64_t>(places[row]);
        const auto t = static_cast<float>(places[row] - below);
        const float lagrange[] = {t * (1 - t) * (t - 2) / 6, (t + 1) * (t - 1) * (t - 2) / 2,
                                  (t + 1) * t * (2 - t) / 2, (t + 1) * t * (t - 1) / 6};
        const float* in = reinterpret_cast<const float*>(knots) + below * width;
        float* out = reinterpret_cast<float*>(h) + row * width;
        AlongRow(antennas, [=](auto d, size_t i) HWY_ATTR {
            auto sum = Mul(LoadU(d, in + i), Set(d, lagrange[0]));
            for (size_t k = 1; k < 4; ++k) {
                sum = MulAdd(LoadU(d, in + k * width + i), Set(d, lagrange[k]), sum);
            }
            StoreU(sum, d, out + i);
        });
    }
}

}  // namespace gr::energymod::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::energymod {

HWY_EXPORT(OverlapSegment);
HWY_EXPORT(InterpolateRows);

void overlap_segment(const Complex* lines, const float* amplitudes, size_t antennas, size_t stride,
                     Complex* overlap, Complex* knots) {
    HWY_DYNAMIC_DISPATCH(OverlapSegment)(lines, amplitudes, antennas, stride, overlap, knots);
}

void interpolate_rows(const Complex* knots, size_t antennas, const double* places, size_t rows,
                      Complex* h) {
    HWY_DYNAMIC_DISPATCH(InterpolateRows)(knots, antennas, places, rows, h);
}

}  // namespace gr::energymod
#endif
