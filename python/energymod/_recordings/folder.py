"""Where a recording's files are: a directory, or an archive that is read in place.

Nothing is ever extracted, so no archive can write anywhere, and a compressed one takes no memory.
"""

from __future__ import annotations

import errno
import gzip
import json
import lzma
import os
import tarfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from itertools import islice
from pathlib import Path
from typing import IO, Any

from .. import _storage

_MAX_MEMBERS = 20_000
_MAX_METADATA_BYTES = 64 * 2**20
# In these a character's second byte can be a backslash. Only labels depend on which one it is.
_DOUBLE_BYTE_ENCODINGS = ("cp932", "gb18030", "cp950")
_DAMAGE = (
    tarfile.TarError,
    zipfile.BadZipFile,
    gzip.BadGzipFile,
    lzma.LZMAError,
    zlib.error,
    EOFError,
    NotImplementedError,
)


class Directory:
    """The file system. `opened` lists what was looked at, so that no output replaces it."""

    def __init__(self) -> None:
        self.opened: list[Path] = []

    def describe(self, name: str) -> str:
        return name

    def identity(self, name: str) -> str:
        """Return what is the same for every path to this file."""
        return os.path.realpath(name)

    def size(self, name: str) -> int | None:
        """Return the file's size, or None for a pipe."""
        self.opened.append(Path(name))
        size = os.stat(name).st_size
        return size if os.path.isfile(name) else None

    @contextmanager
    def open(self, name: str) -> Iterator[IO[bytes]]:
        with open(name, "rb") as file:
            yield file


class Archive:
    """The regular files of a tar or zip archive; links and devices in it are ignored."""

    def __init__(self, path: Path) -> None:
        self._path = path
        with open(path, "rb") as file:
            self._zipped = file.read(4) == b"PK\x03\x04"
        with self._explaining():
            self._members = self._list()
        if len(self._members) > _MAX_MEMBERS:
            raise ValueError(f"{path} holds over {_MAX_MEMBERS:,} files. Pass one recording.")

    def names(self, suffix: str) -> list[str]:
        """Return the files with this suffix, but not the "._" companions that macOS adds."""
        return [
            name
            for name in self._members
            if name.lower().endswith(suffix) and not os.path.basename(name).startswith("._")
        ]

    def describe(self, name: str) -> str:
        return f"{name} in {self._path}"

    def identity(self, name: str) -> str:
        return f"{os.path.realpath(self._path)}/{os.path.normpath(name)}"

    def size(self, name: str) -> int:
        member = self._member(name)
        return member.size if isinstance(member, tarfile.TarInfo) else member.file_size

    @contextmanager
    def open(self, name: str) -> Iterator[IO[bytes]]:
        """Each file gets its own handle, as a compressed archive cannot seek back cheaply."""
        member = self._member(name)
        with self._explaining(), ExitStack() as stack:
            if isinstance(member, tarfile.TarInfo):
                file = stack.enter_context(tarfile.open(self._path)).extractfile(member)
            elif member.flag_bits & 1:
                raise ValueError(f"{self._path} is encrypted. Unpack it first.")
            else:
                file = stack.enter_context(zipfile.ZipFile(self._path)).open(member)
            assert file is not None
            yield stack.enter_context(file)

    def _list(self) -> dict[str, tarfile.TarInfo | zipfile.ZipInfo]:
        if self._zipped:
            with zipfile.ZipFile(self._path) as zipped:
                return {os.path.normpath(member.filename): member for member in zipped.infolist()}
        with tarfile.open(self._path) as tar:
            members = islice(tar, 2 * _MAX_MEMBERS)
            return {os.path.normpath(member.name): member for member in members if member.isfile()}

    def _member(self, name: str) -> tarfile.TarInfo | zipfile.ZipInfo:
        if os.path.normpath(name) not in self._members:
            raise FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT), self.describe(name))
        return self._members[os.path.normpath(name)]

    @contextmanager
    def _explaining(self) -> Iterator[None]:
        try:
            yield
        except _DAMAGE as error:
            cause = str(error).partition("\n")[0].rstrip(":")
            raise ValueError(
                f"{self._path} is not a whole tar or zip archive: {cause}. Copy it again."
            ) from None


Folder = Directory | Archive


def read_json(folder: Folder, name: str) -> Any:
    """Return the JSON document in the file `name`."""
    described = folder.describe(name)
    if (folder.size(name) or 0) > _MAX_METADATA_BYTES:
        raise ValueError(
            f"{described} is larger than the {_MAX_METADATA_BYTES >> 20} MiB limit for metadata. "
            "Check that it is the right file."
        )
    with folder.open(name) as file:
        raw = file.read(folder.size(name) or _MAX_METADATA_BYTES)
    try:
        return _storage.parse_json(_storage.decode(raw), described)
    except ValueError as error:
        if not json.detect_encoding(raw).startswith("utf-8") or _is_utf8(raw):
            raise
        for encoding in _DOUBLE_BYTE_ENCODINGS:
            with suppress(ValueError):
                return _storage.parse_json(raw.decode(encoding), described)
        raise ValueError(f"{error} Its encoding is not UTF-8, which SigMF requires.") from None


def _is_utf8(raw: bytes) -> bool:
    return raw.decode(errors="ignore").encode() == raw
