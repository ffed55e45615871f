# SPDX-License-Identifier: GPL-3.0-or-later
"""One radio as the aligner knows it: its recent envelope, its clock, its lock and its stream."""

from __future__ import annotations

from collections import deque
from enum import Enum, auto

from ..._arrays import Array
from ..history import History
from ..log import RadioLog, StateMachine
from ..units import Tick
from .clock import Clock
from .correlation import BLOCK_TICKS, Stretch
from .lock import Lock, LockState


class Flow(Enum):
    """Whether a radio's samples keep coming."""

    FLOWING = auto()
    """The others wait for it."""
    STALLED = auto()
    """It has sent nothing while another sent much, and is left behind."""
    CATCHING_UP = auto()
    """It sends again, but the others do not wait until it has reached them."""
    ENDED = auto()


class Track(StateMachine[Flow]):
    """Ticks are the radio's own, unless a name or a comment says that they are the timeline's.

    Attributes:
        cursor: The next block of the timeline to compare.
        elapsed: How many ticks the array had been sent when this radio last sent.
        priority: 0 if it may not lead. Of those that may, a higher one is preferred.
    """

    def __init__(self, log: RadioLog) -> None:
        super().__init__("stream", Flow.FLOWING, log)
        self.log, self.clock, self.lock = log, Clock(), Lock(log)
        self._envelope = History(1)
        self._active: deque[tuple[int, int]] = deque()
        self.cursor, self.elapsed, self.priority = 0, 0.0, 0

    @property
    def start(self) -> int:
        """The oldest tick held."""
        return self._envelope.start

    @property
    def end(self) -> int:
        """The next tick."""
        return self._envelope.end

    @property
    def timeline_end(self) -> Tick:
        """Where that stands on the timeline."""
        return self.clock.on_timeline(self._envelope.end)

    @property
    def ended(self) -> bool:
        """Whether no more will come."""
        return self._state is Flow.ENDED

    @property
    def awaited(self) -> bool:
        """Whether the others wait for it."""
        return self._state is Flow.FLOWING and self.lock.state is not LockState.LOST

    def read(self, start: int, stop: int) -> Array:
        """Return its envelope."""
        return self._envelope.read(start, stop).ravel()

    def interpolate(self, first: Tick, step: float, count: int) -> Array:
        """Return its envelope at `first`, `first + step` and so on."""
        return self._envelope.interpolate(first, step, count).ravel()

    def in_block(self, block: int, length: int = BLOCK_TICKS) -> Stretch:
        """Return its envelope in a block of the timeline, to the nearest tick."""
        start = block * BLOCK_TICKS + round(self.clock.segment.offset((block + 0.5) * BLOCK_TICKS))
        return Stretch(self.read(start, start + length))

    def covering_offset(self, timeline_tick: Tick) -> Tick | None:
        """Return the offset there, or None if it has not sent what belongs there."""
        offset = self.clock.known_offset(timeline_tick)
        return offset if offset is not None and timeline_tick + offset < self.end else None

    def append(self, start: int, envelope: Array, priority: int, elapsed: Tick) -> None:
        """Keep an envelope in place of all from `start` on. `elapsed` is the array's."""
        if self._state in (Flow.STALLED, Flow.ENDED):
            self.elapsed = elapsed
            self._enter(Flow.CATCHING_UP, elapsed, "it sends again")
        self.elapsed += max(start + len(envelope) - self.end, 0)
        self.priority = priority
        self._envelope.write(start, envelope[None])
        if self.log.wants_signals:
            self.log.signal("envelope", start, values=envelope)

    def note_activity(self, start: int) -> None:
        """Remember whether it has a signal from a tick to its end, which a search may need."""
        first = min(start, self.end - BLOCK_TICKS)
        if Stretch(self.read(first, self.end)).active:
            if self._active and self._active[-1][1] >= first:
                first = min(first, self._active.pop()[0])
            self._active.append((first, self.end))

    def rewind(self, block: int) -> None:
        """Be compared again from a block on."""
        self.cursor = min(self.cursor, block)

    def move_to(self, block: int) -> None:
        """Be compared next in this block."""
        self.cursor = block

    def stall(self, elapsed: Tick) -> None:
        """Be left behind."""
        self._enter(Flow.STALLED, elapsed, "it has sent nothing while the others went on")

    def catch_up(self) -> None:
        """Be waited for again, if it was catching up."""
        if self._state is Flow.CATCHING_UP:
            self._enter(Flow.FLOWING, self.elapsed, "it has reached the others")

    def finish(self) -> None:
        """Send no more, unless `append` is called again."""
        self._enter(Flow.ENDED, self.elapsed, "its input has ended or was given up")

    def horizon(self, before: Tick, signal_before: Tick) -> Tick:
        """Return the tick `before`, or where a signal began since `signal_before`."""
        while self._active and self._active[0][1] < signal_before:
            self._active.popleft()
        if self._active:
            before = min(before, max(self._active[0][0] - 2 * BLOCK_TICKS, signal_before))
        return before

    def forget(self, before: Tick, margin: Tick) -> None:
        """Drop the envelope before a tick, and what the clock knew `margin` before that."""
        self._envelope.forget(before)
        self.clock.forget(self.clock.on_timeline(before), margin)
