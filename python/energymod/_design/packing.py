# SPDX-License-Identifier: GPL-3.0-or-later
"""The paper's construction: pack levels as tightly as a rate allows, and search for the rate."""

import math
from collections.abc import Callable

from .._constellation import Constellation
from .._roots import rising_root

Rate = Callable[[float, float], float]
"""(power, energy) ↦ the rate at which that level's energy strays as far as `energy`."""

# A packing whose mean power passes this is given up; no more is needed to steer the search.
_LARGEST_MEAN_POWER = 1e4


def best_packing(
    levels: int, rate: Rate, noise_range: tuple[float, float], noise_power: float, method: str
) -> Constellation:
    """The constellation of mean power 1 whose least rate at any threshold is greatest."""

    def excess(log_exponent: float) -> float:
        powers, _ = _pack(levels, rate, noise_range, math.exp(log_exponent))
        return math.log(min(sum(powers) / levels, _LARGEST_MEAN_POWER))

    guess = -2 * math.log((levels - 1) * (1 + noise_power))
    exponent = math.exp(rising_root(excess, guess, 1.0, 1e-13, 80.0))
    powers, thresholds = _pack(levels, rate, noise_range, exponent)
    # The search leaves the mean power within rounding of 1; make it 1.
    scale = levels / math.fsum(powers)
    powers = [scale * power for power in powers]
    thresholds = [noise_power + scale * (threshold - noise_power) for threshold in thresholds]
    return Constellation(powers, thresholds, noise_power, method=method, design_exponent=exponent)


def _pack(
    levels: int, rate: Rate, noise_range: tuple[float, float], exponent: float
) -> tuple[list[float], list[float]]:
    """The lowest powers, and their thresholds, that keep every rate at `exponent`."""
    least_noise, most_noise = noise_range
    largest_power = _LARGEST_MEAN_POWER * levels
    root_exponent = math.sqrt(exponent)

    def gap_for(rate_at: Callable[[float], float], guess: float) -> float:
        # The root of a rate is nearly linear in the distance.
        return rising_root(
            lambda gap: (
                math.sqrt(max(rate_at(gap), 0.0)) - root_exponent if gap > 0 else -root_exponent
            ),
            0.0,
            1.5 * guess,
            1e-13 * guess,
            largest_power,
        )

    powers, thresholds = [0.0], [0.0]
    gap = most_noise * (exponent + math.sqrt(2 * exponent))
    while len(powers) < levels and powers[-1] < largest_power:
        gap = gap_for(lambda gap: rate(powers[-1], powers[-1] + most_noise + gap), gap)
        thresholds.append(powers[-1] + most_noise + gap)
        gap = gap_for(lambda gap: rate(thresholds[-1] - least_noise + gap, thresholds[-1]), gap)
        powers.append(thresholds[-1] - least_noise + gap)
    return powers, thresholds[1:]
