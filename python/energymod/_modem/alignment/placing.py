"""Acts on what searches find: puts a radio on the timeline, or mends the timeline itself."""

from __future__ import annotations

import math

from .acquisition import GOOD, SAME, Fix
from .correlation import BLOCK, Stretch
from .offset import Offset
from .reference import Lead, own_stretch
from .timeline import REFUTED, Timeline
from .track import RATE_VARIANCE, Segment, Track

_BETTER = 1.15


class Placer:
    """Places the radios of a timeline that are in doubt."""

    def __init__(self, timeline: Timeline) -> None:
        self._line, self._reference = timeline, timeline.reference
        self._blamed = -math.inf

    def search(self, final: bool) -> bool:
        """Advance every search, and say whether some radios must now be compared again."""
        line, placed = self._line, False
        for track, search in line.searches.items():
            fix = search.advance(line.clock, line.compared, final) if search.searching else None
            if fix is None or fix.quality < _BETTER * search.quality:
                continue
            jump = fix.offset - track.segment.offset(fix.time)
            mistaken = bool(search.quality) or not track.doubted
            if not mistaken and self._blame_lead(track, jump):
                return True
            if track.doubted or abs(jump) > SAME:
                self._place(track, fix, mistaken)
                search.note_taken(fix)
                placed = True
            search.quality, search.alone = fix.quality, None
            if fix.quality > GOOD:
                search.stop()
        return placed or any(self._adopt(track, final) for track in line.tracks)

    def _place(self, track: Track, fix: Fix, mistaken: bool) -> None:
        """Begin a segment at a fix. It follows the last one, unless that was a mistake."""
        old = track.segments.pop()
        if mistaken:
            self._reference.drop_led_by(track)
        elif track.confirmed and track.doubted and old.knots:
            old.end = min(old.end, (track.doubted[0] - 1) * BLOCK)
            track.segments.append(old)
        segment = Segment(Offset(fix.time, fix.offset, 0, 1, 0, RATE_VARIANCE))
        earliest = track.start - fix.offset - BLOCK
        if track.segments:
            last = track.segment
            segment.first = segment.first._replace(rate=last.rate, rate_variance=RATE_VARIANCE / 16)
            # What was lost lies after the last place that matched.
            resumed = last.end + BLOCK + last.offset(last.end) - fix.offset
            earliest = segment.begin = max(earliest, last.end, min(resumed, fix.time))
        track.segments.append(segment)
        track.cursor = math.floor(fix.time / BLOCK)
        self._follow_back(track, range(track.cursor - 1, math.floor(earliest / BLOCK), -1))
        track.doubt, track.doubted = 0.0, None
        track.confirmed = track.awaited = True
        self._line.change(-math.inf)

    def _follow_back(self, track: Track, blocks: range) -> None:
        """Extend a new segment backwards. Where only this radio had begun, it leads."""
        segment = track.segment
        for block in blocks:
            own, lead = own_stretch(track, block), self._reference.whole(block)
            if lead and lead.track is not track:
                found, state = lead.compare(track, backwards=True)
                if found.found:
                    segment.add(state)
                elif found.doubt > REFUTED and own.active:
                    segment.begin = min((block + 2) * BLOCK, segment.first.time)
                    break
            elif own.active and len(track.segments) == 1:
                lead = self._reference.leads[block] = Lead.of(track, block, own, backwards=True)
                segment.add(lead.state)

    def _blame_lead(self, track: Track, jump: float) -> bool:
        """If a radio seems to have gained signal, it is the lead that lost some: start over."""
        line = self._line
        if not (track.confirmed and track.doubted and jump > SAME):
            return False
        block = track.doubted[0]
        lead = self._reference.leads.get(block)
        if block <= self._blamed or lead is None or lead.track is track:
            return False
        if any(line.locked(other) for other in line.tracks if other is not lead.track):
            return False
        # A radio may really gain silence, where a recorder fills a gap.
        start = round((block + 0.5) * BLOCK + track.segment.offset(block * BLOCK))
        if jump > 2 * BLOCK and not Stretch(track.read(start, start + round(jump) - BLOCK)).active:
            return False
        self._blamed = block
        line.repeat(track, block, everyone=True)
        for each in line.tracks:
            if each.confirmed and each.doubted and each.doubted[0] >= block:
                each.segment.end, each.doubt, each.doubted = math.inf, 0.0, None
                line.searches[each].stop()
        line.lose(lead.track, block)
        return True

    def _adopt(self, track: Track, final: bool) -> bool:
        """Let a radio lead where it alone has a signal, once that has been sought in vain."""
        line = self._line
        alone = line.searches[track].alone
        if alone is None or not track.certain:
            return False
        patience = line.stall if track.confirmed and not track.lost else line.span
        if not (final or line.lead is None or line.clock > alone[1] + patience):
            return False
        line.repeat(track, alone[0], everyone=True)
        line.searches[track].stop()
        track.segment.end, track.doubted, track.confirmed = math.inf, None, True
        line.lead = track
        return True
