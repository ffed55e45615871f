"""Follows each radio's offset from block to block.

In each block one radio leads, and the envelope of every other is compared with the lead's near its
predicted place. A radio that is not found there is in doubt, and a search for it begins.
"""

from __future__ import annotations

import math

from .acquisition import GOOD
from .correlation import BLOCK, Match, Stretch
from .offset import Offset
from .reference import Lead, is_quiet, own_stretch
from .timeline import REFUTED, Timeline
from .track import Track

_CANDIDATES = 3
_STICKINESS = 1.5
_MIN_PART = 512
_MAX_LEAP, _MAX_SHARED_LEAP = 8, 17  # Blocks. A shared clock does not drift.
_SHARP = 0.15  # The deviation, in places, of a measurement that can stand for several.
_EDGE = 8  # Places that a comparison or an interpolation reaches past a block.
# A radio is missed if its usual strength would have matched by this squared number of deviations.
_MISSED = 100

Results = dict[Track, tuple[Match, Offset]]


class Tracker:
    """Compares the radios of a timeline."""

    def __init__(self, timeline: Timeline) -> None:
        self._line, self._reference = timeline, timeline.reference
        self._looked = -math.inf

    def compare(self) -> None:
        """Compare every whole block. A block that has no lead yet waits for all awaited radios."""
        line = self._line
        ends = {each: (each.time(each.end) - _EDGE) / BLOCK + each.ended for each in line.tracks}
        shared = all(each.segment.exact for each in line.tracks)
        tried, leap = -math.inf, _MAX_SHARED_LEAP if shared else _MAX_LEAP
        while able := {each: each.cursor for each, end in ends.items() if each.cursor + 1 <= end}:
            limit = min((e.cursor for e in line.awaited if e not in able), default=math.inf)
            blocks = [k for k in set(able.values()) if k < limit or self._reference.whole(k)]
            if not blocks:
                break
            block = min(blocks)
            group = [each for each, cursor in able.items() if cursor == block]
            last = min(math.floor(min(ends.values())), block + leap) - 1
            if (
                tried < block < last
                and len(group) == len(ends)
                and self._leap(block, tried := last)
            ):
                block = last
            else:
                self._compare_block(block, group, BLOCK)
            for track in group:
                track.cursor = block + 1
        if behind := [each for each in line.tracks if not (each.awaited or line.stalled(each))]:
            least = line.compared // BLOCK
            for track in behind:
                track.awaited = track.cursor >= least

    def compare_part(self) -> None:
        """Look at the unfinished block, since a short burst may be whole before it is."""
        line = self._line
        if not any(each.found for each in line.tracks) and line.lead is None:
            return
        awaited, ready, block = line.awaited, line.ready, line.compared // BLOCK
        length = min(int(ready - _EDGE) - block * BLOCK, BLOCK - 1)
        unsure = (
            not line.locked(each) or each.segment.predicted(ready).offset_variance > 0.1
            for each in awaited
        )
        if length >= _MIN_PART and abs(ready - self._looked) >= _MIN_PART / 4 and any(unsure):
            self._looked = ready
            if not self._reference.whole(block):
                self._compare_block(block, [e for e in awaited if e.cursor == block], length)

    def _leap(self, block: int, last: int) -> bool:
        """Compare only the last of some blocks, and say whether that is enough.

        Lost samples move all that follows them. So if every radio is just where it was predicted,
        none lost any on the way. Blocks in which no radio has a signal need no comparison at all.
        """
        line, leader, blocks = self._line, self._line.lead, range(block, last + 1)
        if any(each in self._reference.leads for each in blocks[1:]) or self._reference.whole(
            block
        ):
            return False
        self._reference.leads.pop(block, None)
        for track in line.tracks:
            track.segment.drop_from(block * BLOCK)
        if leader is None or not (own := own_stretch(leader, last)).active:
            return all(is_quiet(each, blocks) for each in line.tracks if each.found or leader)
        if any(
            not line.locked(each) or each.doubt or line.searches[each].searching
            for each in line.tracks
        ):
            return False
        lead = Lead.of(leader, last, own)
        states = {leader: lead.state.corrected(lead.state.offset, 1e-6)}
        for track in line.tracks:
            if track is not leader:
                found, states[track] = lead.compare(track)
                moved = found.place - lead.start - track.segment.offset(lead.state.time)
                if not (found.found and found.quality > GOOD and found.variance < _SHARP**2):
                    return False
                if abs(moved) > 2 * _SHARP:
                    return False
        self._reference.leads[last] = lead
        for track, state in states.items():
            track.segment.add(state)
        return True

    def _compare_block(self, block: int, group: list[Track], length: int) -> None:
        line, leads = self._line, self._reference.leads
        for track in group:
            track.segment.drop_from(block * BLOCK)
        stretches = {track: own_stretch(track, block, length) for track in group}
        if lead := self._reference.whole(block):
            results = _compared(lead, stretches)
        else:
            leads.pop(block, None)
            results = self._elect(block, stretches)
        for track, own in stretches.items():
            if track in results:
                self._judge(track, block, own, *results[track])
            elif lead := leads.get(block):
                # A lead's prediction is right by definition.
                self._confirm(track, lead.state.corrected(lead.state.offset, 1e-6), own)
            elif own.active and not line.locked(track) and track.found:
                line.doubt(track, block)
                if length == BLOCK:
                    line.searches[track].consider(block, True, line.clock)

    def _elect(self, block: int, stretches: dict[Track, Stretch]) -> Results:
        """Choose the block's lead: the strongest radio, unless all that hear a signal differ."""
        line = self._line

        def rank(track: Track) -> tuple[bool, float]:
            return track.certain, stretches[track].excess * _STICKINESS ** (track is line.lead)

        able = [
            track
            for track, own in stretches.items()
            if own.active and (line.locked(track) if line.lead else track.certain)
        ]
        chosen = None
        for track in sorted(able, key=rank, reverse=True)[:_CANDIDATES]:
            lead = Lead.of(track, block, stretches[track])
            results = _compared(lead, stretches)
            matches = [found for found, _ in results.values()]
            agreed = any(m.found for m in matches) or not any(m.doubt > REFUTED for m in matches)
            if agreed or chosen is None:
                chosen = lead, results
            if agreed:
                break
        if chosen is None:
            return {}
        self._reference.leads[block], line.lead = chosen[0], chosen[0].track
        return chosen[1]

    def _judge(self, track: Track, block: int, own: Stretch, found: Match, state: Offset) -> None:
        """Act on the comparison of a radio with a block's lead."""
        line, whole = self._line, len(own.values) == BLOCK
        if found.found:
            self._confirm(track, state, own)
            return
        if track.ended and track.time(track.end) < (block + 1) * BLOCK:
            return
        doubt = max(track.doubt + found.doubt, 0)
        track.doubt = doubt if whole else track.doubt
        if doubt > REFUTED and not track.lost:
            line.lose(track, block)
        promised = track.share * self._reference.leads[block].stretch.signal_share * len(own.values)
        if not track.confirmed or (not own.active and promised > _MISSED):
            line.doubt(track, block)
        if whole and (track.doubted or line.searches[track].searching):
            line.searches[track].consider(block, own.active and track.found, line.clock)

    def _confirm(self, track: Track, state: Offset, own: Stretch) -> None:
        """Take a measurement of a radio's offset."""
        line, segment = self._line, track.segment
        before = segment.offset(state.time)
        segment.add(state)
        if track.lost or not track.awaited or abs(segment.offset(state.time) - before) > 0.25:
            line.change(min(segment.end, state.time - 2 * BLOCK) / BLOCK)
        if track.doubted and not line.searches[track].quality:
            line.searches[track].stop()
        segment.end, track.doubt, track.doubted = math.inf, 0.0, None
        track.share, track.confirmed, track.awaited = own.signal_share, True, True


def _compared(lead: Lead, stretches: dict[Track, Stretch]) -> Results:
    return {
        track: lead.compare(track, silent=not (own.active or track.confirmed))
        for track, own in stretches.items()
        if not lead.is_from(track)
    }
