# SPDX-License-Identifier: GPL-3.0-or-later
"""Lines radios up on one timeline, with the signal itself as the reference."""

from __future__ import annotations

import math
from collections.abc import Sequence

from ..._arrays import Array
from ..log import RadioLog
from ..units import Tick
from .correlation import BLOCK_TICKS
from .lock import LockState
from .placing import RadioPlacer
from .timeline import Timeline
from .track import Flow
from .tracking import DelayTracker

# Longer than any driver's or network's buffers hold samples back.
_STALL_SECONDS = 1.0
# Searches and comparisons can contradict each other for good. Far fewer rounds settle all else.
_MOST_ROUNDS = 32


class Aligner(Timeline):
    """A timeline that takes each radio's envelope, and keeps itself aligned.

    Args:
        logs: One for each radio. They also give the ticks in a second.
        kept: How many ticks are held behind the reader. It is the most that a radio may send again.

    Attributes:
        stall: After so many ticks from others, a silent radio is left behind.
        revision: It rises whenever what is known of the radios may have changed.
    """

    def __init__(self, logs: Sequence[RadioLog], kept: int) -> None:
        super().__init__(logs)
        self.kept, self.revision = kept, 0
        self.stall = max(_STALL_SECONDS * logs[0].ticks_per_second, kept)
        self._tracker, self._placer = DelayTracker(self), RadioPlacer(self, self.stall)

    def append(self, radio: int, start: int, envelope: Array, priority: int) -> None:
        """Take a radio's envelope, in place of all that it sent from its own tick `start` on.

        A radio whose `priority` is 0 never leads. Of the others, a higher one is preferred.
        """
        self.revision += 1
        track = self.tracks[radio]
        end, was_away = track.end, track.state in (Flow.STALLED, Flow.ENDED)
        track.append(start, envelope, priority, self.elapsed)
        self.elapsed = max(self.elapsed, track.elapsed)
        if len(self.tracks) > 1:
            track.note_activity(start)
        if was_away:
            self.doubt(track, track.cursor, "it may have lost samples while it was away")
        if start < end:
            self.repeat(track, math.floor(track.clock.on_timeline(start) / BLOCK_TICKS))

    def end(self, radio: int) -> None:
        """Go on without a radio. If it sends again, it rejoins."""
        self.tracks[radio].finish()

    def advance(self, final: bool = False) -> None:
        """Compare and search all that has arrived. If `final`, nothing more will."""
        self.revision += 1
        if len(self.tracks) == 1:
            return
        for track in self.tracks:
            if final:
                track.finish()
            elif not track.ended and self.elapsed - track.elapsed > self.stall:
                track.stall(self.elapsed)
                self.doubt(track, track.cursor, "it has stalled")
        self._tracker.compare()
        for _ in range(_MOST_ROUNDS):
            if not self._placer.search(final):
                break
            self._tracker.compare()
        self._tracker.compare_part()

    def horizons(self, read: Tick) -> list[Tick]:
        """Return each radio's first tick that a reader which has got this far may still need."""
        unsettled = len(self.tracks) > 1 and (self.pending or self.changed < math.inf)
        horizons = []
        for track in self.tracks:
            own = min(read + track.clock.offset(read), track.end)
            own = track.end if track.lock.state is LockState.LOST else own
            before = max(own, track.end - self.span) - self.kept
            back = self.span if unsettled or track.lock.doubt else 0
            horizons.append(track.horizon(before, max(before - back, track.end - 2 * self.span)))
        return horizons

    def forget(self, horizons: Sequence[Tick]) -> None:
        """Drop what lies before each radio's horizon."""
        for track, horizon in zip(self.tracks, horizons, strict=True):
            track.forget(horizon, self.kept)
        self.reference.drop_before(int((self.compared - self.span) / BLOCK_TICKS))
