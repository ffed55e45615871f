# SPDX-License-Identifier: GPL-3.0-or-later
"""Sorts payloads by sender and file, and saves the first that is whole, or else the fullest."""

from __future__ import annotations

import contextlib
from dataclasses import dataclass, field

from .. import _storage
from . import pieces
from .assembler import Assembler
from .pieces import Identity
from .store import FileStore, StreamStore

# Each file under way holds a descriptor, of the 1,024 that a process is usually allowed.
_MAX_OPEN_FILES = 64

_Key = tuple[int, Identity]


@dataclass
class ReceivedFile:
    """What came of one file. `output` is the name that it was saved under, if it was."""

    source: int = 0
    size: int | None = None
    complete: bool = False
    missing: list[range] = field(default_factory=list)
    pieces: int = 0
    missing_pieces: int = 0
    repaired: int = 0
    packets: int = 0
    output: str | None = None


class Inbox:
    """Takes payloads until it is closed. With `keep_all`, it saves every file and not only one.

    Attributes:
        chosen: The file for the output: the first that is whole, or on closing the fullest.
        others: The other files that are no longer under way.
        packets: How many payloads came.
        impossible: How many began as a piece does, and had numbers that none can have.
        claim: What the last of those claimed.
    """

    def __init__(self, store: FileStore | StreamStore, *, keep_all: bool = False) -> None:
        self._store, self._keep_all = store, keep_all
        self._open: dict[_Key, Assembler] = {}  # The one heard longest ago is first.
        self._whole: dict[_Key, ReceivedFile] = {}
        self.chosen = ReceivedFile()
        self.others: list[ReceivedFile] = []
        self.packets = self.impossible = 0
        self.claim = ""

    @property
    def progress(self) -> str:
        fullest = self._open[self._fullest()] if self._open else None
        return f"{fullest.held:,} of {fullest.size:,} bytes" if fullest else ""

    def add(self, source: int, payload: bytes) -> None:
        self.packets += 1
        try:
            piece = pieces.parse(payload)
        except ValueError as claim:
            self.impossible, self.claim = self.impossible + 1, str(claim)
            return
        if piece is None:
            return
        if (key := (source, piece.file)) in self._whole:
            self._whole[key].packets += 1
            return
        with _storage.naming(self._store.path):
            self._open[key] = assembler = self._open.pop(key, None) or self._begin(piece.file)
            assembler.add(piece)
            if assembler.complete:
                self._end(key, may_be_chosen=True)

    def close(self) -> None:
        """Save what is left. That needs no free space, so it can follow a full disk."""
        with contextlib.closing(self._store), _storage.naming(self._store.path):
            try:
                for assembler in self._open.values():
                    assembler.finish()
            finally:
                for key in sorted(self._open, key=self._merit, reverse=True):
                    self._end(key, may_be_chosen=True)

    def _merit(self, key: _Key) -> tuple[bool, int]:
        return self._open[key].complete, self._open[key].held

    def _fullest(self) -> _Key:
        return max(self._open, key=self._merit)

    def _begin(self, identity: Identity) -> Assembler:
        if len(self._open) == _MAX_OPEN_FILES:
            fullest = self._fullest()
            stale = next(key for key in self._open if key != fullest)
            self._open[stale].finish()
            self._end(stale, may_be_chosen=False)
        return Assembler(self._store.open(), identity)

    def _end(self, key: _Key, *, may_be_chosen: bool) -> None:
        assembler = self._open.pop(key)
        chosen = may_be_chosen and self.chosen.size is None
        arrival = ReceivedFile(
            source=key[0],
            size=assembler.size,
            complete=assembler.complete,
            missing=assembler.missing,
            pieces=assembler.pieces,
            missing_pieces=assembler.missing_pieces,
            repaired=assembler.repaired,
            packets=assembler.packets,
        )
        if chosen or self._keep_all:
            arrival.output = self._store.save(assembler, first=chosen)
        self._store.release(assembler.file)
        if arrival.complete:
            self._whole[key] = arrival
        if chosen:
            self.chosen = arrival
        else:
            self.others.append(arrival)
