"""The columns of a result, in their stored order, and the kind of value in each."""

from typing import Any, TypeAlias

Row: TypeAlias = dict[str, Any]

FORMAT = "energymod-sweep"
FORMAT_VERSION = 1

# A column of `object` holds a number or a name.
PARAMETERS: dict[str, type] = {
    "levels": int,
    "antennas": int,
    "snr_db": float,
    "fading": str,
    "k_db": float,
    "m": float,
    "correlation": object,
    "receiver": str,
    "method": str,
    "uncertainty_db": float,
    "constellation": str,
    "samples_per_symbol": int,
    "coherence": int,
    "pilots": int,
    "pilot_spacing": int,
    "memory": float,
    "doppler": float,
    "design_snr_db": float,
    "design_fading": str,
    "design_k_db": float,
    "design_m": float,
    "design_correlation": object,
}
OUTCOMES: dict[str, type] = {
    "effective_rate": float,
    "exact_ser": float,
    "exact_ber": float,
    "symbols": int,
    "symbol_errors": int,
    "ser": float,
    "ser_low": float,
    "ser_high": float,
    "bits": int,
    "bit_errors": int,
    "ber": float,
    "ber_low": float,
    "ber_high": float,
    "stop": str,
}
SETTINGS: dict[str, type] = {
    "seed": int,
    "error_target": int,
    "symbol_budget": int,
    "energymod_version": str,
}
COLUMNS = PARAMETERS | OUTCOMES | SETTINGS
OPTIONAL = frozenset(
    {"k_db", "m", "correlation", "method", "uncertainty_db", "constellation", "error_target"}
    | {"pilot_spacing", "memory", "exact_ser", "exact_ber", "ser", "ber"}
    | {name for name in PARAMETERS if name.startswith("design_")}
)
STOPS = ("errors", "budget", "infeasible")


def cell(value: object) -> str:
    """A value as a flag would take it, to nine digits, which a spreadsheet keeps."""
    if isinstance(value, float):
        return f"{value + 0.0:.9g}"
    return "" if value is None else str(value)


def identity(row: Row) -> str:
    """Equal for rows of the same link."""
    return "|".join(cell(row[name]) for name in PARAMETERS)


def varying(rows: list[Row]) -> list[str]:
    """The parameters that tell these rows apart, less those that only echo another."""
    shared = fixed(rows)
    names = [name for name in PARAMETERS if name not in shared]
    if "coherence" in names and all(row["coherence"] == row["samples_per_symbol"] for row in rows):
        names.remove("coherence")
    if "pilot_spacing" in names and all(r["pilot_spacing"] in (None, r["coherence"]) for r in rows):
        names.remove("pilot_spacing")
    if "memory" in names and len({row["memory"] for row in rows} - {None}) == 1:
        names.remove("memory")
    return names


def fixed(rows: list[Row]) -> list[str]:
    """The parameters that all these rows share."""
    return [name for name in PARAMETERS if all(row[name] == rows[0][name] for row in rows)]


def describe(row: Row, names: list[str]) -> str:
    """Such as "levels 8, snr_db 10, rician"."""
    bare = ("fading", "method")
    return ", ".join(
        row[name] if name in bare else f"{name} {cell(row[name])}"
        for name in names
        if row[name] is not None
    )
