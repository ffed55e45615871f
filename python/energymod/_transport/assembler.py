# SPDX-License-Identifier: GPL-3.0-or-later
"""Puts one file together on the disk, from pieces of any length and in any order."""

from __future__ import annotations

import bisect
import contextlib
import io
from array import array
from typing import IO

from .._storage import write_all
from . import pieces, repair
from .pieces import PIECE_BYTES, ErasureGroup, Identity, Piece, Repair


class Assembler:
    """Writes each piece in its place, and leaves holes where none came.

    Repair symbols that cannot be used yet wait beyond the file's end, until `finish`.

    Attributes:
        packets: Every one of this file that came.
        pieces: Those that brought new bytes, and those that were restored.
        repaired: Those that were restored.
        held: How many of the file's bytes are there.
        complete: Whether all are, and have the CRC of the file that was sent.
    """

    def __init__(self, file: IO[bytes], identity: Identity) -> None:
        self.file, (self._crc, self.size) = file, identity
        self.packets = self.pieces = self.repaired = self.held = 0
        self.complete = False
        self._piece_bytes = 0
        # The starts and stops of the missing ranges, in one ascending list.
        self._edges = [0, self.size] if self.size else []
        # For each block that has gaps, the number and then the offset of each symbol that waits.
        self._waiting: dict[ErasureGroup, array[int]] = {}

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

    def add(self, piece: Piece | Repair) -> None:
        self.packets += 1
        if not self.size:
            self.pieces = 1
            self._verify()
        elif isinstance(piece, Piece):
            self._write(piece.offset, piece.content)
        elif lacking := self._lacking(piece.block):
            self._keep(piece)
            self._restore(piece.block, lacking)

    def finish(self) -> None:
        """Restore the blocks that late pieces have completed, and give the file its size."""
        try:
            for block in list(self._waiting):
                self._restore(block, self._lacking(block))
        finally:
            # Where a file can have no holes, a part on a full disk stays short.
            with contextlib.suppress(OSError):
                self.file.truncate(self.size)

    def _verify(self) -> None:
        self.file.truncate(self.size)
        self._waiting.clear()
        self.complete = pieces.checksum(self.file, self.size) == self._crc

    def _write(self, offset: int, content: bytes) -> None:
        stop = offset + len(content)
        if stop < self.size:
            self._piece_bytes = max(self._piece_bytes, len(content))
        first, last = bisect.bisect_left(self._edges, offset), bisect.bisect(self._edges, stop)
        # An odd index lies within a gap, which the piece then cuts.
        before, after = [offset] * (first % 2), [stop] * (last % 2)
        filled = before + self._edges[first:last] + after
        if fresh := sum(filled[1::2]) - sum(filled[::2]):
            self.file.seek(offset)
            write_all(self.file, content)
            self._edges[first:last] = before + after
            self.held += fresh
            self.pieces += 1
            if self.full:
                self._verify()

    def _lacking(self, block: ErasureGroup) -> list[int]:
        """Return the numbers of the block's pieces that a gap touches."""
        edges, lacking = self._edges, []
        for number, offset in enumerate(block.offsets):
            after = bisect.bisect(edges, offset)
            if after % 2 or (after < len(edges) and edges[after] < offset + block.length):
                lacking.append(number)
        return lacking

    def _keep(self, symbol: Repair) -> None:
        waiting = self._waiting.setdefault(symbol.block, array("Q"))
        if symbol.number not in waiting[::2]:
            offset = self.file.seek(max(self.file.seek(0, io.SEEK_END), self.size))
            write_all(self.file, symbol.content)
            waiting.extend((symbol.number, offset))

    def _restore(self, block: ErasureGroup, lacking: list[int]) -> None:
        waiting = self._waiting.get(block, array("Q"))
        if not 0 < len(lacking) <= len(waiting) // 2:
            return
        del self._waiting[block]
        symbols = {
            number: self._read(offset, self._extent(block, offset)).ljust(block.length, b"\0")
            for number, offset in enumerate(block.offsets)
            if number not in lacking
        }
        for number, offset in zip(waiting[: 2 * len(lacking) : 2], waiting[1::2], strict=False):
            symbols[number] = self._read(offset, block.length)
        restored = repair.decode(symbols)
        for number in lacking:
            offset = block.offsets[number]
            self._write(offset, restored[number][: self._extent(block, offset)])
            self.repaired += 1

    def _extent(self, block: ErasureGroup, offset: int) -> int:
        return min(block.length, self.size - offset)

    def _read(self, offset: int, length: int) -> bytes:
        self.file.seek(offset)
        return self.file.read(length)
