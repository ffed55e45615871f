# SPDX-License-Identifier: GPL-3.0-or-later
"""Acts on what searches find: puts a radio on the timeline, or gives the timeline a new leader."""

from __future__ import annotations

import math

from ..units import Tick
from .acquisition import SAME_TICKS, Fix
from .correlation import BLOCK_TICKS
from .lock import REFUTED, LockState
from .reference import ReferenceBlock
from .timeline import Timeline
from .track import Track

_BETTER = 1.15  # The qualities of two matches of one signal differ by less.


class RadioPlacer:
    """Places the radios that are sought. `patience` is how long a locked one may be silent."""

    def __init__(self, timeline: Timeline, patience: Tick) -> None:
        self._line, self._reference, self._patience = timeline, timeline.reference, patience
        self._locked_at_last_start = 1

    def search(self, final: bool) -> bool:
        """Advance every search, and say whether some radios must now be compared again."""
        line, placed = self._line, False
        locked = [each for each in line.tracks if each.lock.state is LockState.LOCKED]
        if len(locked) == 1 and self._depose(locked[0]):
            return True
        self._start_over_if_stronger(len(locked))
        for track, search in line.searches.items():
            fix = search.advance(line.elapsed, line.compared, final) if search.searching else None
            if fix is None or fix.quality < _BETTER * search.quality:
                continue
            jump = fix.offset - track.clock.segment.offset(fix.tick)
            moves = bool(track.lock.doubt) or abs(jump) > SAME_TICKS
            if moves:
                self._place(track, fix, mistaken=bool(search.quality) or not track.lock.doubt)
            search.accept(fix, moves)
            placed |= moves
        return placed or any(self._promote(track, locked, final) for track in line.tracks)

    def _start_over_if_stronger(self, locked: int) -> None:
        """Weak radios add up, so one that matched none of them alone may match their sum."""
        self._locked_at_last_start = min(self._locked_at_last_start, max(locked, 1))
        if locked >= 2 * self._locked_at_last_start:
            self._locked_at_last_start = locked
            if any(len(entry.members) > 1 for entry in self._reference.entries.values()):
                for search in self._line.searches.values():
                    search.start_over()

    def _place(self, track: Track, fix: Fix, mistaken: bool) -> None:
        """Begin a segment at a fix. It follows the last one, unless that was a mistake."""
        lock, good_until = track.lock, None
        if mistaken:
            self._reference.drop_led_by(track)
        elif lock.confirmed and lock.doubt:
            good_until = (lock.doubt.block - 1) * BLOCK_TICKS
        oldest = track.start - fix.offset - BLOCK_TICKS
        oldest = track.clock.jump(fix.tick, fix.offset, oldest, good_until)
        track.move_to(math.floor(fix.tick / BLOCK_TICKS))
        self._follow_back(track, range(track.cursor - 1, math.floor(oldest / BLOCK_TICKS), -1))
        seconds = fix.offset / track.log.ticks_per_second
        lock.match(
            fix.tick, lock.share, f"a search found it {1e3 * seconds:+.3f} ms off the timeline"
        )
        track.catch_up()
        self._line.change(-math.inf)

    def _follow_back(self, track: Track, blocks: range) -> None:
        """Extend a new segment backwards. Where only this radio had begun, it leads."""
        entries, clock = self._reference.entries, track.clock
        for block in blocks:
            own, entry = track.in_block(block), self._reference.whole(block)
            if entry and entry.leader is not track:
                found, state = entry.compare(track, backwards=True)
                if found.found:
                    clock.measure(state)
                    if entry.is_weak and track not in entry.members:
                        entries[block] = entry.joined(track, state)
                elif found.against > REFUTED and own.active:
                    clock.postpone((block + 2) * BLOCK_TICKS)
                    break
            elif own.active and clock.is_first_segment:
                entries[block] = ReferenceBlock.of(track, block, own, backwards=True)
                clock.measure(entries[block].state)

    def _depose(self, leader: Track) -> bool:
        """Start over if no radio has matched the leader, and another is likelier to be right."""
        line = self._line
        others = [each for each in line.tracks if each is not leader]
        best = max(others, key=lambda each: each.priority * (each.lock.doubt is not None))
        if best.lock.doubt is None or best.priority <= leader.priority:
            return False
        if any(each.lock.confirmed for each in others):
            return False
        self._hand_over(best, best.start // BLOCK_TICKS, [leader], "its signal is the likeliest")
        return True

    def _promote(self, track: Track, locked: list[Track], final: bool) -> bool:
        """Let a radio lead where it alone has a signal, once that has been sought in vain."""
        line, lock = self._line, track.lock
        alone = line.searches[track].alone
        if alone is None or not track.priority:
            return False
        patience = self._patience if lock.state is LockState.HOLDOVER else line.span
        over = line.elapsed > alone.elapsed + patience
        if not (final or over or line.leader is None):
            return False
        self._hand_over(track, alone.block, locked, "it alone has a signal, so it leads")
        return True

    def _hand_over(self, track: Track, block: int, locked: list[Track], reason: str) -> None:
        line = self._line
        line.repeat(track, block, everyone=True)
        line.lead(track)
        for each in line.tracks:
            line.searches[each].stop()
            if each in locked and each is not track:
                line.doubt(each, block, "it shares no signal with the new leader")
        tick = block * BLOCK_TICKS
        if track.lock.state is LockState.LOST:
            # Where it differed from the last leader, it stays left out.
            track.clock.resume(tick)
        track.lock.match(tick, track.lock.share, reason)
