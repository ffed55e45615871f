# SPDX-License-Identifier: GPL-3.0-or-later
"""Error exponents: against the number of levels, and against the SNR."""

import itertools
import math
from typing import Any

from .. import analysis, design
from .._channel import Channel, Rician
from .._plots.figure import new_figure
from .table import Effort, Table, db_label, distinct

_ANTENNAS = 100


def exact_vs_moments(effort: Effort) -> Table:
    """The exponent is the one that each design really has, not the one it aimed at."""
    channel, table = Channel(Rician(k_db=0), snr_db=5), Table()
    for method, levels in itertools.product(("exact", "moments"), (2, 3, 4, 6, 8, 12, 16, 24, 32)):
        made = getattr(design, method)(levels, channel)
        table.append(
            {"k_db": 0, "snr_db": 5, "antennas": _ANTENNAS, "method": method, "levels": levels}
            | {"exponent": analysis.error_exponent(made, channel)}
            | {"exact_ser": analysis.ser(made, channel, _ANTENNAS)}
        )
    return table


def draw_exact_vs_moments(table: Table) -> Any:
    figure = new_figure(9, 3.6)
    panels = {"exponent": "error exponent", "exact_ser": "symbol error rate at 100 antennas"}
    for axes, (column, label) in zip(figure.subplots(1, 2), panels.items(), strict=True):
        for method, style in (("exact", "o-"), ("moments", "s--")):
            rows = table.where(method=method)
            curve = rows.column("levels"), rows.column(column)
            axes.loglog(*curve, style, markerfacecolor="none", label=method)
        axes.set_xticks(curve[0], [f"{levels:g}" for levels in curve[0]])
        axes.tick_params(axis="x", which="minor", bottom=False, labelbottom=False)
        axes.set(xlabel="levels", ylabel=label)
        axes.grid(alpha=0.3)
        axes.legend()
    figure.suptitle("Rician, K = 0 dB, SNR 5 dB", fontsize="medium")
    return figure


def exponent_vs_snr(effort: Effort) -> Table:
    """The paper's K = ∞ may mean no fading or, with its sign lost, Rayleigh; so both are here."""
    table = Table()
    grid = itertools.product((-math.inf, 0, math.inf), ("exact", "ask"), range(-10, 31, 2))
    for k_db, method, snr_db in grid:
        channel = Channel(Rician(k_db), snr_db)
        exponent = analysis.error_exponent(getattr(design, method)(4, channel), channel)
        table.append(
            {"levels": 4, "k_db": k_db, "method": method, "snr_db": snr_db, "exponent": exponent}
        )
    return table


def draw_exponent_vs_snr(table: Table) -> Any:
    figure = new_figure()
    axes = figure.subplots()
    for index, channel in enumerate(distinct(table, "k_db")):
        for method, dashes in (("exact", "-"), ("ask", "--")):
            rows = table.where(method=method, **channel)
            curve = rows.column("snr_db"), rows.column("exponent")
            label = f"{method}, K = {db_label(channel['k_db'])}"
            axes.semilogy(*curve, dashes, color=f"C{index}", label=label)
    axes.set(xlabel="SNR (dB)", ylabel="error exponent")
    axes.set_title("4 levels", fontsize="medium")
    axes.grid(alpha=0.3)
    axes.legend()
    return figure
