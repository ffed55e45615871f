# SPDX-License-Identifier: GPL-3.0-or-later
"""Tells a packet that is read a second time from one that was sent a second time."""

from __future__ import annotations

from collections import deque
from typing import NamedTuple

from ..format import frame
from ..format.header import Header
from ..units import TICKS_PER_SYMBOL, Tick

_MOST_ALIKE = 256  # Bounds the work on a transmitter that repeats one packet.
_ENOUGH = 0.25  # The share of the SNR that noise never seems to have.


class BurstRecord(NamedTuple):
    """A burst, and for each radio that heard it, its own tick there and its weight as a witness.

    That is 1 for a radio that could decode it alone, or else its share of the SNR.
    """

    header: Header
    payload: bytes | None
    radios: dict[int, tuple[Tick, float]]

    def apart(self, earlier: BurstRecord, later: bool = False) -> float:
        """Return the weight of the earlier one's witnesses that have this one at another tick.

        With `later`, only a tick after theirs counts.
        """
        least, total = 0.9 * TICKS_PER_SYMBOL * frame.frame_symbols(self.header), 0.0
        for radio, (tick, weight) in earlier.radios.items():
            own, own_weight = self.radios.get(radio, (tick, 0))
            if own - tick > least or (not later and tick - own > least):
                # Noise alone can seem a faint burst, so a radio must be a witness to both.
                total += weight if weight < own_weight else own_weight
        return total


class Repeats:
    """Remembers the packets that were handed on, until `memory` more ticks have arrived."""

    def __init__(self, memory: Tick) -> None:
        self._memory = memory
        self._by_header: dict[Header, deque[BurstRecord]] = {}
        self._order: deque[tuple[float, BurstRecord]] = deque()

    def is_new(self, arrival: BurstRecord, elapsed: Tick) -> bool:
        """Say whether a burst has not been handed on, and remember a packet that now will be."""
        while self._order and self._order[0][0] < elapsed - self._memory:
            self._forget(self._order.popleft()[1])
        earlier = self._by_header.get(arrival.header, ())
        alike = [each for each in earlier if arrival.payload in (None, each.payload)]
        # A radio may seem to hear a burst where it has only the preamble of another. So it takes
        # some weight to show that a packet is being repeated, but any radio once that is known.
        enough = _ENOUGH if len(alike) == 1 else 0
        # A transmitter that repeats itself is usually heard after its newest repeat.
        if alike and arrival.apart(alike[-1], later=True) > _ENOUGH:
            alike = []
        for each in alike:
            if arrival.apart(each) <= enough:
                for radio, (tick, weight) in arrival.radios.items():
                    if arrival.payload is not None and weight >= each.radios.get(radio, (0, 0))[1]:
                        each.radios[radio] = tick, weight
                return False
        if arrival.payload is not None:
            self._by_header.setdefault(arrival.header, deque(maxlen=_MOST_ALIKE)).append(arrival)
            self._order.append((elapsed, arrival))
        return True

    def _forget(self, arrival: BurstRecord) -> None:
        alike = self._by_header[arrival.header]
        if alike[0] is arrival:
            alike.popleft()
        if not alike:
            del self._by_header[arrival.header]
