# SPDX-License-Identifier: GPL-3.0-or-later
"""Recordings of complex samples that share a clock, read in pieces."""

from __future__ import annotations

import itertools
import os
import re
from collections.abc import Container, Generator, Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np

from .._arrays import Array
from .._sources.source import piece_samples
from . import datatypes, headers, iq_tar
from . import sigmf_metadata as sigmf
from .dataset import Dataset, open_dataset
from .folder import COMPRESSED_SUFFIX, Archive, Directory
from .headers.file_meta import DETACHED_SUFFIX
from .joined import Joined, check_joinable, part_names
from .layout import Hints, Stated
from .sigmf_metadata import COLLECTION, DATA, META

ARCHIVE = re.compile(r".*\.(sigmf|tar|tgz|txz|tbz2?|zip|(sigmf|tar)\.(gz|xz|bz2))", re.IGNORECASE)
# What people and their systems pack beside a recording.
_COMPANION = re.compile(
    r"(\.(txt|md|pdf|docx?|odt|html?|csv|xlsx?|json|xml|ya?ml|log|hdr|png|jpe?g|grc|py|ipynb|m|sh|"
    r"ini|cfg|db|ds_store|md5|sha\d*)|readme|licen[cs]e|sums)$",
    re.IGNORECASE,
)


class Recording:
    """The channels of one or more files, side by side as antennas.

    A file is SigMF metadata or data, a collection or an archive; or it has a header of its own; or
    it holds raw samples. It may be compressed, or be several parts joined by +. A dataset
    that is named twice, as `NAME.*` does, counts once.
    """

    def __init__(self, paths: Sequence[str], hints: Hints = Hints()) -> None:  # noqa: B008
        directory = Directory()
        named = [each for path in paths for each in _consecutive(directory, path, hints)]
        self.hints = hints
        self.datasets = list({each.identity: each for each in named}.values())
        self.files = [*map(Path, paths), *directory.opened]
        self.live = any(dataset.size is None for dataset in self.datasets)
        self._common_value("sample_rate")
        self.samples_per_symbol = self._common_value("samples_per_symbol")

    @property
    def antennas(self) -> int:
        return sum(dataset.layout.channels for dataset in self.datasets)

    @property
    def sample_rate(self) -> float | None:
        return self._common_value("sample_rate")

    @property
    def rate_stated(self) -> Stated:
        """A rate that is guessed from a name which no known recorder gave is stated nowhere."""
        if not self.sample_rate or any(each.layout.rate_guessed for each in self.datasets):
            return Stated.NOWHERE
        return Stated.IN_NAME if all(each.raw for each in self.datasets) else Stated.IN_HEADER

    @property
    def frequencies(self) -> list[float]:
        """The centre frequencies that the files state, in ascending order."""
        return sorted({each for dataset in self.datasets for each in dataset.layout.frequencies})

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

    def _common_value(self, field: str) -> int | None:
        values = {getattr(dataset.layout, field) for dataset in self.datasets} - {None}
        if len(values) > 1:
            raise ValueError(
                f"The recordings differ in {field} ({min(values)} and {max(values)}), so they "
                "cannot be channels of one radio. rx takes each as an input of its own."
            )
        return next(iter(values), None)


def is_sigmf_or_archive(path: str, hints: Hints) -> bool:
    """Whether `path` names SigMF or an archive. Data with no metadata is raw, given its type."""
    stem, suffix = os.path.splitext(path)
    if suffix.lower() == DATA:
        return hints.datatype is None or os.path.exists(stem + META)
    if suffix.lower() in (META, COLLECTION) or ARCHIVE.fullmatch(path):
        return True
    return not os.path.exists(path) and os.path.exists(path + META)


def type_stated(path: str) -> Stated:
    """What says that `path` is a recording, and how to read it."""
    path = part_names(path)[0]
    if is_sigmf_or_archive(path, Hints(datatypes.COMPLEX64)) and not ARCHIVE.fullmatch(path):
        return Stated.IN_HEADER
    stated = _stated_by_suffix(COMPRESSED_SUFFIX.sub("", path))
    # Only a regular file can be looked into and still be read.
    with suppress(OSError, ValueError):
        if os.path.isfile(path):
            return max(stated, _stated_within(path))
    return stated


