"""Reading text as people save it, and writing files whole or not at all."""

import codecs
import errno
import json
import os
import secrets
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO, TypeAlias

from . import _checks

PathLike: TypeAlias = str | os.PathLike[str]


def decode(raw: bytes) -> str:
    """Text from UTF-8, UTF-16 or UTF-32, marked or not, or else Windows-1252. Lines end in LF."""
    encoding = json.detect_encoding(raw)
    try:
        text = raw.decode(encoding)
    except UnicodeDecodeError:
        # Numbers are the same in every legacy code page; only labels can come out wrong.
        text = raw.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")
    return text.replace("\r\n", "\n").replace("\r", "\n").strip("\ufeff\x1a")


def read_text(path: PathLike, *, limit: int) -> str:
    """The text of a file of at most `limit` bytes."""
    with open(path, "rb") as file:
        size = os.fstat(file.fileno()).st_size
        raw = b"" if size > limit else file.read(size + 1 if size else limit + 1)
    if max(size, len(raw)) > limit:
        raise ValueError(
            f"{path} is larger than the {limit / 2**20:g} MiB limit for this kind of file. "
            "Check that it is the right one."
        )
    return decode(raw)


def _unique_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    document: dict[str, Any] = {}
    for key, value in pairs:
        if key in document:
            raise ValueError(f"the key {key!r} appears twice")
        document[key] = value
    return document


def read_json(path: PathLike, *, limit: int) -> Any:
    """The JSON document in a file of at most `limit` bytes."""
    return parse_json(read_text(path, limit=limit), path)


def parse_json(text: str, path: PathLike) -> Any:
    """The JSON document in the text of the file that errors name as `path`."""
    if not text.strip():
        raise ValueError(f"{path} is empty; it should hold JSON.")
    try:
        return json.loads(text, object_pairs_hook=_unique_keys)
    except (ValueError, RecursionError) as error:
        raise ValueError(f"{path} is not valid JSON: {error}.") from None


def check_version(version: object, newest: int) -> None:
    """Raise unless a stored format's version is one that this release reads."""
    if _checks.integer("its format version", version, 1, 10**6) > newest:
        raise ValueError(
            f"it has format version {version}, and this release reads up to {newest}. "
            "Upgrade gr-energymod."
        )


@contextmanager
def atomic_write(path: PathLike) -> Iterator[BinaryIO]:
    """A binary file that replaces `path` only once the `with` block has succeeded."""
    if Path(path).exists() and not Path(path).is_file():  # A pipe or device cannot be replaced.
        with _naming(path), open(path, "wb") as file:
            yield file
        return
    target = Path(path).resolve()
    partial = target.with_name(f".{target.name[:100]}.{secrets.token_hex(4)}.partial")
    try:
        with _naming(path, partial):
            with open(partial, "xb") as file:
                yield file
                file.flush()
                os.fsync(file.fileno())
            if target.exists():
                shutil.copymode(target, partial)
            partial.replace(target)
    finally:
        if os.path.lexists(partial):
            partial.unlink()


@contextmanager
def _naming(path: PathLike, partial: Path | None = None) -> Iterator[None]:
    """Make write errors name the user's file and the way out."""
    try:
        yield
    except OSError as error:
        if error.errno is None or error.filename not in (None, str(partial), str(path)):
            raise
        cause = {
            errno.ENOSPC: "the disk is full. Free some space or write elsewhere",
            errno.ENOENT: "its folder does not exist. Create it first",
        }.get(error.errno, error.strerror)
        raise type(error)(f"Cannot write {path}: {cause}.") from None


def refuse_overwrite(output: PathLike | None, inputs: Iterable[PathLike | None]) -> None:
    """Raise if `output` is one of `inputs`, under any name."""
    if output is None:
        return
    # The readers of arrays expand ~; nothing that writes does.
    named = [os.fspath(path) for path in filter(None, inputs)]
    for source in *named, *map(os.path.expanduser, named):
        exist = os.path.exists(output) and os.path.exists(source)
        if os.path.realpath(output) == os.path.realpath(source) or (
            exist and os.path.samefile(output, source)
        ):
            raise ValueError(f"Writing {output} would overwrite {source}. Choose another name.")
