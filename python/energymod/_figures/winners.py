# SPDX-License-Identifier: GPL-3.0-or-later
"""Which scheme needs the least Eb/N0 at two bits a symbol, over antennas and phase noise."""

import math
from typing import Any

import numpy as np

from .._link import Link
from .._plots.figure import new_figure
from .._schemes.table import SCHEMES
from .table import Effort, Table

_ANTENNAS = (4, 8, 16, 32, 64, 128)
_PHASE_NOISE_DEG = (0, 2, 5, 10, 20, 30, 40, 50, 60, 70, 80, 100, 180)
_TARGET_BER, _COHERENCE = 1e-3, 64
_LOWEST_DB, _HIGHEST_DB, _RESOLUTION_DB = -14.0, 30.0, 1.0
# Antenna samples for each error rate. Few antennas fade deeply, and so need the most symbols.
_WORK = 2**23
# Each scheme's settings, of 1.88 to 2 bits a symbol. The best one counts.
_SETTINGS: dict[str, list[dict[str, Any]]] = {
    "energy": [{"levels": 4, "method": "finite"}],
    "tracking": [{"levels": 4}],
    "carrier_aided": [{"levels": 4}],
    "dpsk": [{"levels": 4}],
    "qam": [
        {"levels": 4, "pilots": 4, "pilot_spacing": 64},
        {"levels": 4, "pilots": 1, "pilot_spacing": 16},
        {"levels": 16, "pilots": 4, "pilot_spacing": 8},
        {"levels": 16, "pilots": 1, "pilot_spacing": 2},
    ],
}
_TITLES = {
    "qam": ("QAM with pilots", "#9ecae1"),
    "dpsk": ("differential QPSK", "#a1d99b"),
    "carrier_aided": ("power levels, carrier-aided", "#bcbddc"),
    "tracking": ("energy, gain tracked", "#fdae6b"),
    "energy": ("energy, fixed thresholds", "#fdd49e"),
}


def winners(effort: Effort) -> Table:
    """Each scheme's least Eb/N0, which is infinite where the target is out of its reach."""
    table = Table()
    for antennas in _ANTENNAS:
        for receiver, choices in _SETTINGS.items():
            links = [
                Link(receiver=receiver, antennas=antennas, coherence=_COHERENCE, **c)
                for c in choices
            ]
            needs = [_LOWEST_DB] * len(links)
            for phase_noise_deg in _PHASE_NOISE_DEG:
                # An energy has no phase, and more phase noise never lowers what is needed.
                if not phase_noise_deg or SCHEMES[receiver].takes != "energies":
                    noisy = [link.replace(phase_noise_deg=phase_noise_deg) for link in links]
                    needs = [
                        _least_ebn0_db(*pair, effort) for pair in zip(noisy, needs, strict=True)
                    ]
                best = links[int(np.argmin(needs))]
                row = {
                    "antennas": antennas,
                    "phase_noise_deg": phase_noise_deg,
                    "receiver": receiver,
                }
                row |= {key: getattr(best, key) for key in ("levels", "pilots", "pilot_spacing")}
                table.append(row | {"effective_rate": best.effective_rate, "ebn0_db": min(needs)})
    return table


def _least_ebn0_db(link: Link, at_least: float, effort: Effort) -> float:
    symbols = min(effort.symbols, _WORK // (link.antennas + 32))

    def log_excess(ebn0_db: float) -> float:
        tried = link.replace(ebn0_db=ebn0_db)
        ber = tried.exact_ber
        ber = tried.simulate(symbols, seed=effort.seed).ber if ber is None else ber
        return math.log(max(ber, 0.1 / symbols) / _TARGET_BER)

    if at_least == math.inf:
        return at_least
    step = 16 * _RESOLUTION_DB if at_least == _LOWEST_DB else _RESOLUTION_DB
    low = high = at_least, log_excess(at_least)
    if low[1] <= 0:
        return at_least
    while high[1] > 0:
        if high[0] >= _HIGHEST_DB:
            return math.inf
        ebn0_db, step = min(high[0] + step, _HIGHEST_DB), 2 * step
        low, high = high, (ebn0_db, log_excess(ebn0_db))
    while high[0] - low[0] > 1.01 * _RESOLUTION_DB:
        middle = (low[0] + high[0]) / 2
        point = middle, log_excess(middle)
        low, high = (point, high) if point[1] > 0 else (low, point)
    return low[0] + (high[0] - low[0]) * low[1] / (low[1] - high[1])


def draw_winners(table: Table) -> Any:
    from matplotlib.patches import Patch, Rectangle

    figure = new_figure(9.5, 4.6)
    axes, shown = figure.subplots(), set()
    for y, antennas in enumerate(_ANTENNAS):
        for x, phase_noise_deg in enumerate(_PHASE_NOISE_DEG):
            rows = table.where(antennas=antennas, phase_noise_deg=phase_noise_deg)
            best = min(rows, key=lambda row: row["ebn0_db"])
            is_reached = best["ebn0_db"] < math.inf
            shown |= {best["receiver"]} if is_reached else set()
            colour = _TITLES[best["receiver"]][1] if is_reached else "0.9"
            axes.add_patch(Rectangle((x - 0.5, y - 0.5), 1, 1, facecolor=colour, edgecolor="white"))
            text = f"{best['ebn0_db']:.1f}".replace("-", "−") if is_reached else "none"
            axes.text(x, y, text, ha="center", va="center")
    axes.set(xlim=(-0.5, len(_PHASE_NOISE_DEG) - 0.5), ylim=(-0.5, len(_ANTENNAS) - 0.5))
    axes.set_xticks(range(len(_PHASE_NOISE_DEG)), [f"{step}°" for step in _PHASE_NOISE_DEG])
    axes.set_yticks(range(len(_ANTENNAS)), list(map(str, _ANTENNAS)))
    axes.set(xlabel="phase noise of each antenna (rms step a symbol)", ylabel="antennas")
    patches = [Patch(color=c, label=title) for key, (title, c) in _TITLES.items() if key in shown]
    figure.legend(handles=patches, loc="upper center", ncols=len(_TITLES), frameon=False)
    losers = "; ".join(title for key, (title, _) in _TITLES.items() if key not in shown)
    figure.supxlabel(
        f"Also tried, and the best nowhere: {losers}" * bool(losers), fontsize="medium"
    )
    axes.set_title(
        "\nThe scheme that reaches a BER of 10⁻³ at the least Eb/N0, and that Eb/N0 in dB\n"
        f"(per antenna; 1.88 to 2 bits a symbol; Rayleigh blocks of {_COHERENCE} symbols)",
        fontsize="medium",
    )
    figure.get_layout_engine().set(rect=(0, 0, 1, 0.96))
    return figure
