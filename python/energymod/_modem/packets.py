# SPDX-License-Identifier: GPL-3.0-or-later
"""The two ends of a link: payloads to frames, and bursts to payloads with a count of losses."""

from __future__ import annotations

import logging
from typing import NamedTuple

import numpy as np

from .. import _checks
from .._arrays import Array
from .._transport.sequence import Ledger
from .format import frame
from .format.format import DEFAULT, Format
from .format.head import SHORTEST_HEAD_SYMBOLS
from .format.header import MAX_PAYLOAD, SEQUENCE_MODULUS, SOURCES, Header, Kind
from .receiver import Burst, Metadata, demapping

_log = logging.getLogger("gnuradio.energymod")


class Packet(NamedTuple):
    """A payload whose CRC holds, with the measurements of its burst."""

    payload: bytes
    metadata: Metadata


class Framer:
    """Numbers payloads and makes a frame of each. `source` is the sender's address."""

    def __init__(self, format: Format = DEFAULT, source: int = 0) -> None:
        self.format, self._source = format, _checks.integer("source", source, 0, SOURCES - 1)
        self._sequence = 0

    def frame(self, payload: bytes) -> Array:
        if len(payload) > MAX_PAYLOAD:
            raise ValueError(
                f"A payload of {len(payload):,} bytes exceeds the frame's {MAX_PAYLOAD:,}. "
                "Split it over several packets."
            )
        copies = self.format.header_copies
        header = Header(
            len(payload), self._sequence, self.format, Kind.PACKET, self._source, copies
        )
        self._sequence = (self._sequence + 1) % SEQUENCE_MODULUS
        return frame.build(header, payload)


class Deframer:
    """Turns bursts into packets.

    Attributes:
        ledger: The counts of the packets.
        others: How many bursts of each other kind there were.
        problem: Why the last packet that could not be read here could not.
    """

    def __init__(self, expected: Format = DEFAULT) -> None:
        self._expected, self.ledger = expected, Ledger(SEQUENCE_MODULUS)
        self.others = dict.fromkeys(Kind, 0)
        self.problem = ""

    @property
    def received(self) -> int:
        return self.ledger.received

    @property
    def failed(self) -> int:
        return self.ledger.failed

    @property
    def missed(self) -> int:
        return self.ledger.missed

    def deframe(self, burst: Burst) -> Packet | None:
        """Count a burst, and return its packet. One with no header is decoded from its energies."""
        header, payload = (burst.header, burst.payload) if burst.header else self._decode(burst)
        if header is None:
            self.ledger.count_unreadable()
            return None
        if header.kind is not Kind.PACKET:
            self.others[header.kind] += 1
            return None
        if header.format.problem not in ("", self.problem):
            self.problem = header.format.problem
            _log.warning("packets cannot be read: %s.", self.problem)
        # Only an array holds packets back, and it hands them on decoded.
        late = burst.payload is not None and len(burst.metadata.get("radio_locked", ())) > 1
        intact = payload is not None
        self.ledger.count(header.source, header.sequence, intact=intact, may_be_late=late)
        if payload is None:
            return None
        fields = {"sequence": header.sequence, "levels": header.format.levels}
        fields |= {"fec": header.format.fec, "source": header.source}
        return Packet(payload, burst.metadata | fields)

    def abandon(self, burst: Burst) -> None:
        """Count a burst whose payload has nowhere to go, as one that did not decode."""
        self.deframe(burst._replace(payload=None))

    def _decode(self, burst: Burst) -> tuple[Header | None, bytes | None]:
        wide = np.nan_to_num(burst.energies.astype(np.float64), posinf=0).clip(min=0)
        scale = wide[:SHORTEST_HEAD_SYMBOLS].max(initial=0) or 1
        energies = (wide / scale).clip(max=1e30).astype(np.float32)
        found: Header | int | None = SHORTEST_HEAD_SYMBOLS
        while isinstance(found, int):
            if len(energies) < found:
                return None, None
            found = demapping.read_header(np.sqrt(energies[:found]), self._expected)
        if found is None or found.kind is not Kind.PACKET or found.format.problem:
            return found, None
        whole = len(energies) >= frame.frame_symbols(found)
        return found, demapping.read_energies(energies, found) if whole else None
