# SPDX-License-Identifier: GPL-3.0-or-later
"""WAV and RF64, in which each pair of channels is one antenna's I and Q.

The standard library and SciPy trust the sizes in the header, which recorders get wrong: SDR++ and
SDRangel leave 0 until they close the file, and 32 bits wrap after nine minutes at 2 MS/s.
"""

from __future__ import annotations

import re
import struct
from collections.abc import Iterator
from functools import partial

from ..datatypes import Datatype
from ..layout import Hints, Layout, ShortHeaderError, stated_frequencies, stated_rate
from ..streams import Stream

_PCM, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
_CHUNK_NAME = re.compile(rb"[A-Za-z_][\w ]{3}")
_MAX_TRAILING_CHUNK_BYTES = 2**24


def matches(head: bytes) -> bool:
    return head[:4] in (b"RIFF", b"RIFX", b"RF64", b"BW64") and head[8:12] == b"WAVE"


def layout(head: bytes, hints: Hints) -> Layout:
    order = ">" if head.startswith(b"RIFX") else "<"
    chunks, start = {}, 12
    while True:
        if len(head) < start + 8:
            raise ShortHeaderError
        name, size = struct.unpack_from(f"{order}4sI", head, start)
        start += 8
        if name == b"data":
            break
        chunks[name] = head[start : start + size]
        start += size
        # A chunk of odd size is padded with a zero, which some writers leave out.
        start += size % 2 == 1 and not _CHUNK_NAME.match(head, start)
    if size == 2**32 - 1 and len(chunks.get(b"ds64", b"")) >= 16:
        (size,) = struct.unpack_from("<Q", chunks[b"ds64"], 8)
    datatype, channels, rate = _format(chunks.get(b"fmt ", b""), order, hints)
    return Layout(
        datatype,
        channels,
        partial(_payload, start, size, order),
        stated_rate(rate),
        frequencies=stated_frequencies(_frequency(chunks.get(b"auxi", b""))),
    )


def _frequency(auxi: bytes) -> object:
    """SDR Console writes XML. SpectraVue, HDSDR, SDRuno and SDRangel write two times, then Hz."""
    text = auxi.replace(b"\0", b"")
    if b"<?xml" in text[:8]:
        found = re.search(rb'RadioCenterFreq="([^"]*)"', text)
        return found and found[1]
    return int.from_bytes(auxi[32:36], "little")


def _format(chunk: bytes, order: str, hints: Hints) -> tuple[Datatype, int, int]:
    if len(chunk) < 16:
        raise ValueError("its WAV header has no whole fmt chunk before the samples. Copy it again.")
    code, channels, rate, _, frame_bytes, bits = struct.unpack_from(f"{order}HHIIHH", chunk)
    if code == _EXTENSIBLE and len(chunk) >= 28:
        (code,) = struct.unpack_from(f"{order}I", chunk, 24)
    if code not in (_PCM, _FLOAT):
        raise ValueError(
            f"it is compressed audio (WAV format {code:#x}). Record the baseband as PCM or floats."
        )
    real = hints.real and channels % 2 == 1
    if (channels % 2 and not real) or not channels:
        raise ValueError(
            f"it is a WAV file with {channels} channel{'s' * (channels != 1)}, so it holds audio "
            "and not pairs of I and Q. Record the baseband."
        )
    # ALSA's recorder keeps 24 bits in four bytes, which only the size of a frame shows.
    width = 4 if (bits, frame_bytes) == (24, 4 * channels) else -(-bits // 8)
    kind = "f" if code == _FLOAT else "u" if width == 1 else "i"
    datatype = hints.overruling or Datatype(kind, width, order == ">" and width > 1, real)
    return datatype, channels if datatype.real else max(channels // 2, 1), rate


def _payload(start: int, size: int, order: str, stream: Stream) -> Iterator[bytes]:
    """The samples end where the header says only if a chunk starts there.

    More may follow: kiwirecorder writes a time stamp and a data chunk for every 512 samples.
    """
    yield from stream.skip(start)
    yield from stream.take(size)
    while len(following := (yield from stream.peek(8))) == 8:
        name, size = struct.unpack(f"{order}4sI", following)
        if not _CHUNK_NAME.fullmatch(name) or size >= _MAX_TRAILING_CHUNK_BYTES:
            break
        yield from stream.skip(8)
        yield from stream.take(size) if name == b"data" else stream.skip(size + size % 2)
    yield from stream.take()
