// SPDX-License-Identifier: GPL-3.0-or-later
// Several cubic splines on the same positive knots.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

namespace gr::energymod {

class Splines {
public:
    // `coefficients` is pieces x `width` x 4, the highest power first, in the distance from the
    // piece's first knot. The knots must rise.
    Splines(const double* knots, size_t pieces, const double* coefficients, size_t width);

    // Writes `width` values for each x. Beyond the knots, they are those at the nearer end.
    void evaluate(const float* x, size_t count, double* out) const;

    size_t width() const { return width_; }

private:
    size_t bucket(double x) const;

    std::vector<double> knots_, coefficients_;
    size_t width_;
    // A positive double's bits rise with it, so their top ones pick a bucket of about one piece.
    int shift_ = 0;
    std::vector<uint32_t> first_piece_;
};

}  // namespace gr::energymod
