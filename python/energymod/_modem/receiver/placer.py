# SPDX-License-Identifier: GPL-3.0-or-later
"""Gives each burst of values its place in the stream, and says how many were lost before it."""

from __future__ import annotations

import logging
from collections.abc import Iterator
from typing import NamedTuple

from .burst import Burst
from .values import BurstValues, ValueReader

# The longest gap that is marked in place, in values over all antennas: 1 GiB of zeros.
MOST_MISSING = 2**27

_log = logging.getLogger("gnuradio.energymod")


class _Claim(NamedTuple):
    """The values that a header says its burst holds, and the time of that burst, in symbols."""

    source: int
    first: int
    stop: int
    total: int
    time: float

    def continues(self, earlier: _Claim) -> bool:
        """Whether this can be a later part of the same stream."""
        alike = self.source == earlier.source and earlier.total in (0, self.total)
        return alike and self.first >= earlier.stop

    def follows(self, earlier: _Claim) -> bool:
        """Whether there was also time to send all that lies between the two."""
        in_time = self.first - earlier.first <= self.time - earlier.time
        return self.continues(earlier) and (self.first == earlier.stop or in_time)


class RowPlacer:
    """Turns bursts into the rows of a stream: their values, and the length of each gap, in order.

    A header may claim any position. One that does not follow from the burst before is the mark of
    a late start, of samples that were dropped, or of a restarted transmitter; or else it is false.
    So that burst waits for the next to decide. A stream that follows another comes after it.

    Attributes:
        unmarked: How many values were lost in gaps that were too long to mark.
    """

    def __init__(self, reader: ValueReader, samples_per_symbol: int) -> None:
        self._reader, self._samples_per_symbol = reader, samples_per_symbol
        self._longest_gap = MOST_MISSING // len(reader.antenna_snr)
        self._last: _Claim | None = None
        self._doubted: tuple[_Claim, Burst] | None = None
        self.unmarked = 0

    def place(self, burst: Burst) -> Iterator[BurstValues | int]:
        """Yield the rows that a burst settles. One that carries no values is passed over."""
        if (header := burst.header) is None or (where := header.part) is None:
            return
        time = burst.metadata["sample_offset"] / self._samples_per_symbol
        stop = where.position + header.length
        claim = _Claim(header.source, where.position, stop, where.total, time)
        yield from self._settle(claim)
        if claim.follows(self._last or _Claim(header.source, 0, 0, 0, 0)):
            yield from self._accept(claim, burst)
        else:
            self._doubted = claim, burst

    def flush(self) -> Iterator[BurstValues | int]:
        """Yield the rest, since no burst will follow."""
        yield from self._settle(None)
        yield from self._finish()

    def _settle(self, following: _Claim | None) -> Iterator[BurstValues | int]:
        """Accept or drop the burst in doubt, if there is one."""
        if self._doubted is None:
            return
        (claim, burst), self._doubted, last = self._doubted, None, self._last
        near = self._gap_before(claim) <= self._longest_gap
        if following is None:
            believed = near or last is None
        elif following.follows(last or _Claim(following.source, 0, 0, 0, 0)):
            # The stream makes sense without it, so it must fit between the two or lead straight on.
            between = last is None or claim.continues(last)
            believed = following.continues(claim) and (between or following.first == claim.stop)
        else:
            believed = near or following.follows(claim)
        if believed:
            yield from self._accept(claim, burst)
        else:
            _log.warning(
                "a burst of symbols was dropped: it claims position %d, which fits no other.",
                claim.first,
            )

    def _gap_before(self, claim: _Claim) -> int:
        return claim.first - (self._last.stop if self._last and claim.continues(self._last) else 0)

    def _accept(self, claim: _Claim, burst: Burst) -> Iterator[BurstValues | int]:
        if self._last and not claim.continues(self._last):
            _log.info("another stream of symbols begins.")
            yield from self._finish()
        yield from self._gap(self._gap_before(claim))
        self._last = claim
        part = self._reader.read(burst)
        if claim.stop > claim.first:
            yield part or claim.stop - claim.first

    def _finish(self) -> Iterator[int]:
        last, self._last = self._last, None
        if last and last.total:
            yield from self._gap(last.total - last.stop)

    def _gap(self, count: int) -> Iterator[int]:
        if count > self._longest_gap:
            self.unmarked += count
            _log.warning(
                "%d values of a stream were not heard, which is too many to mark in place. They "
                "are left out, so what follows is not in step with what was sent.",
                count,
            )
        elif count:
            yield count
