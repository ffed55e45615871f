# SPDX-License-Identifier: GPL-3.0-or-later
"""The paper's three designs. They maximise an error exponent, so no antenna count enters.

They treat the antennas as independent; `finite` allows for correlation.
"""

import math
from collections.abc import Callable, Sequence

from .. import _channel, _checks
from .._channel import Channel
from .._constellation import Constellation, NoDesignError
from .._theory.remembering import remembered
from .packing import best_packing

Range = tuple[float, float]
_MOST_ALPHA1 = 1e6


@remembered
def exact(levels: int, channel: Channel) -> Constellation:
    """Design the levels and thresholds with the greatest error exponent.

    This is the paper's design for known statistics. It maximises the least of the rates I_L and I_R
    at any threshold, so the symbol error rate falls as fast as it can with the number of antennas.

    Args:
        levels: The number of power levels, from 2 to 256.
        channel: The fading's whole distribution and the SNR. The antennas count as independent.

    Returns:
        A constellation with a mean power of 1, whose `design_exponent` is the exponent reached.

    >>> exact(4, Channel(Rayleigh(), snr_db=10)).powers.round(3).tolist()
    [0.0, 0.211, 0.87, 2.919]
    """
    levels = _checks.levels(levels)
    noise, rate = _channel.checked(channel).noise_power, _channel.rate_function(channel)
    return best_packing(
        levels, lambda power, energy: rate(power, noise, energy), (noise, noise), noise, "exact"
    )


@remembered
def moments(
    levels: int,
    channel: Channel | None = None,
    *,
    fourth_moment: float | None = None,
    noise_power: float | None = None,
) -> Constellation:
    """Design as `exact` does, but from the fading's fourth moment alone.

    The energy of a level p at one antenna is taken to be Gaussian, with the variance
    α₁p² + 2σ²p + σ⁴. Give a channel, or both `fourth_moment` and `noise_power`.

    Args:
        levels: The number of power levels, from 2 to 256.
        channel: Gives the fourth moment and the noise power.
        fourth_moment: E|h|⁴, which is 1 + α₁: 2 in Rayleigh fading, and 1 without fading.
        noise_power: σ², per antenna and complex sample, relative to the mean signal power.

    Returns:
        A constellation with a mean power of 1, whose `design_exponent` is the exponent reached.

    >>> moments(4, fourth_moment=2, noise_power=0.1).powers.round(3).tolist()
    [0.0, 0.211, 0.87, 2.919]
    """
    if _uses_channel(channel, "a channel", fourth_moment=fourth_moment, noise_power=noise_power):
        channel = _channel.checked(channel)
        fourth_moment, noise_power = channel.fading.fourth_moment, channel.noise_power
    alpha1 = _checks.number("fourth_moment", fourth_moment, 1, _MOST_ALPHA1) - 1
    noise = _checks.noise_power(noise_power)
    return _worst_case(_checks.levels(levels), alpha1, (noise, noise), noise, "moments")


