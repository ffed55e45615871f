"""Error-rate curves: lines for exact values, points with their intervals for Monte Carlo."""

import math
import textwrap
from typing import Any

import numpy as np

from .. import _checks
from .._plots.figure import drawable, prepared_axes
from . import columns
from .columns import RATES, Row
from .wording import Wording, axis_label

_MOST_LABELS = 24
_MARKERS = "osDPX*h"  # None is a triangle, which has a meaning of its own.
_DASHES = ("-", "--", "-.")
_DOTS = (0, (1, 2))
# A receiver's own defaults need no mention beside its name.
_FOLLOW_RECEIVER = ("method", "pilots", "pilot_spacing", "memory")
_KEY: dict[str, dict[str, Any]] = {
    "line: exact": {},
    "point: simulated, 95% interval": {
        "linestyle": "none",
        "marker": "o",
        "markerfacecolor": "none",
    },
    "dots: only join the points": {"linestyle": _DOTS},
    "triangle: no errors, upper bound": {"linestyle": "none", "marker": "v"},
}


def plot(axes: Any, rows: list[Row], x: str | None, rate: str) -> Any:
    rate = checked_rate(rate, rows)
    x = _default_x(rows) if x is None else _checks.choice("x", x, columns.PARAMETERS)
    level = x if x in ("snr_db", "ebn0_db") else None
    axes, words = prepared_axes(axes), Wording(rows)
    places = _set_x_axis(axes, x, rows, words)
    others = [name for name in columns.varying(rows, level) if name != x]
    curves, drawn = _curves(rows, x, others), set[str]()
    told = [name for name in others if not _follows_receiver(rows, name, others)]
    for index, curve in enumerate(curves):
        shared = [name for name in told if len({columns.key(row, name) for row in curve}) == 1]
        label = words.describe(curve[0], [n for n in shared if n != "pilots" or curve[0][n]])
        label = label or ("the rest" if len(curves) > 1 else words.value(curve[0], "receiver"))
        if RATES[rate].needs_code and curve[0]["decoding"] == "hard":
            label += ", hard decoding"
        curve.sort(key=lambda row: places[columns.key(row, x)])
        along = [places[columns.key(row, x)] for row in curve]
        drawn |= draw_curve(axes, along, curve, rate, index, drawable(label))
    finish_axes(axes, rows, rate)
    fixed = columns.in_use(rows[0], [name for name in columns.fixed(rows, level) if name != x])
    axes.set_title(drawable(textwrap.fill(words.describe(rows[0], fixed), 70)), fontsize="medium")
    _add_legend(axes, drawn)
    return axes


def checked_rate(rate: str, rows: list[Row]) -> str:
    rate = _checks.choice("rate", rate, RATES)
    if not rows:
        raise ValueError("There are no points to plot.")
    if RATES[rate].needs_code and not any(row["code"] for row in rows):
        raise ValueError(f"These points have no {rate}. Run them with a code, such as --code ldpc.")
    return rate


def _add_legend(axes: Any, drawn: set[str]) -> None:
    """The curves, and after them what each kind of mark means."""
    from matplotlib.lines import Line2D

    handles, labels = axes.get_legend_handles_labels()
    beside = {"loc": "upper left", "bbox_to_anchor": (1, 1)} if len(labels) > 3 else {}
    title = f"{_MOST_LABELS} of {len(labels)} curves" if len(labels) > _MOST_LABELS else None
    meanings = [text for text in _KEY if text in drawn]
    marks = [Line2D([], [], color="0.35", markersize=4.5, **_KEY[text]) for text in meanings]
    shown = handles[:_MOST_LABELS] + marks, labels[:_MOST_LABELS] + meanings
    axes.legend(*shown, title=title, fontsize="small", **beside)
    # The legend, or long tick labels, would be cut off.
    if len(axes.figure.axes) == 1 and axes.figure.get_layout_engine() is None:
        axes.figure.set_layout_engine("tight")


def _values(rows: list[Row], rate: str) -> Any:
    """Exact values, counted ones, the ends of their intervals, and the trials; NaN where none."""
    names = f"exact_{rate}", rate, f"{rate}_low", f"{rate}_high", RATES[rate].trials
    return np.array([[columns.outcome(row, name) for name in names] for row in rows], float).T


