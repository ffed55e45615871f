# SPDX-License-Identifier: GPL-3.0-or-later
"""One channel of samples, written as SigMF or as a raw file."""

from __future__ import annotations

import os
from collections.abc import Iterable

from .. import _storage
from .._arrays import Array
from . import datatypes, headers
from .datatypes import Datatype
from .recording import ARCHIVE
from .sigmf_metadata import COLLECTION, DATA, META

_ONLY_READ = (COLLECTION, ".npz", ".mat", ".h5", ".csv", *headers.SUFFIXES)


def files_written(path: str) -> list[str]:
    """Return the data file, then any metadata file, that `write` makes for `path`."""
    stem, suffix = os.path.splitext(path)
    if suffix.lower() in (META, DATA):
        return [stem + DATA, stem + META]
    if suffix.lower() in _ONLY_READ or ARCHIVE.fullmatch(path):
        raise ValueError(
            f"Cannot write {path}: {suffix} files are only read. End the name in {META}, or for "
            "raw samples in .cf32, .cs16, .cs8 or .cu8."
        )
    return [path]


def datatype_for(path: str, asked: Datatype | None) -> Datatype:
    """Return the type to write: the one asked for, the suffix's, or complex64."""
    try:
        stated = datatypes.of_suffix(path)
    except ValueError as error:
        if asked is None:
            raise ValueError(f"Cannot write {path}: {error}") from None
        stated = None
    if asked and stated and asked != stated:
        raise ValueError(
            f"Cannot write {path}: its suffix means {stated}, and --datatype is {asked}. Change "
            "one of them."
        )
    return asked or stated or datatypes.COMPLEX64


def write(path: str, pieces: Iterable[Array], datatype: Datatype, metadata: bytes) -> None:
    """Write the samples, and `metadata` if `path` names SigMF."""
    with _storage.atomic_writes(*files_written(path)) as (data, *metas):
        for piece in pieces:
            data.write(datatype.encode(piece))
        for meta in metas:
            meta.write(metadata)
