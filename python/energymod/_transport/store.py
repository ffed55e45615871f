# SPDX-License-Identifier: GPL-3.0-or-later
"""Where the files that arrive are put together, and the names that they are saved under."""

from __future__ import annotations

import itertools
import os
import stat
import tempfile
from typing import IO

from .. import _storage
from .assembler import Assembler

_COPIED_BYTES = 2**20


class FileStore:
    """Files beside `path`. Each is assembled in a draft, so saving it takes no more space."""

    def __init__(self, path: str) -> None:
        self.path = path
        self._drafts: dict[IO[bytes], _storage.Draft] = {}
        # Opened now, so that a bad path fails before the wait for a transmitter.
        self._unused = [self._open_draft()]

    def open(self) -> IO[bytes]:
        return self._unused.pop() if self._unused else self._open_draft()

    def save(self, assembler: Assembler, *, first: bool) -> str:
        """Return its name. Only the `first` file replaces another, and only if it is whole."""
        draft = self._drafts[assembler.file]
        draft.sync()
        name = self.path
        if not first or (not assembler.complete and os.path.exists(name)):
            stem = os.path.realpath(name) if os.path.islink(name) else name
            stem += "" if assembler.complete else ".part"
            names = (f"{stem}.{number}" if number > 1 else stem for number in itertools.count(1))
            name = next(each for each in names if not os.path.lexists(each))
        draft.publish(name)
        return name

    def release(self, file: IO[bytes]) -> None:
        self._drafts.pop(file).close()

    def close(self) -> None:
        for file in list(self._drafts):
            self.release(file)

    def _open_draft(self) -> IO[bytes]:
        # Unbuffered, what counts as held is on the disk even when that fills up.
        draft = _storage.Draft(self.path, buffering=0)
        self._drafts[draft.file] = draft
        return draft.file


class StreamStore:
    """A pipe or device, which cannot take pieces in any order. It gets a copy of one file."""

    def __init__(self, path: str) -> None:
        self.path = path
        with _storage.naming(path):
            self._stream = _storage.open_in_place(path)

    def open(self) -> IO[bytes]:
        return tempfile.TemporaryFile(buffering=0)

    def save(self, assembler: Assembler, *, first: bool) -> str:
        size, start = assembler.size, 0
        with self._stream:
            for gap in [*assembler.missing, range(size, size)]:
                self._copy(assembler.file, start, gap.start)
                self._skip(assembler.file, gap)
                start = gap.stop
        return self.path

    def release(self, file: IO[bytes]) -> None:
        file.close()

    def close(self) -> None:
        self._stream.close()

    def _copy(self, file: IO[bytes], start: int, stop: int) -> None:
        file.seek(start)
        for offset in range(start, stop, _COPIED_BYTES):
            self._stream.write(file.read(min(stop - offset, _COPIED_BYTES)))

    def _skip(self, file: IO[bytes], gap: range) -> None:
        """A file that the shell has opened gets a hole, and anything else the zeros."""
        if stat.S_ISREG(os.fstat(self._stream.fileno()).st_mode):
            self._stream.truncate(self._stream.seek(0, os.SEEK_END) + len(gap))
            self._stream.seek(0, os.SEEK_END)
        else:
            self._copy(file, gap.start, gap.stop)


def open_store(path: str) -> FileStore | StreamStore:
    return StreamStore(path) if _storage.is_stream(path) else FileStore(path)
