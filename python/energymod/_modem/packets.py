"""The two ends of a link: payloads to frames, and frames to payloads with a count of losses."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import _checks
from .format import frame
from .format.frame import HEAD_SYMBOLS, MAX_PAYLOAD, SEQUENCE_MODULUS, Header
from .receiver import demapping
from .receiver.burst import Burst, Metadata

# A step through 0 is a restarted transmitter, unless it skips no more sequence numbers than this.
_MAX_GAP_AT_WRAP = 64
_MOST_LOST = 4096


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
    """Decodes frames and keeps count.

    `failed` counts frames that did not decode. `missed` counts those never seen, by the gaps in the
    sequence numbers; a number that steps back is taken for a restarted transmitter, unless an array
    has decoded one of those lost packets after all. `probes` counts the bursts of a probe.
    """

    def __init__(self) -> None:
        self.received = self.failed = self.missed = self.probes = 0
        self._expected: int | None = None
        self._lost: dict[int, bool] = {}  # By recent sequence number, whether it was found.

    def deframe(self, burst: Burst) -> Packet | None:
        header, payload, energies = burst.header, burst.payload, burst.energies
        if payload is None:
            energies = np.nan_to_num(energies.astype(np.float64), posinf=0).clip(min=0)
        if header is None and len(energies) >= HEAD_SYMBOLS:
            header = demapping.read_header(np.sqrt(demapping.single_precision(energies)))
        if header is None:
            self.failed += 1
            if self._expected is not None:
                self._expected += 1
            return None
        if header.probe:
            self.probes += 1
            return None
        if payload is None or not self._recover(header.sequence):
            self._count_gap(header.sequence)
        if payload is None and len(energies) >= HEAD_SYMBOLS + header.payload_symbols:
            payload = demapping.read_payload(energies, header)
        if payload is None:
            self.failed += 1
            self._lost[header.sequence] = True
            return None
        self.received += 1
        fields: Metadata = {"sequence": header.sequence, "levels": header.levels, "fec": header.fec}
        return Packet(payload, burst.metadata | fields)

    def abandon(self, burst: Burst) -> None:
        """Count a burst whose payload has nowhere to go, as one that did not decode."""
        self.deframe(Burst(burst.energies[:HEAD_SYMBOLS], {}, burst.header))

    def _count_gap(self, sequence: int) -> None:
        if self._expected is not None:
            gap = (sequence - self._expected) % SEQUENCE_MODULUS
            longest = _MAX_GAP_AT_WRAP if sequence < self._expected else SEQUENCE_MODULUS // 2 - 1
            if gap > longest:
                self._lost.clear()
            elif gap:
                self.missed += gap
                skipped = range(sequence - min(gap, _MOST_LOST), sequence)
                self._lost |= {number % SEQUENCE_MODULUS: False for number in skipped}
            while len(self._lost) > _MOST_LOST:
                del self._lost[next(iter(self._lost))]
        self._expected = sequence + 1

    def _recover(self, sequence: int) -> bool:
        """Say whether a packet comes late, and if so no longer count it as lost."""
        if not 0 < sequence < (self._expected or 0):
            return False
        if (failed := self._lost.pop(sequence, None)) is not None:
            self.failed, self.missed = self.failed - failed, self.missed - (not failed)
        return failed is not None
