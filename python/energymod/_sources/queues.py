# SPDX-License-Identifier: GPL-3.0-or-later
"""What has arrived from a source and not yet been taken: samples, or a node's blocks."""

from __future__ import annotations

from collections import deque
from typing import Any

import numpy as np

from .._arrays import Array

# 16 MB, or a second of one antenna at 2 MS/s, which rides out a pause of the decoder.
_QUEUED_VALUES = 2**21
# A node's socket has a longer queue of its own.
_QUEUED_BLOCKS = 16
# Samples that a node may send again. A longer step back undoes a jump, and stops no count.
_LONGEST_REPEAT_SAMPLES = 2**26


class SampleQueue:
    """Short pieces are joined, which is quicker to decode, and long ones are cut."""

    def __init__(self) -> None:
        self._pieces: deque[Array] = deque()
        self._values = 0

    def __bool__(self) -> bool:
        return bool(self._pieces)

    @property
    def full(self) -> bool:
        return self._values > _QUEUED_VALUES

    def put(self, piece: Array) -> int:
        """Return how many new samples of each channel the piece holds."""
        if len(piece):
            self._pieces.append(piece)
            self._values += piece.size
        return len(piece)

    def get(self, most_samples: int) -> tuple[Array, int]:
        """Return the next piece, and how many new samples of each channel it holds."""
        parts = []
        while self._pieces and most_samples:
            piece = self._pieces.popleft()
            if len(piece) > most_samples:
                self._pieces.appendleft(piece[most_samples:])
            parts.append(piece[:most_samples])
            most_samples -= len(parts[-1])
        joined = parts[0] if len(parts) == 1 else np.concatenate(parts)
        self._values -= joined.size
        return joined, len(joined)


class BlockQueue:
    """A node's blocks are passed on whole. They may overlap, leave gaps, or begin a new stream."""

    def __init__(self) -> None:
        self._blocks: deque[tuple[Any, int]] = deque()
        self._stream, self._stop_sample = None, 0

    def __bool__(self) -> bool:
        return bool(self._blocks)

    @property
    def full(self) -> bool:
        return len(self._blocks) >= _QUEUED_BLOCKS

    def put(self, block: Any) -> int:
        if isinstance(block, np.ndarray):
            return 0
        start, stop = block.start_sample, block.stop_sample
        if block.stream != self._stream or start < self._stop_sample - _LONGEST_REPEAT_SAMPLES:
            self._stream, self._stop_sample = block.stream, start
        # What was lost between two blocks must not count as a lead over the other sources.
        new_samples = max(stop - max(self._stop_sample, start), 0)
        self._stop_sample = max(self._stop_sample, stop)
        self._blocks.append((block, new_samples))
        return new_samples

    def get(self, most_samples: int) -> tuple[Any, int]:
        return self._blocks.popleft()
