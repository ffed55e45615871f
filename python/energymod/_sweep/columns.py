"""The columns of a result, in their stored order, and the kind of value in each."""

import math
from dataclasses import dataclass
from typing import Any, TypeAlias

from .._link import coded, parameters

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
    **{f"{name}_label": str for name, each in parameters.PARAMETERS.items() if each.labelled},
}
OUTCOMES: dict[str, type] = {
    **dict.fromkeys(("effective_rate", "bits_per_sample", "exact_ser", "exact_ber"), float),
    **dict.fromkeys(("symbols", "symbol_errors", "bits", "bit_errors"), int),
    **dict.fromkeys(("ser", "ser_low", "ser_high", "ber", "ber_low", "ber_high"), float),
    **coded.OUTCOMES,
    "stop": str,
}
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
_KINDS = PARAMETERS | LABELS | OUTCOMES | SETTINGS
COLUMNS = {name: _KINDS[name] for name in (*VERSION_1, *_KINDS)}
NEVER_EMPTY = _names(
    "levels antennas snr_db fading receiver samples_per_symbol coherence pilots doppler "
    "effective_rate symbols symbol_errors ser_low ser_high bits bit_errors ber_low ber_high stop "
    "seed symbol_budget energymod_version"
)
STOPS = ("errors", "budget", "infeasible")
# What tells one link from another. Eb/N0 follows from the rest.
IDENTITY = (*(name for name in PARAMETERS if name != "ebn0_db"), "receiver_hash")


@dataclass(frozen=True)
class Rate:
    """Something that can be printed and plotted, and the columns of the counts behind it."""

    title: str
    trials: str
    errors: str
    needs_code: bool = False


RATES = {
    "ser": Rate("symbol error rate", "symbols", "symbol_errors"),
    "ber": Rate("bit error rate", "bits", "bit_errors"),
    "coded_ber": Rate("bit error rate after decoding", "coded_bits", "coded_bit_errors", True),
    "fer": Rate("frame error rate", "frames", "frame_errors", True),
    "throughput": Rate("throughput (bits a sample)", "frames", "frame_errors", True),
}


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
    return full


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
    return (row[name], row["receiver_hash"]) if name == "receiver" else row[name]


def level_axis(rows: list[Row]) -> str:
    """Of "snr_db" and "ebn0_db", the one that was swept: it has the fewer or the rounder values."""

    def irregularity(name: str) -> tuple[int, int]:
        values = {cell(row[name]) for row in rows}
        return sum(map(len, values)), len(values)

    return min(("snr_db", "ebn0_db"), key=irregularity)


def _shown(rows: list[Row], level: str | None) -> list[str]:
    hidden = {"snr_db", "ebn0_db"} - {level or level_axis(rows)}
    return [name for name in PARAMETERS if name not in hidden]


def varying(rows: list[Row], level: str | None = None) -> list[str]:
    """The parameters that tell these rows apart, less those that only echo another."""
    shared = fixed(rows, level)
    names = [name for name in _shown(rows, level) if name not in shared]
    if "coherence" in names and all(row["coherence"] == row["samples_per_symbol"] for row in rows):
        names.remove("coherence")
    if "pilot_spacing" in names and all(r["pilot_spacing"] in (None, r["coherence"]) for r in rows):
        names.remove("pilot_spacing")
    for name in {"memory", "adc_headroom_db"} & set(names):
        if len({row[name] for row in rows} - {None}) == 1:
            names.remove(name)
    return names


def fixed(rows: list[Row], level: str | None = None) -> list[str]:
    """The parameters that all these rows share."""
    return [n for n in _shown(rows, level) if all(key(row, n) == key(rows[0], n) for row in rows)]


def in_use(row: Row, names: list[str]) -> list[str]:
    """Those of these parameters that are not switched off."""
    return [name for name in names if parameters.PARAMETERS[name].is_on(row[name])]


def describe(row: Row, names: list[str]) -> str:
    """Such as "levels 8, snr_db 10, rician"."""
    bare = ("fading", "method")
    return ", ".join(
        row[name] if name in bare else f"{name} {cell(row[name])}"
        for name in names
        if row[name] is not None
    )
