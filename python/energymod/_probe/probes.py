# SPDX-License-Identifier: GPL-3.0-or-later
"""The probes that follow each other in a recording, of either version."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Mapping
from typing import TypeAlias

import numpy as np

from .._modem.format.head import head_symbols
from .._modem.format.header import SEQUENCE_MODULUS, Kind
from .._modem.receiver.burst import Burst
from .capture import Capture
from .links.capture import LinkCapture

AnyCapture: TypeAlias = Capture | LinkCapture

# Guards, a trailer and the clocks' errors leave a burst's start this uncertain, in symbols.
_SLACK_SYMBOLS = 128
# A link has changed if its SNR moves by this, beyond so many of its deviations so far.
_CHANGE_DB, _SURE = 3, 3


class _Rhythm:
    """Tells the tail of one probe from that of another, of which the start was not heard.

    After bursts that are missing, the next comes on time if a fade took them, and over the same
    link if samples were lost. If it does neither, it is another probe's.
    """

    def __init__(self, samples_per_symbol: int) -> None:
        self._samples_per_symbol = samples_per_symbol
        self.reset()

    def reset(self) -> None:
        self._last: Burst | None = None
        self._snr_db: list[float] = []

    def add(self, burst: Burst) -> None:
        self._last = burst
        if np.isfinite(snr_db := burst.metadata["snr_db"]):
            self._snr_db.append(snr_db)

    def breaks(self, burst: Burst) -> bool:
        if self._last is None or not self._snr_db:
            return False
        before, header = self._last.header, burst.header
        assert before is not None and header is not None
        if (bursts := (header.sequence - before.sequence) % SEQUENCE_MODULUS) < 2:
            return False
        due = bursts * (head_symbols(header) + header.length)
        if header.part and before.part:
            due = bursts * head_symbols(header) + header.part.position - before.part.position
        samples = burst.metadata["sample_offset"] - self._last.metadata["sample_offset"]
        on_time = abs(samples / self._samples_per_symbol - due) < bursts * _SLACK_SYMBOLS
        change = abs(burst.metadata["snr_db"] - np.mean(self._snr_db))
        return not on_time and bool(change > _CHANGE_DB + _SURE * np.std(self._snr_db))


class Probes:
    """Tells them apart, and keeps number `wanted`, from 1, or the first with the most symbols.

    Args:
        makers: What makes an empty capture, for each kind of burst that is to be measured.

    Attributes:
        current: The one that was heard last.
        count: How many have been heard.
        ignored: The bursts of each kind that belong to none of them.
    """

    def __init__(
        self,
        makers: Mapping[Kind, Callable[[], AnyCapture]],
        wanted: int | None,
        samples_per_symbol: int,
    ) -> None:
        self._makers, self._wanted, self.count = makers, wanted, 1
        self._rhythm = _Rhythm(samples_per_symbol)
        self._kind = next(iter(makers))
        self.current = makers[self._kind]()
        self._open = {self._kind: self.current}
        self._earlier: tuple[int, AnyCapture] | None = None
        self.ignored: Counter[Kind] = Counter()

    @property
    def chosen(self) -> tuple[int, AnyCapture]:
        """Its number, and its bursts."""
        earlier = self._earlier
        if earlier is None or self.count == self._wanted:
            return self.count, self.current
        if earlier[0] == self._wanted or earlier[1].symbols >= self.current.symbols:
            return earlier
        return self.count, self.current

    @property
    def foreign(self) -> int:
        """How many of those that were ignored are a probe's."""
        return self.ignored[Kind.PROBE] + self.ignored[Kind.HELD_PROBE]

    @property
    def other(self) -> object:
        """The description of a probe that is of another link or a later version, if any."""
        return next((each.other for each in self._open.values() if each.other), None)

    def add(self, burst: Burst) -> None:
        kind = Kind.PACKET if burst.header is None else burst.header.kind
        if kind in self._makers and kind not in self._open:
            self._open[kind] = self._makers[kind]()
        if kind not in self._open or not self._open[kind].takes(burst):
            self.ignored[kind] += 1
            return
        if kind != self._kind or self.current.begins_another(burst) or self._rhythm.breaks(burst):
            self._rhythm.reset()
            if self.current.description is not None:
                self._earlier, self.count = self.chosen, self.count + 1
            self._kind = kind
            self.current = self._open[kind] = self._makers[kind]()
        self._rhythm.add(burst)
        if not self.current.full:
            self.current.add(burst)
