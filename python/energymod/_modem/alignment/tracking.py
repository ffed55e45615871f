# SPDX-License-Identifier: GPL-3.0-or-later
"""Follows each radio's offset from block to block. This is where a radio loses its lock.

In each block one radio leads, and the envelope of every other is compared with the reference near
its predicted tick. `DelayTracker._judge` acts on the result.
"""

from __future__ import annotations

import math

import numpy as np

from .acquisition import GOOD
from .correlation import BLOCK_TICKS, QUIET_ENERGY, Match, Stretch
from .lock import REFUTED, LockState
from .offset import Offset
from .reference import ReferenceBlock
from .timeline import Timeline
from .track import Track

_CANDIDATES = 3  # Leaders that are tried. Three radios are seldom all wrong at once.
_STICKINESS = 1.5  # Each change of leader adds its error to the timeline.
_LEAST_PART_TICKS = 512  # Less than the shortest burst.
# The blocks that may be skipped: few enough that no clock drifts off. A shared one does not drift.
_MAX_LEAP, _MAX_SHARED_LEAP = 8, 17
_SHARP_TICKS = 0.15  # The deviation of a measurement that can stand for several blocks.
_EDGE_TICKS = 8  # What a comparison or an interpolation reaches past a block.
# A radio is missed if its usual strength would have matched by this squared number of deviations.
_MISSED = 100
# Fading alone gives a constant amplitude an envelope that promises up to this share of signal.
_FADING_SHARE = 0.35

Results = dict[Track, tuple[Match, Offset]]


