"""Whole streams of symbols on arrays: the checks before they are sent, and their rows after."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .._arrays import Array
from .format.values import ValueModulator
from .receiver import Burst
from .receiver.values import BurstValues, ValueReader

# Of lost bursts, in values over all antennas: 1 GiB. A header may claim any position.
_MOST_MISSING = 2**27


@dataclass(frozen=True)
class ReceivedSymbols:
    """What `Modem.demodulate_symbols` returns, and explains."""

    samples: Array
    missing: Array
    symbol_snr_db: float


def checked_values(values: ArrayLike) -> Array:
    """Return a vector of finite complex numbers, or raise."""
    array = np.asarray(values)
    if array.dtype.kind not in "iufc":
        raise TypeError(f"values must be numbers, as Link.modulate returns, not {array.dtype}.")
    if array.ndim != 1 and array.shape[1:] != (1,):
        raise ValueError(
            f"values has the shape {array.shape}, but there is one transmit antenna. Give a vector."
        )
    array = array.ravel().astype(complex)
    if (bad := np.flatnonzero(~np.isfinite(array))).size:
        raise ValueError(f"values must be finite, but number {bad[0]} is {array[bad[0]]}.")
    return array


def clipping_message(modulator: ValueModulator) -> str:
    """Say how many values were limited, and how to avoid it."""
    return (
        f"{modulator.clipped:,} of {modulator.sent:,} values would have exceeded the peak, and "
        "were clipped to it. Scale the values to a mean power of 1, or raise headroom_db."
    )


def warn_of_clipping(modulator: ValueModulator) -> None:
    if modulator.clipped:
        warnings.warn(clipping_message(modulator), stacklevel=3)


def gather(bursts: Iterable[Burst], radios: Sequence[int]) -> ReceivedSymbols:
    """Put each burst's values in their rows. A stream that follows another comes after it."""
    reader, placed = ValueReader(radios), list[tuple[int, BurstValues]]()
    origin = reached = length = total = 0
    for burst in bursts:
        if burst.header is None or (where := burst.header.part) is None:
            continue
        if where.position < reached or where.total != total:
            origin, total = length, where.total
        reached = where.position + burst.header.length
        length = origin + max(reached, total)
        if part := reader.read(burst):
            placed.append((origin + where.position, part))
    if not placed:
        raise ValueError(
            "No burst of symbols was found. Check that the samples are those of modulate_symbols, "
            "at this samples_per_symbol. logging.basicConfig(level='INFO') shows what was heard."
        )
    if (lost := length - sum(part.header.length for _, part in placed)) * sum(
        radios
    ) > _MOST_MISSING:
        raise ValueError(
            f"{lost:,} of the stream's {length:,} values are not in these samples, which is too "
            "many to mark in place. Give more of the recording, or use the block symbol_rx."
        )
    samples, missing = np.zeros((length, sum(radios)), np.complex64), np.ones(length, bool)
    for first, part in placed:
        rows = slice(first, first + part.header.length)
        samples[rows], missing[rows] = reader.scaled(part), False
    return ReceivedSymbols(samples, missing, reader.symbol_snr_db)
