# SPDX-License-Identifier: GPL-3.0-or-later
"""Bring a link that lies off a recording's centre to 0 Hz."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import numpy as np

from .._arrays import Array


def shifted(pieces: Iterable[Array], cycles_per_sample: float) -> Iterator[Array]:
    """Yield the pieces, time x channels, moved down in frequency by `cycles_per_sample`."""
    cycles = 0.0
    phasors: Array = np.zeros(0, np.complex64)
    for piece in pieces:
        if len(piece) > len(phasors):
            angles = -2 * np.pi * cycles_per_sample * np.arange(len(piece))
            phasors = np.exp(1j * angles).astype(np.complex64)
        start = np.complex64(np.exp(-2j * np.pi * cycles))
        cycles = (cycles + cycles_per_sample * len(piece)) % 1
        with np.errstate(invalid="ignore", over="ignore"):  # The receiver passes over gaps.
            turned = piece * (start * phasors[: len(piece), None])
        yield turned
