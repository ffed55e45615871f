"""From a frame's symbol energies, at any scale, to soft bits and bytes.

The work is done on amplitudes, the roots of the energies, whose spread is nearly Gaussian and
nearly the same at every level but off. Levels are learnt from the frame itself, so that echoes and
a compressing amplifier move them without harm.
"""

from __future__ import annotations

import numpy as np

from ..._arrays import Array
from ..._kernels import modem as kernels
from ..format import frame
from ..format.coding import SoftBits
from ..format.frame import HEAD_SYMBOLS, HEADER_SYMBOLS, PREAMBLE, Header

# Of the head's mean energy: no more than a filter's tail.
_SILENT = 1e-2


def read_header(amplitudes: Array) -> Header | None:
    """Return the header in a frame's first amplitudes, or None if there is no valid one."""
    soft = np.empty(HEADER_SYMBOLS, np.float32)
    return (
        frame.parse_header(soft) if kernels.header_soft_bits(amplitudes, PREAMBLE, soft) else None
    )


def read_payload(energies: Array, header: Header) -> bytes | None:
    """Return the payload in the energies of a frame that has this header, if its CRC holds."""
    energies = energies[: HEAD_SYMBOLS + header.payload_symbols]
    soft = soft_bits(energies, header)
    payload = frame.parse_payload(header, soft)
    if payload is None and header.fec:
        # Where a stream ends, symbols that never came have no energy. They are unknown, not off.
        silent = int(np.argmax(energies[::-1] > _SILENT * energies[:HEAD_SYMBOLS].mean()))
        if 0 < silent < header.payload_symbols // 2:
            soft[-silent * header.bits_per_symbol :] = 0
            payload = frame.parse_payload(header, soft)
    return payload


def single_precision(energies: Array) -> Array:
    """Return a frame's energies as float32, at a scale that is safe for them."""
    if energies.dtype == np.float32:
        return energies
    scaled: Array = energies / (energies[:HEAD_SYMBOLS].max() or 1)
    return scaled.clip(max=1e30).astype(np.float32)


def soft_bits(energies: Array, header: Header) -> SoftBits:
    """Return the payload's soft bits, from the energies of a frame that has this header."""
    points = frame.constellation(header.levels)
    energies = single_precision(energies)
    soft = np.empty((header.payload_symbols, header.bits_per_symbol), np.float32)
    kernels.soft_bits(
        energies, frame.head_bits(header), points.powers, points.labels, header.fec, soft
    )
    return soft.ravel()
