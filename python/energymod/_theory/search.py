# SPDX-License-Identifier: GPL-3.0-or-later
"""The first place at which an error rate reaches a target, when it may fall and rise again."""

import math
from collections.abc import Callable, Sequence
from functools import cache

from .._roots import rising_root

_GOLDEN_SECTION = (3 - math.sqrt(5)) / 2
# Rates that differ by a smaller share lie on one plateau, and only rounding tells them apart.
_FLAT = 1e-9


def first_reaching(
    error_rate: Callable[[float], float], target: float, grid: Sequence[float], *, whole: bool
) -> tuple[float, float]:
    """The first place whose rate is at most `target`, or else that of the least rate; and its rate.

    The rising `grid` is walked in order, and each dip that it shows is searched to its bottom.
    With `whole`, only whole numbers are tried.
    """
    rate = cache(error_rate)
    best = grid[0]
    for index, place in enumerate(grid):
        before = grid[max(index - 1, 0)]
        if rate(place) > target and 0 < index < len(grid) - 1 and rate(place) <= rate(before):
            after = grid[index + 1]
            if rate(place) <= rate(after) and rate(place) < (1 - _FLAT) * max(
                rate(before), rate(after)
            ):
                place = _bottom(rate, target, before, place, after, whole)
        if rate(place) <= target:
            place = _crossing(rate, target, before, place, whole) if index else place
            return place, min(rate(place), target)
        best = min(best, place, key=rate)
    return best, rate(best)


def _bottom(
    rate: Callable[[float], float], target: float, low: float, best: float, high: float, whole: bool
) -> float:
    """A golden-section search about `best`, which ends early once the target is reached."""
    while rate(best) > target and high - low > (2 if whole else 1e-5):
        step = _GOLDEN_SECTION * max(high - best, low - best, key=abs)
        trial = best + (round(step) if whole else step)
        if rate(trial) < rate(best):
            best, trial = trial, best
        low, high = (trial, high) if trial < best else (low, trial)
    return best


def _crossing(
    rate: Callable[[float], float], target: float, low: float, high: float, whole: bool
) -> float:
    """The first place after `low`, which misses the target, that reaches it as `high` does."""
    if not whole:
        return rising_root(
            lambda x: math.log(target / max(rate(x), 1e-320)), low, high - low, 1e-6, high - low
        )
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if rate(middle) > target else (low, middle)
    return high
