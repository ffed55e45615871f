"""Numeric arrays, also as fields of structs, in MAT files of versions 5 to 7.

`scipy.io.loadmat` is not used: one wrong byte in a tag crashes the process, and it allocates
whatever a nested header claims.
"""

import math
import mmap
import struct
import zlib
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._channel.axes import join_parts
from .catalogue import (
    MAX_BYTES,
    MAX_VARIABLES,
    Entry,
    FileArray,
    check_variable_count,
    choose,
    damage_reported,
)

_FILE_HEADER_BYTES = 128
_PEEK_BYTES = 2**12
_MAX_DEPTH = 8
_MAX_STRUCT_BYTES = MAX_BYTES // 2

_COMPRESSED = 15
_STORED_AS = {
    1: "i1",
    2: "u1",
    3: "i2",
    4: "u2",
    5: "i4",
    6: "u4",
    7: "f4",
    9: "f8",
    12: "i8",
    13: "u8",
}
_STRUCT_CLASS = 2
_NUMERIC_CLASSES = range(6, 16)
_LOGICAL_FLAG = 0x200
_COMPLEX_FLAG = 0x800


def read_matlab(path: Path, variable: str | None) -> FileArray:
    with path.open("rb") as file:
        content = memoryview(mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ))
    reader = _Reader("<" if bytes(content[126:128]) == b"IM" else ">")
    with damage_reported("MAT"):
        reader.list_variables(content[_FILE_HEADER_BYTES:])
    check_variable_count(reader.seen)
    if reader.struct_bytes > _MAX_STRUCT_BYTES:
        raise ValueError(
            f"holds over {_MAX_STRUCT_BYTES >> 20} MiB in structs. Save the array alone."
        )
    return choose(reader.entries, variable)


class _Reader:
    def __init__(self, byte_order: str) -> None:
        self.byte_order = byte_order
        self.entries: list[Entry] = []
        self.seen = 0
        self.struct_bytes = 0

    def list_variables(self, content: memoryview) -> None:
        for kind, body in self._elements(content):
            if self.seen > MAX_VARIABLES:
                return
            if kind == _COMPRESSED:
                self._add(self._inflate(body, _PEEK_BYTES), partial(self._inflate, body))
            else:
                self._add(body, partial(_first, body))

    def _elements(self, content: memoryview) -> Iterator[tuple[int, memoryview]]:
        """Each tagged element's type and body. The body of a cut-off element is short."""
        offset = 0
        while offset + 8 <= len(content):
            kind, size = struct.unpack_from(self.byte_order + "II", content, offset)
            if kind >> 16:  # up to four bytes share the eight of their tag
                yield kind & 0xFFFF, content[offset + 4 : offset + 4 + (kind >> 16)]
                offset += 8
            else:
                yield kind, content[offset + 8 : offset + 8 + size]
                offset += 8 + size + (0 if kind == _COMPRESSED else -size % 8)

    @staticmethod
    def _inflate(packed: memoryview, limit: int) -> memoryview:
        """At most `limit` bytes of the body of a compressed matrix."""
        # zlib copies the input that it leaves unread, so offer no more than it can need.
        return memoryview(zlib.decompressobj().decompress(packed[: 2 * limit], limit + 8))[8:]

    def _add(self, start: memoryview, read: Callable[[int], memoryview], field: str = "") -> None:
        """List a matrix, from the `start` of its body and a way to `read` more."""
        self.seen += 1
        if not start:
            return
        parts = self._elements(start)
        (flags,) = struct.unpack_from(self.byte_order + "I", _next(parts)[1])
        kind = flags & 0xFF
        if kind != _STRUCT_CLASS and (kind not in _NUMERIC_CLASSES or flags & _LOGICAL_FLAG):
            return
        shape = tuple(map(int, np.frombuffer(_next(parts)[1][:128], self.byte_order + "i4")))
        name = field or _text(_next(parts)[1])
        if not name:  # MATLAB's own record of the file's objects
            return
        if kind != _STRUCT_CLASS:
            load = partial(self._load, read, shape, bool(flags & _COMPLEX_FLAG))
            self.entries.append(Entry(name, shape, load))
        elif math.prod(shape) == 1 and name.count(".") < _MAX_DEPTH:
            self._add_fields(name, start if field else self._read_struct(read))

    def _read_struct(self, read: Callable[[int], memoryview]) -> memoryview:
        body = read(max(0, _MAX_STRUCT_BYTES - self.struct_bytes) + _PEEK_BYTES)
        self.struct_bytes += len(body)
        return body

    def _add_fields(self, name: str, body: memoryview) -> None:
        if self.struct_bytes > _MAX_STRUCT_BYTES:
            return
        parts = self._elements(body)
        *_, (_, width_bytes), (_, names) = (_next(parts) for _ in range(5))
        (width,) = struct.unpack_from(self.byte_order + "I", width_bytes)
        for start, (_, value) in zip(range(0, len(names), max(1, width)), parts, strict=False):
            if self.seen > MAX_VARIABLES:
                return
            self._add(
                value, partial(_first, value), f"{name}.{_text(names[start : start + width])}"
            )

    def _load(
        self, read: Callable[[int], memoryview], shape: tuple[int, ...], is_complex: bool
    ) -> NDArray[Any]:
        count = 2 if is_complex else 1
        with damage_reported("MAT"):
            parts = self._elements(read(8 * count * math.prod(shape) + _PEEK_BYTES))
            stored = [_next(parts) for _ in range(3 + count)][3:]
            arrays = [
                np.frombuffer(body, self.byte_order + _STORED_AS[kind]).reshape(shape, order="F")
                for kind, body in stored
            ]
        return join_parts(*arrays) if is_complex else arrays[0].copy()


def _first(body: memoryview, limit: int) -> memoryview:
    return body[:limit]


def _next(parts: Iterator[tuple[int, memoryview]]) -> tuple[int, memoryview]:
    part = next(parts, None)
    if part is None:
        raise ValueError("a variable ends early")
    return part


def _text(body: memoryview) -> str:
    return bytes(body[:256]).partition(b"\0")[0].decode("utf-8", "replace")
