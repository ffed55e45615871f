# SPDX-License-Identifier: GPL-3.0-or-later
"""The message that a node sends: a header, then one block of a radio's baseband.

All numbers are little-endian. The header is the magic "EMND", the version (uint16), the kind
(uint16), the link's sample rate in Hz (float64), and the CRC-32 of all the other bytes (uint32).
"""

from __future__ import annotations

import struct
import zlib
from dataclasses import dataclass

from .._modem.downconverter import Baseband
from . import node_body

VERSION = 2
MAX_BYTES = 2**21

_MAGIC = b"EMND"
_HEADER, _CRC = struct.Struct("<4sHHd"), struct.Struct("<I")
_BASEBAND, _END = 0, 1
_LONGEST_RUN_SECONDS = 100 * 365 * 86_400
# Beyond the square of any float32 sample.
_LARGEST_SCALE = 1e100


@dataclass(frozen=True)
class Message:
    """`block` is None in the last message of a node that replays a recording."""

    sample_rate: float
    block: Baseband | None

    def to_bytes(self) -> bytes:
        kind, body = (_END, b"") if self.block is None else (_BASEBAND, node_body.pack(self.block))
        header = _HEADER.pack(_MAGIC, VERSION, kind, self.sample_rate)
        return header + _CRC.pack(zlib.crc32(body, zlib.crc32(header))) + body

    @classmethod
    def from_bytes(cls, data: bytes) -> Message:
        """Read a message, or raise a ValueError that says what is wrong with it."""
        if len(data) < _HEADER.size + _CRC.size or not data.startswith(_MAGIC):
            raise ValueError("it is not a node's message")
        _, version, kind, sample_rate = _HEADER.unpack_from(data)
        if version not in node_body.READERS:
            raise ValueError(
                f"it is of version {version}, and this release reads up to {VERSION}: "
                "update gr-energymod here"
            )
        body = data[_HEADER.size + _CRC.size :]
        (crc,) = _CRC.unpack_from(data, _HEADER.size)
        if crc != zlib.crc32(body, zlib.crc32(data[: _HEADER.size])):
            raise ValueError("it fails its CRC")
        if not 1 <= sample_rate <= 1e10:
            raise ValueError(f"its sample rate is {sample_rate}")
        if kind == _END and not body:
            return cls(sample_rate, None)
        if kind != _BASEBAND:
            raise ValueError(f"it is of the unknown kind {kind}")
        block = node_body.READERS[version](body)
        if not 0 <= block.start_sample <= _LONGEST_RUN_SECONDS * sample_rate:
            raise ValueError(f"it claims to begin at sample {block.start_sample:,} of its run")
        if not 1 / _LARGEST_SCALE <= block.scale <= _LARGEST_SCALE:
            raise ValueError(f"its scale is {block.scale:g}")
        return cls(sample_rate, block)
