// SPDX-License-Identifier: GPL-3.0-or-later
// Tails and densities of quadratic forms in Gaussian values. _theory/inversion.py has the method,
// and does the same in NumPy for any moment generating function.
#pragma once

#include <cstddef>

namespace gr::energymod {

// A variable whose log moment generating function is the sum, over `count` modes, of
// (linear θ + quadratic θ²) / (1 - scale θ) - shape ln(1 - scale θ), for θ below `limit`.
struct QuadraticForm {
    const double *scales, *shapes, *linear, *quadratic;
    size_t count;
    double limit;
};

// Points θ = saddle + width * path, and the trapezoid rule's weights. `count` is a multiple of 8.
struct Contour {
    const double *path_real, *path_imag, *weight_real, *weight_imag;
    size_t count;
};

// ln P(X > x) for `side` 1, ln P(X <= x) for -1, and the log density for 0. NaN where there is no
// saddle point, or the rule does not converge on this contour.
double invert(const QuadraticForm& form, const Contour& contour, double x, int side);

}  // namespace gr::energymod
