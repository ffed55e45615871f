"""Lines radios up on one timeline, with the signal itself as the reference.

The timeline is cut into blocks. In each, one radio leads, and the envelope of every other is
compared with the lead's near its predicted place. A radio that is not found there is in doubt, and
an `Acquisition` seeks it in all the recent signal.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

from ..timing import Offset
from .acquisition import Acquisition, Fix
from .envelopes import BLOCK, Match, Stretch
from .reduced import Reduced
from .reference import Lead, Reference, own_stretch
from .track import KEPT, RATE_VARIANCE, Segment, Track

# Starts may be 5 s apart, and buffers add a little.
SPAN_SECONDS = 5.5
STALL_SECONDS = 1.0

_REFUTED = 12  # A log-likelihood ratio.
_CANDIDATES = 3
_STICKINESS = 1.5
# A match under this quality may be one of headers alone, so the search for a better one goes on.
_GOOD = 0.8
_MIN_PART = 512
_EDGE = 8  # Places that a comparison or an interpolation reaches past a block.


class Aligner:
    """Keeps a `Track` of each radio. `second` is the places in a second, at two a symbol.

    Attributes:
        changed: Whether the past of the timeline has changed, since its user last cleared this.
        delivered: The time up to which its user has handed bursts on.
    """

    def __init__(self, channels: Sequence[int], second: float) -> None:
        self.tracks = [Track(count) for count in channels]
        self.span = SPAN_SECONDS * second + 8 * BLOCK
        self._stall = max(STALL_SECONDS * second, KEPT)
        self._reference = Reference()
        self._searches = {
            each: Acquisition(each, self._reference, self.span) for each in self.tracks
        }
        self._clock = 0.0
        self._lead: Track | None = None
        self._blamed = self._looked = -math.inf
        self.changed = False
        self.delivered = -math.inf

    @property
    def ready(self) -> float:
        """The time up to which every radio that is awaited has sent."""
        ends = [each.time(each.end) - (not each.segment.exact) for each in self._awaited()]
        return min(ends) if ends else max(each.time(each.end) for each in self.tracks)

    @property
    def compared(self) -> float:
        """The time up to which the radios have been compared."""
        return BLOCK * min((each.cursor for each in self._awaited()), default=math.inf)

    @property
    def pending(self) -> bool:
        """Whether a radio that is not lined up may yet be."""
        return any(
            self._clock < each.doubted[1] + self.span
            if each.doubted
            else self._searches[each].searching
            for each in self.tracks
        )

    def locked(self, track: Track) -> bool:
        """Say whether a radio hears the signal and is lined up."""
        if len(self.tracks) == 1:
            return track.certain
        return track.confirmed and not (track.doubted or track.lost)

    def append(self, index: int, reduced: Reduced) -> None:
        """Take a radio's next block."""
        track = self.tracks[index]
        end, stalled = track.end, track.ended or self._clock - track.clock > self._stall
        start = track.append(reduced, self._stall)
        if stalled:
            track.clock, track.ended, track.awaited = self._clock, False, False
            self._doubt(track, track.cursor)
        track.clock += max(track.end - end, 0)
        self._clock = max(self._clock, track.clock)
        if start < end:
            self.changed = True
            self._repeat(track, math.floor(track.time(start) / BLOCK))

    def advance(self, final: bool = False) -> None:
        """Compare and search all that has arrived. If `final`, nothing more will."""
        if len(self.tracks) == 1:
            return
        for track in self.tracks:
            track.ended |= final
            if not track.ended and self._clock - track.clock > self._stall:
                track.awaited = False
                self._doubt(track, track.cursor)
        self._compare()
        while self._search(final) or any(self._adopt(track, final) for track in self.tracks):
            self._compare()
        self._compare_part()

    def forget(self, decoded: float) -> None:
        """Drop what is not needed by a decoder that has reached this time."""
        pending = len(self.tracks) > 1 and (self.pending or self.changed)
        for track in self.tracks:
            place = min(decoded + track.offset(decoded), track.end)
            doubtful = track.doubted is not None
            before = max(track.end if track.lost else place, track.end - self.span) - KEPT
            back = self.span if doubtful or pending else 0
            track.forget(before, max(before - back, track.end - 2 * self.span))
        newest = min(self.compared / BLOCK, max(each.cursor for each in self.tracks))
        self._reference.drop_before(int(newest - self.span / BLOCK))

    def _awaited(self) -> list[Track]:
        return [each for each in self.tracks if each.awaited and not (each.ended or each.lost)]

    def _compare(self) -> None:
        """Compare every whole block. A block that has no lead yet waits for all awaited radios."""
        blocks = {each: (each.time(each.end) - _EDGE) / BLOCK + each.ended for each in self.tracks}
        while able := [each for each in self.tracks if each.cursor + 1 <= blocks[each]]:
            waiting = (each.cursor for each in self._awaited() if each not in able)
            limit = min(waiting, default=math.inf)
            cursors = [
                each.cursor for each in able if each.cursor < limit or self._led(each.cursor)
            ]
            if not cursors:
                break
            block = min(cursors)
            group = [each for each in able if each.cursor == block]
            self._compare_block(block, group, BLOCK)
            for track in group:
                track.cursor += 1
        least = min((each.cursor for each in self._awaited()), default=-math.inf)
        for track in self.tracks:
            track.awaited |= track.cursor >= least and self._clock - track.clock <= self._stall

    def _compare_part(self) -> None:
        """Look at the unfinished block, since a short burst may be whole before it is."""
        awaited, ready = self._awaited(), self.ready
        block = min((each.cursor for each in awaited), default=0)
        length = min(int(ready - _EDGE) - block * BLOCK, BLOCK - 1)
        unsure = (
            not self.locked(each) or each.segment.predicted(ready).offset_variance > 0.1
            for each in awaited
        )
        if length >= _MIN_PART and abs(ready - self._looked) >= _MIN_PART / 4 and any(unsure):
            self._looked = ready
            if not self._led(block):
                self._compare_block(block, [e for e in awaited if e.cursor == block], length)

    def _led(self, block: int) -> bool:
        lead = self._reference.leads.get(block)
        return lead is not None and len(lead.stretch.values) == BLOCK

    def _compare_block(self, block: int, group: list[Track], length: int) -> None:
        for track in group:
            track.segment.drop_from(block * BLOCK)
        stretches = {track: own_stretch(track, block, length) for track in group}
        if self._led(block):
            lead = self._reference.leads[block]
            results = {each: lead.compare(each) for each in group if each is not lead.track}
        else:
            self._reference.leads.pop(block, None)
            results = self._elect(block, stretches)
        for track, stretch in stretches.items():
            if track in results:
                self._judge(track, block, stretch, *results[track])
            elif block in self._reference.leads:
                self._confirm(track, self._reference.leads[block].state, stretch, leads=True)
            elif stretch.active and not self.locked(track) and track.found:
                self._doubt(track, block)
                if length == BLOCK:
                    self._searches[track].consider(block, True, self._clock)

    def _elect(
        self, block: int, stretches: dict[Track, Stretch]
    ) -> dict[Track, tuple[Match, Offset]]:
        """Choose the block's lead: the strongest radio, unless all that hear a signal differ."""
        able = [
            track
            for track, stretch in stretches.items()
            if stretch.active and (self.locked(track) if self._lead else track.certain)
        ]
        able.sort(key=lambda each: -stretches[each].excess * _STICKINESS ** (each is self._lead))
        chosen = None
        for track in sorted(able, key=lambda each: not each.certain)[:_CANDIDATES]:
            lead = Lead.of(track, block, stretches[track])
            results = {other: lead.compare(other) for other in stretches if other is not track}
            matches = [found for found, _ in results.values()]
            agreed = any(m.found for m in matches) or not any(m.doubt > _REFUTED for m in matches)
            if agreed or chosen is None:
                chosen = lead, results
            if agreed:
                break
        if chosen is None:
            return {}
        self._reference.leads[block], self._lead = chosen[0], chosen[0].track
        return chosen[1]

    def _judge(self, track: Track, block: int, own: Stretch, found: Match, state: Offset) -> None:
        """Act on the comparison of a radio with a block's lead."""
        if found.found:
            self._confirm(track, state, own)
            return
        whole = len(own.values) == BLOCK
        if track.ended and track.time(track.end) < (block + 1) * BLOCK:
            return
        doubt = max(track.doubt + found.doubt, 0)
        track.doubt = doubt if whole else track.doubt
        promised = track.share * self._reference.leads[block].stretch.signal_share * len(own.values)
        if doubt > _REFUTED and not track.lost:
            track.segment.end, self.changed = (block - 1) * BLOCK, True
        if track.lost or not track.confirmed or (not own.active and promised > 100):
            self._doubt(track, block)
        if whole and (track.doubted or self._searches[track].searching):
            self._searches[track].consider(block, own.active and track.found, self._clock)

    def _doubt(self, track: Track, block: int) -> None:
        if track.doubted is None and self._lead is not None:
            track.doubted = block, self._clock

    def _confirm(self, track: Track, state: Offset, own: Stretch, leads: bool = False) -> None:
        """Take a measurement of a radio's offset. A lead's prediction is right by definition."""
        segment, before = track.segment, track.segment.offset(state.time)
        segment.add(state.corrected(state.offset, 1e-6) if leads else state)
        moved = abs(segment.offset(state.time) - before) > 0.25
        self.changed |= moved or track.lost or not track.awaited
        if track.doubted:
            self._searches[track].stop()
        if not (track.confirmed and len(segment.knots) % 16):
            track.share = own.signal_share
        segment.end, track.doubt, track.doubted = math.inf, 0.0, None
        track.confirmed = track.awaited = True

    def _search(self, final: bool) -> bool:
        """Advance every acquisition, and say whether one placed its radio."""
        end = int(min(self.compared, BLOCK * max(each.cursor for each in self.tracks)))
        placed = False
        for track, search in self._searches.items():
            fix = search.advance(self._clock, end, final) if search.searching else None
            if fix is None or fix.quality < 1.15 * search.quality:
                continue
            jump = fix.offset - track.segment.offset(fix.time)
            if self._blame_lead(track, jump):
                return True
            if track.doubted or abs(jump) > 4:
                self._place(track, fix, mistaken=not track.doubted)
                placed = True
            search.quality, search.alone = fix.quality, None
            if fix.quality > _GOOD:
                search.stop()
        return placed

    def _place(self, track: Track, fix: Fix, mistaken: bool) -> None:
        """Begin a segment at a fix, and follow it backwards to where it began."""
        old = track.segments.pop()
        if track.confirmed and track.doubted and old.knots:
            old.end = min(old.end, (track.doubted[0] - 1) * BLOCK)
            track.segments.append(old)
        elif mistaken:
            leads = self._reference.leads
            self._reference.leads = {
                k: lead for k, lead in leads.items() if lead.track is not track
            }
        first = Offset(fix.time, fix.offset, 0, 1, 0, RATE_VARIANCE)
        earliest = track.start - fix.offset - BLOCK
        segment = Segment(first)
        if previous := track.segments[-1] if track.segments else None:
            segment.first = first._replace(rate=previous.rate, rate_variance=RATE_VARIANCE / 16)
            # What was lost lies after the last place that matched.
            resumed = previous.end + BLOCK + previous.offset(previous.end) - fix.offset
            earliest = segment.begin = max(earliest, previous.end, min(resumed, fix.time))
        track.segments.append(segment)
        track.cursor = math.floor(fix.time / BLOCK)
        for block in range(track.cursor - 1, math.ceil(earliest / BLOCK) - 1, -1):
            own = own_stretch(track, block)
            if self._led(block) and self._reference.leads[block].track is not track:
                found, state = self._reference.leads[block].compare(track, backwards=True)
                if found.found:
                    segment.add(state)
                elif found.doubt > _REFUTED and own.active:
                    segment.begin = min((block + 2) * BLOCK, fix.time)
                    break
            elif own.active and previous is None:
                lead = self._reference.leads[block] = Lead.of(track, block, own, backwards=True)
                segment.add(lead.state)
        track.doubt, track.doubted, self.changed = 0.0, None, True
        track.confirmed = track.awaited = True

    def _blame_lead(self, track: Track, jump: float) -> bool:
        """If a radio seems to have gained signal, it is the lead that lost some: start over."""
        if not (track.confirmed and track.doubted and jump > 4 and track.doubted[0] > self._blamed):
            return False
        block = track.doubted[0]
        start = round((block + 0.5) * BLOCK + track.segment.offset(block * BLOCK))
        skipped = Stretch(track.read(start, start + max(round(jump) - BLOCK, BLOCK // 4)))
        lead = self._reference.leads.get(block)
        if lead is None or lead.track is track or not (skipped.active or jump < 2 * BLOCK):
            return False
        self._blamed = block
        self.delivered += jump * (self.delivered > block * BLOCK)
        self._roll_back(block)
        lead.track.segment.end, lead.track.doubt = (block - 1) * BLOCK, 2 * _REFUTED
        self._doubt(lead.track, block)
        return True

    def _adopt(self, track: Track, final: bool) -> bool:
        """Let a radio lead where it alone has a signal, once that has been sought in vain."""
        alone = self._searches[track].alone
        if alone is None or not track.certain:
            return False
        patience = self._stall if track.confirmed and not track.lost else self.span
        if not (final or self._lead is None or self._clock > alone[1] + patience):
            return False
        self._repeat(track, alone[0], everyone=True)
        self._searches[track].stop()
        track.segment.end, track.doubted, track.confirmed = math.inf, None, True
        self._lead = track
        return True

    def _repeat(self, track: Track, block: int, everyone: bool = False) -> None:
        """Compare a radio again from this block on, and the others too if it led them."""
        leads = self._reference.leads
        if everyone or any(k >= block and lead.track is track for k, lead in leads.items()):
            self._reference.drop_from(block)
            for each in self.tracks:
                each.cursor = min(each.cursor, block)
        track.cursor, self.changed = min(track.cursor, block), True
        if track.doubted:
            self._searches[track].stop()

    def _roll_back(self, block: int) -> None:
        """Undo every verdict from this block on."""
        self._reference.drop_from(block)
        for track in self.tracks:
            while len(track.segments) > 1 and track.segments[-2].end >= (block - 1) * BLOCK:
                track.segments.pop()
            track.cursor = min(track.cursor, block)
            if track.confirmed and track.segment.end >= (block - 1) * BLOCK:
                track.segment.end, track.doubt, track.doubted = math.inf, 0.0, None
                self._searches[track].stop()
        self.changed = True
