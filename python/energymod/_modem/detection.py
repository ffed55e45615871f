"""Finds preambles in energies measured four times a symbol."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from .frame import GOLAY_STAGES, PREAMBLE_SYMBOLS

PHASES = 4
SPAN = PHASES * (PREAMBLE_SYMBOLS - 1)

# The statistic is a correlation coefficient, so scale does not move it. In white noise a trial
# passes with a probability near 1e-11, and a preamble passes some 3 dB before any payload decodes.
THRESHOLD = 0.55

_FLOOR_ROWS = 256


def preamble_correlation(energies: NDArray[np.float64]) -> NDArray[np.float32]:
    """Correlate energies, (trials + SPAN) x antennas, with the preamble at each trial."""
    combined = np.einsum("ij,j->i", energies, _noise_weights(energies))
    amplitudes = np.sqrt(combined / (combined.max() or 1.0), dtype=np.float32)

    # A Golay pair doubles its length at each stage, so 128 taps take 7 stages. The plain sums
    # are built the same way: running sums would lose a quiet stretch that follows a loud one.
    first = second = total = amplitudes
    squares = amplitudes**2
    for stage in range(GOLAY_STAGES):
        lag = PHASES << stage
        first, second = first[:-lag] + second[lag:], first[:-lag] - second[lag:]
        total = total[:-lag] + total[lag:]
        squares = squares[:-lag] + squares[lag:]
    # The excess over 1 covers rounding, which would be all the variance of a steady tone.
    spread = np.float32(1.0001 * PREAMBLE_SYMBOLS) * squares - total**2
    correlation: NDArray[np.float32] = second / np.sqrt(np.maximum(spread, np.float32(1e-30)))
    return correlation


def _noise_weights(energies: NDArray[np.float64]) -> NDArray[np.float64]:
    """Weigh each antenna by its noise floor, so that a loud but deaf one cannot mask the rest."""
    rows = energies[:: max(1, len(energies) // _FLOOR_ROWS)]
    quartile = np.partition(rows, len(rows) // 4, axis=0)[len(rows) // 4]
    floor = np.maximum(quartile, 1e-3 * rows.mean(axis=0))
    if not floor.all():
        floor = np.where(floor > 0, floor, 1e-3 * energies.mean(axis=0))
    weights: NDArray[np.float64] = np.divide(1, floor, out=np.zeros_like(floor), where=floor > 0)
    return weights
