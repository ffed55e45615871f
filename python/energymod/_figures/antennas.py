# SPDX-License-Identifier: GPL-3.0-or-later
"""The least antenna count for a BER of 10⁻³, against the effective rate."""

import itertools
import math
from collections.abc import Iterator
from typing import Any

from .. import _checks, analysis, design
from .._channel import Channel, Rician
from .._plots.figure import new_figure
from .._theory.pam import pam_error_rates
from .._theory.targets import fewest_antennas
from .table import Effort, Table, db_label, distinct

_BER, _SNR_DB = 1e-3, 10
_LEVELS = (2, 4, 8, 16)
# With a pilot, PAM needs more levels to reach the same rates.
_PILOTED_LEVELS = (*_LEVELS, 32, 64)
_COHERENCES = (2, 3, 5, 10)


def min_antennas(effort: Effort) -> Table:
    """All from exact error rates. `antennas` is empty where no count reaches the target."""
    table = Table()
    for k_db in (-math.inf, -5, 0):
        for scheme, pilots, coherence, levels, count in _counts(Channel(Rician(k_db), _SNR_DB)):
            rate = math.log2(levels) * (1 - pilots / coherence)
            table.append(
                {"k_db": k_db, "snr_db": _SNR_DB, "ber": _BER, "scheme": scheme, "pilots": pilots}
                | {"coherence": coherence, "levels": levels, "effective_rate": rate}
                | {"antennas": count}
            )
    return table


def _counts(channel: Channel) -> Iterator[tuple[str, int, int, int, int | None]]:
    for levels in _LEVELS:
        ours = analysis.min_antennas(design.exact(levels, channel), channel, ber=_BER)
        yield "exact", 0, 1, levels, ours
        yield "ask", 0, 1, levels, _ask_antennas(levels, channel)
        yield "pam", 0, 1, levels, _pam_antennas(levels, channel, 0)
    counts = {levels: _pam_antennas(levels, channel, 1) for levels in _PILOTED_LEVELS}
    for coherence, levels in itertools.product(_COHERENCES, counts):
        yield "pam", 1, coherence, levels, counts[levels]


def _ask_antennas(levels: int, channel: Channel) -> int:
    return analysis.min_antennas(lambda n: design.ask(levels, channel, n), channel, ber=_BER)


def _pam_antennas(levels: int, channel: Channel, pilots: int) -> int | None:
    def ber(antennas: int) -> float:
        return pam_error_rates(levels, channel, antennas, pilots)[1]

    try:
        return fewest_antennas(ber, "BER", _BER, 1, _checks.MAX_ANALYSIS_ANTENNAS)
    except analysis.UnreachableError:
        return None


def draw_min_antennas(table: Table) -> Any:
    figure = new_figure(10, 4.4)
    panels = figure.subplots(1, 3, sharey=True)
    for axes, channel in zip(panels, distinct(table, "k_db"), strict=True):
        for index, curve in enumerate(distinct(table, "scheme", "pilots", "coherence")):
            rows = table.where(**channel, **curve)
            if curve["pilots"]:
                shade = str(0.13 * (index - 2))
                style = {"color": shade, "marker": "^v<>"[index % 4], "linewidth": 1, "ls": "--"}
                label = f"PAM, 1 pilot in {curve['coherence']}"
            else:
                style = {"color": f"C{index}", "marker": "osD"[index], "linewidth": 2, "zorder": 3}
                label = {"exact": "exact design", "ask": "ASK", "pam": "PAM, no pilot"}[
                    curve["scheme"]
                ]
            points = rows.column("effective_rate"), rows.column("antennas")
            axes.semilogy(*points, markersize=4, label=label, **style)
        axes.set(xlabel="effective rate (bits a symbol)", xlim=(0.3, 4.2), ylim=(1, 4000))
        axes.set_title(f"K = {db_label(channel['k_db'])}", fontsize="medium")
        axes.grid(alpha=0.3)
    panels[0].set_ylabel("least antennas for BER 10⁻³ at 10 dB")
    panels[0].text(
        0.03,
        0.95,
        "PAM with no pilot: unreachable",
        transform=panels[0].transAxes,
        color="C2",
        fontsize="small",
    )
    panels[-1].legend(loc="lower right", fontsize="x-small")
    return figure
