# SPDX-License-Identifier: GPL-3.0-or-later
"""Where each curve reaches a target error rate."""

import math

import numpy as np

from .. import _checks, _notebook
from .._arrays import Array
from . import columns, curves
from .columns import Row
from .wording import Wording

# More of these is what is sought, even where a curve ends above its start.
_HELPFUL = ("antennas", *curves.LEVELS)


class Requirements(list[Row]):
    """A dictionary for each curve. It shows as a table."""

    def cells(self) -> list[list[str]]:
        def text(value: object) -> str:
            return f"{value:.4g}" if isinstance(value, float) else columns.cell(value) or "-"

        return [list(self[0]), *([*map(text, row.values())] for row in self)]

    def _repr_html_(self) -> str:
        return _notebook.table(self.cells())


def check(target: object, rate: str) -> None:
    _checks.number("The target error rate", target, 1e-300, 1)
    if not columns.RATES[rate].is_error_rate:
        raise ValueError(f"A target is for an error rate, such as ser or fer, not for {rate}.")


def required(rows: list[Row], target: float, x: str | None, rate: str) -> Requirements:
    check(target, rate := columns.checked_rate(rate, rows))
    rows = columns.with_rate(rows, rate)
    x = curves.chosen_x(rows, x)
    values = {row.get(x) for row in rows}
    if len(values) < 2 or not all(isinstance(v, int | float) and math.isfinite(v) for v in values):
        raise ValueError(
            f"A target is found between the points along {x}, which needs two or more finite "
            "numbers. Sweep it, or name another x."
        )
    found = Requirements()
    for curve in curves.curves(rows, x, Wording(rows)):
        ordered = sorted(curve.rows, key=lambda row: row[x])
        along = np.array([row[x] for row in ordered], float)
        rates = columns.rate_values(ordered, rate)
        # Where errors grow along x, as with interference, the most that is tolerated is sought.
        sign = -1 if x not in _HELPFUL and _rises(rates) else 1
        needs = _needs(sign * along[::sign], rates[:, ::sign], target)
        if columns.COLUMNS.get(x) is int:
            needs = [n if n is None or math.isinf(n) else math.ceil(n - 1e-9) for n in needs]
        value, *ends = (n and sign * n for n in needs)
        low, high = ends[::sign]
        found.append({"curve": curve.label, x: value, "low": low, "high": high})
    return found


def _rises(values: Array) -> bool:
    exact, counted = values[:2]
    rates = np.where(np.isnan(exact), counted, exact)
    known = rates[~np.isnan(rates)]
    return bool(known.size and known[-1] > known[0])


def _needs(along: Array, values: Array, target: float) -> list[float | None]:
    """The estimate, if two points enclose the target, and the ends of its interval."""
    exact, counted, low, high, trials = values
    counted = np.where(counted == 0, 0.5 / np.maximum(trials, 1), counted)
    rates, low, high = (np.where(np.isnan(exact), each, exact) for each in (counted, low, high))
    known = ~np.isnan(rates)
    if not known.any():
        return [None, -math.inf, math.inf]
    along, rates, low, high = along[known], rates[known], low[known], high[known]
    # Beyond the points nothing is known, so an end that lies there is infinite or the last point.
    earliest = min(_crossing(along, low, target)[0], along[-1])
    latest = max(_crossing(along, high, target)[2], along[0])
    estimate = _crossing(along, rates, target)[1]
    inside = float(np.clip(estimate, earliest, latest)) if math.isfinite(estimate) else None
    return [inside, float(earliest), float(latest)]


def _crossing(along: Array, rates: Array, target: float) -> tuple[float, float, float]:
    """Where the rates first reach the target: the least, likeliest and greatest place.

    The logarithm is interpolated. A curve that bends one way lies between the chord and the lines
    that continue the neighbouring chords, and those bound the place.
    """
    from scipy.interpolate import PchipInterpolator

    reached = np.flatnonzero(rates <= target)
    if not reached.size or not reached[0]:
        return (-math.inf,) * 3 if reached.size else (math.inf,) * 3
    after = int(reached[0])
    ends = along[after - 1], along[after]
    logs = np.log(np.maximum(rates, 1e-300) / target)

    def line(last: int) -> float:
        fall = logs[last - 1] - logs[last]
        place = along[last] + logs[last] * (along[last] - along[last - 1]) / max(fall, 1e-300)
        return float(np.clip(place, *ends))

    near = [n for n in (after - 1, after + 1) if 0 < n < len(along) and along[n] > along[n - 1]]
    if not rates[after] or not near or (np.diff(along) <= 0).any():
        return ends[0], line(after) if rates[after] else sum(ends) / 2, ends[1]
    places = [line(after), *map(line, near)]
    fine = np.linspace(*ends, 1001)[::-1]
    likeliest = float(np.interp(0, PchipInterpolator(along, logs)(fine), fine))
    return min(*places, likeliest), likeliest, max(*places, likeliest)
