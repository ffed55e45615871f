"""The two ends of a link: payloads to frames, and frames to payloads with a count of losses."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import _checks
from .._transport.sequence import Ledger
from .format import frame
from .format.frame import HEAD_SYMBOLS, MAX_PAYLOAD, SEQUENCE_MODULUS, Header
from .receiver import demapping
from .receiver.burst import Burst, Metadata


class Packet(NamedTuple):
    """A payload whose CRC holds, with the measurements of its burst."""

    payload: bytes
    metadata: Metadata


class Framer:
    """Numbers payloads and makes a frame of each."""

    def __init__(self, *, levels: int = 2, fec: bool = True) -> None:
        self.levels = frame.check_levels(levels)
        self._fec = _checks.flag("fec", fec)
        self._sequence = 0

    def frame(self, payload: bytes) -> NDArray[np.uint8]:
        if len(payload) > MAX_PAYLOAD:
            raise ValueError(
                f"A payload of {len(payload):,} bytes exceeds the frame's {MAX_PAYLOAD:,}. "
                "Split it over several packets."
            )
        header = Header(len(payload), self._sequence, self.levels, self._fec)
        self._sequence = (self._sequence + 1) % SEQUENCE_MODULUS
        return frame.build(header, payload)


class Deframer:
    """Decodes frames. Its `ledger` counts the packets, and `probes` the bursts of a probe."""

    def __init__(self) -> None:
        self.ledger, self.probes = Ledger(SEQUENCE_MODULUS), 0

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
        header, payload, energies = burst.header, burst.payload, burst.energies
        if payload is None:
            energies = np.nan_to_num(energies.astype(np.float64), posinf=0).clip(min=0)
        if header is None and len(energies) >= HEAD_SYMBOLS:
            header = demapping.read_header(np.sqrt(demapping.single_precision(energies)))
        if header is None:
            self.ledger.count_unreadable()
            return None
        if header.probe:
            self.probes += 1
            return None
        if payload is None and len(energies) >= HEAD_SYMBOLS + header.payload_symbols:
            payload = demapping.read_payload(energies, header)
        self.ledger.count(
            burst.metadata.get("source", 0),
            header.sequence,
            intact=payload is not None,
            # Only an array holds packets back, and it hands them on decoded.
            may_be_late=burst.payload is not None,
        )
        if payload is None:
            return None
        fields: Metadata = {"sequence": header.sequence, "levels": header.levels, "fec": header.fec}
        return Packet(payload, burst.metadata | fields)

    def abandon(self, burst: Burst) -> None:
        """Count a burst whose payload has nowhere to go, as one that did not decode."""
        self.deframe(Burst(burst.energies[:HEAD_SYMBOLS], {}, burst.header))
