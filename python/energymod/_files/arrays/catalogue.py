# SPDX-License-Identifier: GPL-3.0-or-later
"""What a file's headers say it holds, and the choice among them before anything is allocated."""

import math
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._channel.axes import Axes, join_parts, shape_text
from .parts import is_complex_record, paired_names

MAX_VALUES = 2**26
MAX_BYTES = MAX_VALUES * 16 + 2**20  # the largest array as complex doubles, with its headers
MAX_VARIABLES = 10_000
_NAMES_SHOWN = 12
_PHASE_NAME = re.compile(r"(?i)(?<!in)(?<!in[-_ ])phase|angle|(?<![a-z])(ph[ia]|ang|arg)(?![a-z])")
_DECIBEL_NAME = re.compile(r"(?<![a-zA-Z])(db|DB)[mM]?(?![a-zA-Z])|[dD]Bm?(?![a-z])")


@dataclass
class FileArray:
    """Floating-point or complex data, with what the file said of it.

    Attributes:
        axes: Their meanings, where the file gives them.
        decibel_sign: What suggests that the values are decibels. With `in_decibels` it is certain.
        drops_last_axes: Whether the writer leaves out trailing axes of length 1, as MATLAB does.
    """

    data: NDArray[Any]
    remarks: list[str] = field(default_factory=list)
    axes: Axes = field(default_factory=Axes)
    interleaved: bool = False
    decibel_sign: str | None = None
    in_decibels: bool = False
    drops_last_axes: bool = False


@dataclass(frozen=True)
class Variable:
    """A numeric variable that has not been read yet."""

    name: str
    shape: tuple[int, ...]
    load: Callable[[], NDArray[Any]]

    def __str__(self) -> str:
        return f"{self.name!r} ({shape_text(self.shape)})"


def is_numeric(dtype: np.dtype[Any]) -> bool:
    """Whether items are numbers, or records of a real and an imaginary part."""
    return dtype.kind in "iufc" or is_complex_record(dtype)


def check_size(shape: Sequence[int]) -> None:
    if math.prod(shape) > MAX_VALUES:
        raise ValueError(
            f"holds {shape_text(shape)} values, and the limit is {MAX_VALUES:,}. Save a part of it."
        )
    if any(length < 1 for length in shape):
        raise ValueError(f"holds an empty array ({shape_text(shape)}).")


def check_variable_count(count: int) -> None:
    if count > MAX_VARIABLES:
        raise ValueError(f"holds over {MAX_VARIABLES:,} variables. Save the one you need alone.")


@contextmanager
def damage_reported(kind: str) -> Iterator[None]:
    """Turn whatever a library raises on a broken file into one message."""
    try:
        yield
    except MemoryError:
        raise
    except Exception as error:
        cause = str(error).partition("\n")[0][:120] or type(error).__name__
        raise ValueError(f"is a damaged or cut-off {kind} file ({cause}). Save it again.") from None


def choose(entries: Sequence[Variable], variable: str | None) -> FileArray:
    """Load the entry named `variable`, or else the only one that can be meant."""
    if not entries:
        raise ValueError(
            "holds no numeric array. Text, cells, sparse matrices and pickled objects are not "
            "read: save a plain array."
        )
    joined = _with_parts_joined(entries)
    entry = _default_entry(joined) if variable is None else _entry_named(entries, variable)
    check_size(entry.shape)
    array = FileArray(_as_numbers(entry.load()))
    if variable is None and len(entries) > 1:
        array.remarks.append(f"read {entry}, which alone can be meant. --variable picks another.")
    if _DECIBEL_NAME.search(entry.name):
        array.decibel_sign = f"the name {entry.name!r} suggests decibels"
    return array


def _with_parts_joined(entries: Sequence[Variable]) -> list[Variable]:
    named = {entry.name: entry for entry in entries}
    for names in paired_names(list(named)):
        real, imaginary = map(named.get, names)
        if real and imaginary and real.shape == imaginary.shape:
            del named[imaginary.name]
            named[real.name] = _joined(real, imaginary)
    return list(named.values())


def _joined(real: Variable, imaginary: Variable) -> Variable:
    def load() -> NDArray[Any]:
        parts = [_as_numbers(part.load()) for part in (real, imaginary)]
        if real.shape != imaginary.shape or any(map(np.iscomplexobj, parts)):
            raise ValueError(
                f"holds {real} and {imaginary}, which are not real arrays of one shape, so they "
                "are no real and imaginary parts. Pick one array with --variable."
            )
        if phases := [part for part in (real, imaginary) if _PHASE_NAME.search(part.name)]:
            raise ValueError(
                f"holds phases in {phases[0]}, and + joins a real and an imaginary part. Pick the "
                "magnitudes alone with --variable and --values, or save complex values."
            )
        return join_parts(*parts)

    check_size(imaginary.shape)
    return Variable(f"{real.name}+{imaginary.name}", real.shape, load)


def _default_entry(entries: Sequence[Variable]) -> Variable:
    """Scalars and axis vectors are often saved beside the one matrix."""
    ranks = [min(2, sum(length > 1 for length in entry.shape)) for entry in entries]
    highest = max(ranks)
    candidates = [entry for entry, rank in zip(entries, ranks, strict=True) if rank == highest]
    # Beside the coefficients of one path, QuaDRiGa's delays and positions may have more axes.
    names = {entry.name for entry in entries}
    coefficients = [
        entry
        for entry in entries
        if entry.name.endswith("coeff") and entry.name.removesuffix("coeff") + "delay" in names
    ]
    candidates = coefficients or candidates
    if len(candidates) > 1:
        raise ValueError(
            f"holds several arrays: {_listing(candidates)}. Pick one with --variable, or join a "
            "real and an imaginary part as --variable A+B."
        )
    return candidates[0]


def _entry_named(entries: Sequence[Variable], variable: str) -> Variable:
    if not entries[0].name:
        raise ValueError(f"holds one unnamed array, so no {variable!r}. Leave out --variable.")
    wanted = variable.strip("/").replace("/", ".")
    matches = [entry for entry in entries if entry.name in (variable, wanted)]
    matches = matches or [entry for entry in entries if entry.name.lower() == wanted.lower()]
    if not matches and variable.count("+") == 1:
        return _joined(*(_entry_named(entries, part) for part in variable.split("+")))
    if len(matches) != 1:
        raise ValueError(f"has no array {variable!r}. --variable takes {_listing(entries)}.")
    return matches[0]


def _listing(entries: Sequence[Variable]) -> str:
    shown = ", ".join(map(str, entries[:_NAMES_SHOWN]))
    hidden = len(entries) - _NAMES_SHOWN
    return f"{shown} and {hidden} more" if hidden > 0 else shown


def _as_numbers(data: NDArray[Any]) -> NDArray[Any]:
    if data.dtype.names is not None:
        return join_parts(*(data[name] for name in data.dtype.names))
    return data.astype(np.promote_types(data.dtype, np.float32), copy=False)
