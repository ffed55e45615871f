# SPDX-License-Identifier: GPL-3.0-or-later
"""A file or pipe of samples, and how its header, its name or the user says to read it."""

from __future__ import annotations

import io
import logging
import os
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from typing import IO

import numpy as np

from .._arrays import Array
from .._files import containers, sample_types
from .._sources.source import POLL_SECONDS
from . import datatypes, headers, names
from .folder import Compressed, Directory, Folder
from .headers import file_meta
from .layout import Hints, Layout, ShortHeaderError, stated_frequencies, stated_rate
from .streams import Pipe, Stream

_log = logging.getLogger("gnuradio.energymod")

_HEAD_BYTES = 2**16
_FORMATS = "Give raw samples, WAV, .npy, SigMF or a File Meta Sink's file."
# What these suffixes promise, where the bytes alone would pass for raw samples.
_NOT_RAW = {
    **{suffix: f"it has no {name} header" for suffix, name in headers.SUFFIXES.items()},
    ".sigmf-data": "its .sigmf-meta is not beside it, or not unpacked",
    ".iqw": "a Rohde & Schwarz .iqw may hold all of I before all of Q",
    **dict.fromkeys((".vrt", ".vita", ".vita49"), "its name promises VITA 49 packets"),
}


class Dataset:
    """A file whose layout is known.

    Args:
        raw: Whether it has neither header nor metadata.
        hints: For a file with a header, which is read again where `cat` joined another to it.
    """

    def __init__(
        self,
        folder: Folder,
        name: str,
        layout: Layout,
        *,
        raw: bool = False,
        hints: Hints | None = None,
    ) -> None:
        self.folder, self.name, self.layout, self.raw = folder, name, layout, raw
        self.size, self.identity = folder.size(name), folder.identity(name)
        self._header_hints = hints

    @property
    def packed(self) -> bool:
        return not isinstance(self.folder, Directory)

    def reaches(self, size: int) -> bool:
        """Whether the file has so many bytes once it is unpacked."""
        if (self.size or 0) >= size or not isinstance(self.folder, Compressed):
            return (self.size or 0) >= size
        with naming(self.folder.describe(self.name)), self.folder.open(self.name) as file:
            return file.seek(size) == size

    def settle(self, seconds: float) -> bool:
        """Wait up to `seconds` for a pipe's first bytes, and say whether `layout` is final."""
        return True

    def read(self) -> Iterator[Array]:
        """Yield time x channels arrays: empty ones while a pipe is silent."""
        samples = 0
        with naming(self.folder.describe(self.name)):
            for piece in self._pieces():
                samples += len(piece)
                yield piece
        if not samples:
            _log.warning("%s holds no samples.", self.folder.describe(self.name))

    def _pieces(self) -> Iterator[Array]:
        if self.size is None:
            pipe = Pipe(self.name)
            with closing(pipe.file):
                yield from self._decoded(pipe)
        else:
            with self.folder.open(self.name) as file:
                yield from self._decoded(Stream(file))

    def excerpt(self, file: IO[bytes]) -> bytes:
        """Return some of the samples' bytes from `file`, which holds the dataset or its start."""
        stream = Stream(file)
        if self._header_hints is not None:
            stream.fill(headers.SIGNATURE_BYTES)
            stream = headers.first_part(stream)
        return sample_types.excerpt(self.layout.payload(stream))

    def _decoded(self, stream: Stream) -> Iterator[Array]:
        if self._header_hints is None:
            return self.layout.read(stream)
        return headers.read(stream, self._header_hints)


class _PipedDataset(Dataset):
    """A pipe, which counts as raw until its first bytes show a header."""

    def __init__(self, directory: Directory, path: str, hints: Hints) -> None:
        super().__init__(directory, path, _raw_layout(path, hints), raw=True)
        self._hints, self._pipe, self._settled = hints, Pipe(path), False

    def settle(self, seconds: float) -> bool:
        if self._settled:
            return True
        pipe = self._pipe
        pipe.fill(_HEAD_BYTES, seconds)
        if len(pipe.held) < headers.SIGNATURE_BYTES and not pipe.ended:
            return False
        with naming(self.name):
            try:
                layout = _header_layout(self.name, pipe.held, self._hints)
            except ShortHeaderError:
                if pipe.ended or len(pipe.held) > headers.MAX_HEADER_BYTES:
                    raise
                return False
        if layout:
            self.layout, self.raw, self._header_hints = layout, False, self._hints
        self._settled = True
        return True

    def _pieces(self) -> Iterator[Array]:
        assumed = self.layout.channels
        with closing(self._pipe.file):
            while not self.settle(POLL_SECONDS):
                yield np.zeros((0, assumed), np.complex64)
            if self.layout.channels != assumed:
                raise ValueError(
                    f"it began late, and has {self.layout.channels} antennas, not {assumed}. "
                    "List each input's in --antennas."
                )
            # The type is checked on what has come, and again as more passes: holding bytes back
            # could stall a packet.
            first = self._pipe.keep_copy(sample_types.EXCERPT_BYTES)
            warned = _check_datatype(self, io.BytesIO(first), self._hints)
            pieces = self._decoded(self._pipe)
            for piece in pieces:
                yield piece
                if len(first) >= sample_types.EXCERPT_BYTES:
                    break
            if not warned:
                _check_datatype(self, io.BytesIO(first), self._hints)
            yield from pieces


