"""Version 1 of the file transfer: a file as payloads that each say where their bytes belong."""

from __future__ import annotations

import bisect
import struct
import zlib
from collections.abc import Callable, Iterator
from functools import partial
from typing import IO

MAX_FILE_BYTES = 2**30

_VERSION = 1
_MAX_FILES = 4
_PREFIX = struct.Struct(">BIII")  # version, the file's CRC-32, its size, this piece's offset
# Pieces fill a version 1 frame, so that every release can receive a file.
PIECE_BYTES = 1500 - _PREFIX.size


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
    """Writes one file's pieces, of any length and in any order, leaving zeros where none came."""

    def __init__(self, file: IO[bytes], size: int, crc: int) -> None:
        self.file, self.size, self._crc = file, size, crc
        file.truncate(size)
        # Every packet, those of them that brought new bytes, and those bytes.
        self.packets = self.pieces = self.held = 0
        self._piece_bytes = 0
        # The starts and stops of the missing ranges, in one ascending list.
        self._edges = [0, size] if size else []

    @property
    def missing(self) -> list[range]:
        return list(map(range, self._edges[::2], self._edges[1::2]))

    @property
    def missing_pieces(self) -> int:
        """How many pieces would fill the gaps, if they are as long as those that came."""
        return sum(len(gap[:: self._piece_bytes or PIECE_BYTES]) for gap in self.missing)

    @property
    def full(self) -> bool:
        return not self._edges

    def verify(self) -> bool:
        """Say whether the file is full and has the CRC of the one that was sent."""
        return self.full and checksum(self.file) == self._crc

    def add(self, offset: int, piece: bytes) -> None:
        stop = offset + len(piece)
        if stop < self.size:
            self._piece_bytes = max(self._piece_bytes, len(piece))
        first, last = bisect.bisect_left(self._edges, offset), bisect.bisect(self._edges, stop)
        # An odd index lies within a gap, which the piece then cuts.
        before, after = [offset] * (first % 2), [stop] * (last % 2)
        filled = before + self._edges[first:last] + after
        fresh = sum(filled[1::2]) - sum(filled[::2])
        self.packets += 1
        self.pieces += fresh > 0 or not self.size
        if fresh:
            self.held += fresh
            self._edges[first:last] = before + after
            self.file.seek(offset)
            self.file.write(piece)


class Inbox:
    """Sorts payloads by file, so that strays of another transfer cannot take the place of ours.

    It holds a few files, each in one that `scratch` opens. `packets` and `files` count all seen.
    """

    def __init__(self, scratch: Callable[[], IO[bytes]]) -> None:
        self._scratch = scratch
        # By size and CRC, with the one heard longest ago first.
        self._assemblers: dict[tuple[int, int], Assembler] = {}
        self.packets = self.files = 0

    @property
    def best(self) -> Assembler | None:
        """A file that is full, or else the one with the most bytes."""
        return max(self._assemblers.values(), key=lambda each: (each.full, each.held), default=None)

    def add(self, payload: bytes) -> None:
        self.packets += 1
        if len(payload) < _PREFIX.size:
            return
        version, crc, size, offset = _PREFIX.unpack_from(payload)
        piece = payload[_PREFIX.size :]
        sound = version == _VERSION and offset + len(piece) <= size <= MAX_FILE_BYTES
        if sound and (piece or not size):
            assembler = self._assemblers.pop((size, crc), None) or self._open(size, crc)
            self._assemblers[size, crc] = assembler
            assembler.add(offset, piece)

    def close(self) -> None:
        for assembler in self._assemblers.values():
            assembler.file.close()

    def _open(self, size: int, crc: int) -> Assembler:
        if len(self._assemblers) == _MAX_FILES:
            stale = next(key for key, each in self._assemblers.items() if each is not self.best)
            self._assemblers.pop(stale).file.close()
        self.files += 1
        return Assembler(self._scratch(), size, crc)
