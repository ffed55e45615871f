# SPDX-License-Identifier: GPL-3.0-or-later
"""The array type of the annotations, and small helpers on arrays."""

import math
from typing import Any, TypeAlias, cast

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

Array: TypeAlias = NDArray[Any]


def frozen(values: ArrayLike, dtype: DTypeLike = np.float64) -> Array:
    """A read-only, C-ordered copy."""
    array = np.array(values, dtype=dtype, order="C")
    array.flags.writeable = False
    return array


def floats(values: Array) -> list[float]:
    """Python's own floats, which are far quicker one at a time."""
    return cast("list[float]", values.astype(float).tolist())


def integers(values: Array) -> list[int]:
    """The same for a vector of whole numbers."""
    return cast("list[int]", values.tolist())


def aligned_empty(shape: tuple[int, ...], dtype: DTypeLike) -> Array:
    """An array that starts on a cache line: NumPy's own split every 64-byte load in two."""
    raw = np.empty(math.prod(shape) * np.dtype(dtype).itemsize + 64, np.uint8)
    return np.ndarray(shape, dtype, raw, -raw.ctypes.data % 64)


def real_form(matrix: Array) -> Array:
    """The float32 matrix that acts on interleaved rows as the complex `matrix` acts on rows."""
    form = np.empty((matrix.shape[0], 2, matrix.shape[1]), np.complex64)
    form[:, 0], form[:, 1] = matrix, 1j * matrix
    return form.view(np.float32).reshape(2 * matrix.shape[0], -1)


def decibels(ratio: float) -> float:
    """A power ratio in dB, where zero is -inf."""
    return 10 * math.log10(ratio) if ratio > 0 else -math.inf
