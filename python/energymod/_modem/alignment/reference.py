# SPDX-License-Identifier: GPL-3.0-or-later
"""The array's timeline: for each block with a signal, the envelope that the radios must match."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._arrays import Array
from ..._kernels import modem as kernels
from ..units import Tick
from . import correlation
from .correlation import BLOCK_TICKS, Match, Stretch
from .offset import Offset
from .track import Track

# A comparison covers this many deviations of the predicted offset, and at most this many ticks.
_DEVIATIONS = 4
MAX_REACH_TICKS = 512
# With less signal than this share, a reference gains over 3 dB from the radios that match it.
_WEAK = 0.4


class ReferenceBlock(NamedTuple):
    """One block of the reference: the leading radio's envelope, and those of others if it is weak.

    Attributes:
        stretch: The envelope, which may stop short of the block's end.
        start: Where its first value stands, which is within half a tick of the block's start.
        state: The leader's predicted offset, at the middle of the signal.
        members: The radios that are in it, with their offsets. They would match their own noise.
        total: The sum of their envelopes.
        energy: The sum of their energies.
    """

    leader: Track
    stretch: Stretch
    start: Tick
    state: Offset
    members: dict[Track, Offset]
    total: Array
    energy: float

    @classmethod
    def of(
        cls, track: Track, block: int, stretch: Stretch, backwards: bool = False
    ) -> ReferenceBlock:
        """Make one of a radio's envelope in a block. Its prediction is right by definition."""
        segment, first = track.clock.segment, block * BLOCK_TICKS
        state = segment.predicted(first + stretch.centre, backwards)
        own_first = first + round(segment.offset(first + BLOCK_TICKS / 2))
        start = own_first - (0.0 if segment.exact else state.offset)
        members = {track: state.corrected(state.offset, 1e-6)}
        return cls(track, stretch, start, state, members, stretch.values, stretch.energy)

    @property
    def is_weak(self) -> bool:
        """Whether more radios would make it much better."""
        return self.stretch.signal_share < _WEAK

    def offset_of(self, track: Track) -> Offset | None:
        """Return a member's offset, unless the radio has been placed elsewhere since."""
        state = self.members.get(track)
        if state and abs(track.clock.segment.offset(state.tick) - state.offset) <= MAX_REACH_TICKS:
            return state
        return None

    def joined(self, track: Track, state: Offset) -> ReferenceBlock:
        """Return it with the envelope of a radio that matched it, in maximal-ratio combining."""
        first = self.start + state.offset + state.rate * (self.start - state.tick)
        values = track.interpolate(first, 1 + state.rate, len(self.total))
        total = self.total + values
        _, total_energy, own_energy, _ = kernels.products(total, values)
        energy = self.energy + own_energy
        # This scale makes the sum a least-squares estimate again.
        stretch = Stretch(total * np.float32(energy / (total_energy + 1e-9)))
        members = self.members | {track: state}
        return self._replace(stretch=stretch, members=members, total=total, energy=energy)

    def compare(
        self, track: Track, backwards: bool = False, silent: bool = False
    ) -> tuple[Match, Offset]:
        """Look for this block in a radio near its predicted tick. Return what would follow.

        A radio that is `silent` there is not worth a wide search.
        """
        state = track.clock.segment.predicted(self.state.tick, backwards)
        # A leader's own error moves the timeline, and with it everyone's offset.
        state = state._replace(offset_variance=state.offset_variance + self.state.offset_variance)
        reach = 3 + int(_DEVIATIONS * state.offset_variance**0.5)
        reach = 3 if silent else min(reach, MAX_REACH_TICKS)
        origin = round(self.start + state.offset) - reach
        values = track.read(origin, origin + len(self.stretch.values) + 2 * reach)
        found = correlation.match(self.stretch, values, origin, 8 * reach)
        measured = found.tick - self.start
        if (measured - state.offset) ** 2 > 16 * (state.offset_variance + found.variance):
            # A sample or two were lost, which moves the offset and says nothing of the rate.
            state = state._replace(offset_variance=(measured - state.offset) ** 2)
        return found, state.corrected(measured, found.variance)


class Reference:
    """The entries of the recent blocks, by number."""

    def __init__(self) -> None:
        self.entries: dict[int, ReferenceBlock] = {}

    def whole(self, block: int) -> ReferenceBlock | None:
        """Return a block's entry, unless it has none or only a part of one."""
        entry = self.entries.get(block)
        return entry if entry is not None and len(entry.total) == BLOCK_TICKS else None

    def read(self, start: int, stop: int) -> Array:
        """Return the envelope between two ticks, with zeros where there was no signal."""
        values = np.zeros(stop - start, np.float32)
        for block in range(start // BLOCK_TICKS, -(-stop // BLOCK_TICKS)):
            if entry := self.entries.get(block):
                origin = block * BLOCK_TICKS
                first = max(start, origin)
                part = entry.stretch.values[first - origin : stop - origin]
                values[first - start : first - start + len(part)] = part
        return values

    def has_member_from(self, track: Track, first: int) -> bool:
        """Say whether a radio is in this block or a later one."""
        return any(k >= first and track in entry.members for k, entry in self.entries.items())

    def drop_from(self, first: float) -> None:
        """Forget this block and the later ones."""
        self.entries = {block: entry for block, entry in self.entries.items() if block < first}

    def drop_led_by(self, track: Track) -> None:
        """Forget the blocks that one radio led."""
        self.entries = {k: entry for k, entry in self.entries.items() if entry.leader is not track}

    def drop_before(self, first: int) -> None:
        """Forget the earlier blocks, some at a time."""
        if self.entries and next(iter(self.entries)) < first - 16:
            self.entries = {block: entry for block, entry in self.entries.items() if block >= first}