def open_dataset(folder: Folder, name: str, hints: Hints) -> Dataset:
    """Describe a file or pipe that has no metadata of SigMF's."""
    with naming(folder.describe(name)):
        if isinstance(folder, Directory) and folder.size(name) is None:
            return _PipedDataset(folder, name, hints)
        head = _head(folder, name, _HEAD_BYTES)
        if isinstance(folder, Directory) and Compressed.matches(head):
            unpacked = Compressed(name, head)
            return open_dataset(unpacked, unpacked.name, hints)
        if name.endswith(file_meta.DETACHED_SUFFIX) and file_meta.matches(head):
            return open_dataset(folder, name.removesuffix(file_meta.DETACHED_SUFFIX), hints)
        if detached := _detached_header(folder, name):
            return described_dataset(
                folder, name, file_meta.detached_layout(detached, hints), hints
            )
        try:
            layout = _header_layout(name, head, hints)
        except ShortHeaderError:
            layout = _header_layout(name, _head(folder, name, headers.MAX_HEADER_BYTES), hints)
        if layout is None:
            return _checked(Dataset(folder, name, _raw_layout(name, hints), raw=True), hints)
        if layout.plane and not isinstance(folder, Directory):
            raise ValueError("it holds one antenna after another. Unpack it first.")
        return _checked(Dataset(folder, name, layout, hints=hints), hints)


def described_dataset(folder: Folder, name: str, layout: Layout, hints: Hints) -> Dataset:
    """Return the dataset of a file whose layout another file states."""
    dataset = Dataset(folder, name, layout)
    if dataset.size is None:
        return dataset
    with naming(folder.describe(name)):
        with folder.open(name) as file:
            found = containers.other_format(next(layout.payload(Stream(file)), b""))
        if found:
            raise ValueError(
                f"it is {found[0]}, but its metadata describes bare samples. Name the file itself."
            )
        return _checked(dataset, hints)


def _head(folder: Folder, name: str, count: int) -> bytes:
    with folder.open(name) as file:
        return file.read(count)


def _detached_header(folder: Folder, name: str) -> bytes | None:
    if not folder.holds(name + file_meta.DETACHED_SUFFIX):
        return None
    head = _head(folder, name + file_meta.DETACHED_SUFFIX, headers.SIGNATURE_BYTES)
    return head if file_meta.matches(head) else None


def _header_layout(name: str, head: bytes, hints: Hints) -> Layout | None:
    """Return the layout that the header states, or None if the bytes may be raw samples."""
    if layout := headers.layout(head, hints):
        named = stated_frequencies(names.parse(name).frequency)
        return replace(layout, frequencies=layout.frequencies or named)
    if found := containers.other_format(head):
        raise ValueError(f"it is {found[0]}, not samples. {found[1] or _FORMATS}")
    doubt = _NOT_RAW.get(os.path.splitext(name)[1].lower())
    if doubt and hints.datatype is None:
        if not head:
            raise ValueError("it is empty, and holds no samples.")
        raise ValueError(f"{doubt}. If it holds raw pairs of I and Q, give --datatype.")
    return None


def _raw_layout(name: str, hints: Hints) -> Layout:
    named = names.parse(name)
    return Layout(
        hints.datatype or datatypes.of_suffix(name) or datatypes.COMPLEX64,
        hints.channels or 1,
        sample_rate=stated_rate(named.sample_rate),
        frequencies=stated_frequencies(named.frequency),
        rate_guessed=named.guessed and named.sample_rate is not None,
    )


def _checked(dataset: Dataset, hints: Hints) -> Dataset:
    with dataset.folder.open(dataset.name) as file:
        _check_datatype(dataset, file, hints)
    return dataset


def _check_datatype(dataset: Dataset, file: IO[bytes], hints: Hints) -> bool:
    """Refuse a type that the samples belie. One that the user gave is used, with a warning.

    Returns:
        Whether it warned.
    """
    datatype = dataset.layout.datatype
    if datatype.real:  # The checks rest on pairs of I and Q.
        return False
    raw = dataset.excerpt(file)
    found = sample_types.other_datatype(raw, datatype.kind, datatype.width, datatype.big_endian)
    if found is None:
        return False
    if hints.datatype == datatype:
        name = dataset.folder.describe(dataset.name)
        _log.warning("%s is read as %s, but seems to hold %s.", name, datatype, found.description)
        return True
    likely = found.datatype or "cu8, cs8, cs16 or cf32"
    if not dataset.raw:
        raise ValueError(
            f"it says that its samples are {datatype}, but seems to hold {found.description}. "
            f"Give their type with --datatype, such as {likely}, or {datatype} if that is right."
        )
    raise ValueError(
        f"it does not hold {'complex64' if datatype == datatypes.COMPLEX64 else datatype} samples, "
        f"but {found.description}. Give their type with --datatype, such as {likely}."
    )


@contextmanager
def naming(name: str) -> Iterator[None]:
    """Begin the messages of a file's faults with its name."""
    try:
        yield
    except (TypeError, ValueError) as error:
        if str(error).startswith("Cannot use"):
            raise
        raise ValueError(f"Cannot use {name}: {error}") from None
