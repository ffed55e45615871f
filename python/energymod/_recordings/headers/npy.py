# SPDX-License-Identifier: GPL-3.0-or-later
"""NumPy's .npy: complex samples, or pairs of I and Q, with an axis of antennas or without."""

from __future__ import annotations

import io
import math
import tokenize
from dataclasses import replace
from typing import Any

import numpy as np

from ..._files.arrays.npy import read_header
from ..._files.arrays.parts import is_complex_record
from ..datatypes import Datatype, real_valued
from ..layout import Hints, Layout, ShortHeaderError, extents


def matches(head: bytes) -> bool:
    return head.startswith(b"\x93NUMPY")


def layout(head: bytes, hints: Hints) -> Layout:
    shape, fortran_order, dtype, start = _header(head)
    part, paired = _part(dtype)
    # The axes as they lie in the file, the last moving fastest.
    axes = [length for length in (shape[::-1] if fortran_order else shape) if length != 1]
    datatype = Datatype(part.kind, part.itemsize, part.str[0] == ">")
    if not paired:
        if len(axes) > 1 and axes[-1] == 2 and shape[-1] == 2:
            axes.pop()
        elif hints.real and hints.datatype != datatype:
            datatype = replace(datatype, real=True)
        elif len(axes) > 1 or hints.datatype != datatype:
            raise real_valued(f"{dtype}, shape {shape}")
    if len(axes) > 2:
        raise ValueError(f"its shape is {shape}. Save time x antennas, or antennas x time.")
    size = math.prod(shape) * dtype.itemsize
    payload = extents(range(start, start + size))
    if len(axes) == 2 and 0 < axes[0] < axes[1]:
        return Layout(datatype, axes[0], payload, plane=range(start, start + size // axes[0]))
    return Layout(datatype, axes[1] if len(axes) == 2 else hints.channels or 1, payload)


def _header(head: bytes) -> tuple[tuple[int, ...], bool, np.dtype[Any], int]:
    first = head[6:7] == b"\x01"
    field = head[8 : 10 if first else 12]
    if len(head) < 12 or len(head) < 8 + len(field) + int.from_bytes(field, "little"):
        raise ShortHeaderError
    file = io.BytesIO(head)
    try:
        shape, fortran_order, dtype = read_header(file)
    except (ValueError, TypeError, SyntaxError, RecursionError, tokenize.TokenError):
        shape = (-1,)
    if not all(0 <= length < 2**48 for length in (*shape, math.prod(shape))):
        raise ValueError("its NumPy header is damaged. Save it again.")
    return shape, fortran_order, dtype, file.tell()


def _part(dtype: np.dtype[Any]) -> tuple[np.dtype[Any], bool]:
    """Return the type of I or Q, and whether each item holds both."""
    if dtype.kind == "c":
        return np.dtype(f"{dtype.str[0]}f{dtype.itemsize // 2}"), True
    if dtype.kind in "iuf":
        return dtype, False
    if (
        is_complex_record(dtype)
        and dtype[0] == dtype[1]
        and dtype.itemsize == 2 * dtype[0].itemsize
    ):
        return dtype[0], True
    raise ValueError(f"it holds {dtype} values, not samples. Save a complex array.")