def _stated_within(path: str) -> Stated:
    if ARCHIVE.fullmatch(path):
        names = Archive(Path(path)).names()
        if any(name.endswith((META, ".xml")) for name in names):
            return Stated.IN_HEADER
        return max(map(_stated_by_suffix, names), default=Stated.NOWHERE)
    with open(path, "rb") as file:
        headed = headers.matches(file.read(headers.SIGNATURE_BYTES))
    return Stated.IN_HEADER if headed or os.path.isfile(path + DETACHED_SUFFIX) else Stated.NOWHERE


def _stated_by_suffix(name: str) -> Stated:
    if os.path.splitext(name)[1].lower() in (*headers.SUFFIXES, ".sigmf"):
        return Stated.IN_HEADER
    with suppress(ValueError):
        if datatypes.of_suffix(name):
            return Stated.IN_NAME
    return Stated.NOWHERE


def _consecutive(directory: Directory, path: str, hints: Hints) -> list[Dataset]:
    """The datasets of one input, which may name the consecutive parts of a capture."""
    names = part_names(path)
    if len(names) == 1:
        return _datasets(directory, path, hints)
    parts: list[list[Dataset]] = []
    for name in names:
        if parts and not parts[0][0].raw and os.path.isfile(name) and not type_stated(name):
            raise ValueError(
                f"{names[0]} has a header, and {name} has none. If split cut them from one file, "
                "join them with cat."
            )
        parts.append(_datasets(directory, name, hints))
        for dataset in parts[-1]:
            check_joinable(dataset, last=len(parts) == len(names))
    if len(set(map(len, parts))) > 1:
        raise ValueError(f"The parts of {path} differ in their number of recordings.")
    return [Joined(consecutive) for consecutive in zip(*parts, strict=True)]


def _datasets(directory: Directory, path: str, hints: Hints) -> list[Dataset]:
    stem, suffix = os.path.splitext(path)
    if not is_sigmf_or_archive(path, hints):
        return [open_dataset(directory, path, hints)]
    if suffix.lower() == META:
        return [sigmf.read_dataset(directory, path, hints)]
    if suffix.lower() == DATA:
        if os.path.exists(path) and not os.path.exists(stem + META):
            raise ValueError(f"{path} has no {stem + META}. Give --datatype to read it as raw.")
        return [sigmf.read_dataset(directory, stem + META, hints)]
    if suffix.lower() == COLLECTION:
        return sigmf.read_collection(directory, path, hints)
    if ARCHIVE.fullmatch(path):
        directory.opened.append(Path(path))
        return _archived(Archive(Path(path)), path, hints)
    return [sigmf.read_dataset(directory, path + META, hints)]


def _archived(archive: Archive, path: str, hints: Hints) -> list[Dataset]:
    collections, recordings = archive.names(COLLECTION), archive.names(META)
    if len(collections) == 1:
        return sigmf.read_collection(archive, collections[0], hints)
    if len(recordings) == 1:
        return [sigmf.read_dataset(archive, recordings[0], hints)]
    if recordings or collections:
        raise ValueError(
            f"{path} holds {len(recordings)} SigMF recordings and {len(collections)} collections, "
            f"not one of either. Unpack it and name the {META} file of each antenna."
        )
    if dataset := iq_tar.read_dataset(archive, hints):
        return [dataset]
    names = [name for name in archive.names() if not _COMPANION.search(name)] or archive.names()
    if len(names) != 1:
        listed = f" ({', '.join(map(repr, names[:3]))}{', ...' * (len(names) > 3)})" * bool(names)
        raise ValueError(
            f"{path} holds {len(names)} files{listed}, not one recording. Unpack it and name each "
            "radio's file, or join consecutive ones with +."
        )
    return [open_dataset(archive, names[0], hints)]
