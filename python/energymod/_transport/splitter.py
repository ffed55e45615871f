# SPDX-License-Identifier: GPL-3.0-or-later
"""Cuts a file into the payloads that carry it, with repair symbols if they are asked for."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from typing import IO

from . import pieces, repair
from .pieces import PIECE_BYTES, ErasureGroup, Identity, Piece, Repair

# The blocks of a group take their pieces in turn, so that they share a run of losses. Sixteen bear
# a run of some 500 packets at a share of 0.15, and take 5 MB of memory whatever the file's size.
_INTERLEAVED_BLOCKS = 16


class Splitter:
    """An open file as payloads: each group's pieces in order, and then its repair symbols.

    Attributes:
        repairs: How many of one pass's payloads are repair symbols.
        essential: How many of them it takes to send every piece.
    """

    def __init__(self, file: IO[bytes], size: int, share: float = 0.0) -> None:
        self._file, self.size, self._share = file, size, share
        self.pieces = pieces.count(size)
        if share:
            repair.require()
        self._block_pieces = repair.longest_block(share) if share else pieces.MAX_SYMBOLS
        groups = -(-self.pieces // (_INTERLEAVED_BLOCKS * self._block_pieces))
        # Equal groups leave no short one at the end, which a run could take whole.
        edges = [self.pieces * index // groups for index in range(groups + 1)]
        self._groups = list(itertools.starmap(range, itertools.pairwise(edges)))
        each = [sum(map(self._repairs, self._blocks(group))) for group in self._groups]
        self.repairs, self.essential = sum(each), self.pieces + sum(each[:-1])

    def __iter__(self) -> Iterator[bytes]:
        identity = Identity(pieces.checksum(self._file, self.size), self.size)
        self._file.seek(0)
        for group in self._groups:
            held = []
            for offset in (PIECE_BYTES * number for number in group):
                content = self._read(min(PIECE_BYTES, self.size - offset))
                yield Piece(identity, offset, content).pack()
                if self._share:
                    held.append(content.ljust(min(PIECE_BYTES, self.size), b"\0"))
            yield from self._repair_payloads(identity, self._blocks(group), held)

    def _read(self, length: int) -> bytes:
        if len(content := self._file.read(length)) < length:
            raise ValueError(f"{self._file.name} shrank while it was being sent. Send it again.")
        return content

    def _blocks(self, group: range) -> list[ErasureGroup]:
        stride, length = -(-len(group) // self._block_pieces), min(PIECE_BYTES, self.size)
        return [
            ErasureGroup(PIECE_BYTES * group[first], stride, len(group[first::stride]), length)
            for first in range(stride)
        ]

    def _repairs(self, block: ErasureGroup) -> int:
        return repair.repair_symbols(block.pieces, self._share) if self._share else 0

    def _repair_payloads(
        self, identity: Identity, blocks: list[ErasureGroup], held: list[bytes]
    ) -> Iterator[bytes]:
        """Each is coded when it is due, so that a radio never waits for a whole group's."""
        for turn in range(max(map(self._repairs, blocks))):
            for first, block in enumerate(blocks):
                if turn >= self._repairs(block):
                    continue
                if not self.size:  # An empty file has nothing to code, and is sent again.
                    yield Piece(identity, 0, b"").pack()
                    continue
                number = block.pieces + turn
                symbol = repair.encode(held[first :: block.stride], number)
                yield Repair(identity, block, number, symbol).pack()
