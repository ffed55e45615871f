"""Finds where a radio stands when nothing predicts it: at the start, or after it lost samples.

Two recordings overlap from the first signal of one of them. So the first signal of the reference
is sought in the radio, and the radio's in the reference. Later tries follow ever more rarely.
"""

from __future__ import annotations

import math
from collections import deque
from dataclasses import dataclass

from . import correlation as envelopes
from .correlation import BLOCK, Stretch
from .reference import Reference
from .track import Track

# A match under this quality may be one of headers alone, so the search for a better one goes on.
GOOD = 0.75
SAME = 4  # Places by which two offsets may differ and be one.

_MAX_SEARCHES, _REMEMBERED = 4, 16
_MAX_INTERVAL = 128  # Blocks.
# A pattern is twice as long where its envelope has less signal than this.
_WEAK = 0.3


@dataclass(frozen=True)
class Fix:
    """A radio's offset at a time, and the quality of the match that gave it."""

    time: float
    offset: float
    quality: float

    def is_like(self, other: Fix) -> bool:
        """Say whether both come from one match."""
        return abs(self.time - other.time) < BLOCK and abs(self.offset - other.offset) < SAME


@dataclass
class _Search:
    own: bool  # Whether the pattern is the radio's, to be found in the reference.
    start: int
    deadline: float
    pattern: Stretch | None = None
    next_place: int | None = None


class Acquisition:
    """The searches under way for one radio. Each lasts `span` of the aligner's clock."""

    def __init__(self, track: Track, reference: Reference, span: float) -> None:
        self._track, self._reference, self._span = track, reference, span
        self._searches: list[_Search] = []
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
        # The quality of the fix in use, and the first block in which only this radio had a signal.
        self.quality = 0.0
        self.alone: tuple[int, float] | None = None

    def note_taken(self, fix: Fix) -> None:
        """Note that the radio has been placed by a fix."""
        self._taken.append(fix)

    def consider(self, block: int, active: bool, clock: float) -> None:
        """Start searches, if it is time to, from a block in which the radio was not matched."""
        track, led = self._track, block in self._reference.leads
        if active and not led and self.alone is None:
            self.alone = block, clock
        if led and not (self._tried_reference or track.confirmed):
            self._tried_reference = True
            self._searches.append(_Search(False, block * BLOCK, clock + self._span))
        if active and block >= self._next_block:
            start = block * BLOCK + round(track.segment.offset(block * BLOCK))
            self._searches.append(_Search(True, start, clock + self._span))
            self._next_block = block + self._interval
            self._interval = min(2 * self._interval, _MAX_INTERVAL)
            if len(self._searches) > _MAX_SEARCHES:
                del self._searches[2]

    def advance(self, clock: float, reference_end: int, final: bool) -> Fix | None:
        """Search what is new, and return the best fix. The reference is whole up to its end."""
        track = self._track
        own_end = track.end + 2 * BLOCK * (track.ended or final)
        reference_end += 2 * BLOCK * final
        fixes = []
        for search in self._searches:
            source_end, end = (own_end, reference_end) if search.own else (reference_end, own_end)
            if search.pattern is None and source_end >= search.start + 2 * BLOCK:
                self._take_pattern(search)
            if search.pattern is not None and (fix := self._locate(search, search.pattern, end)):
                # One that was taken twice and did not hold is of no use, however good it looks.
                if sum(map(fix.is_like, self._taken)) > 1:
                    continue
                fixes.append(fix)
                if fix.quality > GOOD:
                    break
        self._searches = [each for each in self._searches if clock < each.deadline]
        return max(fixes, key=lambda fix: fix.quality, default=None)

    def _take_pattern(self, search: _Search) -> None:
        read = self._track.read if search.own else self._reference.read
        values = read(search.start, search.start + 2 * BLOCK)
        first = envelopes.strongest_part(values, BLOCK)
        search.pattern = Stretch(values[first : first + BLOCK])
        if search.pattern.signal_share < _WEAK:
            search.pattern = Stretch(values)
        else:
            search.start += first

    def _locate(self, search: _Search, pattern: Stretch, end: int) -> Fix | None:
        track, leads, length = self._track, self._reference.leads, len(pattern.values)
        if search.own and not leads:
            return None
        oldest = (min(leads) * BLOCK if search.own else track.start) - length // 2
        first = oldest if search.next_place is None else search.next_place
        if end - length - first < BLOCK // 2:
            return None
        search.next_place = end - length
        # Of repeats, a radio that was placed takes the nearest, and a new one the first.
        guess = (
            track.time(search.start) if search.own else search.start + track.offset(search.start)
        )
        near = guess if track.confirmed else first
        read = self._reference.read if search.own else track.read
        found = envelopes.locate(pattern, read, range(first, end - length), near)
        if found is None:
            return None
        if search.own:
            return Fix(found.place + pattern.centre, search.start - found.place, found.quality)
        return Fix(search.start + pattern.centre, found.place - search.start, found.quality)
