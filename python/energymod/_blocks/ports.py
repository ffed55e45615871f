# SPDX-License-Identifier: GPL-3.0-or-later
"""What flows through a port, and how long its buffer is."""

import math
import mmap
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import _checks

BUFFER_BYTES, MAX_BUFFER_BYTES = 2**22, 2**30
_MOST_STREAMS = 1024


@dataclass(frozen=True)
class Port:
    """A stream of `dtype`. With a `width` its items are vectors, and its arrays have two axes."""

    dtype: type
    width: int = 0

    @property
    def item(self) -> Any:
        return (self.dtype, self.width) if self.width > 1 else self.dtype

    @property
    def layout(self) -> tuple[np.dtype[Any], int]:
        return np.dtype(self.dtype), self.width

    def items_in(self, buffer_bytes: object, shares: int = 1) -> int:
        """A buffer length of about that size that fills whole pages, so GNU Radio stays quiet."""
        size = np.dtype(self.item).itemsize
        grain = max(mmap.PAGESIZE // math.gcd(mmap.PAGESIZE, size), 2)
        wanted = _checks.integer("buffer_bytes", buffer_bytes, 1, MAX_BUFFER_BYTES) // (
            size * shares
        )
        return max(wanted // grain, math.ceil(4 / grain)) * grain


BYTES, FLOATS, SAMPLES = Port(np.uint8), Port(np.float32), Port(np.complex64)


def antenna_ports(antennas: int, streams: bool) -> list[Port]:
    """One stream an antenna, or one vector of them all."""
    if not streams:
        return [Port(np.complex64, antennas)]
    return [SAMPLES] * _checks.integer("With one stream each, antennas", antennas, 1, _MOST_STREAMS)
