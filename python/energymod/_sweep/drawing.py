"""Error-rate curves: lines for exact values, points with their intervals for Monte Carlo."""

import math
import textwrap
from typing import Any

import numpy as np

from .. import _checks
from . import columns
from .columns import Row

RATES = ("ser", "ber")
_MOST_LABELS = 24
_MARKERS = "osD^P*X"
_DASHES = ("-", "--", "-.", ":")
_AXIS_LABELS = {"snr_db": "SNR (dB)", "k_db": "K (dB)", "design_snr_db": "design SNR (dB)"}


def plot(axes: Any, rows: list[Row], x: str | None, rate: str) -> Any:
    rate = _checks.choice("rate", rate, RATES)
    if not rows:
        raise ValueError("There are no points to plot.")
    varying = columns.varying(rows)
    x = _default_x(rows, varying) if x is None else _checks.choice("x", x, columns.PARAMETERS)
    if axes is None:
        from matplotlib import pyplot

        axes = pyplot.gca()
    places = _set_x_axis(axes, x, list(dict.fromkeys(row[x] for row in rows)))
    others = [name for name in varying if name != x]
    curves = _curves(rows, x, others)
    for index, curve in enumerate(curves):
        shared = [name for name in others if len({row[name] for row in curve}) == 1]
        label = columns.describe(curve[0], [n for n in shared if n != "pilots" or curve[0][n]])
        curve.sort(key=lambda row: places[row[x]])
        draw_curve(axes, [places[row[x]] for row in curve], curve, rate, index, label)
    finish_axes(axes, rows, rate)
    plain = {"samples_per_symbol": 1, "coherence": 1, "pilots": 0, "doppler": 0}
    fixed = [n for n in columns.fixed(rows) if n != x and rows[0][n] != plain.get(n)]
    axes.set_title(textwrap.fill(columns.describe(rows[0], fixed), 70), fontsize="medium")
    if len(curves) > 1:
        handles, labels = axes.get_legend_handles_labels()
        beside = {"loc": "upper left", "bbox_to_anchor": (1, 1)} if len(curves) > 4 else {}
        title = f"{_MOST_LABELS} of {len(curves)} curves" if len(curves) > _MOST_LABELS else None
        shown = handles[:_MOST_LABELS], labels[:_MOST_LABELS]
        axes.legend(*shown, title=title, fontsize="small", **beside)
    return axes


def draw_curve(axes: Any, x: list[Any], rows: list[Row], rate: str, index: int, label: str) -> None:
    """Where no error was seen and theory is silent, a triangle marks the interval's upper end."""
    place = np.array(x, float)
    exact, counted, low, high, sent = np.array(
        [
            [row[n] for n in (f"exact_{rate}", rate, f"{rate}_low", f"{rate}_high", "symbols")]
            for row in rows
        ],
        float,
    ).T
    seen, known = counted > 0, ~np.isnan(exact)
    colour, marker = f"C{index % 10}", _MARKERS[index % len(_MARKERS)]
    style = {"color": colour, "markersize": 4.5, "markerfacecolor": "none"}
    dashes = _DASHES[index // 10 % len(_DASHES)] if (known | (sent == 0)).all() else (0, (1, 2))
    line = np.where(known, exact, counted)
    lone = "_" if len(rows) == 1 else None
    axes.plot(place, np.where(line > 0, line, np.nan), linestyle=dashes, marker=lone, color=colour)
    if seen.any():
        spans = np.maximum([counted - low, high - counted], 0)[:, seen]
        axes.errorbar(place[seen], counted[seen], spans, fmt=marker, elinewidth=0.8, **style)
    bounded = (sent > 0) & ~seen & ~known
    axes.plot(place[bounded], high[bounded], "v", color=colour, markersize=5)
    axes.plot([], [], linestyle=dashes, marker=marker if seen.any() else None, label=label, **style)


def finish_axes(axes: Any, rows: list[Row], rate: str) -> None:
    """Exact values can fall by a hundred decades, which would flatten all that was simulated."""
    exact = [row[f"exact_{rate}"] for row in rows if row[f"exact_{rate}"]]
    counted = [row[rate] or row[f"{rate}_high"] for row in rows if row["symbols"]]
    if not exact and not counted:
        axes.set_ylim(1e-6, 1)
    axes.set_yscale("log")
    if exact and counted and min(exact) < min(counted) / 1e4:
        axes.set_ylim(min(counted) / 1e4, min(3 * max(exact + counted), 1))
    axes.set_ylim(top=min(axes.get_ylim()[1], 1))
    axes.set_ylabel("symbol error rate" if rate == "ser" else "bit error rate")
    axes.grid(alpha=0.3)


def _default_x(rows: list[Row], varying: list[str]) -> str:
    """The parameter that gives the fewest curves; a numeric one if any gives a curve at all."""

    def merit(name: str) -> tuple[bool, int, bool]:
        curves = len(_curves(rows, name, [other for other in varying if other != name]))
        numeric = all(isinstance(row[name], int | float) for row in rows)
        return numeric and curves < len(rows), -curves, name in ("antennas", "snr_db")

    return max(varying, key=merit, default="antennas")


def _set_x_axis(axes: Any, name: str, values: list[Any]) -> dict[Any, float]:
    """Where each value lies. Names and infinities make the axis one of evenly spaced labels."""
    axes.set_xlabel(_AXIS_LABELS.get(name, name.replace("_", " ")))
    numeric = all(isinstance(value, int | float) for value in values)
    values = sorted(values) if numeric else values
    if not numeric or not all(map(math.isfinite, values)):
        axes.set_xticks(range(len(values)), [columns.cell(value) or "none" for value in values])
        return {value: index for index, value in enumerate(values)}
    steps = np.diff(values)
    if len(values) > 2 and values[0] > 0 and "_db" not in name and steps[-1] >= 4 * steps[0]:
        axes.set_xscale("log")
        axes.tick_params(axis="x", which="minor", bottom=False, labelbottom=False)
        ticks = values[:: len(values) // 12 + 1]
        axes.set_xticks(ticks, [f"{value:g}" for value in ticks])
    elif columns.PARAMETERS[name] is int:
        axes.xaxis.get_major_locator().set_params(integer=True)
    return {value: value for value in values}


def _curves(rows: list[Row], x: str, names: list[str]) -> list[list[Row]]:
    """Rows that differ in `x` alone, or also in a default that follows it."""
    if x in ("samples_per_symbol", "coherence"):
        follower = "pilots" if x == "coherence" else "coherence"
        rest = [name for name in names if name != follower]
        if len({tuple(row[name] for name in (x, *rest)) for row in rows}) == len(rows):
            names = rest
    curves: dict[tuple[Any, ...], list[Row]] = {}
    for row in rows:
        curves.setdefault(tuple(row[name] for name in names), []).append(row)
    return list(curves.values())
