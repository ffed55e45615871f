# SPDX-License-Identifier: GPL-3.0-or-later
"""Minimising the summed errors between neighbouring levels, over the levels and thresholds."""

from collections.abc import Callable

import numpy as np

from .._arrays import Array
from .._constellation import Constellation

PairErrors = Callable[[Array, Array, Array], Array]
"""(lower powers, upper powers, splits) ↦ ln P of confusing each pair, upward and downward.

A split places the pair's threshold: 0 at the lower mean energy and 1 at the upper, on a log scale.
"""

_DIFFERENCE_STEP = 1e-5


def split_threshold(lower_mean: Array, upper_mean: Array, splits: Array) -> Array:
    return lower_mean * (upper_mean / lower_mean) ** splits


def powers_of(log_gaps: Array) -> Array:
    """Powers from zero up, with a mean of 1, whose gaps are in these proportions."""
    powers = np.append(0, np.cumsum(np.exp(log_gaps)))
    return powers / powers.mean()


def rising(thresholds: Array) -> Array:
    """The thresholds, each lifted just above the one before if need be."""
    lift = (1 + 1e-12) ** np.arange(thresholds.size)
    return np.maximum.accumulate(thresholds / lift) * lift


def descend(
    errors: PairErrors, starts: list[Constellation], mean_gain: float = 1.0
) -> tuple[Array, Array]:
    """Minimise the summed errors over the log gaps between powers, and the splits."""
    from scipy.optimize import minimize
    from scipy.special import logsumexp

    levels = starts[0].levels

    def unpack(point: Array) -> tuple[Array, Array]:
        return powers_of(point[: levels - 1]), point[levels - 1 :]

    def objective(point: Array) -> tuple[float, Array]:
        powers, splits = unpack(point)
        gaps = np.diff(powers)
        # Each pair's error depends on three numbers, so six small steps give the whole gradient.
        steps = _DIFFERENCE_STEP * np.stack(
            [np.minimum(powers[:-1], gaps), gaps, np.ones_like(gaps)]
        )
        offsets = np.vstack([np.zeros(3), np.eye(3), -np.eye(3)]).T[:, :, None] * steps[:, None]
        logs = logsumexp(
            errors(*(np.stack([powers[:-1], powers[1:], splits])[:, None] + offsets)), axis=0
        )
        total = logsumexp(logs[0])
        slopes = np.exp(logs[0] - total) * (logs[1:4] - logs[4:]) / np.maximum(2 * steps, 1e-300)
        by_power = np.append(slopes[0], 0) + np.append(0, slopes[1])
        by_power -= by_power @ powers / levels  # Raising one power scales all down.
        by_gap = gaps * np.cumsum(by_power[::-1])[::-1][1:]
        return float(total), np.append(by_gap, slopes[2])

    def pack(start: Constellation) -> Array:
        means = np.log(mean_gain * start.powers + start.noise_power)
        splits = (np.log(start.thresholds) - means[:-1]) / np.diff(means)
        return np.append(np.log(np.diff(start.powers)), splits)

    value, point = min(((objective(pack(s))[0], pack(s)) for s in starts), key=lambda pair: pair[0])
    # A first step of L-BFGS-B is as long as the gradient, which grows with −ln SER.
    scale = max(-value, 1.0)

    def scaled(point: Array) -> tuple[float, Array]:
        total, gradient = objective(point)
        return total / scale, gradient / scale

    half_range = np.repeat([12.0, 5.0], levels - 1)
    result = minimize(
        scaled,
        point,
        jac=True,
        method="L-BFGS-B",
        bounds=list(zip(point - half_range, point + half_range, strict=True)),
        options={"maxfun": 150, "ftol": 1e-9, "gtol": 1e-7, "maxcor": 20},
    )
    return unpack(result.x if result.fun * scale <= value else point)
