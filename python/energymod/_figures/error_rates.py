# SPDX-License-Identifier: GPL-3.0-or-later
"""The figures of symbol error rate against antennas. Each is a sweep, all with 8 levels."""

import math
from collections.abc import Callable
from typing import Any

from .._plots.figure import new_figure
from .._roots import rising_root
from .._sweep.columns import Row
from .._sweep.drawing import draw_curve, finish_axes
from ..sweep import Results
from .table import Effort, db_label, distinct

_ANTENNAS = (10, 25, *range(50, 401, 50))
_NAKAGAMI_K_DB = 6


def energy_vs_ml(effort: Effort) -> Results:
    grid = {"k_db": [-math.inf, 0, 6], "receiver": ["energy", "ml"]}
    return effort.sweep(levels=8, snr_db=10, antennas=[10, *range(25, 151, 25)], **grid)


def draw_energy_vs_ml(results: Results) -> Any:
    return _draw(results, ("receiver",), lambda curve: f"{curve['receiver']} receiver")


def designs(effort: Effort) -> Results:
    methods = ["exact", "moments", "ask", "min_distance"]
    return effort.sweep(levels=8, snr_db=[5, 10], method=methods, antennas=_ANTENNAS)


def draw_designs(results: Results) -> Any:
    return _draw(results, ("method",), lambda curve: curve["method"])


def robust_mismatched(effort: Effort) -> Results:
    return _robust(effort, k_db=[-11, -9], snr_db=[9, 11])


def robust_nominal(effort: Effort) -> Results:
    return _robust(effort, k_db=-10, snr_db=10)


def _robust(effort: Effort, **channel: object) -> Results:
    """The paper's "2 dB of uncertainty" may be the whole width or half of it, so both are run."""
    nominal = {"design_k_db": -10, "design_snr_db": 10}
    methods = {"method": ["moments", "robust"], "uncertainty_db": [1, 2]}
    return effort.sweep(levels=8, antennas=_ANTENNAS, **channel, **nominal, **methods)


def draw_robust(results: Results) -> Any:
    def label(curve: Row) -> str:
        width = curve["uncertainty_db"]
        return "moments" if width is None else f"robust to ±{width:g} dB"

    return _draw(results, ("uncertainty_db",), label, ", designed for K = −10 dB, SNR 10 dB")


def nakagami_m(k_db: float) -> float:
    """The m at which E|h| equals the mean of Rician fading, √(K/(K + 1))."""
    log_mean = -math.log1p(10 ** (-k_db / 10)) / 2

    def excess(m: float) -> float:
        return math.lgamma(m + 0.5) - math.lgamma(m) - math.log(m) / 2 - log_mean

    return rising_root(excess, 0.5, 1.0, 1e-12, 1e6)


def nakagami(effort: Effort) -> Results:
    antennas = [50, *range(100, 1001, 100)]
    link = {"levels": 8, "snr_db": 0, "m": nakagami_m(_NAKAGAMI_K_DB), "antennas": antennas}
    misled = effort.sweep(method="exact", design_k_db=_NAKAGAMI_K_DB, **link)
    return Results([*misled, *effort.sweep(method=["moments", "exact"], **link)])


def draw_nakagami(results: Results) -> Any:
    def label(curve: Row) -> str:
        k_db = curve["design_k_db"]
        assumed = "the true channel" if k_db is None else f"Rician, K = {db_label(k_db)}"
        return f"{curve['method']}, for {assumed}"

    return _draw(results, ("method", "design_k_db"), label)


def _draw(
    results: Results, names: tuple[str, ...], label: Callable[[Row], str], remark: str = ""
) -> Any:
    """A panel for each true channel, and in it a curve for each value of the named columns."""
    channels = distinct(results, "k_db", "m", "snr_db")
    lines = 2 if len(channels) == 4 else 1
    figure = new_figure(9.5 if len(channels) > 1 else 7, 0.8 + 3.2 * lines)
    panels = figure.subplots(lines, len(channels) // lines, sharey=True, squeeze=False).ravel()
    for axes, channel in zip(panels, channels, strict=True):
        for index, curve in enumerate(distinct(results, *names)):
            rows = list(results.where(**channel, **curve))
            draw_curve(
                axes,
                [row["antennas"] for row in rows],
                rows,
                "ser",
                index,
                label(curve),
                solid=True,
            )
        axes.set_title(_channel_title(channel), fontsize="medium")
        axes.set_xlabel("antennas")
    for axes in panels:
        finish_axes(axes, list(results), "ser")
        axes.label_outer()
    panels[0].legend(loc="lower left", fontsize="small")
    key = "Solid lines are exact; points are Monte Carlo, with 95% intervals"
    figure.suptitle(f"8 levels{remark}\n{key}", fontsize="medium")
    return figure


def _channel_title(channel: Row) -> str:
    fading = "Rayleigh" if channel["k_db"] is None else f"K = {db_label(channel['k_db'])}"
    fading = fading if channel["m"] is None else f"Nakagami, m = {channel['m']:.4f}"
    return f"{fading}, SNR {db_label(channel['snr_db'])}"
