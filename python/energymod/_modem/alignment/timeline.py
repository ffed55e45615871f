# SPDX-License-Identifier: GPL-3.0-or-later
"""What is known of all the radios together."""

from __future__ import annotations

import math
from collections.abc import Sequence

from ..log import RadioLog
from ..units import Tick
from .acquisition import Acquisition
from .correlation import BLOCK_TICKS
from .lock import Doubt, LockState
from .offset import Offset
from .reference import Reference
from .track import Flow, Track

# Starts may be 5 s apart, and buffers add a little.
SPAN_SECONDS = 5.5
# A moved clock spoils no symbol until it has moved by an eighth of one.
_HARMLESS_TICKS = 0.25


class Timeline:
    """A `Track` of each radio, and their reference.

    Attributes:
        span: The most by which two radios' ticks may differ.
        elapsed: How many ticks the radio that has sent most has sent.
        leader: The radio that led last.
        changed: The earliest tick that has changed since `take_change` was called.
    """

    def __init__(self, logs: Sequence[RadioLog]) -> None:
        self.tracks = [Track(log) for log in logs]
        self.span = SPAN_SECONDS * logs[0].ticks_per_second + 8 * BLOCK_TICKS
        self.reference = Reference()
        self.searches = {each: Acquisition(each, self.reference, self.span) for each in self.tracks}
        self.elapsed, self.changed = 0.0, math.inf
        self.leader: Track | None = None

    @property
    def awaited(self) -> list[Track]:
        """The radios that the others wait for."""
        return [each for each in self.tracks if each.awaited]

    @property
    def ready(self) -> Tick:
        """The tick up to which they have all sent."""
        ends = [each.timeline_end for each in self.tracks if each.awaited]
        return min(ends) if ends else max(each.timeline_end for each in self.tracks)

    @property
    def compared(self) -> int:
        """The tick up to which they have all been compared."""
        cursors = [each.cursor for each in self.tracks if each.awaited]
        return BLOCK_TICKS * (min(cursors) if cursors else max(e.cursor for e in self.tracks))

    @property
    def pending(self) -> bool:
        """Whether a radio that is not lined up may yet be."""
        return any(map(self.is_pending, self.tracks))

    def is_pending(self, track: Track) -> bool:
        """Say whether this radio may yet be lined up, or lined up better."""
        doubt = track.lock.doubt
        return self.elapsed < doubt.elapsed + self.span if doubt else self.searches[track].searching

    def take_change(self) -> None:
        """Note that all that has changed so far will be read again."""
        self.changed = math.inf

    def change(self, tick: Tick) -> None:
        """Note that the timeline is no longer what it was, from this tick on."""
        self.changed = min(self.changed, tick)

    def lead(self, track: Track | None) -> None:
        """Note which radio leads."""
        self.leader = track

    def confirm(self, track: Track, state: Offset, share: float, reason: str) -> None:
        """Take a measurement of a radio's offset."""
        segment, search = track.clock.segment, self.searches[track]
        before, end, absent = segment.offset(state.tick), segment.end, not track.awaited
        track.clock.measure(state)
        if (
            (absent and not track.ended)
            or end < math.inf
            or (abs(segment.offset(state.tick) - before) > _HARMLESS_TICKS)
        ):
            self.change(min(end, state.tick - 2 * BLOCK_TICKS))
        if track.lock.doubt and not search.quality:
            search.stop()
        track.lock.match(state.tick, share, reason)
        track.catch_up()
        if track.log.wants_signals:
            track.log.signal("delay", state.tick, ticks=state.offset, rate=state.rate)

    def doubt(self, track: Track, block: int, reason: str) -> None:
        """Stop relying on a radio's clock, until it matches again."""
        if self.leader is not None:
            track.lock.miss(Doubt(block, self.elapsed), reason)

    def lose(self, track: Track, block: int, reason: str) -> None:
        """Leave out a radio that differs in this block. Its fault may lie in the one before."""
        if track.lock.state is not LockState.LOST:
            track.clock.close((block - 1) * BLOCK_TICKS)
            self.change((block - 1) * BLOCK_TICKS)
            track.lock.lose(Doubt(block, self.elapsed), reason)

    def repeat(self, track: Track, block: int, everyone: bool = False) -> None:
        """Compare a radio again from this block on, and all if it is in the reference."""
        if everyone or self.reference.has_member_from(track, block):
            self.reference.drop_from(block)
            for each in self.tracks:
                each.rewind(block)
        track.rewind(block)
        self.change(block * BLOCK_TICKS)
        if track.lock.doubt:
            self.searches[track].stop()

    def wait_for_those_abreast(self) -> None:
        """Wait again for each radio that was catching up, and has."""
        if behind := [each for each in self.tracks if each.state is Flow.CATCHING_UP]:
            least = self.compared // BLOCK_TICKS
            for track in behind:
                if track.cursor >= least:
                    track.catch_up()
