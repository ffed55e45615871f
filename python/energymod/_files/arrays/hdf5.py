# SPDX-License-Identifier: GPL-3.0-or-later
"""HDF5 files, which is what MATLAB saves with -v7.3."""

import math
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .catalogue import (
    MAX_VALUES,
    MAX_VARIABLES,
    FileArray,
    Variable,
    check_variable_count,
    choose,
    damage_reported,
    is_numeric,
)

_MATLAB_NUMBERS = ("double", "single", "int", "uint")
_MAX_CHUNKS = 2**20
_CHUNKS_A_READ = 2**12


def read_hdf5(path: Path, variable: str | None) -> FileArray:
    import h5py  # slow to import, and few files need it

    entries = []
    visited = 0

    def visit(name: str | bytes, item: Any) -> bool | None:
        nonlocal visited
        visited += 1
        if isinstance(name, str) and isinstance(item, h5py.Dataset) and _is_array(name, item):
            # MATLAB stores columns first, so HDF5 sees its axes reversed.
            shape = item.shape[::-1] if "MATLAB_class" in item.attrs else item.shape
            entries.append(Variable(name.replace("/", "."), shape, partial(_load, item)))
        return visited > MAX_VARIABLES or None

    with damage_reported("HDF5"):
        file = h5py.File(path, "r")
    with file:
        with damage_reported("HDF5"):
            file.visititems(visit)  # follows no link to another file
        check_variable_count(visited)
        return choose(entries, variable)


def _is_array(name: str, dataset: Any) -> bool:
    if name.startswith("#") or dataset.shape is None or not is_numeric(dataset.dtype):
        return False
    if "MATLAB_empty" in dataset.attrs or "MATLAB_sparse" in dataset.parent.attrs:
        return False
    kind = dataset.attrs.get("MATLAB_class", "double")
    kind = kind.decode() if isinstance(kind, bytes) else str(kind)
    return kind.startswith(_MATLAB_NUMBERS) and dataset.dtype.itemsize <= 32


def _load(dataset: Any) -> NDArray[Any]:
    with damage_reported("HDF5"):
        elsewhere = dataset.is_virtual or dataset.external
        chunk = dataset.chunks or dataset.shape
    if elsewhere:
        raise ValueError(
            "points to data in other files, which are not followed. Save the array itself."
        )
    counts = [math.ceil(length / step) for length, step in zip(dataset.shape, chunk, strict=True)]
    # HDF5 inflates a whole chunk at a time, and keeps kilobytes for each chunk of one read.
    if math.prod(chunk) > MAX_VALUES or math.prod(counts) > _MAX_CHUNKS:
        raise ValueError(
            f"is stored in chunks of {chunk}, too large or too many. Save it unchunked."
        )
    with damage_reported("HDF5"):
        if math.prod(counts) <= _CHUNKS_A_READ:
            data = np.asarray(dataset[()])
        else:
            data = np.empty(dataset.shape, dataset.dtype)
            axis = counts.index(max(counts))
            step = chunk[axis] * max(1, _CHUNKS_A_READ * counts[axis] // math.prod(counts))
            for start in range(0, data.shape[axis], step):
                part = (slice(None),) * axis + (slice(start, start + step),)
                data[part] = dataset[part]
        return data.T if "MATLAB_class" in dataset.attrs else data
