# SPDX-License-Identifier: GPL-3.0-or-later
"""Makes any sources readable many times. Live ones are first heard to their end."""

from __future__ import annotations

import logging
import math
import time
from collections.abc import Iterator, Sequence
from contextlib import closing
from functools import partial

import numpy as np

from .._arrays import Array
from .._sources.feed import Feed
from .._sources.source import Source, piece_samples
from .._spool import Spool
from .bands import RadioSignal

_log = logging.getLogger("gnuradio.energymod")


class Collector:
    """Keeps the live ones of some sources in temporary files, for at most `seconds` of waiting.

    Attributes:
        errors: For each source, the fault that ended it, if one did.
    """

    def __init__(self, sources: Sequence[Source], rate: float, seconds: float = math.inf) -> None:
        for source in sources:
            if source.reduced:
                raise ValueError(
                    f"{source.name} is a node, which sends only our own signal's energies. Give "
                    "the node --record, and align what it recorded."
                )
        self._sources, self._rate, self._seconds = sources, rate, seconds
        self._spools = {k: Spool(np.complex64) for k, e in enumerate(sources) if not e.reread}
        self._stopped = False
        self.errors: list[Exception | None] = [None] * len(sources)

    def stop(self, signal_number: int) -> None:
        """Make `collect` end after what has arrived. A signal handler may call this."""
        self._stopped = True

    def collect(self) -> None:
        """Listen until the live sources end, the time is over or `stop` is called."""
        radios, deadline = list(self._spools), time.monotonic() + self._seconds
        with closing(Feed([self._sources[radio] for radio in radios], self._rate)) as feed:
            for event in feed:
                if event and (piece := event[1]) is not None:
                    self._spools[radios[event[0]]].append(piece)
                if self._stopped or time.monotonic() > deadline:
                    feed.stop(files=True)
        for radio, reader in zip(radios, feed.readers, strict=True):
            self.errors[radio] = reader.error
            if reader.error:
                _log.warning("%s ended early: %s", reader.source.name, reader.error)

    def captures(self) -> list[RadioSignal]:
        """Return each source's samples, which reads them once."""
        return [
            RadioSignal(
                source.reread or partial(_pieces, self._spools[radio], source.channels),
                source.channels,
                source.sample_rate or self._rate,
            )
            for radio, source in enumerate(self._sources)
        ]


def _pieces(spool: Spool, channels: int) -> Iterator[Array]:
    step = channels * piece_samples(channels)
    for start in range(0, spool.length, step):
        yield spool.read(start, min(start + step, spool.length)).reshape(-1, channels)
