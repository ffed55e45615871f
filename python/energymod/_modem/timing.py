"""Symbol timing from energy alone: a feed-forward estimate and a filter that follows drift."""

from __future__ import annotations

import cmath
import math
from typing import NamedTuple

from .._arrays import Array
from .._kernels import modem as kernels
from .waveform import PHASES

# Standard deviations, in symbols. A measurement's falls with the root of the symbols it spans.
_DETECTION_ERROR = 0.25
_MEASUREMENT_ERROR = 0.4
_WANDER_PER_SYMBOL = 2e-4
_CLOCK_ERROR = 2e-4
_MAX_CLOCK_ERROR = 1e-3


class Offset(NamedTuple):
    """A Kalman filter's state: how far one clock is ahead of another at `time`, and how fast."""

    time: float
    offset: float
    rate: float
    offset_variance: float
    covariance: float
    rate_variance: float

    def at(self, time: float) -> float:
        """Return the offset expected at another time."""
        return self.offset + self.rate * (time - self.time)

    def predicted(self, time: float, wander: float = 0.0, drift: float = 0.0) -> Offset:
        """Move to another time, in a unit of which offset and rate gain these variances."""
        elapsed = time - self.time
        span = abs(elapsed)
        moved = self.covariance + elapsed * self.rate_variance
        variance = self.offset_variance + elapsed * (self.covariance + moved)
        return Offset(
            time,
            self.at(time),
            self.rate,
            variance + span * (wander + drift * span**2 / 3),
            moved + drift * span * elapsed / 2,
            self.rate_variance + drift * span,
        )

    def corrected(self, measured: float, variance: float) -> Offset:
        """Learn from a measurement of the offset."""
        total, error = self.offset_variance + variance, measured - self.offset
        rate = self.rate + self.covariance / total * error
        return Offset(
            self.time,
            self.offset + self.offset_variance / total * error,
            min(max(rate, -_MAX_CLOCK_ERROR), _MAX_CLOCK_ERROR),
            self.offset_variance * variance / total,
            self.covariance * variance / total,
            self.rate_variance - self.covariance**2 / total,
        )


def timing_error(amplitudes: Array) -> float:
    """Return how late symbols are, in symbols, from four amplitudes of each.

    Neighbouring amplitudes differ most at the symbols' middles. As in Oerder and Meyr's
    estimator, the phase of that contrast's fundamental gives the instant.
    """
    return cmath.phase(kernels.contrast(amplitudes)) / (2 * math.pi)


class SymbolClock:
    """Follows the middles of a burst's symbols, in a stream of four values a symbol."""

    def __init__(self, start: float) -> None:
        self._state = Offset(0, start / PHASES, 0, _DETECTION_ERROR**2, 0, _CLOCK_ERROR**2)

    @property
    def step(self) -> float:
        """A symbol's length over the nominal one."""
        return 1 + self._state.rate

    def instant(self, symbol: float) -> float:
        """Return the place of a symbol's middle."""
        return PHASES * (symbol + self._state.at(symbol))

    def correct(self, first: int, amplitudes: Array) -> None:
        """Learn from amplitudes that are `step` apart, from the instant of symbol `first` on."""
        count = len(amplitudes) / PHASES
        state = self._state.predicted(first + (count - 1) / 2, wander=_WANDER_PER_SYMBOL**2)
        measured = state.offset + timing_error(amplitudes)
        self._state = state.corrected(measured, _MEASUREMENT_ERROR**2 / count)
