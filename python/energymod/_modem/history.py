# SPDX-License-Identifier: GPL-3.0-or-later
"""The recent values of a stream, addressed by their place in it."""

from __future__ import annotations

import math
from bisect import bisect_left, bisect_right

import numpy as np
from numpy.typing import DTypeLike

from .._arrays import Array
from .._kernels import modem as kernels

# Blocks are joined while they hold fewer values than this, so tiny writes do not pile up.
_SMALL = 4096


class History:
    """Holds blocks of rows x time. Whatever was never written, or is forgotten, reads as zero."""

    def __init__(self, rows: int, dtype: DTypeLike = np.float32, start: int = 0) -> None:
        self.rows, self._dtype = rows, dtype
        self._starts: list[int] = []
        self._blocks: list[Array] = []
        self.end = start

    @property
    def start(self) -> int:
        """The place of the oldest value held."""
        return self._starts[0] if self._starts else self.end

    def write(self, start: int, block: Array) -> None:
        """Keep `block`, not a copy of it, in place of everything from `start` on."""
        if start < self.end:
            self.erase(start)
        self.end = start + block.shape[1]
        last = self._blocks[-1] if self._blocks else None
        if last is not None and last.size < _SMALL and self._starts[-1] + last.shape[1] == start:
            self._blocks[-1] = np.concatenate([last, block], axis=1)
        else:
            self._starts.append(start)
            self._blocks.append(block)

    def erase(self, start: int) -> None:
        """Drop everything from `start` on. The end stays where it is."""
        kept = bisect_left(self._starts, start)
        del self._starts[kept:], self._blocks[kept:]
        if kept:
            self._blocks[-1] = self._blocks[-1][:, : start - self._starts[-1]]

    def forget(self, before: float) -> None:
        """Drop the blocks that end before this place."""
        dropped = max(bisect_right(self._starts, before) - 1, 0)
        del self._starts[:dropped], self._blocks[:dropped]

    def own(self, before: int) -> None:
        """Forget before this place, and copy the rest of the last block, which was only lent."""
        self.forget(before)
        cut = min(max(before - self._starts[-1], 0), self._blocks[-1].shape[1] - 1)
        self._starts[-1] += cut
        self._blocks[-1] = self._blocks[-1][:, cut:].copy()

    def read(self, start: int, stop: int) -> Array:
        """Return rows x time, which may be a view and must not be changed."""
        parts = self.pieces(start, stop)
        return parts[0] if len(parts) == 1 else np.concatenate(parts, axis=1)

    def pieces(self, start: int, stop: int) -> list[Array]:
        """Return the same as `read`, in pieces that follow each other, with nothing copied."""
        first = max(bisect_right(self._starts, start) - 1, 0)
        if self._starts and (skipped := start - self._starts[first]) >= 0:
            part = self._blocks[first][:, skipped : skipped + stop - start]
            if 0 < part.shape[1] == stop - start:
                return [part]
        parts: list[Array] = []
        place = start
        for index in range(first, bisect_left(self._starts, stop)):
            origin = self._starts[index]
            if origin > place:
                parts.append(np.zeros((self.rows, origin - place), self._dtype))
                place = origin
            part = self._blocks[index][:, place - origin : stop - origin]
            if count := part.shape[1]:
                parts.append(part)
                place += count
        if place < stop or not parts:
            parts.append(np.zeros((self.rows, stop - place), self._dtype))
        return parts

    def interpolate(self, first: float, step: float, count: int) -> Array:
        """Return rows x `count` values at `first`, `first + step` and so on, by cubics."""
        start = math.floor(first) - 1
        values = self.read(start, math.floor(first + step * (count - 1)) + 4)
        out = np.empty((self.rows, count), np.float32)
        kernels.resample(values, first - start, step, out)
        return out
