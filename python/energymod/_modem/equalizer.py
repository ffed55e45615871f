"""Takes the neighbours' share out of each symbol, where echoes or long ramps put one there."""

from __future__ import annotations

import numpy as np

from .._arrays import Array
from .coding import Bits
from .combining import Floats, eye_opening
from .waveform import PHASES

# The values either side of the symbols that the equalizer reads.
REACH = PHASES

_OFFSETS = range(0, 2 * REACH + 1, PHASES // 2)
# Fitting noise opens the eye a little too, so taps are kept only if they open it this much.
_MIN_GAIN = 1.25


def train(amplitudes: Array, bits: Bits) -> Floats | None:
    """Return least-squares taps and a constant for known symbols, or None if they gain little.

    `amplitudes` has four values a symbol, from REACH before the first one's middle.
    """
    rows = np.ones((len(_OFFSETS) + 1, len(bits)))
    for row, offset in zip(rows, _OFFSETS, strict=False):
        row[:] = amplitudes[offset : offset + PHASES * len(bits) : PHASES]
    products = np.einsum("ik,jk->ij", rows, rows)
    products.flat[:: len(rows) + 1] += 1e-6 * products.diagonal() + 1e-300
    taps: Floats = np.linalg.solve(products, np.einsum("ik,k->i", rows, bits))
    plain = eye_opening(rows[len(_OFFSETS) // 2], bits)
    return taps if eye_opening(np.einsum("i,ik->k", taps, rows), bits) > _MIN_GAIN * plain else None


def symbols(amplitudes: Array, taps: Floats | None) -> Array:
    """Return one amplitude for each symbol that has REACH values on both sides."""
    stop = len(amplitudes) - 2 * REACH
    if taps is None:
        return amplitudes[REACH : REACH + stop : PHASES]
    total = taps[-1] + sum(
        tap * amplitudes[offset : offset + stop : PHASES]
        for tap, offset in zip(taps, _OFFSETS, strict=False)
    )
    equalized: Array = np.maximum(total, 0)
    return equalized
