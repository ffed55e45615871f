"""Version 1 of the file transfer: a file as payloads that each say where their bytes belong."""

from __future__ import annotations

import bisect
import struct
import zlib
from collections.abc import Iterator
from functools import partial
from typing import IO

from .frame import MAX_PAYLOAD

MAX_FILE_BYTES = 2**30

_VERSION = 1
_PREFIX = struct.Struct(">BIII")  # version, the file's CRC-32, its size, this piece's offset
PIECE_BYTES = MAX_PAYLOAD - _PREFIX.size


def checksum(file: IO[bytes]) -> int:
    """Return the CRC-32 of a whole file."""
    file.seek(0)
    crc = 0
    for block in iter(partial(file.read, 2**20), b""):
        crc = zlib.crc32(block, crc)
    return crc


def offsets(size: int) -> range:
    """Return where each piece starts. An empty file has one, so that it too arrives."""
    return range(0, max(size, 1), PIECE_BYTES)


def split(file: IO[bytes], size: int) -> Iterator[bytes]:
    """Yield the payloads of a file of `size` bytes."""
    crc = checksum(file)
    file.seek(0)
    for offset in offsets(size):
        yield _PREFIX.pack(_VERSION, crc, size, offset) + file.read(min(PIECE_BYTES, size - offset))


class Assembler:
    """Writes pieces to `file` in any order, leaving zeros where none came.

    The first piece decides which file is wanted. `foreign` counts payloads that are no part of it.
    """

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self._crc = 0
        self.size: int | None = None
        self.foreign = 0
        # The starts and stops of the missing ranges, in one ascending list.
        self._edges: list[int] = []

    @property
    def missing(self) -> list[range]:
        return list(map(range, self._edges[::2], self._edges[1::2]))

    @property
    def complete(self) -> bool:
        return self.size is not None and not self._edges

    def verify(self) -> bool:
        """Say whether what was written has the CRC of the file that was sent."""
        return checksum(self._file) == self._crc

    def add(self, payload: bytes) -> None:
        piece = payload[_PREFIX.size :]
        version, crc, size, offset = _PREFIX.unpack_from(payload.ljust(_PREFIX.size, b"\xff"))
        sound = (
            version == _VERSION
            and size <= MAX_FILE_BYTES
            and offset in offsets(size)
            and len(piece) == min(PIECE_BYTES, size - offset)
        )
        if sound and self.size is None:
            self.size, self._crc, self._edges = size, crc, [0, size] if size else []
            self._file.truncate(size)
        if not sound or (size, crc) != (self.size, self._crc):
            self.foreign += 1
            return
        index = bisect.bisect_right(self._edges, offset)
        if index % 2:
            self._file.seek(offset)
            self._file.write(piece)
            start, stop = self._edges[index - 1 : index + 1]
            rest = [(start, offset), (offset + len(piece), stop)]
            self._edges[index - 1 : index + 1] = [x for gap in rest if gap[0] < gap[1] for x in gap]
