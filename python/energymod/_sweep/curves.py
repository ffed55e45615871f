# SPDX-License-Identifier: GPL-3.0-or-later
"""What tells rows apart, and the labelled curves that they form along one parameter."""

from dataclasses import dataclass
from typing import Any

from .. import _checks
from .._channel.multipath import line_of_sight_db
from . import columns
from .columns import Row, cell, is_measured, key
from .wording import Wording

LEVELS = ("snr_db", "ebn0_db")
_ORIGINS = ("link_label", "measurement_label")
# A receiver's own defaults need no mention beside its name.
_FOLLOW_RECEIVER = ("method", "pilots", "pilot_spacing", "memory")


@dataclass(frozen=True)
class Curve:
    label: str
    rows: list[Row]


def level_axis(rows: list[Row]) -> str:
    """Of "snr_db" and "ebn0_db", the one that was swept: it has the fewer or the rounder values."""

    def irregularity(name: str) -> tuple[int, int]:
        values = {cell(row[name]) for row in rows if not is_measured(row)}
        return sum(map(len, values)), len(values)

    return min(LEVELS, key=irregularity)


def _shown(rows: list[Row], x: str | None) -> list[str]:
    hidden = set(LEVELS) - {x if x in LEVELS else level_axis(rows)}
    return [name for name in columns.axes_of(rows) if name not in hidden]


def fixed(rows: list[Row], x: str | None = None) -> list[str]:
    """The parameters that all these rows share. `x` may choose between the SNR and Eb/N0."""
    return [name for name in _shown(rows, x) if _is_shared(rows, name)]


def _is_shared(rows: list[Row], name: str) -> bool:
    return all(key(row, name) == key(rows[0], name) for row in rows)


def varying(rows: list[Row], x: str | None = None) -> list[str]:
    """The parameters that tell these rows apart, less those that only echo another."""
    names = [name for name in _shown(rows, x) if not _is_shared(rows, name)]
    if "coherence" in names and all(row["coherence"] == row["samples_per_symbol"] for row in rows):
        names.remove("coherence")
    if "pilot_spacing" in names and all(r["pilot_spacing"] in (None, r["coherence"]) for r in rows):
        names.remove("pilot_spacing")
    for name in {"memory", "adc_headroom_db"} & set(names):
        if len({row[name] for row in rows} - {None}) == 1:
            names.remove(name)
    if "taps" in names and all(map(_fades_as_its_taps, rows)):
        names = [name for name in names if name not in ("fading", "k_db")]
    return names


def _fades_as_its_taps(row: Row) -> bool:
    taps = str(row["taps"])
    k_db = line_of_sight_db(taps) if taps.startswith("tdl-") else None
    return row["fading"] in ("rayleigh", "rician") and cell(row["k_db"]) == cell(k_db)


def _of_link(rows: list[Row], label: str | None) -> list[Row]:
    return [row for row in rows if row["link_label"] == label]


def headings(rows: list[Row]) -> list[str]:
    """The columns that a table needs. A link's label stands for all that is fixed in that link."""
    origins = [name for name in _ORIGINS if any(row[name] for row in rows)]
    labels, names = {row["link_label"] for row in rows}, varying(rows)
    if None not in labels:
        swept = {name for label in labels for name in varying(_of_link(rows, label))}
        names = [name for name in names if name in swept]
    return origins + names


def chosen_x(rows: list[Row], x: str | None) -> str:
    """By default, the parameter that gives the fewest curves; a numeric one if any gives one."""
    if x is not None:
        known = columns.axes_of(rows)
        return x if x in known else _checks.choice("x", x, known)
    names = varying(rows)

    def merit(name: str) -> tuple[bool, int, bool]:
        count = len(_grouped(rows, name, [other for other in names if other != name]))
        numeric = all(isinstance(row.get(name), int | float) for row in rows)
        return numeric and count < len(rows), -count, name in ("antennas", *LEVELS)

    return max(names, key=merit, default="antennas")


def curves(rows: list[Row], x: str, words: Wording) -> list[Curve]:
    others = [name for name in varying(rows, x) if name != x]
    groups = _grouped(rows, x, others)
    told = [name for name in others if not _follows_receiver(rows, name, others)]
    unsaid = {
        label: fixed(_of_link(rows, label), x) if label else []
        for label in {row["link_label"] for row in rows}
    }
    found = []
    for group in groups:
        first = group[0]
        names = [n for n in told if n not in unsaid[first["link_label"]] and _is_shared(group, n)]
        names = [name for name in names if name != "pilots" or first[name]]
        parts = [first["link_label"], words.describe(first, names)]
        if is_measured(first):
            parts = _measured_words(group, x, names, words)
        alone = "the rest" if len(groups) > 1 else words.value(first, "receiver")
        found.append(Curve(", ".join(filter(None, parts)) or alone, group))
    return found


def _measured_words(rows: list[Row], x: str, names: list[str], words: Wording) -> list[str]:
    """Each point has an SNR of its own, so the curve is known by their mean."""
    said = words.describe(rows[0], [name for name in names if name not in ("fading", *LEVELS)])
    mean = sum(row["snr_db"] for row in rows) / len(rows)
    level = "" if x in LEVELS else f"SNR {mean:z.1f} dB".replace("-", "−")
    return [f"measured {rows[0]['measurement_label'] or ''}".strip(), said, level]


def _follows_receiver(rows: list[Row], name: str, others: list[str]) -> bool:
    if name not in _FOLLOW_RECEIVER or "receiver" not in others:
        return False
    pairs = {(key(row, "receiver"), row[name]) for row in rows if not is_measured(row)}
    return len(pairs) == len({receiver for receiver, _ in pairs})


def _grouped(rows: list[Row], x: str, names: list[str]) -> list[list[Row]]:
    """Rows that differ in `x` alone, or also in a default that follows it."""
    followers = {
        "samples_per_symbol": ("coherence", "pilot_spacing"),
        "coherence": ("pilots", "pilot_spacing"),
        "receiver": _FOLLOW_RECEIVER,
        "codebook": ("levels", "samples_per_symbol", "coherence", "spread"),
    }.get(x, ())
    rest = [name for name in names if name not in followers]
    if len({_setting(row, [x, *rest]) for row in rows}) == len(rows):
        names = rest
    groups: dict[tuple[Any, ...], list[Row]] = {}
    for row in rows:
        groups.setdefault(_setting(row, names), []).append(row)
    return list(groups.values())


def _setting(row: Row, names: list[str]) -> tuple[Any, ...]:
    """What the experimenter chose. Over the air that is the transmit power, and not the SNR."""
    chosen = ["power_db" if name in LEVELS and is_measured(row) else name for name in names]
    return is_measured(row), *(key(row, name) for name in (*_ORIGINS, *chosen))
