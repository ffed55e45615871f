// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/energymod/spline.h>

#include <algorithm>
#include <cstring>

namespace gr::energymod {

static uint64_t bits_of(double x) {
    uint64_t bits;
    std::memcpy(&bits, &x, sizeof bits);
    return bits;
}

Splines::Splines(const double* knots, size_t pieces, const double* coefficients, size_t width)
    : knots_(knots, knots + pieces + 1),
      coefficients_(coefficients, coefficients + 4 * pieces * width),
      width_(width) {
    constexpr size_t kBucketsForEachPiece = 32;
    while (bucket(knots_.back()) > kBucketsForEachPiece * pieces) ++shift_;
    first_piece_.resize(bucket(knots_.back()) + 1);
    for (size_t piece = pieces; piece-- > 0;) {
        const auto buckets = first_piece_.begin();
        std::fill(buckets + bucket(knots_[piece]), buckets + bucket(knots_[piece + 1]) + 1, piece);
    }
}

size_t Splines::bucket(double x) const { return (bits_of(x) - bits_of(knots_[0])) >> shift_; }

void Splines::evaluate(const float* x, size_t count, double* out) const {
    const double low = knots_.front(), high = knots_.back();
    for (size_t i = 0; i < count; ++i) {
        const double held = std::min(high, std::max(low, double{x[i]}));
        size_t piece = first_piece_[bucket(held)];
        while (held > knots_[piece + 1]) ++piece;
        const double t = held - knots_[piece], *c = &coefficients_[4 * piece * width_];
        for (size_t j = 0; j < width_; ++j, c += 4)
            *out++ = ((c[0] * t + c[1]) * t + c[2]) * t + c[3];
    }
}

}  // namespace gr::energymod
