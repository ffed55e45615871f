"""Finds preambles in energies measured four times a symbol."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from .combining import Floats, combine
from .frame import GOLAY_STAGES, PREAMBLE_SYMBOLS

PHASES = 4
SPAN = PHASES * (PREAMBLE_SYMBOLS - 1)

# The statistic is a correlation coefficient, so scale does not move it. In white noise a trial
# passes with a probability near 1e-11, and a preamble passes some 3 dB before any payload decodes.
THRESHOLD = 0.55

_SAMPLED_ROWS = 256
# Two sets of weights whose ratios span no more than this find the same preambles.
_ALIKE = 4


def preamble_correlation(energies: Floats, trained: Floats | None = None) -> NDArray[np.float32]:
    """Correlate energies, (trials + SPAN) x antennas, with the preamble at each trial.

    Weights by noise floor are the most sensitive, but they favour a deaf antenna that is quiet
    between clicks or bursts. Weights by peak let none dominate. The better result counts.
    Within a burst, its `trained` weights stand in for both, which halves the work.
    """
    rows = np.sort(energies[:: max(1, len(energies) // _SAMPLED_ROWS)], axis=0)
    floor, peak = _noise_floor(rows, energies), rows[-1]
    headroom = peak[floor > 0] / floor[floor > 0]
    if not headroom.size or headroom.max() <= _ALIKE * headroom.min():
        return _correlate(energies, _inverse(floor))
    if trained is not None:
        return _correlate(energies, trained)
    return np.maximum(_correlate(energies, _inverse(floor)), _correlate(energies, _inverse(peak)))


def _inverse(values: Floats) -> Floats:
    inverse: Floats = np.divide(1, values, out=np.zeros_like(values), where=values > 0)
    return inverse


def _correlate(energies: Floats, weights: Floats) -> NDArray[np.float32]:
    combined = combine(energies, weights)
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


def _noise_floor(sorted_rows: Floats, energies: Floats) -> Floats:
    """Return each antenna's lower quartile, or a share of its mean where that is near zero."""
    floor: Floats = np.maximum(sorted_rows[len(sorted_rows) // 4], 1e-3 * sorted_rows.mean(axis=0))
    if not floor.all():
        floor = np.where(floor > 0, floor, 1e-3 * np.einsum("ij->j", energies) / len(energies))
    return floor
