# SPDX-License-Identifier: GPL-3.0-or-later
"""Read one numeric array from a file, whichever tool saved it.

The readers' messages continue a sentence that :func:`read_array` begins with the file's name.
"""

import logging
import os
from dataclasses import replace
from itertools import chain
from pathlib import Path

import numpy as np

from ..._storage import PathLike
from ..containers import other_format
from ..sample_types import EXCERPT_BYTES, excerpt, other_datatype
from .catalogue import FileArray, Variable, choose
from .hdf5 import read_hdf5
from .matlab import read_matlab
from .npy import read_npy, read_npz
from .text import read_text_array

__all__ = ["FileArray", "read_array"]

_log = logging.getLogger("gnuradio.energymod")

_HDF5_MAGIC = b"\x89HDF\r\n\x1a\n"
_MATLAB_73_HEADER_BYTES = 512
_COMPLEX64_SUFFIXES = {".cf32", ".fc32", ".cfile", ".c64", ".complex64"}
_UNTYPED_SUFFIXES = {"", ".dat", ".bin", ".raw", ".iq"}
_BYTE_ORDER_MARKS = (b"\xff\xfe", b"\xfe\xff", b"\x00\x00\xfe\xff")
_TEXT_BYTES = bytes([0, 9, 10, 12, 13, 26, 27, *range(32, 256)])
_FORMATS = "Save the array as .npy, .npz, .mat, HDF5, CSV, or raw complex64 named .cf32."


def read_array(path: PathLike, *, variable: str | None = None, decibels: bool = False) -> FileArray:
    """The file's one array, or the one named `variable`. The content decides the format.

    `decibels` says that the caller will convert the values from them.
    """
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"path must be a file name, not {type(path).__name__}.")
    if not isinstance(variable, str | None):
        raise TypeError(f"variable must be a name, not {type(variable).__name__}.")
    path = Path(path).expanduser()
    try:
        array = _read(path, variable)
    except ValueError as error:
        message = str(error)
        raise ValueError(message if str(path) in message else f"{path} {message}") from None
    except MemoryError:
        raise ValueError(f"{path} does not fit in memory. Save a part of it.") from None
    if array.in_decibels and not decibels:
        raise ValueError(f"{path} {array.decibel_sign}. Give --values db, or save linear values.")
    if array.decibel_sign and not (decibels or np.iscomplexobj(array.data)):
        array.remarks.append(
            f"{array.decibel_sign}, but it is read as linear. --values db converts."
        )
    for remark in array.remarks:
        _log.warning("%s: %s", path, remark)
    return array


def _read(path: Path, variable: str | None) -> FileArray:
    if path.exists() and not (path.is_file() or path.is_dir()):
        raise ValueError("is a pipe or a device. Save its content to a file first.")
    with path.open("rb") as file:
        head = file.read(4096)
    if not head:
        raise ValueError("is empty.")
    if head.startswith(b"\x93NUMPY"):
        return read_npy(path, variable)
    if head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return read_npz(path, variable)
    if head.startswith(_HDF5_MAGIC) or head.startswith(_HDF5_MAGIC, _MATLAB_73_HEADER_BYTES):
        return replace(read_hdf5(path, variable), drops_last_axes=head.startswith(b"MATLAB"))
    if head[124:128] in (b"\x00\x01IM", b"\x01\x00MI"):
        return replace(read_matlab(path, variable), drops_last_axes=True)
    suffix = path.suffix.lower()
    if suffix.startswith(".sigmf"):
        raise ValueError(
            "is a SigMF recording, not a channel. fit takes it as --signal or --noise."
        )
    if suffix in _COMPLEX64_SUFFIXES:
        return _read_complex64(path, variable)
    if _may_be_text(head):
        return read_text_array(path, variable)
    if (found := other_format(head)) and suffix != ".mat":
        raise ValueError(f"is {found[0]}, which is not read. {found[1] or _FORMATS}")
    if suffix == ".mat":
        raise ValueError("is damaged, or older than MATLAB 5. Save it again with -v7 or -v7.3.")
    if suffix not in _UNTYPED_SUFFIXES:
        raise ValueError(f"is in no format known here. {_FORMATS}")
    array = _read_complex64(path, variable)
    array.remarks.append("no header, so read as complex64, which GNU Radio's File Sink writes.")
    return array


def _may_be_text(head: bytes) -> bool:
    if head.startswith(_BYTE_ORDER_MARKS) and b"\x00" in head:
        return True
    # UTF-16 without a mark has single NULs. Runs of them are binary zeros.
    return not head.translate(None, _TEXT_BYTES) and b"\x00" * 3 not in head


def _read_complex64(path: Path, variable: str | None) -> FileArray:
    with path.open("rb") as file:
        head = file.read(EXCERPT_BYTES)
        raw = excerpt(chain([head], iter(lambda: file.read(EXCERPT_BYTES), b"")))
    if found := other_format(head) or other_datatype(raw, "f", 4, big_endian=False):
        raise ValueError(
            f"holds {found[0]}, not complex64. A Wi-Fi card's log must first go through its own "
            f"parser. {_FORMATS}"
        )
    count, extra = divmod(path.stat().st_size, np.dtype("<c8").itemsize)
    if extra:
        raise ValueError(f"ends {extra} bytes into a sample, so it is not complex64. {_FORMATS}")
    entry = Variable("", (count,), lambda: np.fromfile(path, "<c8", count))
    return FileArray(choose([entry], variable).data, interleaved=True)
