# SPDX-License-Identifier: GPL-3.0-or-later
"""Whole streams of symbols on arrays: the checks before they are sent, and their rows after."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise

import numpy as np
from numpy.typing import ArrayLike

from .._arrays import Array
from .format.values import ValueModulator
from .receiver import Burst
from .receiver.placer import MOST_MISSING, RowPlacer
from .receiver.values import ValueReader

NONE_FOUND = (
    "No burst of symbols was found. Check that the samples are those of modulate_symbols or "
    "symbol_tx, at this samples_per_symbol. logging.basicConfig(level='INFO') shows what was heard."
)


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


def gather(
    bursts: Iterable[Burst], radios: Sequence[int], samples_per_symbol: int
) -> ReceivedSymbols:
    """Put each burst's values in their rows, at the scale that all the bursts give."""
    placer = RowPlacer(reader := ValueReader(radios), samples_per_symbol)
    pieces = [piece for burst in bursts for piece in placer.place(burst)] + list(placer.flush())
    lengths = [each if isinstance(each, int) else each.header.length for each in pieces]
    lost, length = sum(each for each in pieces if isinstance(each, int)), sum(lengths)
    if lost == length:
        raise ValueError(NONE_FOUND)
    if placer.unmarked or lost * sum(radios) > MOST_MISSING:
        raise ValueError(
            f"{lost + placer.unmarked:,} of the stream's {length + placer.unmarked:,} values are "
            "not in these samples, which is too many to mark in place. Give more of the "
            "recording, or use the block symbol_rx."
        )
    samples, missing = np.zeros((length, sum(radios)), np.complex64), np.ones(length, bool)
    for piece, (first, stop) in zip(pieces, pairwise(accumulate(lengths, initial=0)), strict=True):
        if not isinstance(piece, int):
            samples[first:stop], missing[first:stop] = reader.scaled(piece), False
    return ReceivedSymbols(samples, missing, reader.symbol_snr_db)
