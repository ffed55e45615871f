"""Takes the neighbours' share out of each symbol, where echoes or long ramps put one there."""

from __future__ import annotations

import numpy as np

from .._arrays import Array
from .._kernels import modem as kernels
from .coding import Bits
from .combining import Floats
from .waveform import PHASES

# The values either side of the symbols that the equalizer reads.
REACH = PHASES

# Fitting noise opens the eye a little too, so taps are kept only if they open it this much.
_MIN_GAIN, _MIN_GAIN_BETWEEN_LEVELS = 1.25, 1.05
# An eye this open, for each step between levels, leaves nothing to gain.
_OPEN = 10


def train(amplitudes: Array, bits: Bits, levels: int = 2) -> Floats | None:
    """Return least-squares taps and a constant for known symbols, or None if they gain little.

    `amplitudes` has four values a symbol, from REACH before the first one's middle.
    """
    plain = amplitudes[REACH : REACH + PHASES * len(bits) : PHASES].copy()
    eye = kernels.eye_opening(plain, bits, False)
    # Symbols between two like them show the eye that noise alone would leave.
    gain = _MIN_GAIN if levels == 2 else _MIN_GAIN_BETWEEN_LEVELS
    if eye > _OPEN * (levels - 1) or gain * eye > kernels.eye_opening(plain, bits, True):
        return None
    rows = np.ones((len(bits), 2 * REACH + 2))
    rows[:, :-1] = _windows(amplitudes)[: len(bits)]
    products = rows.T @ rows
    products.flat[:: len(products) + 1] += 1e-7 * products.diagonal() + 1e-300
    taps: Array = np.linalg.solve(products, bits @ rows)
    opened = kernels.eye_opening((rows @ taps).astype(np.float32), bits, False)
    return taps if opened > gain * eye else None


def symbols(amplitudes: Array, taps: Floats | None) -> Array:
    """Return one amplitude for each symbol that has REACH values on both sides."""
    if taps is None:
        return amplitudes[REACH:-REACH:PHASES]
    equalized: Array = np.maximum(np.einsum("ij,j", _windows(amplitudes), taps[:-1]) + taps[-1], 0)
    return equalized


def _windows(amplitudes: Array) -> Array:
    return np.lib.stride_tricks.sliding_window_view(amplitudes, 2 * REACH + 1)[::PHASES]
