# SPDX-License-Identifier: GPL-3.0-or-later
"""Files that describe their own samples. Each module has `matches(head)` and `layout(head, hints)`.

`head` is the file's first bytes. Messages continue "Cannot use FILE:".
"""

from __future__ import annotations

from collections.abc import Generator, Iterator
from dataclasses import replace

import numpy as np

from ..._arrays import Array
from ..layout import Hints, Layout, ShortHeaderError
from ..streams import JoinedPart, Stream
from . import file_meta, npy, sdriq, wav, wv

# Enough for every `matches` to decide.
SIGNATURE_BYTES = 160
MAX_HEADER_BYTES = 2**24
SUFFIXES = {
    ".wav": "WAV",
    ".rf64": "WAV",
    ".npy": "NumPy",
    ".sdriq": "SDRangel",
    ".wv": "Rohde & Schwarz",
}

_FORMATS = (wav, npy, file_meta, sdriq, wv)


def matches(head: bytes) -> bool:
    return any(each.matches(head) for each in _FORMATS)


def layout(head: bytes, hints: Hints) -> Layout | None:
    """Return what the header says, or None if the file starts with no header known here."""
    found = next((each.layout(head, hints) for each in _FORMATS if each.matches(head)), None)
    if found and hints.overruling:
        return replace(found, datatype=hints.overruling)
    return found


def read(stream: Stream, hints: Hints) -> Iterator[Array]:
    """Yield the samples of a file with a header, and of the like files that `cat` joined to it."""
    first: Layout | None = None
    while True:
        waiting = _next_layout(stream, hints)
        try:
            while True:
                next(waiting)
                yield np.zeros((0, first.channels if first else 1), np.complex64)
        except StopIteration as stop:
            current = stop.value
        if current is None:
            return
        first = first or current
        if difference := first.difference(current):
            raise ValueError(
                f"it joins recordings that differ in {difference}, at byte {stream.position:,}. "
                "Give them one at a time."
            )
        part = first_part(stream)
        yield from current.read(part)
        for _ in part.skip():
            yield np.zeros((0, current.channels), np.complex64)


def first_part(stream: Stream) -> Stream:
    """Return the bytes from the header that `stream` holds up to the next one."""
    # A File Meta Sink's payload passes further headers by itself.
    if file_meta.matches(stream.held):
        return stream
    # Some recorders turn to RF64 only for the parts that outgrow a RIFF file.
    others = (b"RIFF", b"RF64") if wav.matches(stream.held) else ()
    # Every silent sample would match the zeros of an .sdriq that states no rate.
    return JoinedPart(stream, {stream.held[:4], *others} - {bytes(4)}, matches)


def _next_layout(stream: Stream, hints: Hints) -> Generator[bytes, None, Layout | None]:
    count = SIGNATURE_BYTES
    while True:
        yield from stream.peek(count)
        try:
            return layout(stream.held, hints)
        except ShortHeaderError:
            if stream.ended or count > MAX_HEADER_BYTES:
                return None
            count *= 2
