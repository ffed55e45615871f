# SPDX-License-Identifier: GPL-3.0-or-later
"""Confidence intervals from a block jackknife, which allows for correlation in time."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import fft, special

_FEWEST_BLOCKS = 4
_MOST_BLOCKS = 40
_CORRELATION_TIMES_A_BLOCK = 25


class Estimate(NamedTuple):
    """A value with the two ends of its confidence interval."""

    value: float
    low: float
    high: float

    def transformed(self, function: Callable[[float], float]) -> Estimate:
        """The estimate of a monotonic function of this quantity."""
        low, high = sorted((function(self.low), function(self.high)))
        return Estimate(function(self.value), low, high)

    def clipped(self, low: float, high: float = math.inf) -> Estimate:
        return self.transformed(lambda value: min(max(value, low), high))


def autocovariance(series: NDArray[Any]) -> NDArray[np.float64]:
    """At lags 0 to N - 1, summed over the columns of an N x k array."""
    length = len(series)
    padded = fft.next_fast_len(2 * length, real=True)
    spectrum = fft.rfft(series - series.mean(axis=0), padded, axis=0)
    return np.asarray(fft.irfft((np.abs(spectrum) ** 2).sum(axis=1), padded)[:length] / length)


def correlation_time(covariance: NDArray[np.float64]) -> float:
    """How many neighbouring snapshots are worth one independent snapshot."""
    if covariance[0] <= 0:
        return 1.0
    # Past its first zero the estimated autocovariance is mostly noise.
    end = int(np.argmax(covariance <= 0))
    return max(1.0, float(2 * covariance[:end].sum() / covariance[0] - 1))


def block_count(independent_snapshots: float) -> int:
    """As many blocks as leave each far longer than the correlation time."""
    return min(
        max(int(independent_snapshots / _CORRELATION_TIMES_A_BLOCK), _FEWEST_BLOCKS), _MOST_BLOCKS
    )


def jackknife(
    whole: float,
    replicates: Sequence[Sequence[float]],
    confidence: float,
    *,
    relative: bool,
    debias: bool,
) -> Estimate:
    """A statistic's interval. With `debias`, its value is corrected too.

    `replicates` holds, for each independent recording, the statistic with each block left out in
    turn. `relative` asks for an interval symmetric in the logarithm, which suits a variance.
    """
    groups = [np.asarray(group, dtype=float) for group in replicates]
    if not (math.isfinite(whole) and all(np.isfinite(group).all() for group in groups)):
        return Estimate(whole, -math.inf, math.inf)
    bias = sum((len(group) - 1) * float(group.mean() - whole) for group in groups)
    value = whole - bias if debias else whole
    variances = np.array([(len(group) - 1) * group.var() for group in groups])
    if not variances.any():
        return Estimate(value, value, value)
    # Welch and Satterthwaite's degrees of freedom.
    shares = variances / variances.sum()
    freedom = 1 / (shares**2 / [len(group) - 1 for group in groups]).sum()
    margin = float(special.stdtrit(freedom, (1 + confidence) / 2) * math.sqrt(variances.sum()))
    if relative and margin < 2 * value:
        return Estimate(value, value * math.exp(-margin / value), value * math.exp(margin / value))
    return Estimate(value, value - margin, value + margin)