def draw_curve(
    axes: Any, x: list[Any], rows: list[Row], rate: str, index: int, label: str
) -> set[str]:
    """Returns the kinds of mark that it used. A triangle is for no errors and no theory."""
    place = np.array(x, float)
    exact, counted, low, high, trials = _values(rows, rate)
    floor = -np.inf if rate == "throughput" else 0
    seen, known = counted > floor, ~np.isnan(exact)
    colour, marker = f"C{index % 10}", _MARKERS[index % len(_MARKERS)]
    style = {"color": colour, "markersize": 4.5, "markerfacecolor": "none"}
    is_exact = known.any() and (known | ~(trials > 0)).all()
    dashes = _DASHES[index // 10 % len(_DASHES)] if is_exact else _DOTS
    line = np.where(known, exact, counted)
    lone = "_" if len(rows) == 1 else None
    axes.plot(
        place, np.where(line > floor, line, np.nan), linestyle=dashes, marker=lone, color=colour
    )
    if seen.any():
        spans = np.maximum([counted - low, high - counted], 0)[:, seen]
        axes.errorbar(place[seen], counted[seen], spans, fmt=marker, elinewidth=0.8, **style)
    bounded = (trials > 0) & ~seen & ~known
    axes.plot(place[bounded], high[bounded], "v", color=colour, markersize=5)
    axes.plot([], [], linestyle=dashes, marker=marker if seen.any() else None, label=label, **style)
    used = is_exact, seen.any(), not is_exact and seen.sum() > 1, bounded.any()
    return {text for text, is_used in zip(_KEY, used, strict=True) if is_used}


def finish_axes(axes: Any, rows: list[Row], rate: str) -> None:
    """Exact values can fall by a hundred decades, which would flatten all that was simulated."""
    axes.set_ylabel(RATES[rate].title)
    axes.grid(alpha=0.3)
    if rate == "throughput":
        return
    exact, counted, _, high, trials = _values(rows, rate)
    exact, counted = exact[exact > 0], np.where(counted > 0, counted, high)[trials > 0]
    if not exact.size and not counted.size:
        axes.set_ylim(1e-6, 1)
    axes.set_yscale("log")
    if exact.size and counted.size and exact.min() < counted.min() / 1e4:
        axes.set_ylim(counted.min() / 1e4, min(3 * max(exact.max(), counted.max()), 1))
    axes.set_ylim(top=min(axes.get_ylim()[1], 1))


def _default_x(rows: list[Row]) -> str:
    """The parameter that gives the fewest curves; a numeric one if any gives a curve at all."""
    varying = columns.varying(rows)

    def merit(name: str) -> tuple[bool, int, bool]:
        curves = len(_curves(rows, name, [other for other in varying if other != name]))
        numeric = all(isinstance(row[name], int | float) for row in rows)
        return numeric and curves < len(rows), -curves, name in ("antennas", "snr_db", "ebn0_db")

    return max(varying, key=merit, default="antennas")


def _set_x_axis(axes: Any, name: str, rows: list[Row], words: Wording) -> dict[Any, float]:
    """Where each value lies. Names and infinities make the axis one of evenly spaced labels."""
    axes.set_xlabel(axis_label(name))
    ticks = {columns.key(row, name): words.value(row, name) for row in rows}
    numeric = all(isinstance(value, int | float) for value in ticks)
    values = sorted(ticks) if numeric else list(ticks)
    if not numeric or not all(map(math.isfinite, values)):
        axes.set_xticks(range(len(values)), [drawable(ticks[value]) for value in values])
        return {value: index for index, value in enumerate(values)}
    steps = np.diff(values)
    if len(values) > 2 and values[0] > 0 and "_db" not in name and steps[-1] >= 4 * steps[0]:
        axes.set_xscale("log")
        axes.tick_params(axis="x", which="minor", bottom=False, labelbottom=False)
        shown = values[:: len(values) // 12 + 1]
        axes.set_xticks(shown, [f"{value:g}" for value in shown])
    elif columns.PARAMETERS[name] is int:
        axes.xaxis.get_major_locator().set_params(integer=True)
    return {value: value for value in values}


def _follows_receiver(rows: list[Row], name: str, varying: list[str]) -> bool:
    if name not in _FOLLOW_RECEIVER or "receiver" not in varying:
        return False
    pairs = {(columns.key(row, "receiver"), row[name]) for row in rows}
    return len(pairs) == len({receiver for receiver, _ in pairs})


def _curves(rows: list[Row], x: str, names: list[str]) -> list[list[Row]]:
    """Rows that differ in `x` alone, or also in a default that follows it."""
    followers = {
        "samples_per_symbol": ("coherence", "pilot_spacing"),
        "coherence": ("pilots", "pilot_spacing"),
        "receiver": _FOLLOW_RECEIVER,
    }.get(x, ())
    rest = [name for name in names if name not in followers]
    if len({tuple(columns.key(row, name) for name in (x, *rest)) for row in rows}) == len(rows):
        names = rest
    curves: dict[tuple[Any, ...], list[Row]] = {}
    for row in rows:
        curves.setdefault(tuple(columns.key(row, name) for name in names), []).append(row)
    return list(curves.values())
