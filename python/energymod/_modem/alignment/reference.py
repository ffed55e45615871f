"""The array's timeline: for each block with a signal, the envelope of the radio that leads it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..._arrays import Array
from . import correlation as envelopes
from .correlation import BLOCK, Match, Stretch
from .offset import Offset
from .track import Track

# A comparison covers this many deviations of the predicted offset, and at most this many places.
_DEVIATIONS = 4
MAX_REACH = 512


@dataclass(frozen=True)
class Lead:
    """One block of the reference.

    Attributes:
        track: The radio that it came from.
        stretch: Its envelope, which may stop short of the block's end.
        start: The time of the first value, which is within half a place of the block's start.
        state: The radio's predicted offset, at the middle of the signal.
    """

    track: Track
    stretch: Stretch
    start: float
    state: Offset

    @classmethod
    def of(cls, track: Track, block: int, stretch: Stretch, backwards: bool = False) -> Lead:
        """Make a lead of the stretch that `own_stretch` gave."""
        middle = (block + 0.5) * BLOCK
        state = track.segment.predicted(block * BLOCK + stretch.centre, backwards)
        offset = 0.0 if track.segment.exact else state.offset
        return cls(
            track, stretch, block * BLOCK + round(track.segment.offset(middle)) - offset, state
        )

    def is_from(self, track: Track) -> bool:
        """Say whether it is this radio's, and the radio has not been placed elsewhere since."""
        if track is not self.track:
            return False
        return abs(track.segment.offset(self.state.time) - self.state.offset) <= MAX_REACH

    def compare(
        self, track: Track, backwards: bool = False, silent: bool = False
    ) -> tuple[Match, Offset]:
        """Look for this block in a radio near its predicted place. Return what would follow.

        A radio that is `silent` there is not worth a wide search.
        """
        state = track.segment.predicted(self.state.time, backwards)
        # A lead's own error moves the timeline, and with it everyone's offset.
        state = state._replace(offset_variance=state.offset_variance + self.state.offset_variance)
        reach = min(3 + int(_DEVIATIONS * state.offset_variance**0.5), MAX_REACH)
        reach = 3 if silent else reach
        origin = round(self.start + state.offset) - reach
        values = track.read(origin, origin + len(self.stretch.values) + 2 * reach)
        found = envelopes.match(self.stretch, values, origin, 8 * reach)
        measured = found.place - self.start
        if (measured - state.offset) ** 2 > 16 * (state.offset_variance + found.variance):
            # A sample or two were lost, which moves the offset and says nothing of the rate.
            state = state._replace(offset_variance=(measured - state.offset) ** 2)
        return found, state.corrected(measured, found.variance)


def own_stretch(track: Track, block: int, length: int = BLOCK) -> Stretch:
    """Return a radio's envelope in a block of the timeline, to the nearest place."""
    start = block * BLOCK + round(track.segment.offset((block + 0.5) * BLOCK))
    return Stretch(track.read(start, start + length))


def is_quiet(track: Track, blocks: range) -> bool:
    """Say whether a radio has no signal in any of some blocks."""
    start = blocks.start * BLOCK + round(track.segment.offset(blocks.start * BLOCK))
    values = track.read(start, start + len(blocks) * BLOCK).reshape(-1, BLOCK)
    return bool(np.einsum("ij,ij->i", values, values).max() < envelopes.QUIET_ENERGY)


class Reference:
    """The leads of the recent blocks, by number."""

    def __init__(self) -> None:
        self.leads: dict[int, Lead] = {}

    def whole(self, block: int) -> Lead | None:
        """Return a block's lead, unless it has none or only a part of one."""
        lead = self.leads.get(block)
        return lead if lead is not None and len(lead.stretch.values) == BLOCK else None

    def read(self, start: int, stop: int) -> Array:
        """Return the envelope between two times, with zeros where there was no signal."""
        values = np.zeros(stop - start, np.float32)
        for block in range(start // BLOCK, -(-stop // BLOCK)):
            if lead := self.leads.get(block):
                first = max(start, block * BLOCK)
                part = lead.stretch.values[first - block * BLOCK : stop - block * BLOCK]
                values[first - start : first - start + len(part)] = part
        return values

    def drop_from(self, first: int) -> None:
        """Forget this block and the later ones."""
        self.leads = {block: lead for block, lead in self.leads.items() if block < first}

    def drop_led_by(self, track: Track) -> None:
        """Forget the blocks that one radio led."""
        self.leads = {block: lead for block, lead in self.leads.items() if lead.track is not track}

    def drop_before(self, first: int) -> None:
        """Forget the earlier blocks."""
        if self.leads and next(iter(self.leads)) < first - 16:
            self.leads = {block: lead for block, lead in self.leads.items() if block >= first}
