// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/energymod/inversion.h>

#include <algorithm>
#include <cmath>
#include <vector>

#include "targets.h"
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "inversion.cc"
#include <hwy/foreach_target.h>
// After foreach_target.h, which makes it compile for each instruction set.
#include <hwy/contrib/math/math-inl.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::energymod::HWY_NAMESPACE {
namespace {

namespace hn = hwy::HWY_NAMESPACE;
constexpr hn::CappedTag<double, 8> dd;
using F64 = hn::Vec<decltype(dd)>;
constexpr size_t kPoints = hn::MaxLanes(dd);

struct Complex {
    F64 re, im;
};

HWY_INLINE Complex Times(Complex a, Complex b) {
    return {NegMulAdd(a.im, b.im, Mul(a.re, b.re)), MulAdd(a.im, b.re, Mul(a.re, b.im))};
}

HWY_INLINE Complex Over(Complex a, Complex b) {
    const F64 scale = Div(Set(dd, 1), MulAdd(b.re, b.re, Mul(b.im, b.im)));
    return Times(a, {Mul(b.re, scale), Neg(Mul(b.im, scale))});
}

// ln(1 - z), accurate for a small z.
HWY_INLINE Complex LogOneMinus(Complex z) {
    const F64 re = Sub(Set(dd, 1), z.re), im = Neg(z.im);
    const F64 norm_less_one = MulAdd(z.re, Sub(z.re, Set(dd, 2)), Mul(im, im));
    const F64 half_turn = IfThenElseZero(Lt(re, Zero(dd)), CopySign(Set(dd, M_PI), im));
    return {Mul(Set(dd, 0.5), hn::Log1p(dd, norm_less_one)),
            Add(hn::Atan(dd, Div(im, re)), half_turn)};
}

// One mode at a real θ: 1 / (1 - scale θ), and its fraction with that one's derivative.
struct Mode {
    double inverse, fraction, slope;

