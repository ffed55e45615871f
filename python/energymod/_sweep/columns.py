# SPDX-License-Identifier: GPL-3.0-or-later
"""The columns of a result, in their stored order, and the kind of value in each."""

import math
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from .. import _checks
from .._arrays import Array
from .._link import coded, information, parameters
from . import own_columns

Row: TypeAlias = dict[str, Any]

FORMAT = "energymod-sweep"
FORMAT_VERSION = 3
# A sweep has at most 100,000 points, and one takes about 2 kB as JSON.
FILE_LIMIT = 2**29
_names = str.split

# A column of `object` holds a number or a name.
PARAMETERS: dict[str, type] = {name: each.kind for name, each in parameters.PARAMETERS.items()}
LABELS: dict[str, type] = {
    "receiver_hash": str,
    "receiver_label": str,
    "link_label": str,
    **{f"{name}_label": str for name, each in parameters.PARAMETERS.items() if each.labelled},
}
OUTCOMES: dict[str, type] = {
    **dict.fromkeys(("effective_rate", "bits_per_sample", "exact_ser", "exact_ber"), float),
    **dict.fromkeys(("symbols", "symbol_errors", "bits", "bit_errors"), int),
    **dict.fromkeys(("ser", "ser_low", "ser_high", "ber", "ber_low", "ber_high"), float),
    "user_ser": tuple,
    **information.OUTCOMES,
    **coded.OUTCOMES,
    "stop": str,
}
MEASUREMENT: dict[str, type] = {"measurement_label": str, "power_db": float}
SETTINGS: dict[str, type] = {
    "seed": int,
    "error_target": int,
    "symbol_budget": int,
    "energymod_version": str,
}
# Every file has these, in this order. Any other column may be absent, and then has its default.
VERSION_1 = _names(
    "levels antennas snr_db fading k_db m correlation receiver method uncertainty_db constellation "
    "samples_per_symbol coherence pilots pilot_spacing memory doppler design_snr_db design_fading "
    "design_k_db design_m design_correlation effective_rate exact_ser exact_ber symbols "
    "symbol_errors ser ser_low ser_high bits bit_errors ber ber_low ber_high stop seed "
    "error_target symbol_budget energymod_version"
)
_KINDS = PARAMETERS | LABELS | OUTCOMES | MEASUREMENT | SETTINGS
COLUMNS = {name: _KINDS[name] for name in (*VERSION_1, *_KINDS)}
NEVER_EMPTY = _names(
    "levels antennas snr_db fading receiver samples_per_symbol coherence pilots doppler "
    "effective_rate symbols symbol_errors ser_low ser_high bits bit_errors ber_low ber_high stop "
    "symbol_budget energymod_version"
)
# The stop and the fading of a row that was counted over the air.
MEASURED, AIR = "measured", "air"
STOPS = ("errors", "budget", "infeasible", MEASURED)
# What tells one link from another. Eb/N0 follows from the rest.
IDENTITY = (*(name for name in PARAMETERS if name != "ebn0_db"), "receiver_hash", "link_label")


@dataclass(frozen=True)
class Rate:
    """Something that can be printed and plotted, and the columns of the counts behind it."""

    title: str
    trials: str
    errors: str
    needs: str | None = None
    """The parameter without which it is not counted."""
    is_error_rate: bool = True


RATES = {
    "ser": Rate("symbol error rate", "symbols", "symbol_errors"),
    "ber": Rate("bit error rate", "bits", "bit_errors"),
    "coded_ber": Rate("bit error rate after decoding", "coded_bits", "coded_bit_errors", "code"),
    "fer": Rate("frame error rate", "frames", "frame_errors", "code"),
    "throughput": Rate("throughput (bits a sample)", "frames", "frame_errors", "code", False),
    "information_bits": Rate(
        "information (bits a symbol)", "symbols", "symbol_errors", "information", False
    ),
}
SWITCHES = {
    "code": "a code, such as --code convolutional",
    "information": "information (--information)",
}


def checked_rate(rate: str, rows: list[Row]) -> str:
    rate = _checks.choice("rate", rate, RATES)
    if not rows:
        raise ValueError("There are no points.")
    if (needs := RATES[rate].needs) and not with_rate(rows, rate):
        raise ValueError(f"These points have no {rate}. Run them with {SWITCHES[needs]}.")
    return rate


def with_rate(rows: list[Row], rate: str) -> list[Row]:
    """The rows that can have this rate: a link with no code has no frame errors."""
    needs = RATES[rate].needs
    return [row for row in rows if not needs or row[needs]]


def rate_values(rows: list[Row], rate: str) -> Array:
    """Exact values, counted ones, the ends of their intervals, and the trials; NaN where none."""
    names = f"exact_{rate}", rate, f"{rate}_low", f"{rate}_high", RATES[rate].trials
    return np.array([[outcome(row, name) for name in names] for row in rows], float).T


def is_measured(row: Row) -> bool:
    return bool(row["stop"] == MEASURED)


def axes_of(rows: list[Row]) -> list[str]:
    """The columns that a sweep can vary."""
    whole = ("parameters", "information")
    return [*(name for name in PARAMETERS if name not in whole), *own_columns.names(rows)]


def names_of(rows: list[Row]) -> list[str]:
    """Every column, with those of the user's own parameters last."""
    own = (each for name in own_columns.names(rows) for each in (name, f"{name}_label"))
    return [*COLUMNS, *(name for name in own if any(name in row for row in rows))]


def outcome(row: Row, name: str) -> Any:
    """A column, or None if there is none. The throughput's interval follows from the FER's."""
    lost = {"throughput_low": "fer_high", "throughput_high": "fer_low"}.get(name)
    if lost and row[lost] is not None:
        return row["bits_per_sample"] * (1 - row[lost])
    return row.get(name)


def complete(row: Row) -> Row:
    """The row with every column, in order. Those that version 1 lacks follow from it."""
    full: Row = {name: row.get(name) for name in COLUMNS}
    for name, each in parameters.PARAMETERS.items():
        if full[name] is None and not each.needs:
            full[name] = each.default
    if full["bits_per_sample"] is None:
        full["bits_per_sample"] = full["effective_rate"] / full["samples_per_symbol"]
    if full["ebn0_db"] is None:
        full["ebn0_db"] = full["snr_db"] - 10 * math.log10(full["bits_per_sample"])
    return full | own_columns.columns(full["parameters"], row)


def cell(value: object) -> str:
    """A value as a flag would take it, to nine digits, which a spreadsheet keeps."""
    if isinstance(value, float):
        return f"{value + 0.0:.9g}"
    return "" if value is None else str(value)


def identity(row: Row) -> str:
    """Equal for rows of the same link."""
    return "|".join(cell(row[name]).lower().replace("|", "/") for name in IDENTITY)


def key(row: Row, name: str) -> Any:
    """What a parameter's value is known by: two receivers may have one name."""
    return (row[name], row["receiver_hash"]) if name == "receiver" else row.get(name)


def labelled(row: Row, name: str) -> Any:
    """A value, or the user's label for it."""
    return row.get(f"{name}_label") or row.get(name)


def in_use(row: Row, names: list[str]) -> list[str]:
    """Those of these parameters that are not switched off."""
    return [
        name
        for name in names
        if name not in PARAMETERS or parameters.PARAMETERS[name].is_on(row[name])
    ]


def describe(row: Row, names: list[str]) -> str:
    """Such as "levels 8, snr_db 10, rician"."""
    bare = ("fading", "method")
    return ", ".join(
        row[name] if name in bare else f"{name} {cell(row[name])}"
        for name in names
        if row.get(name) is not None
    )
