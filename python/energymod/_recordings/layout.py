# SPDX-License-Identifier: GPL-3.0-or-later
"""Where a file's samples lie and how they are stored, whichever format says so."""

from __future__ import annotations

import math
import os
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from enum import IntEnum
from typing import Any

import numpy as np

from .. import _checks
from .._arrays import Array
from .._sources.source import piece_samples
from .datatypes import Datatype
from .streams import ENDLESS, Stream

_MAX_HERTZ = 1e13


class ShortHeaderError(ValueError):
    """The bytes so far end within a header. More may come through a pipe."""

    def __init__(self) -> None:
        super().__init__("it ends within its header, and holds no samples. Copy it again.")


class Stated(IntEnum):
    """Where a file states its datatype or its rate, from the least firm to the most."""

    NOWHERE = 0
    IN_NAME = 1
    IN_HEADER = 2


@dataclass(frozen=True)
class Hints:
    """What the user said of a file. A header prevails, but for its datatype with `overrule`.

    With `real`, samples that have no Q are taken too.
    """

    datatype: Datatype | None = None
    channels: int | None = None
    overrule: bool = False
    real: bool = False

    @property
    def overruling(self) -> Datatype | None:
        """The datatype that replaces a header's, if there is one."""
        return self.datatype if self.overrule else None


@dataclass(frozen=True)
class Layout:
    """What is known of a file's samples.

    Attributes:
        payload: Picks the samples' bytes out of the file's.
        plane: For channels stored one after another, the bytes that hold the first.
        frequencies: The centre frequency in Hz, or each of them if the radio was retuned.
        rate_guessed: Whether the rate is from a name that no known recorder gave.
    """

    datatype: Datatype
    channels: int
    payload: Callable[[Stream], Iterator[bytes]] = Stream.take
    sample_rate: float | None = None
    samples_per_symbol: int | None = None
    plane: range | None = None
    frequencies: tuple[float, ...] = ()
    rate_guessed: bool = False

    def __post_init__(self) -> None:
        _checks.integer("its number of channels", self.channels, 1, _checks.MAX_ANTENNAS)

    @property
    def sample_bytes(self) -> int:
        """The size of one sample of every channel."""
        return self.datatype.sample_bytes * self.channels

    def difference(self, other: Layout) -> str | None:
        """Return what keeps `other` from continuing this recording, with both values."""
        compared = {
            "datatype": (self.datatype, other.datatype),
            "their number of antennas": (self.channels, other.channels),
            "sample rate": (self.sample_rate, other.sample_rate),
            "centre frequency": (
                min(self.frequencies, default=0),
                min(other.frequencies, default=0),
            ),
        }
        for name, (own, others) in compared.items():
            if own and others and own != others:
                return f"{name} ({own} and {others})"
        return None

    def read(self, stream: Stream) -> Iterator[Array]:
        """Yield time x channels arrays as the bytes come: empty ones while a pipe is silent."""
        if self.plane:
            yield from self._read_planes(stream, self.plane)
            return
        step = self.sample_bytes
        stream.block_bytes = step * piece_samples(self.channels)
        # A recorder that was stopped leaves part of a sample here at the end.
        pending = b""
        for block in self.payload(stream):
            pending += block
            whole = len(pending) - len(pending) % step
            yield self.datatype.decode(pending[:whole]).reshape(-1, self.channels)
            pending = pending[whole:]

    def _read_planes(self, stream: Stream, plane: range) -> Iterator[Array]:
        file = stream.file
        if not file.seekable():
            raise ValueError(
                "A pipe cannot carry one antenna after another. Send time x antennas, in C order."
            )
        resume, first = file.tell(), stream.origin + plane.start
        if first + (self.channels - 1) * len(plane) > file.seek(0, os.SEEK_END):
            raise ValueError(
                f"it ends before the last of its {self.channels} antennas. Copy it again."
            )
        size = self.datatype.sample_bytes
        step = size * piece_samples(self.channels)
        for start in range(0, len(plane), step):
            count = min(step, len(plane) - start)
            piece = np.zeros((count // size, self.channels), np.complex64)
            for channel in range(self.channels):
                file.seek(first + channel * len(plane) + start)
                raw = file.read(count)
                held = len(raw) // size
                piece[:held, channel] = self.datatype.decode(raw[: held * size])
            yield piece
        file.seek(resume)


def extents(*ranges: range) -> Callable[[Stream], Iterator[bytes]]:
    """Return a `Layout.payload` for samples that lie in these ascending ranges of bytes."""

    def payload(stream: Stream) -> Iterator[bytes]:
        for extent in ranges:
            yield from stream.skip(extent.start - stream.position)
            yield from stream.take(len(extent))

    return payload


def stated_rate(value: object) -> float | None:
    """Return a header's sample rate, or None for the 0, NaN or text of a writer that had none."""
    rate = _hertz("its sample rate", value)
    return rate if rate > 1 else None


def stated_frequencies(*values: object) -> tuple[float, ...]:
    """Return the distinct centre frequencies among a header's, where 0 stands for none."""
    found = (_hertz("its centre frequency", value) for value in values)
    return tuple(dict.fromkeys(each for each in found if each > 0))


def stated_count(name: str, value: object, low: int, high: int) -> int:
    """Return a header's whole number, quoted or not, whose default is `low`."""
    if isinstance(value, str):
        with suppress(ValueError):
            value = int(value) if len(value) < 20 else float(value)
    if isinstance(value, int) and abs(value) > ENDLESS:
        value = _as_float(value)  # which the message can show in a few digits
    return _checks.integer(name, low if value in (None, "") else value, low, high)


def _hertz(name: str, value: object) -> float:
    hertz = _as_float(value)
    if abs(hertz) > _MAX_HERTZ:
        raise ValueError(f"{name} is {hertz:g} Hz, and the limit is {_MAX_HERTZ:g}. Correct it.")
    return hertz


def _as_float(value: Any) -> float:
    try:
        return float(value)
    except OverflowError:
        return math.inf
    except (TypeError, ValueError):
        return math.nan