@remembered
def robust(
    levels: int,
    channel: Channel | None = None,
    *,
    uncertainty_db: float | None = None,
    alpha1_range: Sequence[float] | None = None,
    noise_power_range: Sequence[float] | None = None,
) -> Constellation:
    """Design as `moments` does, for the worst channel within given ranges.

    Give a channel and `uncertainty_db`, or both `alpha1_range` and `noise_power_range`.

    Args:
        levels: The number of power levels, from 2 to 256.
        channel: The channel at the middle of the ranges.
        uncertainty_db: How far its SNR and its Rician K may be off, either way. For a model with
            no K, α₁ may be off by as much.
        alpha1_range: The least and the greatest α₁ = E|h|⁴ − 1.
        noise_power_range: The least and the greatest σ², relative to the mean signal power.

    Returns:
        A constellation with a mean power of 1, whose `design_exponent` is the exponent reached.

    Raises:
        NoDesignError: The noise power varies by more than the levels can be apart.

    >>> robust(4, Channel(Rayleigh(), snr_db=10), uncertainty_db=2).powers.round(3).tolist()
    [0.0, 0.306, 1.018, 2.676]
    """
    levels = _checks.levels(levels)
    ranges = {"alpha1_range": alpha1_range, "noise_power_range": noise_power_range}
    given = uncertainty_db if channel is None else channel
    if _uses_channel(given, "a channel and uncertainty_db", **ranges):
        noise = _channel.checked(channel).noise_power
        assert channel is not None
        half_width = _checks.number("uncertainty_db", uncertainty_db, 0, 100)
        alpha1 = _channel.alpha1_range(channel, half_width)[1]
        noise_range = noise / 10 ** (half_width / 10), noise * 10 ** (half_width / 10)
        scope = f"±{half_width:g} dB around {channel.snr_db:g} dB"
        widest_db = 10 * math.asinh(1 / ((levels - 1) * noise)) / math.log(10)
        remedy = f"an uncertainty below {_round_down(widest_db)} dB"
    else:
        alpha1 = _range("alpha1_range", alpha1_range, _checked_alpha1)[1]
        noise_range = _range("noise_power_range", noise_power_range, _checks.noise_power)
        noise = math.sqrt(noise_range[0] * noise_range[1])
        scope = f"a noise power from {noise_range[0]:g} to {noise_range[1]:g}"
        remedy = f"a range narrower than {_round_down(2 / (levels - 1))}"
    width = noise_range[1] - noise_range[0]
    if (levels - 1) * width / 2 >= 1 - 1e-9:
        most = math.ceil(2 / width * (1 - 1e-9))
        fewer = f"at most {most} levels, or " if most >= 2 else ""
        raise NoDesignError(
            f"No {levels}-level design is robust to {scope}: the noise power alone varies by "
            f"{width:.3g}, and levels that far apart exceed the power budget. Use {fewer}{remedy}."
        )
    return _worst_case(levels, alpha1, noise_range, noise, "robust")


def _worst_case(
    levels: int, alpha1: float, noise_range: Range, noise_power: float, method: str
) -> Constellation:
    least_noise, most_noise = noise_range

    def rate(power: float, energy: float) -> float:
        if energy >= power + most_noise:
            noise = most_noise
        else:  # With α₁ below 1, the worst noise power for the left tail can be inside the range.
            noise = min(max((1 - alpha1) * power * power / energy - power, least_noise), most_noise)
        variance = alpha1 * power * power + noise * (2 * power + noise)
        return (energy - power - noise) ** 2 / (2 * variance)

    return best_packing(levels, rate, noise_range, noise_power, method)


def _uses_channel(given: object, description: str, **numbers: object) -> bool:
    """Whether the call gave a channel rather than `numbers`; it must give just one of them."""
    present = [value is not None for value in numbers.values()]
    if any(present) if given is not None else not all(present):
        missing = [name for name, value in numbers.items() if value is None]
        lacks = f"; {missing[0]} is missing" if given is None and len(missing) == 1 else ""
        raise ValueError(f"Give either {description}, or both {' and '.join(numbers)}{lacks}.")
    return given is not None


def _checked_alpha1(value: object) -> float:
    return _checks.number("alpha1", value, 0, _MOST_ALPHA1)


def _range(name: str, pair: Sequence[float] | None, check: Callable[[object], float]) -> Range:
    try:
        low, high = pair  # type: ignore[misc]
    except (TypeError, ValueError):
        raise ValueError(f"{name} must be a pair (low, high), not {pair!r:.60}.") from None
    if check(low) > check(high):
        raise ValueError(f"{name} must be (low, high), but {low:g} is above {high:g}.")
    return float(low), float(high)


def _round_down(value: float) -> str:
    """Two significant digits, never above the value."""
    unit = 10.0 ** (math.floor(math.log10(value)) - 1)
    return f"{math.floor(value / unit) * unit:g}"
