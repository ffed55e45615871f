"""The paper's large-deviation analysis."""

import math
from collections.abc import Callable

from .. import _channel, _checks, _constellation
from .._arrays import floats
from .._channel import Channel
from .._constellation import Constellation

Rate = Callable[[float, float, float], float]


def left_rate(power: float, deviation: float, channel: Channel) -> float:
    """I_L(d): P(energy < power + σ² − d) falls as exp(−n·I_L(d)) over n independent antennas."""
    return _at_deviation(power, deviation, channel, -1)


def right_rate(power: float, deviation: float, channel: Channel) -> float:
    """I_R(d): P(energy > power + σ² + d) falls as exp(−n·I_R(d)) over n independent antennas."""
    return _at_deviation(power, deviation, channel, 1)


def error_exponent(constellation: Constellation, channel: Channel) -> float:
    """The limit of −ln(SER)/n over n independent antennas: the least rate at any threshold.

    It is 0 if a level's mean energy lies outside its region. A measured channel counts as
    independent draws from all its gains.
    """
    return min(_threshold_rates(constellation, _independent_rate(channel), channel.noise_power))


def chernoff_bound(constellation: Constellation, channel: Channel, antennas: int) -> float:
    """The paper's bound on the SER, (1/L) Σ exp(−n·I_R) + exp(−n·I_L). It can exceed 1.

    For correlated and measured channels the rates are those of the whole array.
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
