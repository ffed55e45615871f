# SPDX-License-Identifier: GPL-3.0-or-later
"""Error-rate curves: lines for exact values, points with their intervals for Monte Carlo."""

import math
from typing import Any

import numpy as np

from .. import _checks
from .._plots.figure import drawable, prepared_axes
from . import columns, curves, legend
from .columns import RATES, Row
from .wording import Wording, axis_label

# Both differ from curve to curve, so that colour is never the only difference.
_MARKERS = "osDPX*h"  # None is a triangle, which has a meaning of its own.
_DASHES = ("-", "--", "-.", (0, (7, 1.5)), (0, (4, 1, 1, 1, 1, 1)), (0, (2, 1)))
_GREYS = ("0", "0.45", "0.2", "0.6", "0.3")


def plot(
    axes: Any, rows: list[Row], x: str | None, rate: str, width: float | None, grey: bool
) -> Any:
    rows = columns.with_rate(rows, rate := columns.checked_rate(rate, rows))
    x = curves.chosen_x(rows, x)
    if width is not None:
        width = checked_width(width)
        if axes is None:
            from matplotlib import pyplot

            axes = pyplot.figure(layout="constrained").subplots()
        axes.figure.set_size_inches(width, min(0.72 * width, 5))
    axes, words, marks = prepared_axes(axes), Wording(rows), set[str]()
    places = _set_x_axis(axes, x, rows, words)
    earlier = len(axes.get_legend_handles_labels()[1])
    for index, curve in enumerate(curves.curves(rows, x, words), earlier):
        is_hard = RATES[rate].needs and curve.rows[0]["decoding"] == "hard"
        label = drawable(curve.label + ", hard decoding" * bool(is_hard))
        ordered = sorted(curve.rows, key=lambda row: places[columns.key(row, x)])
        along = [places[columns.key(row, x)] for row in ordered]
        marks |= draw_curve(axes, along, ordered, rate, index, label, grey=grey)
    finish_axes(axes, rows, rate)
    fixed = columns.in_use(rows[0], [name for name in curves.fixed(rows, x) if name != x])
    legend.annotate(axes, words.describe(rows[0], fixed), marks)
    if width is not None:
        axes.figure.set_figheight(axes.figure.get_figheight() + legend.legend_inches(axes))
    return axes


def checked_width(width: object) -> float:
    return _checks.number("width (in inches)", width, 2, 40)


def draw_curve(
    axes: Any,
    x: list[Any],
    rows: list[Row],
    rate: str,
    index: int,
    label: str,
    *,
    grey: bool = False,
    solid: bool = False,
) -> set[str]:
    """Returns the kinds of mark that it used. A triangle is for no errors and no theory."""
    place = np.array(x, float)
    exact, counted, low, high, trials = columns.rate_values(rows, rate)
    floor = 0 if RATES[rate].is_error_rate else -np.inf
    seen, known, measured = counted > floor, ~np.isnan(exact), columns.is_measured(rows[0])
    colour = _GREYS[index % len(_GREYS)] if grey else f"C{index % 10}"
    marker = _MARKERS[index % len(_MARKERS)]
    style = {"color": colour, "markersize": 4.5, "markerfacecolor": colour if measured else "none"}
    is_exact = known.any() and (known | ~(trials > 0)).all()
    dashes = _DASHES[0 if solid else index % len(_DASHES)] if is_exact else legend.DOTS
    line = np.where(known, exact, counted)
    lone = "_" if len(rows) == 1 else None
    axes.plot(
        place, np.where(line > floor, line, np.nan), linestyle=dashes, marker=lone, color=colour
    )
    if seen.any():
        spans = np.maximum([counted - low, high - counted], 0)[:, seen]
        axes.errorbar(place[seen], counted[seen], spans, fmt=marker, elinewidth=0.8, **style)
    bounded = (trials > 0) & ~seen & ~known
    if rate == "coded_ber" and seen.any():
        # The bound takes a lost frame for wholly wrong. The nearest point shows how wrong it is.
        best = rows[int(np.argmin(np.where(seen, counted, np.inf)))]
        high = high * best["coded_ber"] / best["fer"]
    axes.plot(place[bounded], high[bounded], "v", color=colour, markersize=5)
    axes.plot([], [], linestyle=dashes, marker=marker if seen.any() else None, label=label, **style)
    used = {
        legend.EXACT: is_exact,
        legend.MEASURED if measured else legend.SIMULATED: seen.any(),
        legend.JOINED: not is_exact and seen.sum() > 1,
        legend.BOUND: bounded.any(),
    }
    return {text for text, is_used in used.items() if is_used}


def finish_axes(axes: Any, rows: list[Row], rate: str) -> None:
    """Exact values can fall by a hundred decades, which would flatten all that was simulated."""
    axes.set_ylabel(RATES[rate].title)
    axes.grid(alpha=0.3)
    if not RATES[rate].is_error_rate:
        return
    exact, counted, _, high, trials = columns.rate_values(rows, rate)
    exact, counted = exact[exact > 0], np.where(counted > 0, counted, high)[trials > 0]
    if not exact.size and not counted.size:
        axes.set_ylim(1e-6, 1)
    axes.set_yscale("log")
    if exact.size and counted.size and exact.min() < counted.min() / 1e4:
        axes.set_ylim(counted.min() / 1e4, min(3 * max(exact.max(), counted.max()), 1))
    axes.set_ylim(top=min(axes.get_ylim()[1], 1))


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
    elif all(isinstance(value, int) for value in values):
        axes.xaxis.get_major_locator().set_params(integer=True)
    return {value: value for value in values}
