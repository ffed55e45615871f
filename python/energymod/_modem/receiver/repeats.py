"""Tells a packet that is read a second time from one that was sent a second time."""

from __future__ import annotations

from collections import deque
from typing import NamedTuple

from ..format.frame import HEAD_SYMBOLS, Header

_MOST_ALIKE = 256
_ENOUGH = 0.25


class Sighting(NamedTuple):
    """A burst, and for each radio that heard it, its own place there and its weight as a witness.

    That is 1 for a radio that could decode it alone, or else its share of the SNR.
    """

    header: Header
    payload: bytes | None
    heard: dict[int, tuple[float, float]]

    def apart(self, earlier: Sighting, later: bool = False) -> float:
        """Return the weight of the earlier one's witnesses that have this one in another place.

        With `later`, only a place after theirs counts.
        """
        least, total = 0.9 * 2 * (HEAD_SYMBOLS + self.header.payload_symbols), 0.0
        for radio, (place, weight) in earlier.heard.items():
            own, own_weight = self.heard.get(radio, (place, 0))
            if own - place > least or (not later and place - own > least):
                # Noise alone can seem a faint burst, so a radio must be a witness to both.
                total += weight if weight < own_weight else own_weight
        return total


class Repeats:
    """Remembers the packets that were handed on, for `memory` of the aligner's clock."""

    def __init__(self, memory: float) -> None:
        self._memory = memory
        self._by_header: dict[Header, deque[Sighting]] = {}
        self._order: deque[tuple[float, Sighting]] = deque()

    def is_new(self, sighting: Sighting, clock: float) -> bool:
        """Say whether a burst has not been handed on, and remember a packet that now will be."""
        while self._order and self._order[0][0] < clock - self._memory:
            self._forget(self._order.popleft()[1])
        earlier = self._by_header.get(sighting.header, ())
        alike = [each for each in earlier if sighting.payload in (None, each.payload)]
        # A radio may seem to hear a burst where it has only the preamble of another. So it takes
        # some weight to show that a packet is being repeated, but any radio once that is known.
        enough = _ENOUGH if len(alike) == 1 else 0
        # A transmitter that repeats itself is usually heard after its newest repeat.
        if alike and sighting.apart(alike[-1], later=True) > _ENOUGH:
            alike = []
        for each in alike:
            if sighting.apart(each) <= enough:
                for radio, (place, weight) in sighting.heard.items():
                    if sighting.payload is not None and weight >= each.heard.get(radio, (0, 0))[1]:
                        each.heard[radio] = place, weight
                return False
        if sighting.payload is not None:
            self._by_header.setdefault(sighting.header, deque(maxlen=_MOST_ALIKE)).append(sighting)
            self._order.append((clock, sighting))
        return True

    def _forget(self, sighting: Sighting) -> None:
        alike = self._by_header[sighting.header]
        if alike[0] is sighting:
            alike.popleft()
        if not alike:
            del self._by_header[sighting.header]
