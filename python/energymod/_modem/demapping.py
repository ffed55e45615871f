"""From a frame's symbol energies, at any scale, to soft bits.

The work is done on amplitudes, the roots of the energies, whose spread is nearly Gaussian and
nearly the same at every level but off. Levels are learnt from the frame itself, so that echoes and
a compressing amplifier move them without harm.
"""

from __future__ import annotations

import numpy as np

from .._arrays import Array
from .._kernels import modem as kernels
from . import frame
from .coding import SoftBits
from .frame import HEAD_SYMBOLS, PREAMBLE, PREAMBLE_SYMBOLS, Header

_MEANS = np.array([1 - PREAMBLE, PREAMBLE]) / (PREAMBLE_SYMBOLS / 2)


def read_header(energies: Array) -> Header | None:
    """Return the header in a frame's first energies, or None if there is no valid one."""
    amplitudes = np.sqrt(energies[:HEAD_SYMBOLS])
    off, on = (_MEANS @ amplitudes[:PREAMBLE_SYMBOLS]).tolist()
    if not on > off:
        return None
    step = on - off
    soft = np.minimum(amplitudes[PREAMBLE_SYMBOLS:], on + step / 2) - (off + step / 2)
    return frame.parse_header(np.maximum(soft / step, -1, dtype=np.float32))


def soft_bits(energies: Array, header: Header) -> SoftBits:
    """Return the payload's soft bits, from the energies of a frame that has this header."""
    points = frame.constellation(header.levels)
    if energies.dtype != np.float32:
        energies = (energies / (energies[:HEAD_SYMBOLS].max() or 1)).clip(max=1e30).astype("f")
    soft = np.empty((header.payload_symbols, header.bits_per_symbol), np.float32)
    kernels.soft_bits(
        energies, frame.head_bits(header), points.powers, points.labels, header.fec, soft
    )
    return soft.ravel()