class DelayTracker:
    """Compares the radios of a timeline."""

    def __init__(self, timeline: Timeline) -> None:
        self._line, self._reference = timeline, timeline.reference
        self._looked_tick = -math.inf

    def compare(self) -> None:
        """Compare every whole block. One that has no entry yet waits for all awaited radios."""
        line = self._line
        ends = {e: (e.timeline_end - _EDGE_TICKS) / BLOCK_TICKS + e.ended for e in line.tracks}
        shared = all(each.clock.segment.exact for each in line.tracks)
        tried, leap = -math.inf, _MAX_SHARED_LEAP if shared else _MAX_LEAP
        while able := {each: each.cursor for each, end in ends.items() if each.cursor + 1 <= end}:
            limit = min((e.cursor for e in line.awaited if e not in able), default=math.inf)
            blocks = [k for k in set(able.values()) if k < limit or self._reference.whole(k)]
            if not blocks:
                break
            block = min(blocks)
            group = [each for each, cursor in able.items() if cursor == block]
            last = min(math.floor(min(ends.values())), block + leap) - 1
            together = tried < block < last and len(group) == len(ends)
            if together and self._leap(block, tried := last):
                block = last
            else:
                self._compare_block(block, group, BLOCK_TICKS)
            for track in group:
                track.move_to(block + 1)
        line.wait_for_those_abreast()

    def compare_part(self) -> None:
        """Look at the unfinished block, since a short burst may be whole before it is."""
        line = self._line
        if line.leader is None and not any(each.priority for each in line.tracks):
            return
        awaited, ready, block = line.awaited, line.ready, line.compared // BLOCK_TICKS
        length = min(int(ready - _EDGE_TICKS) - block * BLOCK_TICKS, BLOCK_TICKS - 1)
        unsure = (
            each.lock.state is not LockState.LOCKED
            or each.clock.segment.predicted(ready).offset_variance > 0.1
            for each in awaited
        )
        fresh = abs(ready - self._looked_tick) >= _LEAST_PART_TICKS / 4
        if length >= _LEAST_PART_TICKS and fresh and any(unsure):
            self._looked_tick = ready
            if not self._reference.whole(block):
                self._compare_block(block, [e for e in awaited if e.cursor == block], length)

    def _leap(self, block: int, last: int) -> bool:
        """Compare only the last of some blocks, and say whether that is enough.

        Lost samples move all that follows them. So if every radio is just where it was predicted,
        none lost any on the way. Blocks in which no radio has a signal need no comparison at all.
        """
        line, leader, blocks = self._line, self._line.leader, range(block, last + 1)
        entries = self._reference.entries
        if any(each in entries for each in blocks[1:]) or self._reference.whole(block):
            return False
        entries.pop(block, None)
        for track in line.tracks:
            track.clock.drop_from(block * BLOCK_TICKS)
        if leader is None or not (own := leader.in_block(last)).active:
            return all(_is_quiet(each, blocks) for each in line.tracks if each.priority or leader)
        if any(
            each.lock.state is not LockState.LOCKED
            or each.lock.against
            or line.searches[each].searching
            for each in line.tracks
        ):
            return False
        entry = ReferenceBlock.of(leader, last, own)
        states = dict(entry.members)
        for track in line.tracks:
            if track is not leader:
                found, states[track] = entry.compare(track)
                moved = found.tick - entry.start - track.clock.segment.offset(entry.state.tick)
                sharp = found.variance < _SHARP_TICKS**2 and abs(moved) < 2 * _SHARP_TICKS
                if not (found.found and found.quality > GOOD and sharp):
                    return False
                _log_match(track, entry, found)
        entries[last] = entry
        for track, state in states.items():
            line.confirm(track, state, track.lock.share, "")
        return True

    def _compare_block(self, block: int, group: list[Track], length: int) -> None:
        line, entries = self._line, self._reference.entries
        for track in group:
            track.clock.drop_from(block * BLOCK_TICKS)
        stretches = {track: track.in_block(block, length) for track in group}
        if entry := self._reference.whole(block):
            entries[block], results = _compared(entry, stretches)
        else:
            entries.pop(block, None)
            results = self._elect(block, stretches)
        agreed = any(found.found for found, _ in results.values())
        for track, own in stretches.items():
            if track in results:
                self._judge(track, block, own, *results[track], agreed)
            elif block in entries:
                state = entries[block].members[track]
                line.confirm(track, state, own.signal_share, "it is the reference")
            elif own.active and track.lock.state is not LockState.LOCKED:
                line.doubt(track, block, "it has a signal where the reference has none")
                if length == BLOCK_TICKS:
                    line.searches[track].consider(block, True, line.elapsed)

    def _elect(self, block: int, stretches: dict[Track, Stretch]) -> Results:
        """Choose the block's leader: the strongest radio, unless all that hear a signal differ."""
        line = self._line

        def rank(track: Track) -> tuple[int, float]:
            return track.priority, stretches[track].excess * _STICKINESS ** (track is line.leader)

        able = [
            track
            for track, own in stretches.items()
            if own.active
            and (track.lock.state is LockState.LOCKED if line.leader else track.priority)
        ]
        chosen = None
        for track in sorted(able, key=rank, reverse=True)[:_CANDIDATES]:
            entry, results = _compared(ReferenceBlock.of(track, block, stretches[track]), stretches)
            matches = [found for found, _ in results.values()]
            agreed = any(m.found for m in matches) or not any(m.against > REFUTED for m in matches)
            if agreed or chosen is None:
                chosen = entry, results
            if agreed:
                break
        if chosen is None:
            return {}
        self._reference.entries[block] = chosen[0]
        line.lead(chosen[0].leader)
        return chosen[1]

    def _judge(
        self, track: Track, block: int, own: Stretch, found: Match, state: Offset, agreed: bool
    ) -> None:
        """Act on a radio's comparison with a block. `agreed` says that some radio matched it."""
        line, lock, entry = self._line, track.lock, self._reference.entries[block]
        _log_match(track, entry, found)
        if found.found:
            line.confirm(track, state, own.signal_share, "it matches the reference")
            if found.quality > GOOD and len(own.values) == BLOCK_TICKS:
                line.searches[track].stop()
            return
        if lock.confirmed and track.ended and track.timeline_end < (block + 1) * BLOCK_TICKS:
            return
        whole, share = len(own.values) == BLOCK_TICKS, entry.stretch.signal_share
        if own.active and lock.weigh(found.against, whole):
            reason = f"its correlation with the reference is only {found.correlation:.2f}"
            if agreed or min(share, own.signal_share) > _FADING_SHARE:
                line.lose(track, block, reason)
            line.doubt(track, block, reason)
        elif not lock.confirmed:
            line.doubt(track, block, "it does not match the reference where it was assumed to")
        elif not own.active and lock.share * share * len(own.values) > _MISSED:
            line.doubt(track, block, "it is silent where the reference has a signal")
        if whole and (lock.doubt or line.searches[track].searching):
            line.searches[track].consider(block, own.active, line.elapsed)


def _compared(
    entry: ReferenceBlock, stretches: dict[Track, Stretch]
) -> tuple[ReferenceBlock, Results]:
    """Compare all but an entry's members with it. While it is weak, those that match join it."""
    results: Results = {}
    left = [track for track in stretches if entry.offset_of(track) is None]
    while left:
        members = len(entry.members)
        for track in left:
            silent = not (stretches[track].active or track.lock.confirmed)
            found, state = results[track] = entry.compare(track, silent=silent)
            if found.found and entry.is_weak and track not in entry.members:
                entry = entry.joined(track, state)
        # Those that did not match get another try, if the entry has since gained much.
        gained = len(entry.members) >= 2 * members
        left = [track for track in left if gained and not results[track][0].found]
    return entry, results


def _is_quiet(track: Track, blocks: range) -> bool:
    """Say whether a radio has no signal in any of some blocks."""
    first = blocks.start * BLOCK_TICKS
    start = first + round(track.clock.segment.offset(first))
    values = track.read(start, start + len(blocks) * BLOCK_TICKS).reshape(-1, BLOCK_TICKS)
    return bool(np.einsum("ij,ij->i", values, values).max() < QUIET_ENERGY)


def _log_match(track: Track, entry: ReferenceBlock, found: Match) -> None:
    if track.log.wants_signals:
        expected = found.correlation / found.quality if found.quality else 0.0
        track.log.signal(
            "correlation", entry.state.tick, value=found.correlation, expected=expected
        )
