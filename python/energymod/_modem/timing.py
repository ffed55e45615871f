"""Symbol timing from energy alone: a feed-forward estimate and a filter that follows drift."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from .detection import PHASES

# Standard deviations, in symbols. A measurement's falls with the root of the symbols it spans.
_DETECTION_ERROR = 0.25
_MEASUREMENT_ERROR = 0.4
_WANDER_PER_SYMBOL = 2e-4
_CLOCK_ERROR = 2e-4
_MAX_CLOCK_ERROR = 1e-3


def timing_error(energies: NDArray[np.float64]) -> float:
    """Return how late symbols are, in symbols, from their energies at each phase of a symbol.

    Neighbouring amplitudes differ most when windows and symbols coincide. As in Oerder and Meyr's
    estimator, the phase of that contrast's fundamental gives the instant.
    """
    steps = np.diff(np.sqrt(energies), axis=1)
    contrast = np.einsum("ij,ij->i", steps, steps)
    return float(np.arctan2(contrast[1] - contrast[3], contrast[0] - contrast[2]) / (2 * np.pi))


class SymbolClock:
    """A Kalman filter on the instant of one symbol and the length of a symbol, in samples."""

    def __init__(self, start: int, samples_per_symbol: int) -> None:
        self._nominal = samples_per_symbol
        self._symbol = 0.0
        self._instant = float(start)
        self._period = float(samples_per_symbol)
        self._covariance = np.diag([_DETECTION_ERROR**2, _CLOCK_ERROR**2])

    @property
    def error_ppm(self) -> float:
        """How much longer than nominal a symbol is."""
        return 1e6 * (self._period / self._nominal - 1)

    def instant(self, symbol: float) -> float:
        return self._instant + (symbol - self._symbol) * self._period

    def starts(self, first: int, stop: int) -> NDArray[np.int64]:
        """Return the sample on which each of these symbols begins."""
        instants = self.instant(first) + self._period * np.arange(stop - first)
        return np.rint(instants).astype(np.int64)

    def trial_starts(self, first: int, stop: int) -> NDArray[np.int64]:
        """Return the windows, phases x symbols, whose energies `correct` needs."""
        phases = self._nominal // PHASES * np.arange(PHASES)
        return self.starts(first, stop) + phases[:, None]

    def correct(self, first: int, starts: NDArray[np.int64], energies: NDArray[np.float64]) -> None:
        """Learn from the energies at `trial_starts`."""
        count = starts.shape[1]
        middle = first + (count - 1) / 2
        elapsed = middle - self._symbol
        self._instant, self._symbol = self.instant(middle), middle
        step = np.array([[1, elapsed], [0, 1]])
        covariance = step @ self._covariance @ step.T
        covariance[0, 0] += _WANDER_PER_SYMBOL**2 * elapsed

        error = starts[0].mean() + self._nominal * timing_error(energies) - self._instant
        gain = covariance[0] / (covariance[0, 0] + _MEASUREMENT_ERROR**2 / count)
        self._covariance = covariance - gain[:, None] * covariance[0]
        self._instant += gain[0] * error
        drift = self._period + gain[1] * error - self._nominal
        limit = _MAX_CLOCK_ERROR * self._nominal
        self._period = self._nominal + min(max(drift, -limit), limit)
