# SPDX-License-Identifier: GPL-3.0-or-later
"""What `energymod measure` saw: the energies with their thresholds, and the SER by antennas."""

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import LogLocator, NullFormatter, NullLocator, StrMethodFormatter

from .. import _storage
from .._probe.report import Report
from .figure import drawable, new_figure, save_figure

_BINS = 160


def plot_report(path: _storage.PathLike, report: Report) -> None:
    figure = new_figure(10, 4)
    energies, curve = figure.subplots(1, 2, width_ratios=[3, 2])
    _draw_energies(energies, report)
    _draw_curve(curve, report)
    summary = report.summary()
    figure.suptitle(
        f"{summary['levels']} levels ({drawable(report.constellation.method)}), "
        f"{summary['antennas']} antenna{'s' * (summary['antennas'] > 1)}, "
        f"{summary['symbols']:,} symbols, "
        f"SNR {summary['symbol_snr_db']:.1f} dB a symbol and antenna",
        fontsize="medium",
    )
    save_figure(figure, path)


def _label_densely(axis: Axis) -> None:
    low, high = axis.get_view_interval()
    axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high > 10 * low else range(1, 10)))
    axis.set_major_formatter(StrMethodFormatter("{x:g}"))
    axis.set_minor_formatter(NullFormatter())


def _draw_energies(axes: Axes, report: Report) -> None:
    constellation, decisions = report.constellation, report.decisions
    # A log axis needs a floor for the silent level of a recording with no noise.
    noise = max(report.noise_power, 1e-3 * constellation.powers[1])
    energies = decisions.received + noise
    thresholds = constellation.thresholds - constellation.noise_power + noise
    means = constellation.powers + noise
    low, high = np.quantile(energies, [1e-3, 1 - 1e-4])
    ends = max(min(low, means[0] / 1.3), means[0] / 100), max(high, 1.3 * means[-1])
    edges = np.geomspace(*ends, _BINS + 1)
    colours = colormaps["viridis"](np.linspace(0, 0.85, constellation.levels))
    top = 0.0
    for level, colour in enumerate(colours):
        own = energies[decisions.sent == level]
        density = np.histogram(own, edges)[0] / (max(own.size, 1) * np.diff(np.log(edges)))
        axes.stairs(density, edges, fill=True, color=colour, alpha=0.5)
        top = max(top, density.max())
    thin = min(1.0, 24 / constellation.levels)
    axes.vlines(thresholds, 0, 1.05 * top, "0.25", "dashed", label="thresholds", linewidth=thin)
    marks = {"markersize": 1 + 3 * thin, "clip_on": False, "label": "means if linear"}
    axes.plot(means, 0 * means, "ko", **marks)
    axes.set(xscale="log", xlim=ends, ylim=(0, 1.2 * top or 1))
    axes.set(xlabel="received energy, at unit gain", ylabel="density of ln(energy), by level sent")
    if ends[1] < 2000 * ends[0]:
        _label_densely(axes.xaxis)
    axes.legend(loc="upper center", ncols=2, frameon=False)


def _draw_curve(axes: Axes, report: Report) -> None:
    rows = report.by_antennas
    antennas = np.array([row["antennas"] for row in rows])
    floor = 0.1 / rows[-1]["symbols"]
    predicted = np.maximum([row["predicted_ser"] for row in rows], floor / 10)
    style = "-" if len(rows) > 1 else "_"
    axes.plot(antennas, predicted, style, color="C0", markersize=20, label="energy, predicted")
    receivers = {"energy": rows, "tracking": [row["tracking"] for row in rows]}
    bounded = False
    for (name, rates), look in zip(receivers.items(), ["C0o", "C1s"], strict=True):
        ser, low, high = np.array([[r["ser"], r["ser_low"], r["ser_high"]] for r in rates]).T
        seen, label = ser > 0, f"{name}, counted (95%)"
        spans = [(ser - low)[seen].clip(0), (high - ser)[seen].clip(0)]
        axes.errorbar(antennas[seen], ser[seen], spans, fmt=look, markersize=4, label=label)
        axes.plot(antennas[~seen], high[~seen], "v", color=look[:2], fillstyle="none")
        bounded |= not seen.all()
        floor = min(floor, high.min() / 3)
    if bounded:
        axes.plot([], [], "kv", fillstyle="none", label="no errors: upper bound")
    axes.set(xscale="log" if antennas[-1] > 8 else "linear", yscale="log")
    axes.set_ylim(max(axes.get_ylim()[0], floor), 1)
    if axes.get_ylim()[0] > 2e-3:
        _label_densely(axes.yaxis)
    axes.set_xticks(antennas, map(str, antennas))
    axes.xaxis.set_minor_locator(NullLocator())
    axes.set(xlabel="antennas, in the order of the inputs", ylabel="symbol error rate")
    axes.grid(alpha=0.3)
    axes.legend(frameon=False, fontsize="small")
