// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>
#include <cmath>

namespace gr::energymod {

// A Kalman filter's state: how far one clock is ahead of another at `time`, and how fast.
struct Offset {
    double time, offset, rate, offset_variance, covariance, rate_variance;

    double at(double then) const { return offset + rate * (then - time); }

    // Moves to another time, in a unit of which the offset and the rate gain these variances.
    Offset predicted(double then, double wander, double drift) const {
        const double elapsed = then - time, span = std::fabs(elapsed);
        const double moved = covariance + elapsed * rate_variance;
        const double variance = offset_variance + elapsed * (covariance + moved);
        return {then,
                at(then),
                rate,
                variance + span * (wander + drift * span * span / 3),
                moved + drift * span * elapsed / 2,
                rate_variance + drift * span};
    }

    // Learns from a measurement of the offset.
    Offset corrected(double measured, double variance) const {
        constexpr double most_rate = 1e-3;
        const double total = offset_variance + variance, error = measured - offset;
        return {time,
                offset + offset_variance / total * error,
                std::clamp(rate + covariance / total * error, -most_rate, most_rate),
                offset_variance * variance / total,
                covariance * variance / total,
                rate_variance - covariance * covariance / total};
    }
};

}  // namespace gr::energymod
