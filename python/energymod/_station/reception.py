# SPDX-License-Identifier: GPL-3.0-or-later
"""Bursts to packets, with the counts and averages of a run, and a log of each packet."""

from __future__ import annotations

import json
import math
import time
from collections.abc import Callable, Iterator
from functools import cached_property

import numpy as np

from .._arrays import decibels, floats
from .._modem.margin import Advice, BurstSample, advise
from .._modem.packets import Deframer, Packet
from .._modem.receiver.burst import Burst
from .listener import Listener

_LOG_VERSION = 1


class Reception:
    """The packets that a listener hears. `log` is given a line of JSON for each, failed or not."""

    def __init__(self, listener: Listener, log: Callable[[bytes], object] | None = None) -> None:
        self.listener, self._log = listener, log
        self.deframer = Deframer(listener.expected)
        self.ledger = self.deframer.ledger
        self._snr, self._clipping, self._bursts = np.zeros(listener.antennas), 0.0, 0
        self._sample = BurstSample()

    @cached_property
    def advice(self) -> Advice | None:
        """The margin and the faster settings. It is computed once, so read it after the run."""
        lost, samples = self.ledger.failed + self.ledger.missed, self.listener.samples_per_symbol
        return advise(self._sample, samples, lost, self.ledger.received + lost)

    @property
    def snr_db(self) -> float | None:
        return decibels(self._snr.mean() / self._bursts) if self._bursts else None

    @property
    def antenna_snr_db(self) -> list[float] | None:
        if not self._bursts:
            return None
        return floats(np.array(list(map(decibels, self._snr / self._bursts))))

    @property
    def clipping(self) -> float:
        return self._clipping / max(self._bursts, 1)

    def packets(self, progress: Callable[[], str], *, until_idle: bool = True) -> Iterator[Packet]:
        """Yield those whose CRC holds. `progress` tells the live table what has come of them."""
        ledger = self.ledger
        for burst in self.listener.bursts(until_idle=until_idle):
            self._bursts += 1
            self._sample.add(burst)
            self._snr += 10 ** (burst.metadata["antenna_snr_db"] / 10)
            self._clipping += burst.metadata["clipping"]
            counted = ledger.received, ledger.failed
            packet = self.deframer.deframe(burst)
            if self._log and (ledger.received, ledger.failed) != counted:
                self._log(self._line(burst, packet))
            if packet:
                yield packet
            self.listener.progress = (
                f"packets: {ledger.received:,} received, {ledger.failed:,} failed, "
                f"{ledger.missed:,} missed; {progress()}"
            ).removesuffix("; ")

    def _line(self, burst: Burst, packet: Packet | None) -> bytes:
        metadata, header = (packet or burst).metadata, burst.header
        each = np.where(metadata["radio_locked"], metadata["radio_snr_db"], math.nan)
        entry = {
            "version": _LOG_VERSION,
            "time": metadata["sample_offset"] / self.listener.sample_rate,
            "unix_time": round(time.time(), 3),
            "ok": packet is not None,
            "source": metadata.get("source", 0),
            "sequence": header.sequence if header else None,
            "bytes": header.length if header else None,
            "snr_db": _rounded(metadata["snr_db"]),
            "radio_snr_db": list(map(_rounded, each)),
        }
        return json.dumps(entry).encode() + b"\n"


def _rounded(snr_db: float) -> float | None:
    return round(float(snr_db), 2) if math.isfinite(snr_db) else None
