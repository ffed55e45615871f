# SPDX-License-Identifier: GPL-3.0-or-later
"""A live source that comes back by itself after it has died or stalled."""

from __future__ import annotations

import contextlib
import logging
import time
from collections.abc import Callable, Generator

import numpy as np

from .._arrays import Array
from .._sources.source import POLL_SECONDS

Pieces = Generator[Array, None, None]

RETRY_SECONDS = 1.0
_log = logging.getLogger("gnuradio.energymod")


class StuckDriverError(OSError):
    """The driver's thread cannot be ended, so this process cannot open the device again."""


def rejoining(
    name: str,
    pieces: Pieces | None,
    reopen: Callable[[], Pieces],
    channels: int,
    counts: dict[str, int],
    *,
    may_join_late: bool,
) -> Pieces:
    """Yield the `pieces`, and after each OSError those of `reopen()`, with empty ones in between.

    An outage is logged once, and counted in "reconnections" when samples come again. A fault
    before the first sample is raised, unless the source `may_join_late`.
    """
    down, retries = False, may_join_late
    while True:
        try:
            with contextlib.closing(pieces or reopen()) as pieces:
                for piece in pieces:
                    if len(piece):
                        if down:
                            counts["reconnections"] = counts.get("reconnections", 0) + 1
                            _log.warning("%s is back.", name)
                        down, retries = False, True
                    yield piece
            return
        except OSError as fault:
            if isinstance(fault, StuckDriverError) or not retries:
                raise
            if not down:
                _log.warning("%s It will be tried again until it answers.", str(fault))
            down, pieces = True, None
        for _ in range(round(RETRY_SECONDS / POLL_SECONDS)):
            yield np.zeros((0, channels), np.complex64)
            time.sleep(POLL_SECONDS)
