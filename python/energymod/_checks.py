# SPDX-License-Identifier: GPL-3.0-or-later
"""Limits, and argument checks whose errors name the value and what would do."""

import math
import numbers
import secrets
from collections.abc import Iterable
from decimal import Decimal
from typing import TypeVar

import numpy as np

T = TypeVar("T")

MAX_LEVELS = 256
MAX_ANTENNAS = 65_536
MAX_ANALYSIS_ANTENNAS = 10**7
MAX_CORRELATED_ANTENNAS = 4096
MAX_SAMPLES_PER_SYMBOL = 65_536
MAX_COHERENCE = 10**12
MAX_SYMBOLS = 10**15
MAX_SNR_DB = 100.0


def _real(name: str, value: object) -> numbers.Real:
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a number, not {value!r:.60}.")
    return value


def _shown(real: numbers.Real) -> str:
    """A whole number of absurd size would fill the screen, or be refused by `str`."""
    is_long = isinstance(real, int) and abs(real) >= 10**30
    return f"{Decimal(real):.3g}" if is_long else str(real)  # type: ignore[arg-type]


def integer(name: str, value: object, low: int, high: int) -> int:
    """`value` as an int from `low` to `high`. A whole float, such as a slider gives, will do."""
    real = _real(name, int(value) if isinstance(value, np.integer) else value)
    if not (real >= low and real <= high and real == math.floor(real)):  # type: ignore[operator]
        raise ValueError(
            f"{name} must be a whole number from {low:,} to {high:,}, not {_shown(real)}."
        )
    return int(math.floor(real))  # noqa: RUF046


def number(name: str, value: object, low: float, high: float) -> float:
    """`value` as a float from `low` to `high`, both included. NaN never passes."""
    real = _real(name, value)
    if not (real >= low and real <= high):  # type: ignore[operator]
        raise ValueError(f"{name} must be from {low:g} to {high:g}, not {_shown(real)}.")
    return float(real)


def flag(name: str, value: object) -> bool:
    if not isinstance(value, int | np.bool_ | np.integer) or value not in (0, 1):
        raise TypeError(f"{name} must be True or False, not {value!r:.60}.")
    return bool(value)


def choice(name: str, value: object, options: Iterable[str]) -> str:
    """The option that `value` names, in any letter case and with - for _."""
    known = {option.lower().replace("-", "_"): option for option in options}
    key = str(value).strip().lower().replace("-", "_")
    if key not in known:
        raise ValueError(f"{name} must be one of {', '.join(known.values())}, not {value!r:.60}.")
    return known[key]


def instance(name: str, value: object, kind: type[T], example: str) -> T:
    """`value`, if it is a `kind`; the error shows `example`."""
    if not isinstance(value, kind):
        raise TypeError(f"{name} must be a {kind.__name__}, such as {example}, not {value!r:.60}.")
    return value


def levels(value: object) -> int:
    return integer("levels", value, 2, MAX_LEVELS)


def antennas(value: object, limit: int = MAX_ANTENNAS) -> int:
    return integer("antennas", value, 1, limit)


def samples_per_symbol(value: object) -> int:
    return integer("samples_per_symbol", value, 1, MAX_SAMPLES_PER_SYMBOL)


def coherence(value: object) -> int:
    return integer("coherence", value, 1, MAX_COHERENCE)


def noise_power(value: object) -> float:
    return number("noise_power", value, 10 ** (-MAX_SNR_DB / 10), 10 ** (MAX_SNR_DB / 10))


def seed(value: object) -> int:
    """The seed, or a fresh one for None: of nine digits, which spreadsheets do not round."""
    return secrets.randbelow(10**9) if value is None else integer("seed", value, 0, 2**64 - 1)


def format_version(version: object, newest: int) -> None:
    """Raise unless a stored format's version is one that this release reads."""
    if integer("its format version", version, 1, 10**6) > newest:
        raise ValueError(
            f"it has format version {version}, and this release reads up to {newest}. "
            "Upgrade gr-energymod."
        )
