# SPDX-License-Identifier: GPL-3.0-or-later
"""Constellations whose powers are fixed in advance."""

from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from .. import _channel, _checks, _constellation
from .._arrays import Array, floats
from .._channel import Channel
from .._channel.front_end import DEFAULT_HEADROOM_DB
from .._constellation import Constellation
from .._roots import bisect, rising_root
from .._theory.energy import EnergyLaw
from .._theory.quantiser import Quantiser
from .._theory.remembering import remembered
from .descent import rising
from .echoes import thresholds_for_echoes
from .quantised import QuantisedDesign


@remembered
def min_distance(levels: int, channel: Channel) -> Constellation:
    """Space the powers equally, with thresholds midway between the mean received energies.

    This baseline is the paper's minimum-distance design: p_k = 2k/(L − 1) for k from 0 to L − 1.

    Args:
        levels: The number of power levels L, from 2 to 256.
        channel: Only its noise power is used.

    Returns:
        A constellation with a mean power of 1.

    >>> min_distance(3, Channel(Rayleigh(), snr_db=10)).thresholds.tolist()
    [0.6, 1.6]
    """
    powers = np.linspace(0, 2, _checks.levels(levels))
    noise = _channel.checked(channel).noise_power
    return Constellation(
        powers, (powers[:-1] + powers[1:]) / 2 + noise, noise, method="min_distance"
    )


@remembered
def ask(
    levels: int,
    channel: Channel,
    antennas: int | None = None,
    *,
    samples_per_symbol: int = 1,
    adc_bits: int | None = None,
    adc_headroom_db: float = DEFAULT_HEADROOM_DB,
) -> Constellation:
    """Space the amplitudes equally from zero, with the thresholds of `from_powers`.

    This baseline is amplitude-shift keying: p_k is proportional to k² for k from 0 to L − 1.

    Args:
        levels: The number of power levels L, from 2 to 256.
        channel: The fading, SNR and correlation.
        antennas: The number of receive antennas, or None for the limit of many.
        samples_per_symbol: The samples that the receiver averages for each symbol.
        adc_bits: The bits of a uniform mid-rise quantiser on I and on Q, or None for none.
        adc_headroom_db: How far its full scale lies above the rms of I at the mean received power.

    Returns:
        A constellation with a mean power of 1.

    >>> ask(3, Channel(Rayleigh(), snr_db=10)).powers.round(3).tolist()
    [0.0, 0.6, 2.4]
    """
    powers = np.arange(_checks.levels(levels)) ** 2.0
    quantiser = Quantiser.checked(channel, adc_bits, adc_headroom_db)
    return _with_thresholds(
        powers / powers.mean(), channel, antennas, samples_per_symbol, quantiser, "ask"
    )


@remembered
def from_powers(
    powers: ArrayLike,
    channel: Channel,
    antennas: int | None = None,
    *,
    samples_per_symbol: int = 1,
    adc_bits: int | None = None,
    adc_headroom_db: float = DEFAULT_HEADROOM_DB,
) -> Constellation:
    """Place the energy receiver's best thresholds between power levels of your own.

    Given `antennas`, each threshold is where two neighbouring levels' energies are equally likely.
    Otherwise it is the limit for many independent antennas, where their rate functions meet.

    Args:
        powers: From 2 to 256 transmit powers, ascending. They are not scaled, and an SNR means
            what it says only if their mean is 1.
        channel: The fading, SNR and correlation.
        antennas: The number of receive antennas, or None for the limit of many.
        samples_per_symbol: The samples that the receiver averages for each symbol.
        adc_bits: The bits of a uniform mid-rise quantiser on I and on Q, or None for none.
        adc_headroom_db: How far its full scale lies above the rms of I at the mean received power.

    Returns:
        A constellation with these powers.

    >>> from_powers([0, 2], Channel(Rayleigh(), snr_db=10)).thresholds.round(3).tolist()
    [0.32]
    """
    checked = _constellation.ascending("powers", powers)
    _checks.integer("The number of powers", checked.size, 2, _checks.MAX_LEVELS)
    quantiser = Quantiser.checked(channel, adc_bits, adc_headroom_db)
    return _with_thresholds(checked, channel, antennas, samples_per_symbol, quantiser, "custom")


def _with_thresholds(
    powers: Array,
    channel: Channel,
    antennas: int | None,
    samples_per_symbol: int,
    quantiser: Quantiser | None,
    method: str,
) -> Constellation:
    if antennas is not None:
        taps = _channel.channel_taps(channel, None)
        thresholds = best_thresholds(powers, channel, antennas, samples_per_symbol, quantiser, taps)
    elif _checks.samples_per_symbol(samples_per_symbol) > 1:
        raise ValueError("Thresholds for several samples per symbol need antennas as well.")
    elif quantiser:
        raise ValueError("Thresholds for a quantiser (adc_bits) need antennas as well.")
    else:
        thresholds = np.array([_equal_rates(channel, *pair) for pair in pairwise(floats(powers))])
    return Constellation(powers, thresholds, channel.noise_power, method=method)


def best_thresholds(
    powers: Array,
    channel: Channel,
    antennas: int,
    samples_per_symbol: int,
    quantiser: Quantiser | None,
    taps: tuple[float, ...] | None,
) -> Array:
    """The thresholds at which the energy receiver errs least with these powers."""
    link = channel, antennas, samples_per_symbol
    if taps:
        return thresholds_for_echoes(powers, *link, taps, quantiser)
    if quantiser and quantiser.bits > 1:
        return QuantisedDesign(*link, quantiser).thresholds(powers)
    return _likelihood_thresholds(EnergyLaw(*link), powers)


def _equal_rates(channel: Channel, low: float, high: float) -> float:
    noise, rate, gap = channel.noise_power, _channel.rate_function(channel), high - low
    return rising_root(
        lambda x: rate(low, noise, x) - rate(high, noise, x), low + noise, gap, 1e-14 * noise, gap
    )


def _likelihood_thresholds(law: EnergyLaw, powers: Array) -> Array:
    """The energies at which each level and the next are equally likely."""
    pairs = np.stack([powers[:-1], powers[1:]])

    def log_ratio(log_energy: Array) -> Array:
        return np.diff(law.log_density(pairs, np.exp(log_energy)), axis=0)[0]

    # A skewed energy can put the crossing outside the two means, but not by a deviation.
    means = law.mean(pairs)
    margins = np.minimum(law.deviation(pairs) / means, 2)
    low, high = np.log(means[0]) - margins[0], np.log(means[1]) + margins[1]
    middle, half = bisect(log_ratio, low, high, 12), (high - low) / 2**13
    # Across the last bracket the ratio is a straight line.
    before, after = log_ratio(middle - half), log_ratio(middle + half)
    shift = np.clip(-(before + after) / np.maximum(after - before, 1e-300), -1, 1)
    return rising(np.exp(middle + half * shift))
