# SPDX-License-Identifier: GPL-3.0-or-later
"""Where a recording's files are: a directory, or an archive or compressed file, read in place.

Nothing is ever extracted, so no archive can write anywhere, and a compressed one takes no memory.
"""

from __future__ import annotations

import bz2
import errno
import gzip
import json
import lzma
import os
import re
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from itertools import islice
from pathlib import Path
from typing import IO, Any

from .. import _storage
from .._files import containers

_MAX_MEMBERS = 20_000
_MAX_METADATA_BYTES = 64 * 2**20
# In these a character's second byte can be a backslash. Only labels depend on which one it is.
_DOUBLE_BYTE_ENCODINGS = ("cp932", "gb18030", "cp950")
_DAMAGE = (
    tarfile.TarError,
    zipfile.BadZipFile,
    lzma.LZMAError,
    zlib.error,
    EOFError,
    NotImplementedError,
)
_DECOMPRESSORS: dict[bytes, Callable[[str], Any]] = {
    b"\x1f\x8b\x08": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7z": lzma.open,
}
COMPRESSED_SUFFIX = re.compile(r"\.(gz|gzip|bz2|xz)$", re.IGNORECASE)


class Directory:
    """The file system. `opened` lists what was looked at, so that no output replaces it."""

    def __init__(self) -> None:
        self.opened: list[Path] = []

    def describe(self, name: str) -> str:
        return name

    def identity(self, name: str) -> str:
        """Return what is the same for every path to this file."""
        return os.path.realpath(name)

    def holds(self, name: str) -> bool:
        """Whether `name` is a regular file."""
        return os.path.isfile(name) and self.size(name) is not None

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
        with _explaining(str(path), "tar or zip archive"):
            self._members = self._list()
        if len(self._members) > _MAX_MEMBERS:
            raise ValueError(f"{path} holds over {_MAX_MEMBERS:,} files. Pass one recording.")

    def names(self, suffix: str = "") -> list[str]:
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

    def holds(self, name: str) -> bool:
        return os.path.normpath(name) in self._members

    def size(self, name: str) -> int:
        member = self._member(name)
        return member.size if isinstance(member, tarfile.TarInfo) else member.file_size

    @contextmanager
    def open(self, name: str) -> Iterator[IO[bytes]]:
        """Each file gets its own handle, as a compressed archive cannot seek back cheaply."""
        member = self._member(name)
        with _explaining(str(self._path), "tar or zip archive"), ExitStack() as stack:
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
                files = [member for member in zipped.infolist() if not member.is_dir()]
                return {os.path.normpath(member.filename): member for member in files}
        with tarfile.open(self._path) as tar:
            members = islice(tar, 2 * _MAX_MEMBERS)
            return {os.path.normpath(member.name): member for member in members if member.isfile()}

    def _member(self, name: str) -> tarfile.TarInfo | zipfile.ZipInfo:
        if not self.holds(name):
            raise FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT), self.describe(name))
        return self._members[os.path.normpath(name)]


class Compressed:
    """The one file within a gzip, bzip2 or xz file. Its `name` lacks their suffix."""

    def __init__(self, path: str, head: bytes) -> None:
        self._path, self._decompressor = path, _DECOMPRESSORS[head[:3]]
        self.name = COMPRESSED_SUFFIX.sub("", path)

    @staticmethod
    def matches(head: bytes) -> bool:
        return head[:3] in _DECOMPRESSORS and containers.other_format(head) is not None

    def describe(self, name: str) -> str:
        return self._path

    def identity(self, name: str) -> str:
        return os.path.realpath(self._path)

    def holds(self, name: str) -> bool:
        return name == self.name or os.path.isfile(name)

    def size(self, name: str) -> int:
        """Return the compressed size: the other is not known before the end."""
        return os.stat(self._path).st_size

    @contextmanager
    def open(self, name: str) -> Iterator[IO[bytes]]:
        """Open the compressed file, or a plain one beside it, such as its detached header."""
        opened = self._decompressor(self._path) if name == self.name else Directory().open(name)
        with _explaining("it", "compressed file"), opened as file:
            yield file


Folder = Directory | Archive | Compressed


@contextmanager
def _explaining(subject: str, kind: str) -> Iterator[None]:
    try:
        yield
    except (*_DAMAGE, OSError) as error:
        # bz2 reports damage as an OSError without a number.
        if isinstance(error, OSError) and error.errno is not None:
            raise
        cause = str(error).partition("\n")[0].rstrip(":")
        raise ValueError(f"{subject} is not a whole {kind}: {cause}. Copy it again.") from None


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
