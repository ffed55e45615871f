# SPDX-License-Identifier: GPL-3.0-or-later
"""Where one radio's ticks stand on the array's timeline."""

from __future__ import annotations

import math
from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from ..units import Tick
from .correlation import BLOCK_TICKS
from .offset import Offset

# Two clocks differ by up to 200 ppm, and that wanders by some 1 ppm in a block.
_RATE_VARIANCE = 1.2e-4**2
_DRIFT = 1e-6**2 / BLOCK_TICKS


class Span(NamedTuple):
    """Ticks of the timeline, the radio's own tick at the first, and its ticks in one of them."""

    ticks: range
    own_tick: Tick
    step: float


@dataclass
class Segment:
    """The offsets of a run of samples with none lost: those measured, or else the `first` guess.

    It is `exact` while every measurement agrees with no offset at all, as on a shared clock.
    """

    first: Offset
    begin: Tick = -math.inf
    end: Tick = math.inf
    exact: bool = False
    knots: list[Offset] = field(default_factory=list)

    @property
    def rate(self) -> float:
        """How fast the offset grows now."""
        return 0.0 if self.exact else (self.knots[-1] if self.knots else self.first).rate

    def predicted(self, tick: Tick, backwards: bool = False) -> Offset:
        """Return what the newest measurement, or the oldest, says of this tick."""
        known = self.knots[0 if backwards else -1] if self.knots else self.first
        return known.predicted(tick, _DRIFT)

    def offset(self, tick: Tick) -> Tick:
        """Interpolate between the measurements, and go on at the last rate beyond them."""
        if self.exact:
            return 0.0
        last = self.knots[-1] if self.knots else self.first
        if tick >= last.tick or not self.knots:
            return last.offset + last.rate * (tick - last.tick)
        if index := self.index(tick):
            before, after = self.knots[index - 1 : index + 1]
            share = (tick - before.tick) / (after.tick - before.tick)
            return before.offset + share * (after.offset - before.offset)
        return self.knots[0].offset + last.rate * (tick - self.knots[0].tick)

    def index(self, tick: Tick) -> int:
        """Return how many measurements lie before a tick."""
        if self.knots and tick > self.knots[-1].tick:
            return len(self.knots)
        return bisect_left(self.knots, (tick,))


class Clock:
    """A radio's segments, oldest first. Until there is evidence, it has no offset."""

    def __init__(self) -> None:
        self._segments = [Segment(Offset(0, 0, 0, 0.25, 0, _RATE_VARIANCE), exact=True)]

    @property
    def segment(self) -> Segment:
        """The newest segment."""
        return self._segments[-1]

    @property
    def is_first_segment(self) -> bool:
        """Whether it has had no other, as far back as it remembers."""
        return len(self._segments) == 1

    def offset(self, tick: Tick) -> Tick:
        """Return the offset at a tick of the timeline, by the last segment that had begun."""
        for segment in reversed(self._segments):
            if segment.begin <= tick:
                break
        return segment.offset(tick)

    def known_offset(self, tick: Tick) -> Tick | None:
        """Return the same, or None if the radio is left out there."""
        for segment in reversed(self._segments):
            if segment.begin <= tick < segment.end:
                return segment.offset(tick)
        return None

    def on_timeline(self, own_tick: Tick) -> Tick:
        """Return where one of the radio's own recent ticks stands."""
        offset = self._segments[-1].offset
        return own_tick - offset(own_tick - offset(own_tick))

    def spans(self, start: int, stop: int) -> Iterator[Span]:
        """Yield the parts of some ticks of the timeline in which the radio is not left out."""
        for segment in self._segments:
            first, last = int(max(start, segment.begin)), int(min(stop, segment.end))
            if first < last:
                early, late = segment.offset(first), segment.offset(last)
                # Measurements that contradict each other could even turn time backwards.
                step = min(max(1 + (late - early) / (last - first), 0.5), 2)
                yield Span(range(first, last), first + early, step)

    def expect(self, first: Offset) -> None:
        """Start from an offset that is known in some other way."""
        self._segments = [Segment(first)]

    def measured(self, block: int) -> Offset | None:
        """Return the measurement that was made in a block of the timeline, if one is held."""
        for segment in reversed(self._segments):
            index = segment.index(block * BLOCK_TICKS)
            if index < segment.index((block + 1) * BLOCK_TICKS):
                return segment.knots[index]
        return None

    def measure(self, knot: Offset) -> None:
        """Keep a measurement, which also reopens a segment that was closed."""
        segment = self.segment
        segment.knots.insert(segment.index(knot.tick), knot)
        segment.exact &= knot.offset**2 < 9 * knot.offset_variance
        segment.end = math.inf

    def close(self, tick: Tick) -> None:
        """Leave the radio out from a tick on."""
        self.segment.end = tick

    def resume(self, tick: Tick) -> None:
        """Take the radio in again from a tick on, at the offset that was predicted."""
        last = self.segment
        self._segments.append(Segment(last.predicted(tick), max(tick, last.end), exact=last.exact))

    def postpone(self, tick: Tick) -> None:
        """Leave the radio out between the last segment and this tick."""
        self.segment.begin = min(tick, self.segment.first.tick)

    def jump(self, tick: Tick, offset: Tick, oldest: Tick, good_until: Tick | None) -> Tick:
        """Begin a segment at an offset that a search found, and return how far back it may reach.

        The last segment is kept up to `good_until`, or dropped as a mistake if that is None.
        """
        old = self._segments.pop()
        if good_until is not None and old.knots:
            old.end = min(old.end, good_until)
            self._segments.append(old)
        segment = Segment(Offset(tick, offset, 0, 1, 0, _RATE_VARIANCE))
        if self._segments:
            last = self.segment
            segment.first = segment.first._replace(
                rate=last.rate, rate_variance=_RATE_VARIANCE / 16
            )
            # What was lost lies after the last tick that matched.
            resumed = last.end + BLOCK_TICKS + last.offset(last.end) - offset
            oldest = segment.begin = max(oldest, last.end, min(resumed, tick))
        self._segments.append(segment)
        return oldest

    def drop_from(self, tick: Tick) -> None:
        """Forget the measurements from this tick on, which will be made again."""
        del self.segment.knots[self.segment.index(tick) :]

    def forget(self, tick: Tick, margin: Tick) -> None:
        """Forget the measurements that no later tick needs, and segments that ended long before."""
        while len(self._segments) > 1 and self._segments[0].end < tick - margin:
            del self._segments[0]
        del self.segment.knots[: max(self.segment.index(tick) - 1, 0)]
