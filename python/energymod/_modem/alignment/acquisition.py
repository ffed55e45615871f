# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds where a radio stands when nothing predicts it: at the start, or after it lost samples.

Two recordings overlap from the first signal of one of them. So the first signal of the reference
is sought in the radio, and the radio's in the reference. Later tries follow ever more rarely.
"""

from __future__ import annotations

import math
from collections import deque
from dataclasses import dataclass
from typing import NamedTuple

from ..units import Tick
from . import correlation
from .correlation import BLOCK_TICKS, Stretch
from .lock import Doubt
from .reference import Reference
from .track import Track

# A match under this quality may be one of headers alone, so the search for a better one goes on.
GOOD = 0.75
SAME_TICKS = 4  # By so much two offsets may differ and be one.

# These bound the work: the searches at once, the fixes remembered, and the blocks between tries.
_MAX_SEARCHES, _REMEMBERED, _MAX_INTERVAL = 4, 16, 128
# With less signal than this share, a pattern of one block would not stand out of 5 s of noise.
_WEAK = 0.3


class Fix(NamedTuple):
    """A radio's offset at a tick of the timeline, and the quality of the match that gave it."""

    tick: Tick
    offset: Tick
    quality: float

    def is_like(self, other: Fix) -> bool:
        """Say whether both come from one match."""
        near = abs(self.tick - other.tick) < BLOCK_TICKS
        return near and abs(self.offset - other.offset) < SAME_TICKS


@dataclass
class _PatternSearch:
    own: bool  # Whether the pattern is the radio's, to be found in the reference.
    start: int
    deadline: Tick
    pattern: Stretch | None = None
    next_tick: int | None = None


class Acquisition:
    """The searches under way for one radio. Each lasts until `span` more ticks have arrived.

    Attributes:
        quality: That of the fix in use, while a better one is sought.
        alone: Since when it has had a signal where the reference has none.
    """

    def __init__(self, track: Track, reference: Reference, span: Tick) -> None:
        self._track, self._reference, self._span = track, reference, span
        self._searches: list[_PatternSearch] = []
        self._taken: deque[Fix] = deque(maxlen=_REMEMBERED)
        self.stop()

    @property
    def searching(self) -> bool:
        """Whether a search may still find something."""
        return bool(self._searches)

    def stop(self) -> None:
        """End every search, and forget that any was tried."""
        self._searches.clear()
        self._next_block, self._interval, self._tried_reference = -math.inf, 2, False
        self.quality = 0.0
        self.alone: Doubt | None = None

    def start_over(self) -> None:
        """Search everything again, since the reference has grown stronger."""
        for search in self._searches:
            search.pattern = search.next_tick = None

    def accept(self, fix: Fix, placed: bool) -> None:
        """Note that a fix has `placed` the radio, or has agreed with where it was."""
        if placed:
            self._taken.append(fix)
        self.quality, self.alone = fix.quality, None
        if fix.quality > GOOD:
            self.stop()

    def consider(self, block: int, active: bool, elapsed: Tick) -> None:
        """Start searches, if it is time to, from a block in which the radio was not matched."""
        track, led, first = self._track, block in self._reference.entries, block * BLOCK_TICKS
        if active and not led and self.alone is None:
            self.alone = Doubt(block, elapsed)
        if led and not (self._tried_reference or track.lock.confirmed):
            self._tried_reference = True
            self._searches.append(_PatternSearch(False, first, elapsed + self._span))
        if active and block >= self._next_block:
            start = first + round(track.clock.segment.offset(first))
            self._searches.append(_PatternSearch(True, start, elapsed + self._span))
            self._next_block = block + self._interval
            self._interval = min(2 * self._interval, _MAX_INTERVAL)
            if len(self._searches) > _MAX_SEARCHES:
                del self._searches[2]

    def advance(self, elapsed: Tick, reference_end: int, final: bool) -> Fix | None:
        """Search what is new, and return the best fix. The reference is whole up to its end."""
        track = self._track
        own_end = track.end + 2 * BLOCK_TICKS * (track.ended or final)
        reference_end += 2 * BLOCK_TICKS * final
        fixes = []
        for search in self._searches:
            source_end, end = (own_end, reference_end) if search.own else (reference_end, own_end)
            if search.pattern is None and source_end >= search.start + 2 * BLOCK_TICKS:
                self._take_pattern(search)
            if search.pattern is not None and (fix := self._locate(search, search.pattern, end)):
                # One that was taken twice and did not hold is of no use, however good it looks.
                if sum(map(fix.is_like, self._taken)) > 1:
                    continue
                fixes.append(fix)
                if fix.quality > GOOD:
                    break
        self._searches = [each for each in self._searches if elapsed < each.deadline]
        return max(fixes, key=lambda fix: fix.quality, default=None)

    def _take_pattern(self, search: _PatternSearch) -> None:
        read = self._track.read if search.own else self._reference.read
        values = read(search.start, search.start + 2 * BLOCK_TICKS)
        first = correlation.strongest_part(values, BLOCK_TICKS)
        search.pattern = Stretch(values[first : first + BLOCK_TICKS])
        if search.pattern.signal_share < _WEAK:
            search.pattern = Stretch(values)
        else:
            search.start += first

    def _locate(self, search: _PatternSearch, pattern: Stretch, end: int) -> Fix | None:
        track, entries, length = self._track, self._reference.entries, len(pattern.values)
        if search.own and not entries:
            return None
        oldest = (min(entries) * BLOCK_TICKS if search.own else track.start) - length // 2
        first = oldest if search.next_tick is None else search.next_tick
        if end - length - first < BLOCK_TICKS // 2:
            return None
        search.next_tick = end - length
        # Of repeats, a radio that was placed takes the nearest, and a new one the first.
        guess = search.start + track.clock.offset(search.start)
        guess = track.clock.on_timeline(search.start) if search.own else guess
        near = guess if track.lock.confirmed else first
        read = self._reference.read if search.own else track.read
        found = correlation.locate(pattern, read, range(first, end - length), near)
        if found is None:
            return None
        if search.own:
            return Fix(found.tick + pattern.centre, search.start - found.tick, found.quality)
        return Fix(search.start + pattern.centre, found.tick - search.start, found.quality)
