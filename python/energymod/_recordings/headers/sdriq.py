# SPDX-License-Identifier: GPL-3.0-or-later
"""SDRangel's .sdriq: 32 bytes that end in their own CRC, then integers."""

from __future__ import annotations

import struct
import zlib
from collections.abc import Iterator

import numpy as np

from ..datatypes import Datatype
from ..layout import Hints, Layout, extents, stated_frequencies, stated_rate
from ..streams import ENDLESS, Stream

_HEADER = struct.Struct("<IQQIII")  # rate, frequency, start time, bits, padding, CRC-32


def matches(head: bytes) -> bool:
    if len(head) < _HEADER.size:
        return False
    *_, bits, _, crc = _HEADER.unpack_from(head)
    return bits in (16, 24) and crc == zlib.crc32(head[: _HEADER.size - 4])


def layout(head: bytes, hints: Hints) -> Layout:
    rate, frequency, _, bits, _, _ = _HEADER.unpack_from(head)
    # Words of 32 bits are left whole for a datatype that overrules this one.
    packed = bits == 24 and hints.overruling is None
    return Layout(
        Datatype("i", bits // 8),
        1,
        _low_three_bytes if packed else extents(range(_HEADER.size, ENDLESS)),
        stated_rate(rate),
        frequencies=stated_frequencies(frequency),
    )


def _low_three_bytes(stream: Stream) -> Iterator[bytes]:
    """24-bit samples are stored in 32 bits."""
    for block in extents(range(_HEADER.size, ENDLESS))(stream):
        kept = np.arange(stream.position - len(block), stream.position) % 4 < 3
        yield np.frombuffer(block, np.uint8)[kept].tobytes()
