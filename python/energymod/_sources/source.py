# SPDX-License-Identifier: GPL-3.0-or-later
"""Anything that yields samples: a recording, a pipe, a radio or a socket."""

from __future__ import annotations

from collections.abc import Callable, Generator
from dataclasses import dataclass, field
from pathlib import Path

from .._arrays import Array

# The longest that a live source waits for samples before it yields an empty piece. It bounds
# how late a signal or a time-out is noticed.
POLL_SECONDS = 0.1


def piece_samples(channels: int) -> int:
    """Return how many samples of each channel make a piece that is quick to work on.

    That is 2 MB of values, which stay in the processor's cache.
    """
    return min(max(2**18 // channels, 64), 2**17)


@dataclass
class Source:
    """One radio's samples. Its channels share a clock; separate sources share nothing.

    Attributes:
        name: What the user called it.
        channels: How many antennas it holds.
        pieces: Arrays of time x channels, complex64, which the reader may keep. A live source
            yields an empty one every `POLL_SECONDS` while nothing comes. The generator ends with
            the samples, raises OSError or ValueError on a fault, and frees what it holds when it
            is closed. One thread, not always the main one, runs and closes it.
        sample_rate: In Hz, or None if the source does not state it. A pipe may set it as late as
            just before its first samples.
        live: Whether samples come at their own pace, so that the source may stall or never end.
        samples_per_symbol: The transmitter's, if the source states it.
        files: Those that it reads, which no output may replace.
        counts: Faults that the source survived, by name, such as "overflows". It adds to them as
            it goes, and the commands report them.
        reduced: Whether its pieces, but the empty ones, are a node's blocks of energies.
        reread: For a file, what yields its pieces anew.
    """

    name: str
    channels: int
    pieces: Generator[Array, None, None]
    sample_rate: float | None = None
    live: bool = False
    samples_per_symbol: int | None = None
    files: tuple[Path, ...] = ()
    counts: dict[str, int] = field(default_factory=dict)
    reduced: bool = False
    reread: Callable[[], Generator[Array, None, None]] | None = None