    Mode(const QuadraticForm& form, size_t j, double theta)
        : inverse(1 / (1 - form.scales[j] * theta)),
          fraction((form.linear[j] + form.quadratic[j] * theta) * theta * inverse),
          slope((form.linear[j] + form.quadratic[j] * theta * (1 + 1 / inverse)) * inverse *
                inverse) {}
};

// The first two derivatives of the log moment generating function.
void Derivatives(const QuadraticForm& form, double theta, double& first, double& second) {
    first = second = 0;
    for (size_t j = 0; j < form.count; ++j) {
        const Mode mode(form, j, theta);
        const double scale = form.scales[j] * mode.inverse,
                     cube = mode.inverse * mode.inverse * mode.inverse;
        first += mode.slope + form.shapes[j] * scale;
        second += 2 * (form.quadratic[j] + form.scales[j] * form.linear[j]) * cube +
                  form.shapes[j] * scale * scale;
    }
}

// Newton's method on a `place` that maps the real line onto the θ of this side, kept in a bracket.
bool FindSaddle(const QuadraticForm& form, double x, int side, double& theta, double& width) {
    double slope, curvature, low = -60, high = side < 0 ? 60 : 30;
    // The start is the saddle point of a Gaussian with the same mean and variance.
    Derivatives(form, 0, slope, curvature);
    const double excess = x - slope, root = std::sqrt(excess * excess + 4 * curvature);
    const double share =
        std::min((excess + (side ? side * root : excess)) / (2 * curvature * form.limit), 0.9);
    double place = side > 0 ? std::log(share / (1 - share)) : -std::log((side == 0) - share);
    for (double last_step = high - low; high - low > 1e-9;) {
        if (!(low < place && place < high)) place = (low + high) / 2;
        const double factor = std::exp(-place);
        theta = form.limit * (side > 0 ? 1 / (1 + factor) : (side == 0) - factor);
        Derivatives(form, theta, slope, curvature);
        const double pole = side ? 1 / theta : 0, miss = slope - x - pole;
        curvature += pole * pole;
        width = 1 / std::sqrt(curvature);
        if (std::abs(miss) * width < 1e-3) return true;
        (miss < 0 ? low : high) = place;
        const double speed = side > 0 ? theta * factor / (1 + factor) : form.limit * factor;
        const double step = -miss / (curvature * speed);
        const double next = std::abs(step) < last_step * 0.7 ? place + step : (low + high) / 2;
        last_step = std::abs(next - place), place = next;
    }
    return false;
}

// The exponent at θ + delta, less that at θ.
HWY_INLINE Complex Exponent(const QuadraticForm& form, double x, double theta, Complex delta) {
    Complex sum = {Mul(delta.re, Set(dd, -x)), Mul(delta.im, Set(dd, -x))};
    // Correlated antennas give many modes of shape 1. Their factors 1 - z share a logarithm, whose
    // branch does not matter, in runs too short to overflow.
    constexpr size_t kLongestRun = 16;
    Complex run = {Zero(dd), Zero(dd)};
    size_t run_length = 0;
    for (size_t j = 0; j < form.count; ++j) {
        const Mode mode(form, j, theta);
        const F64 scale = Set(dd, form.scales[j] * mode.inverse), shape = Set(dd, form.shapes[j]);
        const Complex z = {Mul(delta.re, scale), Mul(delta.im, scale)};
        if (std::abs(form.shapes[j] - 1) < 1e-14) {
            const Complex both = Times(run, z);
            run = {Sub(Add(run.re, z.re), both.re), Sub(Add(run.im, z.im), both.im)};
            ++run_length;
        } else if (form.shapes[j]) {
            const Complex log = LogOneMinus(z);
            sum = {NegMulAdd(shape, log.re, sum.re), NegMulAdd(shape, log.im, sum.im)};
        }
        if (run_length == kLongestRun || (run_length && j + 1 == form.count)) {
            const Complex log = LogOneMinus(run);
            sum = {Sub(sum.re, log.re), Sub(sum.im, log.im)};
            run = {Zero(dd), Zero(dd)}, run_length = 0;
        }
        if (form.linear[j] || form.quadratic[j]) {
            const F64 bend = Set(dd, form.quadratic[j] * mode.inverse);
            const Complex chord = {MulAdd(bend, delta.re, Set(dd, mode.slope)),
                                   Mul(bend, delta.im)};
            const Complex rise = Over(Times(delta, chord), {Sub(Set(dd, 1), z.re), Neg(z.im)});
            sum = {Add(sum.re, rise.re), Add(sum.im, rise.im)};
        }
    }
    return sum;
}

// The same exponent from the tilted variable's cumulants, which cost no more for many modes than
// for one. The series converges while delta is nearer than the nearest pole.
class CumulantSeries {
public:
    CumulantSeries(const QuadraticForm& form, double x, double theta) : x_(x) {
        if (form.count < kManyModes) return;
        const size_t padded = (form.count + kPoints - 1) / kPoints * kPoints;
        std::vector<double> scales(padded), logs(padded), fractions(padded);
        for (size_t j = 0; j < form.count; ++j) {
            const Mode mode(form, j, theta);
            const double scale = scales[j] = form.scales[j] * mode.inverse;
            logs[j] = form.shapes[j] * scale * scale;
            fractions[j] = mode.slope * scale + form.quadratic[j] * mode.inverse;
            slope_ += form.shapes[j] * scale + mode.slope, shapes_ += form.shapes[j];
            largest_ = std::max(largest_, std::abs(scale));
        }
        const F64 unit = Set(dd, 1 / largest_);
        for (size_t k = 0; k < kTerms; ++k) {
            F64 sum = Zero(dd);
            const F64 share = Set(dd, 1.0 / (k + 2));
            for (size_t j = 0; j < padded; j += kPoints) {
                const F64 log = LoadU(dd, &logs[j]), fraction = LoadU(dd, &fractions[j]);
                const F64 ratio = Mul(LoadU(dd, &scales[j]), unit);
                sum = Add(sum, MulAdd(log, share, fraction));
                StoreU(Mul(log, ratio), dd, &logs[j]);
                StoreU(Mul(fraction, ratio), dd, &fractions[j]);
            }
            terms_[k] = GetLane(SumOfLanes(dd, sum));
        }
    }

