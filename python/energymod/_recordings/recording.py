"""Recordings of complex samples, read and written in pieces: SigMF, and GNU Radio's raw files."""

from __future__ import annotations

import itertools
import os
import re
from collections.abc import Generator, Iterable, Sequence
from pathlib import Path

import numpy as np

from .. import _storage
from .._arrays import Array
from . import sigmf_metadata as sigmf
from .folder import Archive, Directory
from .sigmf_metadata import COLLECTION, DATA, META, NATIVE_DATATYPE, Dataset

_ARCHIVE = re.compile(r".*\.(sigmf|tar|tgz|zip|(sigmf|tar)\.(gz|xz|bz2))")
# Suffixes that promise something other than raw complex64.
_OTHER_FORMAT = re.compile(
    r"\.((c?[isu]|sc)(8|12|16|32)(_[lb]e)?|(c?f|fc)64(_[lb]e)?|cf32_be|wav|np[yz]|mat|h5|csv)"
)
_PIECE_SAMPLES = 2**18


class Recording:
    """The channels of one or more files, side by side as antennas.

    A file is SigMF metadata or data, a collection, an archive, or else raw samples of `datatype`.
    A dataset that is named twice, as `NAME.*` does, counts once.
    """

    def __init__(self, paths: Sequence[str], *, datatype: str | None = None) -> None:
        if datatype is not None and not any(_is_raw(path, datatype) for path in paths):
            raise ValueError("--datatype is for raw files, and SigMF states its own. Leave it out.")
        directory = Directory()
        named = [each for path in paths for each in _datasets(directory, path, datatype)]
        self._datasets = list({each.folder.identity(each.name): each for each in named}.values())
        self.files = [*map(Path, paths), *directory.opened]
        self.antennas = sum(dataset.channels for dataset in self._datasets)
        self._agreed("sample_rate")
        self.samples_per_symbol = self._agreed("samples_per_symbol")

    @property
    def antenna_bytes(self) -> int:
        """The bytes that the longest antenna's samples take, unpacked. A pipe counts as 0."""
        return max((each.folder.size(each.name) or 0) // each.channels for each in self._datasets)

    def read(self) -> Generator[Array, None, None]:
        """Yield time x antennas arrays. A file that ends before the others goes on as silence."""
        count = max(_PIECE_SAMPLES // self.antennas, 64)
        if len(self._datasets) == 1:
            yield from self._datasets[0].read(count)
            return
        edges = np.cumsum([0] + [dataset.channels for dataset in self._datasets])
        readers = [dataset.read(count) for dataset in self._datasets]
        for pieces in itertools.zip_longest(*readers, fillvalue=np.zeros((0, 1))):
            samples = np.zeros((max(map(len, pieces)), self.antennas), np.complex64)
            for piece, (first, stop) in zip(pieces, itertools.pairwise(edges), strict=True):
                samples[: len(piece), first:stop] = piece
            yield samples

    def _agreed(self, field: str) -> int | None:
        values = {getattr(dataset, field) for dataset in self._datasets} - {None}
        if len(values) > 1:
            raise ValueError(
                f"The recordings differ in {field} ({min(values)} and {max(values)}), so they "
                "cannot be antennas of one receiver. Decode them one at a time."
            )
        return next(iter(values), None)


def files_written(path: str) -> list[str]:
    """Return the data file, then any metadata file, that `write` makes for `path`."""
    stem, suffix = os.path.splitext(path)
    if suffix.lower() in (META, DATA):
        return [stem + DATA, stem + META]
    if suffix.lower() == COLLECTION or _ARCHIVE.fullmatch(path.lower()):
        raise ValueError(
            f"Cannot write {path}: archives and collections are only read. End the name in "
            f"{META}, or in .cf32 for raw samples."
        )
    if _OTHER_FORMAT.fullmatch(suffix.lower()):
        raise ValueError(
            f"Cannot write {path}: samples are written as complex64, which {suffix} does not "
            f"mean. End the name in .cf32, or in {META}."
        )
    return [path]


def write(path: str, pieces: Iterable[Array], metadata: bytes) -> None:
    """Write one channel as SigMF, or as a raw file if that is what `path` names."""
    data_path, *meta_paths = files_written(path)
    with _storage.atomic_write(data_path) as data:
        for piece in pieces:
            data.write(piece.astype("<c8", copy=False).data)
        data.flush()
        for meta_path in meta_paths:
            with _storage.atomic_write(meta_path) as meta:
                meta.write(metadata)


def _is_raw(path: str, datatype: str | None) -> bool:
    stem, suffix = os.path.splitext(path)
    if suffix.lower() == DATA:
        return datatype is not None and not os.path.exists(stem + META)
    if suffix.lower() in (META, COLLECTION) or _ARCHIVE.fullmatch(path.lower()):
        return False
    return os.path.exists(path) or not os.path.exists(path + META)


def _datasets(directory: Directory, path: str, datatype: str | None) -> list[Dataset]:
    stem, suffix = os.path.splitext(path)
    if _is_raw(path, datatype):
        try:
            return [sigmf.raw_dataset(directory, path, datatype or NATIVE_DATATYPE)]
        except ValueError as error:
            raise ValueError(f"Cannot use {path}: {error}") from None
    if suffix.lower() == META:
        return [sigmf.read_dataset(directory, path)]
    if suffix.lower() == DATA:
        if os.path.exists(path) and not os.path.exists(stem + META):
            raise ValueError(f"{path} has no {stem + META}. Give --datatype to read it as raw.")
        return [sigmf.read_dataset(directory, stem + META)]
    if suffix.lower() == COLLECTION:
        return sigmf.read_collection(directory, path)
    if _ARCHIVE.fullmatch(path.lower()):
        return _archived(Archive(Path(path)), path)
    return [sigmf.read_dataset(directory, path + META)]


def _archived(archive: Archive, path: str) -> list[Dataset]:
    collections, recordings = archive.names(COLLECTION), archive.names(META)
    if len(collections) == 1:
        return sigmf.read_collection(archive, collections[0])
    if len(recordings) == 1:
        return [sigmf.read_dataset(archive, recordings[0])]
    raise ValueError(
        f"{path} holds {len(recordings)} SigMF recordings and {len(collections)} collections, not "
        f"one of either. Unpack it and name the {META} file of each antenna."
    )
