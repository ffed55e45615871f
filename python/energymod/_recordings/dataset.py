"""A file or pipe of samples, and how its header, its name or the user says to read it."""

from __future__ import annotations

import logging
import os
import re
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import replace

import numpy as np

from .._arrays import Array
from .._files import content
from .._sources.source import POLL_SECONDS
from . import datatypes, headers
from .folder import Directory, Folder
from .headers import file_meta
from .layout import Hints, Layout, ShortHeaderError, stated_rate
from .streams import Pipe, Stream

_log = logging.getLogger("gnuradio.energymod")

_MAX_HEADER_BYTES = 2**24
_CHECKED_PIPE_BYTES = 4 * content.EXCERPT_BYTES
GQRX_NAME = re.compile(r"gqrx_\d{8}_\d{6}_\d+_(\d+)_fc\.raw$", re.IGNORECASE)
_FORMATS = "Give raw samples, WAV, .npy, SigMF or a File Meta Sink's file."


class Dataset:
    """A file whose layout is known. `raw` says that it has no header or metadata."""

    def __init__(self, folder: Folder, name: str, layout: Layout, *, raw: bool = False) -> None:
        self.folder, self.name, self.layout, self.raw = folder, name, layout, raw
        self.size, self.identity = folder.size(name), folder.identity(name)

    def settle(self, seconds: float) -> bool:
        """Wait up to `seconds` for a pipe's first bytes, and say whether `layout` is final."""
        return True

    def read(self) -> Iterator[Array]:
        """Yield time x channels arrays: empty ones while a pipe is silent."""
        if self.size is None:
            pipe = Pipe(self.name)
            with closing(pipe.file):
                yield from self.layout.read(pipe)
        else:
            with self.folder.open(self.name) as file:
                yield from self.layout.read(Stream(file))


class _PipedDataset(Dataset):
    """A pipe, which counts as raw until its first bytes show a header."""

    def __init__(self, directory: Directory, path: str, hints: Hints) -> None:
        super().__init__(directory, path, _raw_layout(path, hints), raw=True)
        self._hints, self._pipe, self._settled = hints, Pipe(path), False

    def settle(self, seconds: float) -> bool:
        if self._settled:
            return True
        pipe = self._pipe
        pipe.fill(content.EXCERPT_BYTES, seconds)
        if len(pipe.held) < headers.SIGNATURE_BYTES and not pipe.ended:
            return False
        with _naming(self.name):
            try:
                layout = _headed(self.name, pipe.held, self._hints)
            except ShortHeaderError:
                if pipe.ended or len(pipe.held) > _MAX_HEADER_BYTES:
                    raise
                return False
        self.raw, self._settled = layout is None, True
        self.layout = layout or replace(self.layout, payload=self._checked)
        return True

    def read(self) -> Iterator[Array]:
        assumed = self.layout.channels
        with closing(self._pipe.file):
            while not self.settle(POLL_SECONDS):
                yield np.zeros((0, assumed), np.complex64)
            with _naming(self.name):
                if self.layout.channels != assumed:
                    raise ValueError(
                        f"it began late, and has {self.layout.channels} antennas, not {assumed}. "
                        "List each input's in --antennas."
                    )
                yield from self.layout.read(self._pipe)

    def _checked(self, stream: Stream) -> Iterator[bytes]:
        """Check the type as the first bytes pass, since holding them back could stall a packet."""
        seen = b""
        for block in stream.take(_CHECKED_PIPE_BYTES):
            seen += block
            yield block
        _check_datatype(self.name, [seen], self.layout, self._hints)
        yield from stream.take()


def open_dataset(directory: Directory, path: str, hints: Hints) -> Dataset:
    """Describe a file or pipe that is not SigMF."""
    with _naming(path):
        if directory.size(path) is None:
            return _PipedDataset(directory, path, hints)
        stretches = content.excerpts(path)
        if path.endswith(file_meta.DETACHED_SUFFIX) and file_meta.matches(stretches[0]):
            return open_dataset(directory, path.removesuffix(file_meta.DETACHED_SUFFIX), hints)
        if detached := _detached_header(directory, path):
            return Dataset(directory, path, file_meta.detached_layout(detached, hints))
        try:
            layout = _headed(path, stretches[0], hints)
        except ShortHeaderError:
            with open(path, "rb") as file:
                layout = _headed(path, file.read(_MAX_HEADER_BYTES), hints)
        if layout:
            return Dataset(directory, path, layout)
        layout = _raw_layout(path, hints)
        _check_datatype(path, stretches, layout, hints)
        return Dataset(directory, path, layout, raw=True)


def _detached_header(directory: Directory, path: str) -> bytes | None:
    name = path + file_meta.DETACHED_SUFFIX
    if not (os.path.isfile(name) and directory.size(name)):
        return None
    with open(name, "rb") as file:
        head = file.read(headers.SIGNATURE_BYTES)
    return head if file_meta.matches(head) else None


def _headed(path: str, head: bytes, hints: Hints) -> Layout | None:
    """Return the layout that the header states, or None if the bytes may be raw samples."""
    if layout := headers.layout(head, hints):
        return layout
    if found := content.other_format(head):
        unpack = re.search("zip|xz|Zstandard|an archive", found) and "npz" not in found
        raise ValueError(
            f"it is {found}, not samples. {'Unpack it first.' if unpack else _FORMATS}"
        )
    promised = headers.SUFFIXES.get(os.path.splitext(path)[1].lower())
    if promised and hints.datatype is None:
        raise ValueError(f"it has no {promised} header. If it holds raw samples, give --datatype.")
    return None


def _raw_layout(path: str, hints: Hints) -> Layout:
    datatype = hints.datatype or datatypes.of_suffix(path) or datatypes.COMPLEX64
    gqrx = GQRX_NAME.search(path)
    return Layout(datatype, hints.channels or 1, sample_rate=stated_rate(gqrx and gqrx[1]))


def _check_datatype(path: str, stretches: list[bytes], layout: Layout, hints: Hints) -> None:
    """Refuse a type that was assumed. One that the user gave is used, with a warning."""
    found = content.other_datatype(stretches, layout.datatype.part)
    if found and hints.datatype:
        _log.warning("%s is read as %s, but seems to hold %s.", path, layout.datatype, found)
    elif found:
        name = "complex64" if layout.datatype == datatypes.COMPLEX64 else layout.datatype
        raise ValueError(
            f"it does not hold {name} samples, but {found}. Give their type with --datatype, "
            "such as cu8, cs8, cs16 or cf32."
        )


@contextmanager
def _naming(path: str) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        if str(error).startswith("Cannot use"):
            raise
        raise ValueError(f"Cannot use {path}: {error}") from None
