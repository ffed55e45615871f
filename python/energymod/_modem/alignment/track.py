"""One radio's recent signal, and where it stands on the array's timeline.

Places count values of the envelope, two a symbol. A radio's own place is the timeline's plus an
offset. Each run of samples with none lost has its own offsets, in a `Segment`.
"""

from __future__ import annotations

import math
from bisect import bisect_left
from collections import deque
from dataclasses import dataclass, field

import numpy as np

from ..._arrays import Array
from ..downconverter.baseband import Baseband
from ..downconverter.downconverter import MAX_REPEAT
from ..history import History
from .correlation import BLOCK, Stretch
from .offset import Offset

# Two clocks differ by up to 200 ppm, and that wanders by some 1 ppm in a block.
RATE_VARIANCE = 1.2e-4**2
_DRIFT = 1e-6**2 / BLOCK
# What is kept behind the decoder: the longest frame, or the most that a reducer repeats.
KEPT = MAX_REPEAT // 2 + 4 * BLOCK


@dataclass
class Segment:
    """Offsets that hold from `begin` to `end`: those measured so far, or else the `first` guess.

    It is `exact` while every measurement agrees with no offset at all, as on a shared clock.
    """

    first: Offset
    begin: float = -math.inf
    end: float = math.inf
    exact: bool = False
    knots: list[Offset] = field(default_factory=list)

    def predicted(self, time: float, backwards: bool = False) -> Offset:
        """Return what the newest measurement, or the oldest, says of this time."""
        known = self.knots[0 if backwards else -1] if self.knots else self.first
        return known.predicted(time, _DRIFT)

    def add(self, knot: Offset) -> None:
        """Keep a measurement."""
        self.knots.insert(self._index(knot.time), knot)
        self.exact &= knot.offset**2 < 9 * knot.offset_variance

    def drop_from(self, time: float) -> None:
        """Forget the measurements from this time on."""
        del self.knots[self._index(time) :]

    def drop_before(self, time: float) -> None:
        """Forget the measurements that no later time needs."""
        del self.knots[: max(self._index(time) - 1, 0)]

    def offset(self, time: float) -> float:
        """Interpolate between the measurements, and go on at the last rate beyond them."""
        if self.exact:
            return 0.0
        last = self.knots[-1] if self.knots else self.first
        if time >= last.time or not self.knots:
            return last.offset + last.rate * (time - last.time)
        index = self._index(time)
        if index:
            before, after = self.knots[index - 1 : index + 1]
            share = (time - before.time) / (after.time - before.time)
            return before.offset + share * (after.offset - before.offset)
        return self.knots[0].offset + last.rate * (time - self.knots[0].time)

    @property
    def rate(self) -> float:
        """How fast the offset grows now."""
        return 0.0 if self.exact else (self.knots[-1] if self.knots else self.first).rate

    def _index(self, time: float) -> int:
        if self.knots and time > self.knots[-1].time:
            return len(self.knots)
        return bisect_left(self.knots, (time,))


