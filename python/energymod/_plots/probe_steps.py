# SPDX-License-Identifier: GPL-3.0-or-later
"""What `energymod measure` saw of any link: the SER against the SNR and against the antennas."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import NullLocator

from .. import _storage
from .._probe.links.report import LinkReport
from .figure import drawable, new_figure, save_figure

_MOST_CURVES = 8
_Curves = dict[str, list[dict[str, Any]]]


def plot_report(path: _storage.PathLike, report: LinkReport) -> None:
    steps = sorted(report.steps, key=lambda step: -step.power_db)
    arrays = [list(rows) for rows in zip(*(step.by_antennas for step in steps), strict=True)]
    sizes, stepped = [rows[0]["antennas"] for rows in arrays], len(steps) > 1
    figure = new_figure(10 if stepped else 7, 4.4)
    panels = figure.subplots(1, 2 if stepped else 1, sharey=True, squeeze=False)[0]
    first, by_antennas = panels[0], panels[-1]
    if stepped:
        _draw(first, "symbol_snr_db", dict(zip(map(str, sizes), arrays, strict=True)), "antennas")
        first.set(xlabel="SNR a symbol and antenna (dB)")
    powers = {
        f"{step.power_db:g} dB, SNR {step.rates['symbol_snr_db']:z.1f} dB": step.by_antennas
        for step in steps
    }
    _draw(by_antennas, "antennas", powers, "transmit power")
    first.set(ylabel="symbol error rate", yscale="log")
    least = 0.1 / max(step.rates["symbols"] for step in steps)
    first.set_ylim(max(first.get_ylim()[0], least), 1)
    by_antennas.set(xscale="log" if sizes[-1] > _MOST_CURVES else "linear")
    by_antennas.set_xticks(sizes, map(str, sizes))
    by_antennas.xaxis.set_minor_locator(NullLocator())
    by_antennas.set(xlabel="antennas, in the order of the inputs")
    key = "Points are counted, with 95% intervals, and lines are predicted."
    if any(not row["ser"] for rows in arrays for row in rows):
        key += " Triangles had no errors, and are upper bounds."
    figure.supxlabel(key, fontsize="small")
    setup = report.capture.setup
    figure.suptitle(
        f"{drawable(setup.name)} receiver, {setup.link.levels} levels", fontsize="medium"
    )
    save_figure(figure, path)


def _draw(axes: Axes, x: str, curves: _Curves, title: str) -> None:
    """Of many curves, some are drawn, from the first to the last."""
    names = list(curves)
    shown = np.unique(np.linspace(0, len(names) - 1, _MOST_CURVES).round().astype(int))
    for index, name in enumerate(names[each] for each in shown):
        keys = x, "ser", "ser_low", "ser_high", "predicted_ser"
        place, ser, low, high, predicted = np.array([[r[k] for r in curves[name]] for k in keys])
        seen, colour = ser > 0, f"C{index}"
        style = "-" if len(place) > 1 else "_"
        line = np.where(predicted > 0, predicted, np.nan)
        axes.plot(place, line, style, color=colour, markersize=20)
        spans = [(ser - low)[seen].clip(0), (high - ser)[seen].clip(0)]
        label = name.replace("-", "−")
        axes.errorbar(place[seen], ser[seen], spans, fmt=f"{colour}o", markersize=4, label=label)
        axes.plot(place[~seen], high[~seen], f"{colour}v", markersize=5)
    axes.grid(alpha=0.3)
    axes.legend(title=title, frameon=False, fontsize="small", title_fontsize="small")
