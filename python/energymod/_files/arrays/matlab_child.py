# SPDX-License-Identifier: GPL-3.0-or-later
"""The program that reads a MAT file for `matlab.py`. Its arguments are the path and a memory limit.

It lists the arrays' names and shapes, and for each index that it is sent answers with that array's
type and bytes, columns first. Each answer is a line of JSON: [fault, value].
"""

import io
import json
import os
import resource
import sys
from collections.abc import Iterator
from contextlib import suppress
from typing import IO, Any

import numpy as np
from scipy.io import matlab

_NUMBERS = ("double", "single", "int", "uint")
_HEADER_BYTES, _TAG_BYTES, _PEEK_BYTES = 128, 8, 2**18

Listing = Iterator[tuple[list[str], tuple[int, ...]]]


def _variable(file: IO[bytes], start: int, size: int) -> IO[bytes]:
    """One variable as a file of its own, so that SciPy need not understand the others."""
    return io.BytesIO(
        os.pread(file.fileno(), _HEADER_BYTES, 0) + os.pread(file.fileno(), size, start)
    )


def _spans(file: IO[bytes]) -> Iterator[tuple[int, int]]:
    order: Any = "little" if file.read(_HEADER_BYTES).endswith(b"IM") else "big"
    while len(tag := file.read(_TAG_BYTES)) == _TAG_BYTES:
        size = int.from_bytes(tag[4:], order)
        yield file.seek(size, os.SEEK_CUR) - size - _TAG_BYTES, _TAG_BYTES + size


def _load(variable: IO[bytes], name: str, **options: bool) -> Any:
    options["verify_compressed_data_integrity"] = False  # it refuses padding; zlib checks the sum
    return matlab.loadmat(variable, uint16_codec="latin1", **options)[name]


def _arrays(file: IO[bytes], start: int, size: int) -> Listing:
    try:
        ((name, shape, kind),) = matlab.whosmat(_variable(file, start, min(size, _PEEK_BYTES)))
    except TypeError:  # an object, such as a string or a date, which has no shape
        return
    if kind.startswith(_NUMBERS) and name != "__function_workspace__":
        yield [name], shape
    elif kind == "struct" and np.prod(shape) == 1:
        # Only mat_dtype tells logical arrays from numbers, but it drops imaginary parts.
        yield from _fields([name], _load(_variable(file, start, size), name, mat_dtype=True))


def _fields(names: list[str], value: Any) -> Listing:
    if type(value) is np.ndarray and value.dtype.kind in "iufc":
        yield names, value.shape
    elif type(value) is np.ndarray and value.size == 1:
        for field in value.dtype.names or ():
            yield from _fields([*names, field], value[field].item())


def _answer(value: object, fault: str | None = None) -> None:
    print(json.dumps([fault, value], default=int), flush=True)


def _serve(file: IO[bytes]) -> None:
    found = [(span, *array) for span in _spans(file) for array in _arrays(file, *span)]
    _answer([(".".join(names), shape) for _, names, shape in found])
    for index in sys.stdin:
        span, (name, *fields), _ = found[int(index)]
        data = _load(_variable(file, *span), name)
        for field in fields:
            data = data[field].item()
        _answer(data.dtype.str)
        sys.stdout.buffer.write(data.ravel("F").view(np.uint8))
        sys.stdout.buffer.flush()


if __name__ == "__main__":
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    with suppress(ValueError):  # a lower limit is in force
        resource.setrlimit(resource.RLIMIT_AS, (int(sys.argv[2]),) * 2)
    # Text is not wanted, and SciPy gives up a struct whose text decodes to too few characters.
    with suppress(AttributeError, KeyError):
        for types in matlab._mio5_params.MDTYPES.values():
            types["codecs"].update(dict.fromkeys(types["codecs"], "latin1"))
    try:
        with open(sys.argv[1], "rb") as source:
            _serve(source)
    except Exception as error:
        _answer(None, "MemoryError" if isinstance(error, MemoryError) else repr(error))
