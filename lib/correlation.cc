// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/energymod/correlation.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "targets.h"
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "correlation.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "random-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::energymod::HWY_NAMESPACE {

// Adds to each complex lane another lane's value times a factor.
template <bool kComplex>
class LaneStep {
public:
    // pick(lane) gives the other lane and the factor.
    template <class Pick>
    explicit LaneStep(Pick pick) {
        for (size_t i = 0; i < kLanes; ++i) {
            const auto [other, factor] = pick(i / 2);
            from_[i] = 2 * other + i % 2;
            re_[i] = factor.real();
            im_[i] = i % 2 ? factor.imag() : -factor.imag();
        }
    }

    HWY_INLINE F32 Add(F32 source, F32 sum) const {
        return AddInPlace(TableLookupLanes(source, SetTableIndices(df, from_)), sum);
    }

    // For values that already stand in the lanes that they are added to.
    HWY_INLINE F32 AddInPlace(F32 moved, F32 sum) const {
        if constexpr (kComplex) sum = MulAdd(Reverse2(df, moved), LoadU(df, im_), sum);
        return MulAdd(moved, LoadU(df, re_), sum);
    }

private:
    HWY_ALIGN int32_t from_[kLanes];
    float re_[kLanes], im_[kLanes];
};

// s[a] = coefficient s[a - 1] + input[a], as a prefix sum within each vector.
template <bool kComplex>
class Recursion {
public:
    explicit Recursion(std::complex<double> coefficient)
        : steps_{Back(coefficient, 1), Back(coefficient, 2), Back(coefficient, 4)},
          carry_([=](size_t lane) { return std::pair(lane, Power(coefficient, lane + 1)); }),
          leap_([=](size_t lane) { return std::pair(lane, Power(coefficient, kValues)); }) {}

    // The vector of s that follows `last`, which holds the value before it in every lane, and is
    // moved on. No shuffle then lies between one vector's `last` and the next one's.
    HWY_INLINE F32 Next(F32& last, F32 input) const {
        static_assert(kValues <= 8);
        for (size_t step = 0; 1u << step < kValues; ++step) input = steps_[step].Add(input, input);
        const F32 values = carry_.AddInPlace(last, input);
        const auto end = IndicesFromVec(df, Add(And(Iota(di, 0), Set(di, 1)), Set(di, kLanes - 2)));
        last = leap_.AddInPlace(last, TableLookupLanes(input, end));
        return values;
    }

private:
    static constexpr size_t kValues = kLanes / 2;

    static std::complex<double> Power(std::complex<double> base, size_t exponent) {
        return exponent ? base * Power(base, exponent - 1) : 1.0;
    }

    static LaneStep<kComplex> Back(std::complex<double> coefficient, size_t by) {
        return LaneStep<kComplex>([=](size_t lane) {
            const double inside = lane >= by;
            return std::pair(lane >= by ? lane - by : lane, inside * Power(coefficient, by));
        });
    }

    LaneStep<kComplex> steps_[3], carry_, leap_;
};

template <class Use>
HWY_INLINE void WithRecursion(Complex coefficient, Use use) {
    if (coefficient.imag() == 0) return use(Recursion<false>(coefficient));
    use(Recursion<true>(coefficient));
}

// The share of an antenna's power that its neighbour does not explain.
inline double FreshShare(std::complex<double> coefficient) {
    return std::max(0.0, 1 - std::norm(coefficient));
}

void CorrelateNeighbours(Complex* h, size_t rows, size_t antennas, Complex coefficient) {
    const size_t width = 2 * antennas;
    const F32 fresh = Set(df, std::sqrt(FreshShare(coefficient)));
    const F32 at_start = IfThenElse(FirstN(df, 2), Set(df, 1.0f), fresh);
    WithRecursion(coefficient, [&](const auto recursion) HWY_ATTR {
        for (size_t row = 0; row < rows; ++row) {
            float* values = reinterpret_cast<float*>(h + row * antennas);
            F32 last = Zero(df), scale = at_start;
            for (size_t i = 0; i < width; i += kLanes, scale = fresh) {
                const F32 input = Mul(SafeLoad(values + i, width - i), scale);
                SafeStore(recursion.Next(last, input), width - i, values + i);
            }
        }
    });
}

// The steady state of a Kalman filter that follows the signal from antenna to antenna. Driven by
// white values w, its estimate moves by `signal` w, and the output is the estimate plus `noise` w.
struct KalmanGains {
    float signal, noise, deviation;

    KalmanGains(double signal_power, double noise_power, double fresh) {
        const double half = fresh * (signal_power - noise_power) / 2;
        const double unknown = half + std::sqrt(half * half + fresh * signal_power * noise_power);
        const double scale = 1 / std::sqrt(unknown + noise_power);
        signal = unknown * scale;
        noise = noise_power * scale;
        deviation = std::sqrt(std::max(0.0, signal_power - unknown * noise_power * scale * scale));
    }
};

void FastCorrelatedFading(Cursor noise, const Complex* starts, const Complex* x, size_t rows,
                          size_t antennas, Complex coefficient, float mean, float scatter_power,
                          float noise_power, const float* echo_powers, Complex* y) {
    const size_t width = 2 * antennas;
    if (!rows) return;
    const double fresh = FreshShare(coefficient);
    const auto gains_of = [=](size_t row) HWY_ATTR {
        const float re = x[row].real(), im = x[row].imag();
        const float echoes = echo_powers ? echo_powers[row] : 0;
        return KalmanGains(scatter_power * (re * re + im * im) + echoes, noise_power, fresh);
    };
    // Their roots take long, so each row's are made during the row before.
    KalmanGains next = gains_of(0);
    WithRecursion(coefficient, [&](const auto recursion) HWY_ATTR {
        OverNoise(noise, rows, antennas, y, [&](size_t row, float* out) HWY_ATTR {
            const KalmanGains gains = std::exchange(next, gains_of(std::min(row + 1, rows - 1)));
            const F32 centre = SetComplex(mean * x[row]);
            F32 last = SetComplex(gains.deviation * starts[row]);
            for (size_t i = 0; i < width; i += kLanes) {
                const F32 white = SafeLoad(out + i, width - i);
                const F32 estimate = recursion.Next(last, Mul(white, Set(df, gains.signal)));
                SafeStore(Add(estimate, MulAdd(white, Set(df, gains.noise), centre)), width - i,
                          out + i);
            }
        });
    });
}

// Store p + jq from antenna `first` upward, and p - jq from its mirror image downward.
HWY_INLINE void StoreMirrored(F32 p, F32 q, size_t first, size_t antennas, Complex* row) {
    const F32 turned = TimesJ(df, q), rising = Add(p, turned), falling = Sub(p, turned);
    const size_t half = (antennas + 1) / 2;
    if (HWY_LIKELY(first + kLanes / 2 <= half)) {
        StoreU(BitCast(df, Reverse(dpairs, BitCast(dpairs, falling))), df,
               reinterpret_cast<float*>(row + antennas - first - kLanes / 2));
        StoreU(rising, df, reinterpret_cast<float*>(row + first));
        return;
    }
    Complex up[kLanes / 2], down[kLanes / 2];
    StoreU(rising, df, reinterpret_cast<float*>(up));
    StoreU(falling, df, reinterpret_cast<float*>(down));
    for (size_t a = first; a < half; ++a) {
        row[antennas - 1 - a] = down[a - first];
        row[a] = up[a - first];
    }
}

void MirroredProduct(const Complex* z, size_t rows, size_t rank, const float* basis,
                     size_t antennas, Complex* h) {
    // kRows by 2 by kVectors sums stay in registers.
    constexpr size_t kRows = 6, kVectors = kLanes == 16 ? 2 : 1, kPart = 2 * kPanelAntennas;
    for (size_t first = 0; 2 * first < antennas; first += kVectors * kLanes / 2) {
        const float* panel =
            basis + first / kPanelAntennas * rank * 2 * kPart + first % kPanelAntennas * 2;
        for (size_t top = 0; top < rows; top += kRows) {
            const Complex* in[kRows];
            F32 sums[kRows][2][kVectors];
            for (size_t r = 0; r < kRows; ++r) {
                in[r] = z + std::min(top + r, rows - 1) * rank;
                for (size_t v = 0; v < kVectors; ++v) sums[r][0][v] = sums[r][1][v] = Zero(df);
            }
            for (size_t k = 0; k < rank; ++k) {
#pragma GCC unroll 8
                for (size_t r = 0; r < kRows; ++r) {
                    const F32 value = SetComplex(in[r][k]);
                    for (size_t part = 0; part < 2; ++part) {
                        for (size_t v = 0; v < kVectors; ++v) {
                            const F32 u = LoadU(df, panel + (2 * k + part) * kPart + v * kLanes);
                            sums[r][part][v] = MulAdd(value, u, sums[r][part][v]);
                        }
                    }
                }
            }
#pragma GCC unroll 8
            for (size_t r = 0; r < kRows; ++r) {
#pragma GCC unroll 2
                for (size_t v = 0; v < kVectors; ++v) {
                    if (top + r >= rows) continue;
                    StoreMirrored(sums[r][0][v], sums[r][1][v], first + v * kLanes / 2, antennas,
                                  h + (top + r) * antennas);
                }
            }
        }
    }
}

}  // namespace gr::energymod::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::energymod {

HWY_EXPORT(CorrelateNeighbours);
HWY_EXPORT(FastCorrelatedFading);
HWY_EXPORT(MirroredProduct);

void correlate_neighbours(Complex* h, size_t rows, size_t antennas, Complex coefficient) {
    HWY_DYNAMIC_DISPATCH(CorrelateNeighbours)(h, rows, antennas, coefficient);
}

void fast_correlated_fading(Cursor noise, const Complex* starts, const Complex* x, size_t rows,
                            size_t antennas, Complex coefficient, float mean, float scatter_power,
                            float noise_power, const float* echo_powers, Complex* y) {
    HWY_DYNAMIC_DISPATCH(FastCorrelatedFading)(noise, starts, x, rows, antennas, coefficient, mean,
                                               scatter_power, noise_power, echo_powers, y);
}

void mirrored_product(const Complex* z, size_t rows, size_t rank, const float* basis,
                      size_t antennas, Complex* h) {
    HWY_DYNAMIC_DISPATCH(MirroredProduct)(z, rows, rank, basis, antennas, h);
}

}  // namespace gr::energymod
#endif
