# SPDX-License-Identifier: GPL-3.0-or-later
"""Values kept in a temporary file, so that long recordings take flat memory."""

from __future__ import annotations

import os
import tempfile
import weakref

import numpy as np
from numpy.typing import DTypeLike

from . import _storage
from ._arrays import Array


class Spool:
    """A vector that grows at its end. The file has no name, and goes when the object does."""

    def __init__(self, dtype: DTypeLike = np.float32) -> None:
        self._file = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115
        weakref.finalize(self, self._file.close)
        self._dtype, self.length = np.dtype(dtype), 0

    def append(self, values: Array) -> None:
        with _storage.naming(tempfile.gettempdir()):
            _storage.write_all(self._file, values.astype(self._dtype, copy=False).tobytes())
        self.length += values.size

    def read(self, start: int, stop: int) -> Array:
        """Return some values. Beyond either end they are mirrored, which makes no step."""
        first, last, size = max(start, 0), min(stop, self.length), self._dtype.itemsize
        if first >= last:
            return np.zeros(stop - start, self._dtype)
        raw = os.pread(self._file.fileno(), size * (last - first), size * first)
        values = np.frombuffer(raw, self._dtype)
        if len(values) == stop - start:
            return values
        return np.pad(values, (first - start, stop - last), "symmetric")
