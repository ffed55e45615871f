# SPDX-License-Identifier: GPL-3.0-or-later
"""The likelihoods of amplitude levels after combining, where the gain is not known.

The mean value gives a first gain, which is off by as much as the data's own mean is. A search
around it fits the levels themselves, and expectation-maximisation refines that (Dempster, Laird and
Rubin, Journal of the Royal Statistical Society B, 1977).
"""

import math

import numpy as np
from scipy import ndimage

from .._arrays import Array

_NOISE = 0.5  # The variance of the real part of unit noise.
_ROUNDS = 3
_SEARCHED_DEVIATIONS = 3.5
_MOST_STEPS = 16  # On each side. Where levels need more, the window is too short to tell them.


def likelihoods(values: Array, amplitudes: Array, reach: int) -> Array:
    """Return log likelihoods, as levels x segments x blocks x time.

    Args:
        values: Segments x blocks x time of a gain times an amplitude, in the real part of unit
            noise. Segments do not depend on each other.
        amplitudes: The levels', rising. They are equally likely.
        reach: The blocks on either side over which the gain holds.
    """
    levels = amplitudes.reshape(-1, 1, 1, 1)
    gains, spread = _search(values, amplitudes, reach)
    for _ in range(_ROUNDS):
        logs = _gaussian(values, gains * levels, spread)
        odds = np.exp(logs - logs.max(axis=0))
        odds /= odds.sum(axis=0)
        mean, power = (np.einsum("l,l...->...", amplitudes**n, odds) for n in (1, 2))
        matched = values * mean
        gains = np.maximum(_around(matched, reach), 0) / np.maximum(_around(power, reach), 1e-9)
        signal = gains**2 * power
        excess = _overall(values**2 - 2 * gains * matched + signal) - _NOISE
        spread = np.maximum(excess, 0) / (_overall(signal) + 1e-30)
    return _gaussian(values, gains * levels, spread)


def _search(values: Array, amplitudes: Array, reach: int) -> tuple[Array, Array]:
    """Return the likeliest gains of a grid, and the relative variance that its step leaves."""
    counted = _around(np.ones_like(values[:1]), reach)
    first = np.maximum(_around(values, reach), 0) / counted / amplitudes.mean()
    symbols = min(2 * reach + 1, values.shape[1]) * values.shape[2]
    error = _SEARCHED_DEVIATIONS * amplitudes.std() / amplitudes.mean() / math.sqrt(symbols)
    # From the nearest point of the grid, the top level is within a quarter of its gap.
    step = max((1 - amplitudes[-2] / amplitudes[-1]) / 2, error / _MOST_STEPS)
    spread = np.array(min(step / 2, error) ** 2 / 3)
    if not (steps := round(error / step)):
        return first, spread
    factors, scores = np.exp(step * np.arange(-steps, steps + 1)), []
    for factor in factors:
        logs = _gaussian(values, factor * first * amplitudes.reshape(-1, 1, 1, 1), spread)
        top = logs.max(axis=0)
        scores.append(_around(top + np.log(np.exp(logs - top).sum(axis=0)), reach))
    return first * factors[np.argmax(scores, axis=0)], spread


def _gaussian(values: Array, means: Array, spread: Array) -> Array:
    """`spread` is the relative variance of the gain, such as a wandering phase causes."""
    variances = _NOISE + spread * means**2
    logs: Array = (values - means) ** 2 * (-0.5 / variances) - np.log(variances) / 2
    return logs


def _around(values: Array, reach: int) -> Array:
    """Average over each block's window, in which what lies beyond the segment counts as 0."""
    if reach >= values.shape[1] - 1:
        return _overall(values)
    means = np.einsum("sbt->sb", values)[..., None] / values.shape[2]
    around: Array = ndimage.uniform_filter1d(means, 2 * reach + 1, axis=1, mode="constant")
    return around


def _overall(values: Array) -> Array:
    means: Array = values.mean(axis=(1, 2), keepdims=True)
    return means
