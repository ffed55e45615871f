"""Recordings of complex samples that share a clock, read in pieces."""

from __future__ import annotations

import itertools
import os
import re
from collections.abc import Container, Generator, Sequence
from pathlib import Path

import numpy as np

from .._arrays import Array
from .._sources.source import piece_samples
from . import datatypes, headers
from . import sigmf_metadata as sigmf
from .dataset import Dataset, open_dataset
from .folder import Archive, Directory
from .layout import Hints
from .sigmf_metadata import COLLECTION, DATA, META

ARCHIVE = re.compile(r".*\.(sigmf|tar|tgz|zip|(sigmf|tar)\.(gz|xz|bz2))", re.IGNORECASE)


class Recording:
    """The channels of one or more files, side by side as antennas.

    A file is SigMF metadata or data, a collection or an archive; or it has a header of its own; or
    it holds raw samples. A dataset that is named twice, as `NAME.*` does, counts once.
    """

    def __init__(self, paths: Sequence[str], hints: Hints = Hints()) -> None:  # noqa: B008
        directory = Directory()
        named = [each for path in paths for each in _datasets(directory, path, hints)]
        self.hints = hints
        self.datasets = list({each.identity: each for each in named}.values())
        self.files = [*map(Path, paths), *directory.opened]
        self.live = any(dataset.size is None for dataset in self.datasets)
        self._agreed("sample_rate")
        self.samples_per_symbol = self._agreed("samples_per_symbol")

    @property
    def antennas(self) -> int:
        return sum(dataset.layout.channels for dataset in self.datasets)

    @property
    def sample_rate(self) -> float | None:
        return self._agreed("sample_rate")

    @property
    def antenna_bytes(self) -> int:
        """The bytes that the longest antenna's samples take, unpacked. A pipe counts as 0."""
        return max((each.size or 0) // each.layout.channels for each in self.datasets)

    def leave_out(self, identities: Container[str]) -> None:
        """Drop the datasets that another recording already reads."""
        self.datasets = [each for each in self.datasets if each.identity not in identities]

    def settle(self, seconds: float) -> bool:
        """Wait a little for each pipe's header, and say whether the layout is final."""
        settled = [dataset.settle(seconds) for dataset in self.datasets]
        return all(settled)

    def read(self, *, pad: bool = True) -> Generator[Array, None, None]:
        """Yield time x antennas arrays: empty ones while a pipe is silent.

        A file that ends before the others goes on as silence, or without `pad` ends them all.
        """
        if len(self.datasets) == 1:
            yield from self.datasets[0].read()
            return
        edges = np.cumsum([0] + [dataset.layout.channels for dataset in self.datasets])
        readers = {index: dataset.read() for index, dataset in enumerate(self.datasets)}
        held: dict[int, Array] = {index: np.zeros((0, 1), np.complex64) for index in readers}
        while True:
            for index in [index for index, piece in held.items() if not len(piece)]:
                if (piece := next(readers[index], None)) is None:
                    del held[index]
                else:
                    held[index] = piece
            if not held or not (pad or len(held) == len(readers)):
                return
            count = min(piece_samples(self.antennas), *map(len, held.values()))
            samples = np.zeros((count, self.antennas), np.complex64)
            for index, (first, stop) in enumerate(itertools.pairwise(edges)):
                if index in held:
                    samples[:, first:stop], held[index] = np.split(held[index], [count])
            yield samples

    def _agreed(self, field: str) -> int | None:
        values = {getattr(dataset.layout, field) for dataset in self.datasets} - {None}
        if len(values) > 1:
            raise ValueError(
                f"The recordings differ in {field} ({min(values)} and {max(values)}), so they "
                "cannot be channels of one radio. rx takes each as an input of its own."
            )
        return next(iter(values), None)


def is_sigmf(path: str, hints: Hints) -> bool:
    """Whether `path` names SigMF. Data that has no metadata is raw, given its datatype."""
    stem, suffix = os.path.splitext(path)
    if suffix.lower() == DATA:
        return hints.datatype is None or os.path.exists(stem + META)
    if suffix.lower() in (META, COLLECTION) or ARCHIVE.fullmatch(path):
        return True
    return not os.path.exists(path) and os.path.exists(path + META)


def states_its_type(path: str) -> bool:
    """Whether the name alone says that `path` is a recording, and how to read it."""
    suffix = os.path.splitext(path)[1].lower()
    if is_sigmf(path, Hints(datatypes.COMPLEX64)) or suffix in headers.SUFFIXES:
        return True
    try:
        return datatypes.of_suffix(path) is not None
    except ValueError:
        return False


def _datasets(directory: Directory, path: str, hints: Hints) -> list[Dataset]:
    stem, suffix = os.path.splitext(path)
    if not is_sigmf(path, hints):
        return [open_dataset(directory, path, hints)]
    if suffix.lower() == META:
        return [sigmf.read_dataset(directory, path)]
    if suffix.lower() == DATA:
        if os.path.exists(path) and not os.path.exists(stem + META):
            raise ValueError(f"{path} has no {stem + META}. Give --datatype to read it as raw.")
        return [sigmf.read_dataset(directory, stem + META)]
    if suffix.lower() == COLLECTION:
        return sigmf.read_collection(directory, path)
    if ARCHIVE.fullmatch(path):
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