class Track:
    """What one radio has sent, and what the aligner knows of it."""

    def __init__(self, channels: int) -> None:
        self.magnitudes, self._envelope = History(channels), History(1)
        self.last: Baseband | None = None
        self._base = 0
        self._active: deque[tuple[int, int]] = deque()
        self._clipped: deque[tuple[int, int, Array]] = deque()  # With running sums.
        # Until there is evidence, the streams are taken to line up.
        self.segments = [Segment(Offset(0, 0, 0, 0.25, 0, RATE_VARIANCE), exact=True)]
        self.cursor = 0  # The next block of the timeline to compare.
        self.clock = 0.0  # The aligner's, when this radio last sent.
        self.ended = False
        self.awaited = True
        self.confirmed = False
        self.share = 0.0  # Of signal in its envelope, when it last matched.
        self.doubt = 0.0  # Summed over blocks since then.
        self.doubted: tuple[int, float] | None = None  # The block and clock when doubts began.

    @property
    def segment(self) -> Segment:
        """The newest segment."""
        return self.segments[-1]

    @property
    def lost(self) -> bool:
        """Whether its signal has been seen to differ from the others'."""
        return self.segments[-1].end < math.inf

    @property
    def found(self) -> bool:
        """Whether it is tuned to something like our signal."""
        return self.last is not None and not math.isnan(self.last.carrier)

    @property
    def certain(self) -> bool:
        """Whether it has heard a preamble of ours."""
        return self.last is not None and self.last.certain

    @property
    def has_clipped(self) -> bool:
        """Whether any of the samples that it holds has."""
        return bool(self._clipped)

    @property
    def start(self) -> int:
        """Its own place of the oldest value held."""
        return self.magnitudes.start // 2

    @property
    def end(self) -> int:
        """Its own place of the next value."""
        return self.magnitudes.end // 2

    def offset(self, time: float) -> float:
        """Return the offset at a time, by the last segment that had begun."""
        for segment in reversed(self.segments):
            if segment.begin <= time:
                break
        return segment.offset(time)

    def covers(self, time: float) -> bool:
        """Say whether it has sent what belongs at a time."""
        return self.covering_offset(time) is not None

    def covering_offset(self, time: float) -> float | None:
        """Return the offset at a time, or None if it has not sent what belongs there."""
        for segment in reversed(self.segments):
            if segment.begin <= time < segment.end:
                offset = segment.offset(time)
                return offset if 2 * (time + offset) < self.magnitudes.end else None
        return None

    def time(self, place: float) -> float:
        """Return the time of one of its own recent places."""
        offset = self.segments[-1].offset
        return place - offset(place - offset(place))

    def read(self, start: int, stop: int) -> Array:
        """Return its envelope between two of its own places."""
        return self._envelope.read(start, stop).ravel()

    def append(self, reduced: Baseband, longest_gap: float) -> int:
        """Keep what the reducer made, and return the own place at which that begins."""
        step = reduced.start + self._base - self.magnitudes.end
        restarted = self.last is not None and self.last.stream != reduced.stream
        if restarted or not -2 * KEPT <= step <= 2 * longest_gap:
            self._base -= step
        self.last = reduced
        start = reduced.start + self._base
        self.magnitudes.write(start, reduced.magnitudes)
        if reduced.envelope.size:
            self._envelope.write(start // 2, reduced.envelope[None])
            recent = self.read(min(start // 2, self.end - BLOCK), self.end)
            if Stretch(recent).active:
                first = self.end - len(recent)
                if self._active and self._active[-1][1] >= first:
                    first = min(first, self._active.pop()[0])
                self._active.append((first, self.end))
        while self._clipped and self._clipped[-1][0] >= start // 2:
            self._clipped.pop()
        if reduced.clipped.size:
            self._clipped.append((start // 2, self.end, reduced.clipped.cumsum()))
        return start // 2

    def horizon(self, before: float, signal_before: float) -> float:
        """Return the own place `before`, or where a signal began since `signal_before`."""
        while self._active and self._active[0][1] < signal_before:
            self._active.popleft()
        if self._active:
            before = min(before, max(self._active[0][0] - 2 * BLOCK, signal_before))
        return before

    def forget(self, before: float) -> None:
        """Drop what lies before an own place."""
        self.magnitudes.forget(2 * before)
        self._envelope.forget(before)
        while self._clipped and self._clipped[0][1] < before:
            self._clipped.popleft()
        time = self.time(before)
        while len(self.segments) > 1 and self.segments[0].end < time - KEPT:
            del self.segments[0]
        self.segment.drop_before(time)

    def clipped(self, start: float, stop: float) -> float:
        """Return the share of its samples that clipped between two of its own places."""
        total = 0.0
        for first, last, sums in reversed(self._clipped):
            if last <= start:
                break
            if first < stop:
                parts = len(sums) / (last - first)
                begin = int((start - first) * parts) if start > first else 0
                end = math.ceil((stop - first) * parts) if stop < last else len(sums)
                total += (sums.item(end - 1) - (begin and sums.item(begin - 1))) / parts
        return min(total / (stop - start), 1.0) if total > 0 and stop > start else 0.0

    def resample(self, start: int, out: Array) -> None:
        """Fill channels x time with its magnitudes on the timeline, and 0 where it is absent.

        These are four a symbol, so `start` is twice a time.
        """
        stop, filled = start + out.shape[1], False
        for segment in self.segments:
            first, last = int(max(start, 2 * segment.begin)), int(min(stop, 2 * segment.end))
            if first >= last:
                continue
            whole = (first, last) == (start, stop)
            if not (whole or filled):
                out[:], filled = 0, True
            part = out[:, first - start : last - start]
            if segment.exact:
                np.concatenate(self.magnitudes.pieces(first, last), axis=1, out=part)
            else:
                early, late = 2 * segment.offset(first / 2), 2 * segment.offset(last / 2)
                # Measurements that contradict each other could even turn time backwards.
                step = min(max(1 + (late - early) / (last - first), 0.5), 2)
                if whole:
                    self.magnitudes.interpolate(first + early, step, last - first, out)
                else:
                    part[:] = self.magnitudes.interpolate(first + early, step, last - first)
            filled = True
        if not filled:
            out[:] = 0
