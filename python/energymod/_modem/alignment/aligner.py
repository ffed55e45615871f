"""Lines radios up on one timeline, with the signal itself as the reference."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ..._arrays import Array
from ..downconverter.baseband import Baseband
from .correlation import BLOCK
from .placing import Placer
from .timeline import Timeline
from .track import KEPT, Track
from .tracking import Tracker

# Searches and comparisons can contradict each other for good. Far fewer rounds settle all else.
_MOST_ROUNDS = 32


class Aligner(Timeline):
    """A timeline that takes each radio's blocks, keeps itself aligned, and can be read."""

    def __init__(self, channels: Sequence[int], second: float) -> None:
        super().__init__(channels, second)
        self.revision = 0  # It rises whenever what is known of the radios may have changed.
        self._tracker, self._placer = Tracker(self), Placer(self)

    def append(self, index: int, reduced: Baseband) -> int:
        """Take a radio's next block, and return the radio's own place at which it begins."""
        self.revision += 1
        track = self.tracks[index]
        end, revived = track.end, track.ended or self.stalled(track)
        start = track.append(reduced, self.stall)
        if revived:
            track.clock, track.ended, track.awaited = self.clock, False, False
            self.doubt(track, track.cursor)
        track.clock += max(track.end - end, 0)
        self.clock = max(self.clock, track.clock)
        if start < end:
            self.repeat(track, math.floor(track.time(start) / BLOCK))
        return start

    def advance(self, final: bool = False) -> None:
        """Compare and search all that has arrived. If `final`, nothing more will."""
        self.revision += 1
        if len(self.tracks) == 1:
            return
        for track in self.tracks:
            track.ended |= final
            if not track.ended and self.stalled(track):
                track.awaited = False
                self.doubt(track, track.cursor)
        self._tracker.compare()
        for _ in range(_MOST_ROUNDS):
            if not self._placer.search(final):
                break
            self._tracker.compare()
        self._tracker.compare_part()

    def magnitudes(self, start: int, count: int, tracks: Sequence[Track]) -> Array:
        """Return antennas x time of some radios, at four a symbol, so `start` is twice a time."""
        if len(self.tracks) == 1:
            return tracks[0].magnitudes.read(start, start + count)
        rows = np.empty((sum(each.magnitudes.rows for each in tracks), count), np.float32)
        row = 0
        for track in tracks:
            track.resample(start, rows[row : row + track.magnitudes.rows])
            row += track.magnitudes.rows
        return rows

    def horizons(self, decoded: float) -> list[float]:
        """Return each radio's first place that a decoder which has reached this time may need."""
        unsettled = len(self.tracks) > 1 and (self.pending or self.changed < math.inf)
        horizons = []
        for track in self.tracks:
            place = track.end if track.lost else min(decoded + track.offset(decoded), track.end)
            before = max(place, track.end - self.span) - KEPT
            back = self.span if unsettled or track.doubted else 0
            horizons.append(track.horizon(before, max(before - back, track.end - 2 * self.span)))
        return horizons

    def forget(self, horizons: list[float]) -> None:
        """Drop what lies before each radio's horizon."""
        for track, horizon in zip(self.tracks, horizons, strict=True):
            track.forget(horizon)
        self.reference.drop_before(int((self.compared - self.span) / BLOCK))
