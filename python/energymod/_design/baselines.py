"""Constellations whose powers are fixed in advance."""

from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from .. import _channel, _checks, _constellation
from .._arrays import Array, floats
from .._channel import Channel
from .._constellation import Constellation
from .._roots import bisect, rising_root
from .._theory.energy import EnergyLaw


def min_distance(levels: int, channel: Channel) -> Constellation:
    """Equally spaced powers, with thresholds midway between the mean received energies."""
    powers = np.linspace(0, 2, _checks.levels(levels))
    noise = _channel.checked(channel).noise_power
    return Constellation(
        powers, (powers[:-1] + powers[1:]) / 2 + noise, noise, method="min_distance"
    )


def ask(
    levels: int, channel: Channel, antennas: int | None = None, *, samples_per_symbol: int = 1
) -> Constellation:
    """Equally spaced amplitudes from zero, with the thresholds of `from_powers`."""
    powers = np.arange(_checks.levels(levels)) ** 2.0
    return _with_thresholds(powers / powers.mean(), channel, antennas, samples_per_symbol, "ask")


def from_powers(
    powers: ArrayLike, channel: Channel, antennas: int | None = None, *, samples_per_symbol: int = 1
) -> Constellation:
    """Your own ascending powers, used as given, with the best thresholds for them.

    Given `antennas`, those are where neighbouring levels' energies are equally likely. Otherwise
    they are the limit for many independent antennas, where the two rate functions meet.
    """
    checked = _constellation.ascending("powers", powers)
    _checks.integer("The number of powers", checked.size, 2, _checks.MAX_LEVELS)
    return _with_thresholds(checked, channel, antennas, samples_per_symbol, "custom")


def _with_thresholds(
    powers: Array, channel: Channel, antennas: int | None, samples_per_symbol: int, method: str
) -> Constellation:
    noise = _channel.checked(channel).noise_power
    if antennas is not None:
        thresholds = likelihood_thresholds(EnergyLaw(channel, antennas, samples_per_symbol), powers)
    elif _checks.samples_per_symbol(samples_per_symbol) > 1:
        raise ValueError("Thresholds for several samples per symbol need antennas as well.")
    else:
        thresholds = np.array([_equal_rates(channel, *pair) for pair in pairwise(floats(powers))])
    return Constellation(powers, thresholds, noise, method=method)


def _equal_rates(channel: Channel, low: float, high: float) -> float:
    noise, rate, gap = channel.noise_power, _channel.rate_function(channel), high - low
    return rising_root(
        lambda x: rate(low, noise, x) - rate(high, noise, x), low + noise, gap, 1e-14 * noise, gap
    )


def likelihood_thresholds(law: EnergyLaw, powers: Array) -> Array:
    """The energies at which each level and the next are equally likely."""
    pairs = np.stack([powers[:-1], powers[1:]])

    def log_ratio(log_energy: Array) -> Array:
        return np.diff(law.log_density(pairs, np.exp(log_energy)), axis=0)[0]

    # A skewed energy can put the crossing outside the two means, but not by a deviation.
    means = pairs + law.noise_power
    margins = np.minimum(law.deviation(pairs) / means, 2)
    low, high = np.log(means[0]) - margins[0], np.log(means[1]) + margins[1]
    middle, half = bisect(log_ratio, low, high, 12), (high - low) / 2**13
    # Across the last bracket the ratio is a straight line.
    before, after = log_ratio(middle - half), log_ratio(middle + half)
    shift = np.clip(-(before + after) / np.maximum(after - before, 1e-300), -1, 1)
    return rising(np.exp(middle + half * shift))


def rising(thresholds: Array) -> Array:
    """The thresholds, each lifted just above the one before if need be."""
    lift = (1 + 1e-12) ** np.arange(thresholds.size)
    return np.maximum.accumulate(thresholds / lift) * lift
