# SPDX-License-Identifier: GPL-3.0-or-later
"""GNU Radio's File Meta Sink: segments of samples, each with a serialised PMT dictionary.

The few fields are read directly, since recordings must open without GNU Radio.
"""

from __future__ import annotations

import re
import struct
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from ..datatypes import Datatype, real_valued
from ..layout import Hints, Layout, ShortHeaderError, stated_rate
from ..streams import Stream

DETACHED_SUFFIX = ".hdr"

_HEADER_BYTES = 149
# A dictionary's entry is a pair whose first part is a symbol, given as its length and its text.
_ENTRY = re.compile(rb"[\x07\x09]\x07\x02\x00.(strt|bytes|cplx|type|size|rx_time|rx_rate|version)")
_NUMBERS = {0x03: ">i", 0x04: ">d", 0x0B: ">Q", 0x0D: ">q"}
_TRUE = 0x00
# By gr_file_types. Its "long" has 4 bytes, as its "int" has.
_TYPES = {0: ("i", 1), 1: ("i", 2), 2: ("i", 4), 3: ("i", 4), 5: ("f", 4), 6: ("f", 8)}


def matches(head: bytes) -> bool:
    return bool(_ENTRY.match(head))


def layout(head: bytes, hints: Hints) -> Layout:
    return replace(detached_layout(head, hints), payload=_payload)


def detached_layout(head: bytes, hints: Hints) -> Layout:
    """Return the layout of a file of bare samples, from the file of its headers."""
    if len(head) < _HEADER_BYTES:
        raise ShortHeaderError
    fields = _fields(head)
    if fields is None or fields["type"] not in _TYPES:
        raise ValueError("its File Meta Sink header is damaged, or states an unknown type.")
    datatype = Datatype(*_TYPES[fields["type"]])
    # The header cannot say that bytes are unsigned, or that a real stream alternates I and Q.
    if hints.datatype and (hints.overrule or hints.datatype.width == datatype.width):
        datatype = hints.datatype
    elif not fields["cplx"] and (datatype.kind == "f" or fields["size"] != 2 * datatype.width):
        if not hints.real:
            raise ValueError(
                f"{real_valued('by its header')} If they alternate I and Q, give --datatype "
                f"{datatype}."
            )
        datatype = Datatype(datatype.kind, datatype.width, real=True)
    channels = fields["size"] // datatype.sample_bytes
    if channels <= 1:
        channels = hints.channels or 1
    return Layout(datatype, channels, sample_rate=stated_rate(fields.get("rx_rate")))


def _fields(head: bytes) -> dict[str, Any] | None:
    """Return the numbers and flags of the header that `head` starts with, if it does."""
    if len(head) < _HEADER_BYTES or not matches(head):
        return None
    fields: dict[str, Any] = {}
    for entry in _ENTRY.finditer(head, 0, _HEADER_BYTES - 1):
        tag, value = head[entry.end()], head[entry.end() + 1 : entry.end() + 9].ljust(8)
        number = _NUMBERS.get(tag)
        fields[entry[1].decode()] = struct.unpack_from(number, value)[0] if number else tag == _TRUE
    whole = all(isinstance(fields.get(key), int) for key in ("strt", "bytes", "type", "size"))
    return fields if whole and "cplx" in fields and fields["strt"] >= _HEADER_BYTES else None


def _payload(stream: Stream) -> Iterator[bytes]:
    """A segment's size is 0 until the sink closes it, so what follows no header is samples."""
    while fields := _fields((yield from stream.peek(_HEADER_BYTES))):
        yield from stream.skip(fields["strt"])
        yield from stream.take(fields["bytes"])
    yield from stream.take()
