# SPDX-License-Identifier: GPL-3.0-or-later
"""A stream of bytes as packets: the payloads are the bytes themselves, and an empty one ends it.

So `packet_tx` and `packet_rx` can stand at either end. The sequence numbers show the gaps.
"""

from __future__ import annotations

import os
import select
from collections.abc import Callable, Iterator
from dataclasses import dataclass

# It fills a version 1 frame, which every release receives.
_PAYLOAD_BYTES = 1500


def payloads(
    descriptor: int, wait_seconds: float, stopped: Callable[[], bool]
) -> Iterator[bytes | None]:
    """Yield what can be read as soon as it comes, and None after each wait in which none did."""
    while not stopped():
        if not select.select([descriptor], [], [], wait_seconds)[0]:
            yield None
        elif payload := os.read(descriptor, _PAYLOAD_BYTES):
            yield payload
        else:
            return


@dataclass(frozen=True)
class Gap:
    """So many packets are missing from the output, after its first `offset` bytes."""

    offset: int
    packets: int


class StreamReader:
    """Follows the stream of the first sender that is heard, or those of `every_sender`.

    Attributes:
        source: The first sender's address.
        size: How many bytes have been passed on.
        foreign: How many packets of other senders were left out.
    """

    def __init__(
        self, modulus: int, on_gap: Callable[[Gap], object], *, every_sender: bool = False
    ) -> None:
        self._modulus, self._on_gap = modulus, on_gap
        self._every_sender = every_sender
        self._expected: dict[int, int] = {}  # For each sender whose stream is under way.
        self._ends: dict[int, int] = {}  # For the others, the number of the end, which is repeated.
        self.source: int | None = None
        self.size = self.lost_packets = self.gaps = self.foreign = 0

    @property
    def ended(self) -> bool:
        """Whether every stream that began has ended."""
        return self.source is not None and not self._expected

    def add(self, source: int, sequence: int, payload: bytes, *, late: bool = False) -> bytes:
        """Return the bytes to pass on. A `late` packet has lost its place, and its gap stands."""
        self.source = source if self.source is None else self.source
        if source != self.source and not self._every_sender:
            self.foreign += 1
            return b""
        expected = self._expected.get(source, 0)
        lost = (sequence - expected) % self._modulus
        if expected and lost >= self._modulus // 2:
            if late:
                return b""
            lost = sequence  # The sender has started again, from 0.
        if payload:
            self._expected[source] = (sequence + 1) % self._modulus
            self._ends.pop(source, None)
        elif self._ends.get(source) == sequence:
            return b""
        else:
            self._expected.pop(source, None)
            self._ends[source] = sequence
        if lost:
            self.gaps, self.lost_packets = self.gaps + 1, self.lost_packets + lost
            self._on_gap(Gap(self.size, lost))
        self.size += len(payload)
        return payload
