# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads one radio alone, wherever it has a signal that no burst of the array accounts for.

Whatever went wrong in lining the radios up, a packet that one of them can decode is then not lost.
All ticks here are the radio's own, unless they are said to be the timeline's.
"""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Iterator

import numpy as np

from ..alignment import BLOCK_TICKS, Clock, Track
from ..alignment.reference import MAX_REACH_TICKS
from ..downconverter import Tuning
from ..format.format import Format
from ..format.head import SHORTEST_HEAD_SYMBOLS
from ..units import TICKS_PER_SYMBOL, Tick
from .antennas import Antennas
from .burst import Reading
from .finder import BurstFinder
from .stream import RadioStream

_WINDOW_TICKS = 8 * BLOCK_TICKS
# The shortest frame nearly fills so many parts. One that decodes alone gives this variance.
_PART_TICKS, _PARTS, _LOUD = 256, 4, 0.28
_SHORTEST_TICKS = TICKS_PER_SYMBOL * SHORTEST_HEAD_SYMBOLS


class Solo:
    """Follows a radio's own ticks, and reads each stretch of them at most once."""

    def __init__(self, stream: RadioStream, track: Track, expected: Format) -> None:
        self._stream, self._track, self._expected = stream, track, expected
        self._antennas = Antennas([stream], [track], [Clock()])
        self._gap = self._next = 0  # The end of the last known burst, and the next tick to read.
        self._known: deque[tuple[int, int, Tick]] = deque()
        self._finder: BurstFinder | None = None

    @property
    def oldest_needed(self) -> Tick:
        """The first tick that it may still read."""
        unread = self._next - 2 * _SHORTEST_TICKS - MAX_REACH_TICKS
        return min(unread, self._finder.oldest_needed if self._finder else math.inf)

    def account(self, start: Tick, stop: Tick, offset: Tick) -> None:
        """Note that the radio heard a burst that the array read between two of the timeline's."""
        if stop + offset > self._next:
            self._known.append((round(start + offset), round(stop + offset), stop))

    def rewind(self, tick: int) -> None:
        """Read again from a tick, since the radio has replaced what it sent."""
        if tick < self._next:
            self._gap, self._next, self._finder = min(self._gap, tick), tick, None

    def read(self, until: Tick) -> Iterator[Reading]:
        """Yield the bursts before a tick."""
        track, known = self._track, self._known
        until = int(min(until, track.end))
        if self._next < track.start:
            self._next, self._finder = track.start, None
        # No burst fits between the last known one and a tick that is nearer than the shortest.
        while self._next < until and (self._finder or until - self._gap > _SHORTEST_TICKS):
            if not known or known[0][0] >= until:
                yield from self._read(until, known[0][0] if known else track.end)
                break
            start, stop, on_timeline = known.popleft()
            # A radio that lost samples within a burst may have the next one in its place.
            if stop > self._next and track.covering_offset(on_timeline) is not None:
                if self._finder or start - self._next > _SHORTEST_TICKS:
                    yield from self._read(start, start)
                    yield from self.flush(start)
                self._gap = self._next = stop

    def flush(self, known: Tick = math.inf) -> list[Reading]:
        """Return a burst that is under way, unless it is the `known` one that begins there."""
        finder, self._finder = self._finder, None
        return finder.flush(known) if finder else []

    def _read(self, until: int, end: int) -> Iterator[Reading]:
        """Read up to `until` a stretch that goes on to `end`."""
        for start in range(self._next, until, _WINDOW_TICKS):
            self._next = stop = min(start + _WINDOW_TICKS, until)
            # A burst may have begun a little earlier, or begin at the very end.
            early = max(start - 2 * _SHORTEST_TICKS, self._gap)
            busy = self._finder is not None and self._finder.busy
            if busy or self._is_loud(early, min(stop + _SHORTEST_TICKS + _PART_TICKS, end)):
                # A radio that loses a few ticks stays lined up, and its next burst begins sooner.
                first = early - MAX_REACH_TICKS
                self._finder = self._finder or BurstFinder(self._antennas, self._expected, first)
                while self._finder.end < stop:
                    yield from self._finder.advance(stop)
            else:
                self._finder = None

    def _is_loud(self, start: int, stop: int) -> bool:
        if self._stream.best_tuning is Tuning.NO_SIGNAL or stop - start < _PART_TICKS:
            return False
        parts = self._track.read(start, stop - (stop - start) % _PART_TICKS).reshape(
            -1, _PART_TICKS
        )
        energies = np.einsum("ij,ij->i", parts, parts)
        return bool(np.convolve(energies, np.ones(_PARTS)).max() > _LOUD * _PARTS * _PART_TICKS)
