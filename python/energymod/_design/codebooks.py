# SPDX-License-Identifier: GPL-3.0-or-later
"""Codebooks: words × samples, given as an array or by a name."""

import itertools
import math
import re
from collections.abc import Iterable

import numpy as np

from .. import _checks
from .._arrays import Array, frozen

# The detector's table has words × length² entries.
MAX_LENGTH = 256
NAMES = "ppm:N, fsk:N, index:N:K or permutation:N"


def _pulse_positions(length: int) -> Array:
    return np.eye(length)


def _tones(length: int) -> Array:
    return np.exp(2j * np.pi * np.outer(range(length), range(length)) / length)


def _indices(length: int, active: int) -> Array:
    """K of N samples or subcarriers are on."""
    _checks.integer(f"In index:{length}:K, K", active, 1, length - 1)
    chosen = _whole_bits(itertools.combinations(range(length), active))
    return np.eye(length)[chosen].sum(axis=1)


def _permutations(length: int) -> Array:
    """The powers 0 to N − 1, each once."""
    return np.sqrt(_whole_bits(itertools.permutations(range(length))))


def _whole_bits(words: Iterable[tuple[int, ...]]) -> Array:
    """The first of the words, as many as the largest power of two allows."""
    first = [*itertools.islice(words, _checks.MAX_LEVELS)]
    return np.array(first[: 2 ** int(math.log2(len(first)))])


_FAMILIES = {"ppm": _pulse_positions, "fsk": _tones, "permutation": _permutations}


def is_name(text: str) -> bool:
    return re.match(rf"({'|'.join(_FAMILIES)}|index)(:|$)", text.strip().lower()) is not None


def _named(text: str) -> Array:
    family, *numbers = text.strip().lower().split(":")
    count = 2 if family == "index" else 1
    if not is_name(text) or len(numbers) != count or not all(map(str.isdecimal, numbers)):
        raise ValueError(f"codebook must be words × samples, {NAMES}, not {text!r:.60}.")
    length = _checks.integer("A word's length", int(numbers[0]), 2, MAX_LENGTH)
    return _indices(length, int(numbers[1])) if family == "index" else _FAMILIES[family](length)


def checked(value: object) -> Array:
    """The words as a read-only complex array, scaled to a mean power of 1."""
    try:
        words = _named(value) if isinstance(value, str) else np.asarray(value)
    except ValueError:
        if isinstance(value, str):
            raise
        raise ValueError("The codebook's words differ in length. Fill them with zeros.") from None
    if words.ndim != 2 or words.dtype.kind not in "biufc":
        raise ValueError(
            f"codebook must be numbers in the shape words × samples, or {NAMES}, not {words.dtype} "
            f"in the shape {words.shape}."
        )
    _checks.integer("The number of words (a codebook's rows)", len(words), 2, _checks.MAX_LEVELS)
    _checks.integer("A word's length (a codebook's columns)", words.shape[1], 1, MAX_LENGTH)
    words = words.astype(complex)
    if not (np.isfinite(words).all() and words.any()):
        raise ValueError("The codebook must be finite, and not all 0.")
    if abs(np.mean(np.abs(words) ** 2) - 1) > 1e-12:  # Checking it again must not change it.
        words /= np.abs(words).max()
        words /= np.sqrt(np.mean(np.abs(words) ** 2))
    return frozen(words, complex)
