"""What is known of all the radios together, on one timeline of two places a symbol."""

from __future__ import annotations

import math
from collections.abc import Sequence

from .acquisition import Acquisition
from .correlation import BLOCK
from .reference import Reference
from .track import KEPT, Track

# Starts may be 5 s apart, and buffers add a little.
SPAN_SECONDS = 5.5
STALL_SECONDS = 1.0

# The log-likelihood ratio at which a radio is taken to hold another signal than the lead.
REFUTED = 12


class Timeline:
    """A `Track` of each radio, and their reference. `second` is the places in a second.

    Attributes:
        clock: How many places the radio that has sent most has sent.
        lead: The radio that led last.
        changed: The earliest time that has changed, since the decoder last reset this.
    """

    def __init__(self, channels: Sequence[int], second: float) -> None:
        self.tracks = [Track(count) for count in channels]
        self.span = SPAN_SECONDS * second + 8 * BLOCK
        self.stall = max(STALL_SECONDS * second, KEPT)
        self.reference = Reference()
        self.searches = {each: Acquisition(each, self.reference, self.span) for each in self.tracks}
        self.clock = 0.0
        self.lead: Track | None = None
        self.changed = math.inf

    @property
    def awaited(self) -> list[Track]:
        """The radios that the others wait for."""
        return [each for each in self.tracks if each.awaited and not (each.ended or each.lost)]

    @property
    def ready(self) -> float:
        """The time up to which they have all sent."""
        ends = [each.time(each.end) - (not each.segment.exact) for each in self.awaited]
        return min(ends) if ends else max(each.time(each.end) for each in self.tracks)

    @property
    def compared(self) -> int:
        """The time up to which they have all been compared."""
        cursors = [each.cursor for each in self.awaited]
        return BLOCK * (min(cursors) if cursors else max(each.cursor for each in self.tracks))

    @property
    def pending(self) -> bool:
        """Whether a radio that is not lined up may yet be."""
        return any(
            self.clock < track.doubted[1] + self.span if track.doubted else search.searching
            for track, search in self.searches.items()
        )

    def locked(self, track: Track) -> bool:
        """Say whether a radio hears the signal and is lined up."""
        if len(self.tracks) == 1:
            return track.certain
        return track.confirmed and not (track.doubted or track.lost)

    def stalled(self, track: Track) -> bool:
        """Say whether a radio has sent nothing while another sent much."""
        return self.clock - track.clock > self.stall

    def change(self, block: float) -> None:
        """Note that the timeline is no longer what it was, from this block on."""
        self.changed = min(self.changed, block * BLOCK)

    def doubt(self, track: Track, block: int) -> None:
        """Stop relying on a radio's place, until it matches again."""
        if track.doubted is None and self.lead is not None:
            track.doubted = block, self.clock

    def lose(self, track: Track, block: int) -> None:
        """Leave out a radio that differs in this block. Its fault may lie in the one before."""
        track.segment.end = (block - 1) * BLOCK
        self.change(block - 1)
        self.doubt(track, block)

    def repeat(self, track: Track, block: int, everyone: bool = False) -> None:
        """Compare a radio again from this block on, and the others too if it led them."""
        leads = self.reference.leads
        if everyone or any(k >= block and lead.track is track for k, lead in leads.items()):
            self.reference.drop_from(block)
            for each in self.tracks:
                each.cursor = min(each.cursor, block)
        track.cursor = min(track.cursor, block)
        self.change(block)
        if track.doubted:
            self.searches[track].stop()
