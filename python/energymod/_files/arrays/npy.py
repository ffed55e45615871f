# SPDX-License-Identifier: GPL-3.0-or-later
"""NumPy's .npy and .npz files."""

import io
import warnings
import zipfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy_format
from numpy.typing import NDArray

from .catalogue import (
    FileArray,
    Variable,
    check_variable_count,
    choose,
    damage_reported,
    is_numeric,
)

_MAX_HEADER_BYTES = 2**14


def read_npy(path: Path, variable: str | None) -> FileArray:
    return choose(_entries("", lambda: path.open("rb")), variable)


def read_npz(path: Path, variable: str | None) -> FileArray:
    with damage_reported(".npz"):
        archive = zipfile.ZipFile(path)
    with archive:
        members = [member for member in archive.infolist() if member.filename.endswith(".npy")]
        if not members:
            raise ValueError(
                "is an archive with no NumPy array. If it is a workbook, export the sheet as CSV."
            )
        check_variable_count(len(members))
        entries = []
        for member in members:
            # zipfile bounds only deflate's output: one read of bzip2 or LZMA can give gigabytes.
            if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise ValueError("is not compressed as NumPy does it. Use numpy.savez_compressed.")
            entries += _entries(member.filename.removesuffix(".npy"), partial(archive.open, member))
        return choose(entries, variable)


def read_header(file: IO[bytes]) -> tuple[tuple[int, ...], bool, np.dtype[Any]]:
    """The shape, whether it is in Fortran order, and the type. The values follow in `file`."""
    with warnings.catch_warnings(action="ignore"):
        if npy_format.read_magic(file) == (1, 0):
            return npy_format.read_array_header_1_0(file)  # type: ignore[no-any-return]
        return npy_format.read_array_header_2_0(file)  # type: ignore[no-any-return]


def _entries(name: str, opener: Callable[[], IO[bytes]]) -> list[Variable]:
    """The stream's array, or nothing if it is not numeric."""
    with damage_reported("NumPy"), opener() as stream:
        shape, _, dtype = read_header(io.BytesIO(stream.read(_MAX_HEADER_BYTES)))

    def load() -> NDArray[Any]:
        with damage_reported("NumPy"), opener() as stream:
            array = np.asarray(npy_format.read_array(stream, allow_pickle=False))
            more = stream.read(len(npy_format.MAGIC_PREFIX)) == npy_format.MAGIC_PREFIX
        if more:
            raise ValueError("holds several arrays, saved one after another. Stack them into one.")
        return array

    return [Variable(name, shape, load)] if is_numeric(dtype) and dtype.itemsize <= 32 else []
