# SPDX-License-Identifier: GPL-3.0-or-later
"""Bytes from a file or a pipe, read without ever blocking for long."""

from __future__ import annotations

import contextlib
import fcntl
import os
import re
import select
from collections.abc import Callable, Collection, Generator, Iterator
from typing import IO

from .._sources.source import POLL_SECONDS

ENDLESS = 2**62

# The most that Linux grants unasked. Its default holds only 4 ms of complex64 at 2 MS/s.
_PIPE_BYTES = 2**20
# Enough to tell a header from samples that begin like one.
_HEADER_TEST_BYTES = 32


class Stream:
    """Bytes in order. The generators yield b"" every `POLL_SECONDS` while nothing comes."""

    def __init__(self, file: IO[bytes]) -> None:
        self.file = file
        self.held = b""
        self.ended = False
        self.position = 0
        self.origin = 0  # where in the file `position` counts from
        self.block_bytes = 2**16

    def fill(self, count: int) -> None:
        """Add up to `count` bytes to `held`, or note the end."""
        block = self.file.read(count)
        self.held += block
        self.ended = not block

    def peek(self, count: int) -> Generator[bytes, None, bytes]:
        """Return the next `count` bytes, or all that are left, and leave them to be taken."""
        while len(self.held) < count and not self.ended:
            before = len(self.held)
            self.fill(count - before)
            if len(self.held) == before and not self.ended:
                yield b""
        return self.held[:count]

    def take(self, count: int = ENDLESS) -> Iterator[bytes]:
        """Yield the next `count` bytes in blocks, or all that are left."""
        while count > 0 and (self.held or not self.ended):
            if not self.held:
                self.fill(min(count, self.block_bytes))
            block, self.held = self.held[:count], self.held[count:]
            count -= len(block)
            self.position += len(block)
            if block or not self.ended:
                yield block

    def skip(self, count: int = ENDLESS) -> Iterator[bytes]:
        """Pass over the next `count` bytes, or all that are left."""
        yield from (block for block in self.take(count) if not block)


class JoinedPart(Stream):
    """A stream's bytes from the header that it holds up to the next one, where `cat` joined files.

    The next header begins with one of the four-byte `marks`, and `is_header` accepts it.
    """

    def __init__(
        self, whole: Stream, marks: Collection[bytes], is_header: Callable[[bytes], bool]
    ) -> None:
        super().__init__(whole.file)
        self.origin = whole.position
        self._whole, self._is_header, self._marks = whole, is_header, marks

    def fill(self, count: int) -> None:
        whole = self._whole
        if len(whole.held) <= _HEADER_TEST_BYTES and not whole.ended:
            # A block of just this size is passed on without a copy.
            whole.fill(max(count - len(whole.held), _HEADER_TEST_BYTES))
        free, at_header = self._free_bytes(count)
        self.held += next(whole.take(free), b"")
        self.ended = at_header or (whole.ended and not whole.held)

    def _free_bytes(self, count: int) -> tuple[int, bool]:
        """How many of the bytes at hand are surely this part's, and whether a header follows."""
        held, ended = self._whole.held, self._whole.ended
        first = int(self._whole.position == self.origin)
        for index in sorted(i for mark in self._marks for i in _occurrences(held, mark)):
            head = held[index : index + _HEADER_TEST_BYTES]
            if first <= index < count and self._is_header(head):
                return index, True
            if first <= index < count and len(head) < _HEADER_TEST_BYTES and not ended:
                return index, False
        begun = [n for n in (1, 2, 3) for mark in self._marks if held.endswith(mark[:n])]
        return min(count, len(held) - (0 if ended else max(begun, default=0))), False


def _occurrences(block: bytes, mark: bytes) -> Iterator[int]:
    index = -1
    while (index := block.find(mark, index + 1)) >= 0:
        yield index


class Pipe(Stream):
    """A pipe or device. A named pipe opens at once, and is silent until its writer comes."""

    def __init__(self, path: str) -> None:
        super().__init__(open(path, "rb", buffering=0, opener=_open_at_once))  # noqa: SIM115
        with contextlib.suppress(OSError, AttributeError):
            fcntl.fcntl(self.file, fcntl.F_SETPIPE_SZ, _PIPE_BYTES)
        self._poller = select.poll()
        self._poller.register(self.file, select.POLLIN)
        self._copy, self._copy_bytes = bytearray(), 0

    def keep_copy(self, count: int) -> bytearray:
        """Return a buffer that grows to hold the next `count` bytes or more, as they arrive."""
        self._copy, self._copy_bytes = bytearray(self.held), count
        return self._copy

    def fill(self, count: int, seconds: float = POLL_SECONDS) -> None:
        if self._poller.poll(1000 * seconds) and (block := self.file.read(count)) is not None:
            if len(self._copy) < self._copy_bytes:
                self._copy += block
            self.held += block
            self.ended = not block


def _open_at_once(path: str, flags: int) -> int:
    # Opened anew, an inherited pipe could miss its writer's leaving, and a socket would refuse.
    if inherited := re.fullmatch(r"/dev/(?:stdin|fd/(\d+))", path):
        return os.dup(int(inherited[1] or 0))
    return os.open(path, flags | os.O_NONBLOCK)
