# SPDX-License-Identifier: GPL-3.0-or-later
"""The payloads that carry a file. Each says which file it is of, and where its bytes belong.

Version 1 holds the file's own bytes, and version 2 a repair symbol. docs/transport.md has both.
"""

from __future__ import annotations

import struct
import zlib
from typing import IO, NamedTuple

MAX_FILE_BYTES = 2**30
# The code is over GF(256), which has no more points to evaluate a block at.
MAX_SYMBOLS = 256

_DATA_VERSION, _REPAIR_VERSION = 1, 2
_PREFIX = struct.Struct(">BIII")  # version, the file's CRC-32, its size, this piece's offset
_REPAIR = struct.Struct(">BBB")  # the block's stride, its count of pieces, this symbol's index
# Pieces fill a version 1 frame, so that every release can receive a file.
PIECE_BYTES = 1500 - _PREFIX.size


class Identity(NamedTuple):
    """What tells one file from another."""

    crc: int
    size: int


class Piece(NamedTuple):
    file: Identity
    offset: int
    content: bytes

    def pack(self) -> bytes:
        return _PREFIX.pack(_DATA_VERSION, *self.file, self.offset) + self.content


class ErasureGroup(NamedTuple):
    """Pieces that are coded together: every `stride`-th from `offset`, each padded to `length`."""

    offset: int
    stride: int
    pieces: int
    length: int

    @property
    def offsets(self) -> range:
        step = self.stride * self.length
        return range(self.offset, self.offset + self.pieces * step, step)


class Repair(NamedTuple):
    """A symbol of a block's codeword. The pieces themselves are the symbols before it."""

    file: Identity
    block: ErasureGroup
    number: int
    content: bytes

    def pack(self) -> bytes:
        prefix = _PREFIX.pack(_REPAIR_VERSION, *self.file, self.block.offset)
        fields = _REPAIR.pack(self.block.stride, self.block.pieces, self.number)
        return prefix + fields + self.content


def parse(payload: bytes) -> Piece | Repair | None:
    """Return None if it is no piece of a file, and raise ValueError if it is an impossible one."""
    if len(payload) < _PREFIX.size or payload[0] not in (_DATA_VERSION, _REPAIR_VERSION):
        return None
    version, crc, size, offset = _PREFIX.unpack_from(payload)
    file, content = Identity(crc, size), payload[_PREFIX.size :]
    if size > MAX_FILE_BYTES:
        raise ValueError(f"claims a file of {size:,} bytes, over the limit of {MAX_FILE_BYTES:,}")
    if version == _REPAIR_VERSION:
        return _parse_repair(file, offset, content)
    if offset + len(content) > size:
        raise ValueError(f"claims {len(content):,} bytes at {offset:,} in a file of {size:,}")
    return Piece(file, offset, content) if content or not size else None


def _parse_repair(file: Identity, offset: int, body: bytes) -> Repair | None:
    if len(body) <= _REPAIR.size:
        return None
    stride, count, number = _REPAIR.unpack_from(body)
    block = ErasureGroup(offset, stride, count, len(body) - _REPAIR.size)
    if not (stride and 0 < count <= number and block.offsets[-1] < file.size):
        raise ValueError(
            f"claims repair symbol {number} of {count} pieces, {stride} apart from byte "
            f"{offset:,}, in a file of {file.size:,}"
        )
    return Repair(file, block, number, body[_REPAIR.size :])


def count(size: int) -> int:
    """Return how many pieces a file has. An empty file has one, so that it too arrives."""
    return max(-(-size // PIECE_BYTES), 1)


def checksum(file: IO[bytes], size: int) -> int:
    """Return the CRC-32 of a file's first `size` bytes."""
    file.seek(0)
    crc = 0
    while block := file.read(min(size, 2**20)):
        crc, size = zlib.crc32(block, crc), size - len(block)
    return crc
