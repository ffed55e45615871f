# SPDX-License-Identifier: GPL-3.0-or-later
"""A radio's delay as a function of time: straight lines through the aligner's measurements."""

from __future__ import annotations

import itertools
from dataclasses import dataclass

import numpy as np

from .._arrays import Array
from .._modem.alignment import BLOCK_TICKS
from .search import MAX_CLOCK_ERROR

# A line is bent where it misses a measurement by this many deviations.
_MISFIT = 5.0
# Beyond this, the clock errors of cheap radios are better guessed to be 0.
_KNOWN_CLOCK_ERROR = 30e-6
_JUMP_TICKS = 3  # The aligner follows a smaller step as it does the clock.
_LEAST_KNOTS = 16  # Fewer do not tell a bend from noise.


@dataclass(frozen=True)
class DelayCurve:
    """The delays at some times of the reference, in seconds. Beyond them it goes on at `slope`.

    Attributes:
        slope: The clock error. It is 0 if the signal was too short to show it.
        slope_known: Whether it was not.
        jumps: The times between which the delay steps, as it does where a radio lost samples.
    """

    times: Array
    delays: Array
    slope: float = 0.0
    slope_known: bool = True
    jumps: tuple[tuple[float, float], ...] = ()

    @classmethod
    def fitted(cls, knots: Array, tick: float) -> DelayCurve:
        """Fit rows of a time, a delay and its deviation, from envelopes of this step."""
        runs = _runs(knots, tick)
        # A lone measurement between two jumps is a wrong one.
        if len(runs) > 1 and (kept := [run for run in runs if len(run) > 1]):
            runs = _runs(np.concatenate(kept), tick)
        moments = np.sum([_moments(run)[2:] for run in runs], axis=0)
        known = bool(moments[0] > _KNOWN_CLOCK_ERROR**-2)
        slope = float(moments[1] / moments[0]) if known else 0.0
        points = np.concatenate([_corners(run, slope) for run in runs])
        # A block may match though a jump lies within it.
        reach = tick * BLOCK_TICKS / 2
        jumps = tuple(
            (float(before[-1, 0] - reach), float(after[0, 0] + reach))
            for before, after in itertools.pairwise(runs)
        )
        return cls(points[:, 0], points[:, 1], slope, known, jumps)

    def at(self, times: Array) -> Array:
        """Return the delays at these times."""
        beyond = times - np.clip(times, self.times[0], self.times[-1])
        delays: Array = np.interp(times, self.times, self.delays) + self.slope * beyond
        return delays

    def then(self, other: DelayCurve) -> DelayCurve:
        """Return the timing of a radio that has the `other` against this one."""
        times = np.union1d(self.times, other.times - self.at(other.times - self.delays[0]))
        delays = self.at(times)
        return DelayCurve(
            times,
            delays + other.at(times + delays),
            (1 + self.slope) * (1 + other.slope) - 1,
            self.slope_known and other.slope_known,
            self.jumps + tuple(map(self._own_times, other.jumps)),
        )

    def _own_times(self, times: tuple[float, float]) -> tuple[float, float]:
        first, last = times - self.at(np.array(times) - self.delays[0])
        return float(first), float(last)


REFERENCE = DelayCurve(np.zeros(1), np.zeros(1))


def _runs(knots: Array, tick: float) -> list[Array]:
    """Split the measurements where the delay steps by more than the clocks and noise explain."""
    spans, steps = np.diff(knots[:, :2], axis=0).T
    if len(spans) > 2:
        steps, drift = steps - np.median(steps / spans) * spans, _KNOWN_CLOCK_ERROR
    else:
        drift = MAX_CLOCK_ERROR
    allowed = _JUMP_TICKS * tick + _MISFIT * (knots[1:, 2] + knots[:-1, 2]) + drift * spans
    return np.split(knots, 1 + np.flatnonzero(abs(steps) > allowed))


def _moments(knots: Array) -> tuple[float, float, float, float]:
    """Return the weighted means of time and delay, and the sums that give a line's slope."""
    weights = knots[:, 2] ** -2
    time, delay = np.average(knots[:, :2], axis=0, weights=weights)
    times = knots[:, 0] - time
    return time, delay, weights @ times**2, weights @ (times * (knots[:, 1] - delay))


def _corners(knots: Array, slope: float) -> Array:
    """Return the ends of a line of this slope, or those of each half if it does not fit."""
    time, delay = _moments(knots)[:2]
    fitted = delay + slope * (knots[:, 0] - time)
    if len(knots) < _LEAST_KNOTS or (abs(fitted - knots[:, 1]) < _MISFIT * knots[:, 2]).all():
        return np.column_stack([knots[:, 0], fitted])[[0, -1]]
    halves = [(half, _moments(half)) for half in np.array_split(knots, 2)]
    return np.concatenate([_corners(half, sums[3] / sums[2]) for half, sums in halves])