    // Whether it is exact to rounding this far from the saddle, where the integrand has this size.
    bool Serves(double distance, double size) const {
        const double reach = distance * largest_;
        return 0 < reach && reach < 0.9 &&
               std::pow(reach, kTerms) * (shapes_ + std::abs(x_) * distance) * size < 1e-15;
    }

    HWY_INLINE Complex At(Complex delta) const {
        const Complex z = {Mul(delta.re, Set(dd, largest_)), Mul(delta.im, Set(dd, largest_))};
        Complex sum = {Zero(dd), Zero(dd)};
        for (size_t k = kTerms; k-- > 0;) {
            sum = Times(sum, z);
            sum.re = Add(sum.re, Set(dd, terms_[k]));
        }
        sum = Times(sum, delta);
        return Times({Add(sum.re, Set(dd, slope_ - x_)), sum.im}, delta);
    }

private:
    static constexpr size_t kManyModes = 256, kTerms = 48;
    // Term k is of delta² (largest delta)^k.
    double terms_[kTerms], x_, slope_ = 0, shapes_ = 0, largest_ = 0;
};

}  // namespace

double Invert(const QuadraticForm& form, const Contour& contour, double x, int side) {
    double theta, width;
    if (!FindSaddle(form, x, side, theta, width)) return NAN;
    double peak = -theta * x;
    for (size_t j = 0; j < form.count; ++j) {
        peak +=
            Mode(form, j, theta).fraction - form.shapes[j] * std::log1p(-form.scales[j] * theta);
    }
    const CumulantSeries series(form, x, theta);
    double even = 0, odd = 0, last = 1;
    for (size_t i = 0; i < contour.count && last > 1e-17 * (even + odd); i += kPoints) {
        const Complex delta = {Mul(Set(dd, width), LoadU(dd, contour.path_real + i)),
                               Mul(Set(dd, width), LoadU(dd, contour.path_imag + i))};
        const double re = contour.path_real[i + kPoints - 1],
                     im = contour.path_imag[i + kPoints - 1];
        const Complex exponent = series.Serves(width * std::sqrt(re * re + im * im), last)
                                     ? series.At(delta)
                                     : Exponent(form, x, theta, delta);
        const F64 size = hn::Exp(dd, Min(Max(exponent.re, Set(dd, -700)), Set(dd, 700)));
        // Highway's sine takes angles up to 39,000. A term that turns so fast fails the rule's
        // test.
        const F64 angle = Min(Max(exponent.im, Set(dd, -3e4)), Set(dd, 3e4));
        Complex term =
            Times({Mul(size, hn::Cos(dd, angle)), Mul(size, hn::Sin(dd, angle))},
                  {LoadU(dd, contour.weight_real + i), LoadU(dd, contour.weight_imag + i)});
        if (side) {
            const F64 inverse = Set(dd, 1 / theta);
            term = Over(term, {MulAdd(delta.re, inverse, Set(dd, 1)), Mul(delta.im, inverse)});
        }
        HWY_ALIGN double real[kPoints], imag[kPoints];
        Store(term.re, dd, real), Store(term.im, dd, imag);
        for (size_t k = 0; k < kPoints; ++k) ((i + k) % 2 ? odd : even) += real[k];
        last = std::abs(real[kPoints - 1]) + std::abs(imag[kPoints - 1]);
    }
    // Doubling the step takes the square root of the error.
    const double total = even + odd, tolerance = (1e-5 + 1e-13 * std::abs(peak)) * total;
    if (!(std::abs(even - odd) < tolerance && last < 1e-4 * tolerance)) return NAN;
    return peak + std::log(total * width / (side ? std::abs(theta) : 1));
}

}  // namespace gr::energymod::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::energymod {

HWY_EXPORT(Invert);

double invert(const QuadraticForm& form, const Contour& contour, double x, int side) {
    return HWY_DYNAMIC_DISPATCH(Invert)(form, contour, x, side);
}

}  // namespace gr::energymod
#endif
