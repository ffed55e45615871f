# SPDX-License-Identifier: GPL-3.0-or-later
"""A frame's header, and its bytes. docs/frames.md gives the fields.

Every version begins with the same seven bytes, so a receiver can tell a version that it does not
know. A frame has the lowest version that can describe it, so that older releases decode it.
"""

from __future__ import annotations

import binascii
import struct
from enum import IntEnum
from functools import lru_cache
from typing import NamedTuple

from . import format as formats
from .format import Format, Signature

MAX_VERSION_1_PAYLOAD = 1500
MAX_PAYLOAD = 2000  # Ethernet's longest frame with any tags.
MAX_HELD_PROBE_SYMBOLS = 2**14
MAX_VALUES = 2**15  # A burst is held whole, and its clock is taken to be steady.
MAX_COPIES = 3
SEQUENCE_MODULUS = SOURCES = 2**16
DESCRIPTION_BYTES = 16
SCALE_UNIT = 2**14

_BASE = struct.Struct(">BHH")
BASE_BYTES = _BASE.size + 2
_PACKET = struct.Struct(">HBHH")
_STREAM = struct.Struct(">H6s6sH")
_HELD_PROBE_CODE = 2


class Kind(IntEnum):
    """What follows the header. The first three are the values of version 3's field."""

    PACKET = 0
    PROBE = 1
    SYMBOLS = 2
    HELD_PROBE = 4  # Version 2's, whose levels each last three symbols.


EXTENSION_BYTES = {
    Kind.PACKET: _PACKET.size + 1,
    Kind.SYMBOLS: _STREAM.size + 2,
    Kind.PROBE: _STREAM.size + DESCRIPTION_BYTES + 2,
}


class StreamPart(NamedTuple):
    """Where a burst of values stands in its stream.

    Attributes:
        position: How many values came before its first.
        total: How many the stream has, or 0 if that is not known.
        scale: The amplitude of the value 1, in `SCALE_UNIT`ths of the head's on.
        description: What a probe says of itself.
    """

    position: int
    total: int
    scale: int
    description: bytes = b""


class Base(NamedTuple):
    """The first seven bytes of a header of version 3."""

    kind: Kind
    copies: int
    length: int
    sequence: int


class Header(NamedTuple):
    """What a receiver must know to read a burst.

    `length` counts a packet's bytes, or else the symbols after the header.
    """

    length: int
    sequence: int
    format: Format = formats.DEFAULT
    kind: Kind = Kind.PACKET
    source: int = 0
    copies: int = 1
    part: StreamPart | None = None

    @property
    def version(self) -> int:
        if self.kind is Kind.HELD_PROBE:
            return 2
        if self.source or self.copies > 1 or not self.format.fits_version_1:
            return 3
        return 2 if self.length > MAX_VERSION_1_PAYLOAD else 1

    def pack(self) -> bytes:
        """Return the seven bytes of every version, and then version 3's extension."""
        return _packed(self)

    def _pack(self) -> bytes:
        version = self.version
        if version == 3:
            mode = self.kind << 2 | self.copies
        else:
            code = _HELD_PROBE_CODE if self.kind is Kind.HELD_PROBE else self.format.fec
            mode = self.format.bits_per_symbol << 2 | code
        fields = _BASE.pack(version << 4 | mode, self.length, self.sequence)
        base = fields + _crc(fields)
        return base + self._extension(fields) if version == 3 else base

    def _extension(self, base: bytes) -> bytes:
        if self.part is None:
            number, detail, bits, nyquist, checksum = self.format.signature
            mode = number << 4 | (bits - 1) << 1 | nyquist
            fields = _PACKET.pack(self.source, mode, detail, checksum)
            # The payload's CRC covers the header too, so one byte is enough here.
            return fields + _crc(base + fields)[:1]
        position, total, scale, description = self.part
        fields = _STREAM.pack(self.source, position.to_bytes(6), total.to_bytes(6), scale)
        return fields + description + _crc(base + fields + description)


# Each burst's header is packed for its check, for its head and for its payload's CRC.
_packed = lru_cache(maxsize=64)(Header._pack)


def is_intact(base: bytes) -> bool:
    """Say whether the first seven bytes of a header pass their CRC."""
    return base[_BASE.size :] == _crc(base[: _BASE.size])


def unpack_base(packed: bytes) -> Header | Base | None:
    """Read seven intact bytes. Return None if this release does not know what they describe."""
    mode, length, sequence = _BASE.unpack_from(packed)
    high, low = mode >> 2 & 3, mode & 3
    if mode >> 4 == 3:
        longest = MAX_PAYLOAD if high == Kind.PACKET else MAX_VALUES
        sound = high in EXTENSION_BYTES and low and length <= longest
        return Base(Kind(high), low, length, sequence) if sound else None
    if low == _HELD_PROBE_CODE:
        header = Header(length, sequence, kind=Kind.HELD_PROBE)
        longest = MAX_HELD_PROBE_SYMBOLS
    else:
        header = Header(length, sequence, formats.VERSION_1[2 ** max(high, 1), low == 1])
        longest = MAX_PAYLOAD
    return header if length <= longest and header.pack() == packed else None


def unpack_extension(base: Base, packed: bytes, expected: Format) -> Header | None:
    """Complete a header of version 3, at a receiver that was given the `expected` format."""
    kind, copies, length, sequence = base
    if kind is Kind.PACKET:
        source, mode, detail, checksum = _PACKET.unpack_from(packed)
        signature = Signature(mode >> 4, detail, (mode >> 1 & 7) + 1, bool(mode & 1), checksum)
        header = Header(length, sequence, expected.resolve(signature), kind, source, copies)
    else:
        source, position, total, scale = _STREAM.unpack_from(packed)
        numbers = int.from_bytes(position), int.from_bytes(total), scale
        part = StreamPart(*numbers, packed[_STREAM.size : -2])
        header = Header(length, sequence, formats.VALUES, kind, source, copies, part)
        if not scale or 0 < part.total < part.position + length:
            return None
    return header if header.pack()[BASE_BYTES:] == packed else None


def _crc(data: bytes) -> bytes:
    return binascii.crc_hqx(data, 0xFFFF).to_bytes(2)
