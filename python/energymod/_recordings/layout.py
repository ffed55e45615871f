"""Where a file's samples lie and how they are stored, whichever format says so."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from .. import _checks
from .._arrays import Array
from .._sources.source import piece_samples
from .datatypes import Datatype
from .streams import Stream


class ShortHeaderError(ValueError):
    """The bytes so far end within a header. More may come through a pipe."""

    def __init__(self) -> None:
        super().__init__("it ends within its header, and holds no samples. Copy it again.")


@dataclass(frozen=True)
class Hints:
    """What the user said of a file. A header that states otherwise prevails."""

    datatype: Datatype | None = None
    channels: int | None = None


@dataclass(frozen=True)
class Layout:
    """What is known of a file's samples.

    Attributes:
        payload: Picks the samples' bytes out of the file's.
        plane_bytes: For channels stored one after another, the bytes of each; then `payload` only
            passes the header. It is 0 for interleaved channels.
    """

    datatype: Datatype
    channels: int
    payload: Callable[[Stream], Iterator[bytes]] = Stream.take
    sample_rate: float | None = None
    samples_per_symbol: int | None = None
    plane_bytes: int = 0

    def __post_init__(self) -> None:
        _checks.integer("its number of channels", self.channels, 1, _checks.MAX_ANTENNAS)

    def read(self, stream: Stream) -> Iterator[Array]:
        """Yield time x channels arrays as the bytes come: empty ones while a pipe is silent."""
        if self.plane_bytes:
            yield from self._read_planes(stream)
            return
        step = 2 * self.datatype.width * self.channels
        stream.block_bytes = step * piece_samples(self.channels)
        # A recorder that was stopped leaves part of a sample here at the end.
        pending = b""
        for block in self.payload(stream):
            pending += block
            whole = len(pending) - len(pending) % step
            yield self.datatype.decode(pending[:whole]).reshape(-1, self.channels)
            pending = pending[whole:]

    def _read_planes(self, stream: Stream) -> Iterator[Array]:
        if not stream.file.seekable():
            raise ValueError(
                "A pipe cannot carry one antenna after another. Send time x antennas, in C order."
            )
        for _ in self.payload(stream):
            pass
        size = 2 * self.datatype.width
        step = size * piece_samples(self.channels)
        for start in range(0, self.plane_bytes, step):
            count = min(step, self.plane_bytes - start)
            piece = np.zeros((count // size, self.channels), np.complex64)
            for channel in range(self.channels):
                stream.file.seek(stream.position + channel * self.plane_bytes + start)
                raw = stream.file.read(count)
                held = len(raw) // size
                piece[:held, channel] = self.datatype.decode(raw[: held * size])
            yield piece


def extents(*ranges: range) -> Callable[[Stream], Iterator[bytes]]:
    """Return a `Layout.payload` for samples that lie in these ascending ranges of bytes."""

    def payload(stream: Stream) -> Iterator[bytes]:
        for extent in ranges:
            yield from stream.skip(extent.start - stream.position)
            yield from stream.take(len(extent))

    return payload


def stated_rate(value: object) -> float | None:
    """Return a header's sample rate, or None for the 0, NaN or text of a writer that had none."""
    try:
        rate = float(value)  # type: ignore[arg-type]
    except (TypeError, ValueError, OverflowError):
        return None
    return rate if 1 < rate <= 1e12 else None
