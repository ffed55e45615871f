# SPDX-License-Identifier: GPL-3.0-or-later
"""The types that samples are stored in: their names, their suffixes and their scale."""

from __future__ import annotations

import os
import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._arrays import Array
from . import names

# SigMF writes ci16_le, SoapySDR CS16, UHD sc16 and fc32, and people int16 or complex64.
_COMPLEX = re.compile(r"(c[fisu]|[fsu]c|c?u?int|c?float)(8|16|24|32|64)(?:_?([lb])e)?")
_ALIASES = {
    "complex": "cf32",
    "complex64": "cf32",
    "complex128": "cf64",
    "c64": "cf32",
    "cfile": "cf32",
    "gr_complex": "cf32",
    "float": "cf32",
    "double": "cf64",
    "short": "ci16",
    # The PortaPack's, then Universal Radio Hacker's, which count the bits of I and Q together.
    "c8": "ci8",
    "c16": "ci16",
    "complex16s": "ci8",
    "complex16u": "cu8",
    "complex32s": "ci16",
    "complex32u": "cu16",
    "s8": "ci8",
    "u8": "cu8",
    "s16": "ci16",
    "f32": "cf32",
}
_WIDTHS = {"f": (4, 8), "i": (1, 2, 3, 4), "u": (1, 2, 4)}
# Real samples to some programs and complex to others, or packed in more than one way.
_UNCLEAR_SUFFIX = re.compile(r"(r?[isu]|u?int)(8|16|32)(_[lb]e)?|r?f64|rf32|(c[isu]|sc)(4|12)")


@dataclass(frozen=True)
class Datatype:
    """Pairs of I and Q. `kind` is "f", "i" or "u", and `width` is the bytes of either part.

    Integers have a full scale of 1, and unsigned ones are centred on half their range. A `real`
    type has no Q, and is only read.
    """

    kind: str
    width: int
    big_endian: bool = False
    real: bool = False

    def __post_init__(self) -> None:
        if self.width not in _WIDTHS.get(self.kind, ()):
            kind = {"f": "floats", "i": "integers", "u": "unsigned integers"}.get(self.kind)
            raise ValueError(
                f"its samples are {8 * self.width}-bit {kind or 'values of an unknown kind'}. "
                "Record 8-, 16- or 32-bit integers, or 32-bit floats."
            )

    def __str__(self) -> str:
        order = "" if self.width == 1 else "_be" if self.big_endian else "_le"
        return f"{'r' if self.real else 'c'}{self.kind}{8 * self.width}{order}"

    @property
    def sample_bytes(self) -> int:
        return self.width if self.real else 2 * self.width

    @property
    def part(self) -> np.dtype[Any]:
        """NumPy's type for I or Q. 24 bits are widened to 32."""
        width = 4 if self.width == 3 else self.width
        return np.dtype(f"{'>' if self.big_endian else '<'}{self.kind}{width}")

    def decode(self, raw: bytes) -> Array:
        """Return the complex64 samples in `raw`, which holds a whole number of them."""
        if self.width == 3:
            padding = ((0, 0), (0, 1) if self.big_endian else (1, 0))
            raw = np.pad(np.frombuffer(raw, np.uint8).reshape(-1, 3), padding).tobytes()
        with np.errstate(over="ignore", invalid="ignore"):
            parts = np.frombuffer(raw, self.part).astype(np.float32, copy=False)
        if self.kind != "f":
            parts *= np.float32(1 / self._full_scale)
        if self.kind == "u":
            parts -= np.float32(1)
        return parts.astype(np.complex64) if self.real else parts.view(np.complex64)

    def encode(self, samples: Array) -> bytes:
        """Return the bytes of `samples`. Integers are rounded, and clip without wrapping."""
        parts = np.ascontiguousarray(samples, np.complex64).view(np.float32)
        if self.kind != "f":
            scale = self._full_scale
            parts = np.rint(parts.astype(float) * scale).clip(-scale, scale - 1)
            parts += scale * (self.kind == "u")
        return parts.astype(self.part, copy=False).tobytes()

    @property
    def _full_scale(self) -> float:
        return 2.0 ** (8 * self.part.itemsize - 1)


COMPLEX64 = Datatype("f", 4)


def parse(name: str, *, real: bool = False) -> Datatype:
    """Return the type that a user calls `name`. One such as ri16 is refused, unless `real`."""
    if datatype := _lookup(name.strip().lower()):
        return datatype
    if re.fullmatch(r"r[fiu]\d+(_[lb]e)?", name.strip().lower()):
        if real and (datatype := _lookup(f"c{name.strip().lower()[1:]}")):
            return replace(datatype, real=True)
        raise real_valued(name)
    raise ValueError(
        f"the datatype is {name!r:.40}, not one such as cu8, cs8, cs16, sc16, cf32 or ci16_be."
    )


def of_suffix(path: str) -> Datatype | None:
    """Return the type that the file's suffix states, if it states one."""
    suffix = os.path.splitext(path)[1][1:].lower()
    if _UNCLEAR_SUFFIX.fullmatch(suffix) and not (suffix in _ALIASES and names.is_satdumps(path)):
        raise ValueError(
            f".{suffix} means different things to different programs. For pairs of I and Q, give "
            "their type, such as --datatype cs16."
        )
    return _lookup(suffix)


def real_valued(name: object) -> ValueError:
    """The error for samples that have no Q."""
    return ValueError(
        f"its samples are real-valued ({name}), and the receiver needs complex IQ samples. "
        "Record as cf32_le or ci16_le, for example."
    )


def _lookup(name: str) -> Datatype | None:
    match = _COMPLEX.fullmatch(_ALIASES.get(name, name))
    if match is None:
        return None
    kind = "f" if "f" in match[1] else "u" if "u" in match[1] else "i"
    width = int(match[2]) // 8
    # Packed 24-bit samples come only in WAV files: elsewhere they may be padded to 32 bits.
    known = width in _WIDTHS[kind] and width != 3
    return Datatype(kind, width, match[3] == "b" and width > 1) if known else None
