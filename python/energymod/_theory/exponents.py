# SPDX-License-Identifier: GPL-3.0-or-later
"""The paper's large-deviation analysis."""

import math
from collections.abc import Callable

from .. import _channel, _checks, _constellation
from .._arrays import floats
from .._channel import Channel
from .._constellation import Constellation

Rate = Callable[[float, float, float], float]


def left_rate(power: float, deviation: float, channel: Channel) -> float:
    """Return the paper's rate I_L(d), at which the chance of too low an energy falls.

    Over n independent antennas, P(energy < p + σ² − d) falls as exp(−n·I_L(d)).

    Args:
        power: The transmit power p.
        deviation: The distance d from the mean received energy, on the same scale.
        channel: The fading and SNR. It must have no correlation.

    >>> round(left_rate(1, 0.5, Channel(Rayleigh(), snr_db=10)), 4)
    0.1516
    """
    return _at_deviation(power, deviation, channel, -1)


def right_rate(power: float, deviation: float, channel: Channel) -> float:
    """Return the paper's rate I_R(d), at which the chance of too high an energy falls.

    Over n independent antennas, P(energy > p + σ² + d) falls as exp(−n·I_R(d)).

    Args:
        power: The transmit power p.
        deviation: The distance d from the mean received energy, on the same scale.
        channel: The fading and SNR. It must have no correlation.

    >>> round(right_rate(1, 0.5, Channel(Rayleigh(), snr_db=10)), 4)
    0.0799
    """
    return _at_deviation(power, deviation, channel, 1)


def error_exponent(constellation: Constellation, channel: Channel) -> float:
    """Return the limit of −ln(SER)/n over n independent antennas.

    It is the least of the rates I_L and I_R at any threshold, and 0 if a level's mean energy lies
    outside its region.

    Args:
        constellation: The transmit powers and the receiver's thresholds.
        channel: The fading and SNR. It must have no correlation. A measured channel counts as
            independent draws from all its gains.

    >>> channel = Channel(Rayleigh(), snr_db=10)
    >>> round(error_exponent(design.exact(4, channel), channel), 4)
    0.1585
    """
    return min(_threshold_rates(constellation, _independent_rate(channel), channel.noise_power))


def chernoff_bound(constellation: Constellation, channel: Channel, antennas: int) -> float:
    """Return the paper's upper bound on the symbol error rate, which can exceed 1.

    It is (1/L) Σ exp(−n·I_R) + exp(−n·I_L), summed over the thresholds between the L levels.

    Args:
        constellation: The transmit powers and the receiver's thresholds.
        channel: The fading, SNR and correlation. For a correlated or measured channel the rates
            are those of the whole array.
        antennas: The number of receive antennas n.

    >>> channel = Channel(Rayleigh(), snr_db=10)
    >>> f"{chernoff_bound(design.exact(4, channel), channel, antennas=50):.2e}"
    '5.44e-04'
    """
    antennas = _channel.checked_antennas(
        _channel.checked(channel), antennas, _checks.MAX_ANALYSIS_ANTENNAS
    )
    law = _channel.gain_law(channel, antennas)
    rates = _threshold_rates(constellation, law.rate, channel.noise_power, float(law.slope(0)))
    return sum(math.exp(-antennas * rate) for rate in rates) / constellation.levels


def _independent_rate(channel: Channel) -> Rate:
    if _channel.checked(channel).correlation is not None:
        raise ValueError(
            "Rate functions and error exponents are defined for independent antennas. Leave "
            "correlation out, or use ser or chernoff_bound at your antenna count."
        )
    return _channel.rate_function(channel)


def _at_deviation(power: float, deviation: float, channel: Channel, side: int) -> float:
    rate = _independent_rate(channel)
    power = _checks.number("power", power, 0, 1e30)
    energy = power + channel.noise_power + side * _checks.number("deviation", deviation, 0, 1e30)
    return max(rate(power, channel.noise_power, energy), 0.0) if energy > 0 else math.inf


def _threshold_rates(
    constellation: Constellation, rate: Rate, noise_power: float, gain: float = 1.0
) -> list[float]:
    """The rates at which the levels on either side of each threshold cross it."""
    powers = floats(_constellation.checked(constellation).powers)
    rates = []
    for index, threshold in enumerate(floats(constellation.thresholds)):
        for power, side in ((powers[index], 1), (powers[index + 1], -1)):
            if side * (threshold - gain * power - noise_power) <= 0:
                rates.append(0.0)
            else:
                rates.append(max(rate(power, noise_power, threshold), 0) if threshold else math.inf)
    return rates
