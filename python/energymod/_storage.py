# SPDX-License-Identifier: GPL-3.0-or-later
"""Reading text as people save it, and writing files whole or not at all."""

import codecs
import errno
import fcntl
import glob
import hashlib
import json
import os
import re
import secrets
import shutil
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from typing import IO, Any, BinaryIO, TypeAlias, cast

PathLike: TypeAlias = str | os.PathLike[str]

# What a terminal obeys: C0, C1, the separators of lines, and the overrides of direction.
_CONTROLS = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]")
# A hidden name adds 18 bytes, and must still fit the 255 that file systems allow.
_LONGEST_STEM_BYTES = 200
_temporary: set[str] = set()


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


def printable(text: str, keep: str = "") -> str:
    """`text` with an escape, such as \\x1b, in place of each control character not in `keep`."""

    def escape(match: re.Match[str]) -> str:
        if match[0] in keep:
            return match[0]
        # JSON leaves only those above the space as they are, and reads this form of them back.
        return repr(match[0])[1:-1] if match[0] < " " else f"\\u{ord(match[0]):04x}"

    return _CONTROLS.sub(escape, text)


def is_stream(path: PathLike) -> bool:
    """Whether `path` is a pipe, a device or an inherited descriptor, which cannot be replaced."""
    return _descriptor(path) is not None or (os.path.exists(path) and not os.path.isfile(path))


def open_in_place(path: PathLike, mode: str = "wb", buffering: int = -1) -> BinaryIO:
    """Open a file with no draft. Opened anew, one that the shell gave with >> would be emptied."""
    descriptor = _descriptor(path)
    return cast(BinaryIO, open(path if descriptor is None else os.dup(descriptor), mode, buffering))


def write_all(file: IO[bytes], content: bytes) -> None:
    """Write to an unbuffered file, which may take only a part at a time."""
    while content:
        content = content[file.write(content) :]


def _descriptor(path: PathLike) -> int | None:
    name = os.fspath(path)
    match = re.fullmatch(r"/(?:dev|proc/self)/fd/([0-9]{1,9})", name)
    return int(match[1]) if match else {"/dev/stdout": 1, "/dev/stderr": 2}.get(name)


class Draft:
    """A hidden `file` beside `path`, which `close` deletes unless it has been published."""

    def __init__(self, path: PathLike, buffering: int = -1) -> None:
        self._path = path
        self._hidden = _hidden(path, f"{secrets.token_hex(4)}.partial")
        _temporary.add(self._hidden)
        with naming(path):
            self.file = open_in_place(self._hidden, "x+b", buffering)

    def sync(self) -> None:
        with naming(self._path):
            self.file.flush()
            os.fsync(self.file.fileno())

    def publish(self, path: PathLike) -> None:
        """Give the file a name in its folder, once it is synced. That needs no free space."""
        target = os.path.realpath(path)
        with naming(path):
            if os.path.exists(target):
                shutil.copymode(target, self._hidden)
            os.replace(self._hidden, target)

    def close(self) -> None:
        _remove(self._hidden)
        # On a full disk, this fails again to write what is buffered.
        with suppress(OSError):
            self.file.close()


@contextmanager
def atomic_write(path: PathLike) -> Iterator[BinaryIO]:
    """A binary file that replaces `path` only once the `with` block has succeeded."""
    with atomic_writes(path) as (file,):
        yield file


@contextmanager
def atomic_writes(*paths: PathLike) -> Iterator[list[BinaryIO]]:
    """Files that belong together: none replaces its path until all are on the disk."""
    with naming(paths[0]), ExitStack() as stack:
        drafts, files = {}, []
        for path in paths:
            if is_stream(path):
                files.append(stack.enter_context(open_in_place(path)))
            else:
                drafts[path] = stack.enter_context(closing(Draft(path)))
                files.append(drafts[path].file)
        yield files
        for draft in drafts.values():
            draft.sync()
        for path, draft in drafts.items():
            draft.publish(path)


@contextmanager
def naming(path: PathLike) -> Iterator[None]:
    """Make write errors name the user's file and the way out."""
    try:
        yield
    except OSError as error:
        ours = error.filename in (None, path, os.fspath(path), *_temporary)
        if error.errno is None or not ours:
            raise
        cause = {
            errno.ENOSPC: "the disk is full. Free some space or write elsewhere",
            errno.EDQUOT: "the disk quota is used up. Free some space or write elsewhere",
            errno.ENOENT: "its folder does not exist. Create it first",
            errno.EBADF: "it is not open for writing",
        }.get(error.errno, error.strerror)
        raise type(error)(f"Cannot write {path}: {cause}.") from None


@contextmanager
def claim(*paths: PathLike | None) -> Iterator[None]:
    """Keep these outputs from other runs while the block lasts, or raise if another has one.

    The claim is a lock on a hidden file beside the output, so it holds between machines that
    share a folder, and ends with its process even if that is killed.
    """
    with ExitStack() as stack:
        for path in paths:
            if path is not None and not is_stream(path):
                _lock(path, stack)
        yield


def _lock(path: PathLike, stack: ExitStack) -> None:
    name = _hidden(path, "lock")
    was_left = os.path.exists(name)
    while True:
        try:
            descriptor = os.open(name, os.O_RDWR | os.O_CREAT | os.O_NOFOLLOW, 0o666)
        except OSError:  # If the output cannot be written either, that is reported when it is.
            return
        stack.callback(os.close, descriptor)
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise ValueError(
                f"Another run is writing {path}. Wait for it to end, or choose another name."
            ) from None
        except OSError:  # Some network file systems have no locks.
            was_left = False
        # The last holder may have deleted the file between our opening and our locking it.
        with suppress(FileNotFoundError):
            if os.path.samestat(os.fstat(descriptor), os.stat(name)):
                break
    _temporary.add(name)
    stack.callback(_remove, name)
    if was_left:  # By a run that was killed, as its drafts were.
        for draft in glob.glob(glob.escape(name.removesuffix("lock")) + "?" * 8 + ".partial"):
            _remove(draft)


def remove_temporary_files() -> None:
    """Delete every draft and lock, for a process that must end without unwinding."""
    for name in list(_temporary):
        _remove(name)


def _hidden(path: PathLike, suffix: str) -> str:
    folder, name = os.path.split(os.path.realpath(path))
    if len(encoded := os.fsencode(name)) > _LONGEST_STEM_BYTES:
        name = hashlib.sha256(encoded).hexdigest()
    return os.path.join(folder, f".{name}.{suffix}")


def _remove(name: str) -> None:
    with suppress(OSError):
        os.unlink(name)
    _temporary.discard(name)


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
