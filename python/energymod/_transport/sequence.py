# SPDX-License-Identifier: GPL-3.0-or-later
"""Counts the packets that were received, failed and missed, by each sender's sequence numbers."""

from __future__ import annotations

from dataclasses import dataclass, field

# A step through 0 is a restarted transmitter, unless it skips no more sequence numbers than this.
_MAX_GAP_AT_WRAP = 64
# How many lost packets are remembered, in case they come late. An array holds back far fewer.
_MOST_LOST = 4096


@dataclass
class Sender:
    """The counts of one source address.

    Attributes:
        failed: Packets that were found, but did not decode.
        missed: Packets that were never found, by the gaps in the sequence numbers.
    """

    modulus: int
    received: int = 0
    failed: int = 0
    missed: int = 0
    _expected: int | None = None
    _lost: dict[int, bool] = field(default_factory=dict)  # By number, whether it was found.

    def count(self, sequence: int, *, intact: bool, may_be_late: bool) -> bool:
        """Count a packet, and say whether it is one that had been counted as lost."""
        late = may_be_late and self._recover(sequence)
        if not late:
            self._count_gap(sequence)
        if intact:
            self.received += 1
        else:
            self.failed += 1
            self._lost[sequence] = True
        return late

    def count_unreadable(self) -> None:
        """Count a packet whose header was lost, and which is taken to be the next."""
        self.failed += 1
        if self._expected is not None:
            self._expected += 1

    def _count_gap(self, sequence: int) -> None:
        if self._expected is not None:
            gap = (sequence - self._expected) % self.modulus
            longest = _MAX_GAP_AT_WRAP if sequence < self._expected else self.modulus // 2 - 1
            if gap > longest:
                self._lost.clear()
            elif gap:
                self.missed += gap
                skipped = range(sequence - min(gap, _MOST_LOST), sequence)
                self._lost |= {number % self.modulus: False for number in skipped}
            while len(self._lost) > _MOST_LOST:
                del self._lost[next(iter(self._lost))]
        self._expected = sequence + 1

    def _recover(self, sequence: int) -> bool:
        if not 0 < sequence < (self._expected or 0) or sequence not in self._lost:
            return False
        if self._lost.pop(sequence):
            self.failed -= 1
        else:
            self.missed -= 1
        return True


class Ledger:
    """A `Sender` for each source address, and their totals.

    A number that steps back is taken for a restarted transmitter, unless an array has decoded one
    of the lost packets after all.

    Attributes:
        late: Whether the last packet was such a one.
    """

    def __init__(self, modulus: int) -> None:
        self._modulus = modulus
        self.senders: dict[int, Sender] = {}
        self.received = self.failed = self.missed = 0
        self.late = False
        self._latest = Sender(modulus)

    def count(self, source: int, sequence: int, *, intact: bool, may_be_late: bool) -> None:
        """Count a packet whose header was read."""
        if source not in self.senders:
            self.senders[source] = Sender(self._modulus)
        self._latest = sender = self.senders[source]
        failed, missed = sender.failed, sender.missed
        self.late = sender.count(sequence, intact=intact, may_be_late=may_be_late)
        self.received += intact
        self.failed += sender.failed - failed
        self.missed += sender.missed - missed

    def count_unreadable(self) -> None:
        """Count a packet whose header was not, as one of the sender that was heard last."""
        self._latest.count_unreadable()
        self.failed += 1
