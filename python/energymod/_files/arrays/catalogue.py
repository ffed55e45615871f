"""What a file's headers say it holds, and the choice among them before anything is allocated."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._channel.axes import join_parts, shape_text

MAX_VALUES = 2**26
MAX_BYTES = MAX_VALUES * 16 + 2**20  # the largest array as complex doubles, with its headers
MAX_VARIABLES = 10_000
_NAMES_SHOWN = 12


@dataclass
class FileArray:
    """Floating-point or complex data, with what the file said of its layout."""

    data: NDArray[Any]
    remarks: list[str] = field(default_factory=list)
    antenna_axis: int | None = None
    interleaved: bool = False


@dataclass(frozen=True)
class Entry:
    """A numeric variable that has not been read yet."""

    name: str
    shape: tuple[int, ...]
    load: Callable[[], NDArray[Any]]

    def __str__(self) -> str:
        return f"{self.name!r} ({shape_text(self.shape)})"


def is_numeric(dtype: np.dtype[Any]) -> bool:
    """Whether items are numbers, or records of a real and an imaginary part."""
    if dtype.names is None:
        return dtype.kind in "iufc"
    names = tuple(name.lower() for name in dtype.names)
    paired = names in (("real", "imag"), ("re", "im"), ("r", "i"), ("i", "q"))
    return paired and all(dtype[name].kind in "iuf" for name in dtype.names)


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


def choose(entries: Sequence[Entry], variable: str | None) -> FileArray:
    """Load the entry named `variable`, or else the only one that can be meant."""
    if not entries:
        raise ValueError(
            "holds no numeric array. Text, cells, sparse matrices and pickled objects are not "
            "read: save a plain array."
        )
    entry = _only(entries) if variable is None else _named(entries, variable)
    check_size(entry.shape)
    array = FileArray(_as_numbers(entry.load()))
    if variable is None and len(entries) > 1:
        array.remarks.append(f"read {entry}, the only array of its rank. --variable picks another.")
    return array


def _only(entries: Sequence[Entry]) -> Entry:
    """Scalars and axis vectors are often saved beside the one matrix."""
    ranks = [min(2, sum(length > 1 for length in entry.shape)) for entry in entries]
    highest = max(ranks)
    candidates = [entry for entry, rank in zip(entries, ranks, strict=True) if rank == highest]
    if len(candidates) > 1:
        raise ValueError(f"holds several arrays: {_listing(candidates)}. Pick one with --variable.")
    return candidates[0]


def _named(entries: Sequence[Entry], variable: str) -> Entry:
    if not entries[0].name:
        raise ValueError(f"holds one unnamed array, so no {variable!r}. Leave out --variable.")
    wanted = variable.strip("/").replace("/", ".")
    matches = [entry for entry in entries if entry.name in (variable, wanted)]
    matches = matches or [entry for entry in entries if entry.name.lower() == wanted.lower()]
    if len(matches) != 1:
        raise ValueError(f"has no array {variable!r}. --variable takes {_listing(entries)}.")
    return matches[0]


def _listing(entries: Sequence[Entry]) -> str:
    shown = ", ".join(map(str, entries[:_NAMES_SHOWN]))
    hidden = len(entries) - _NAMES_SHOWN
    return f"{shown} and {hidden} more" if hidden > 0 else shown


def _as_numbers(data: NDArray[Any]) -> NDArray[Any]:
    if data.dtype.names is not None:
        return join_parts(*(data[name] for name in data.dtype.names))
    return data.astype(np.promote_types(data.dtype, np.float32), copy=False)
