"""Reads one radio alone, wherever it has a signal that no packet of the array accounts for.

Whatever went wrong in lining the radios up, a packet that one of them can decode is then not lost.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator

import numpy as np

from ..alignment.correlation import BLOCK, IDLE_VARIANCE
from ..alignment.reference import MAX_REACH
from ..alignment.track import Track
from ..format.frame import HEAD_SYMBOLS
from .burst import Reading
from .finder import BurstFinder

_WINDOW = 8 * BLOCK
# The shortest frame fills two parts, and one that can be decoded makes them far louder than this.
_PART, _LOUD = 256, 3 * IDLE_VARIANCE
_SHORTEST = 2 * HEAD_SYMBOLS
# A radio that loses up to so many places stays lined up, and its next burst begins so much sooner.
_UNNOTICED = MAX_REACH


class Solo:
    """Follows a radio's own places, and reads each stretch of them at most once."""

    def __init__(self, track: Track) -> None:
        self._track = track
        self._gap = self._next = 0  # The end of the last known burst, and the next place to read.
        self._known: deque[tuple[int, int, float]] = deque()
        self._finder: BurstFinder | None = None

    def account(self, start: float, stop: float, offset: float) -> None:
        """Note that between two times the radio heard a burst that the array has read."""
        if stop + offset > self._next:
            self._known.append((round(start + offset), round(stop + offset), stop))

    def rewind(self, place: int) -> None:
        """Read again from a place, since the radio has replaced what it sent."""
        if place < self._next:
            self._gap, self._next, self._finder = min(self._gap, place), place, None

    def read(self, until: float) -> Iterator[Reading]:
        """Yield the bursts before one of the radio's own places, at four places a symbol."""
        track, known = self._track, self._known
        until = int(min(until, track.end))
        if self._next < track.start:
            self._next, self._finder = track.start, None
        while self._next < until:
            if not known or known[0][0] >= until:
                yield from self._read(until, known[0][0] if known else track.end)
                break
            start, stop, time = known.popleft()
            # A radio that lost samples within a burst may have the next one in its place.
            if stop > self._next and track.covers(time):
                if self._finder or start - self._next > _SHORTEST:
                    yield from self._read(start, start)
                    yield from self.flush()
                self._gap = self._next = stop

    def flush(self) -> Iterator[Reading]:
        """Yield a burst that is under way."""
        finder, self._finder = self._finder, None
        return finder.flush() if finder else iter(())

    def _read(self, until: int, end: int) -> Iterator[Reading]:
        """Read up to `until` a stretch that goes on to `end`."""
        track = self._track
        for start in range(self._next, until, _WINDOW):
            self._next = stop = min(start + _WINDOW, until)
            # A burst may have begun a little earlier, or begin at the very end.
            early = max(start - 2 * _SHORTEST, self._gap)
            busy = self._finder is not None and self._finder.busy
            if busy or self._is_loud(early, min(stop + _SHORTEST + _PART, end)):
                first = 2 * (early - _UNNOTICED)
                finder = self._finder = self._finder or BurstFinder(track.magnitudes.rows, first)
                yield from finder.push(track.magnitudes.read(finder.end, 2 * stop))
            else:
                self._finder = None

    def _is_loud(self, start: int, stop: int) -> bool:
        if not self._track.found:
            return False
        parts = self._track.read(start, stop - (stop - start) % _PART).reshape(-1, _PART)
        return int(np.count_nonzero(np.einsum("ij,ij->i", parts, parts) > _LOUD * _PART)) > 1
