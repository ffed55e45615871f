# SPDX-License-Identifier: GPL-3.0-or-later
"""The decision regions of four levels, and histograms of the received energy."""

from typing import Any

import numpy as np

from .. import analysis, design
from .._arrays import Array, aligned_empty, floats
from .._channel import Channel, Rayleigh
from .._channel.emulator import Emulator
from .._dsp.energies import row_energies
from .._plots.figure import new_figure
from .._theory.energy import EnergyLaw
from .._theory.errors import bin_probabilities
from .table import Effort, Table, distinct

_CHANNEL = Channel(Rayleigh(), snr_db=10)
_LEVELS, _ANTENNAS = 4, 100
_DRAWS, _BINS = 50_000, 40
_ENERGY = "received energy ‖y‖²/n"


def regions(effort: Effort) -> Table:
    """Each level's rate function across its region, and a little beyond."""
    made, table = design.exact(_LEVELS, _CHANNEL), Table()
    for level, power in enumerate(floats(made.powers)):
        mean = power + made.noise_power
        for energy in floats(mean * np.geomspace(0.42, 2, 61)):
            side = analysis.right_rate if energy > mean else analysis.left_rate
            rate = side(power, abs(energy - mean), _CHANNEL)
            point = {"energy": energy, "rate": rate, "exponent": made.design_exponent}
            table.append(_level_columns(made, level) | point)
    return table


def draw_regions(table: Table) -> Any:
    figure = new_figure(7.5, 3.6)
    axes, exponent = figure.subplots(), table[0]["exponent"]
    for index, level in enumerate(distinct(table, "level")):
        rows = table.where(**level)
        axes.plot(rows.column("energy"), rows.column("rate"), color=f"C{index}")
    axes.axhline(exponent, color="k", linestyle=":", label=f"error exponent {exponent:.4f}")
    _mark_levels(axes, table)
    axes.set(xscale="log", ylim=(0, 0.37), xlabel=_ENERGY, ylabel="rate function")
    ticks = [0.05, 0.1, 0.2, 0.5, 1, 2, 5]
    axes.set_xticks(ticks, map(str, ticks))
    axes.legend(loc="upper center", ncols=3, framealpha=1)
    axes.set_title("The exact design's regions: 4 levels, Rayleigh, 10 dB", fontsize="medium")
    return figure


def histograms(effort: Effort) -> Table:
    """Energies from the channel's kernels, beside the exact probability of each bin."""
    table, law = Table(), EnergyLaw(_CHANNEL, _ANTENNAS)
    emulator = Emulator(_CHANNEL, _ANTENNAS, coherence=1, doppler=0, seed=effort.seed)
    for made in (design.exact(_LEVELS, _CHANNEL), design.min_distance(_LEVELS, _CHANNEL)):
        for level, power in enumerate(floats(made.powers)):
            edges = (power + made.noise_power) * np.linspace(0.55, 1.55, _BINS + 1)
            energies = _energies(emulator, len(table) // _BINS * _DRAWS, power)
            counts = np.histogram(energies, edges)[0]
            exact = bin_probabilities(law, np.array([power]), edges)[0, 1:-1]
            table += (
                _level_columns(made, level)
                | {"bin_low": low, "bin_high": high, "count": count, "symbols": _DRAWS}
                | {"exact_probability": probability, "seed": effort.seed}
                for low, high, count, probability in zip(
                    *(each.tolist() for each in (edges[:-1], edges[1:], counts, exact)), strict=True
                )
            )
    return table


def draw_histograms(table: Table) -> Any:
    figure = new_figure(9, 3.6)
    for axes, method in zip(figure.subplots(1, 2), distinct(table, "method"), strict=True):
        for index, level in enumerate(distinct(table, "level")):
            rows = table.where(**method, **level)
            low, high = rows.column("bin_low"), rows.column("bin_high")
            density = rows.column("count") / rows.column("symbols") / (high - low)
            axes.stairs(density, [*low, high[-1]], fill=True, alpha=0.5, color=f"C{index}")
            exact = rows.column("exact_probability") / (high - low)
            axes.plot((low + high) / 2, exact, color=f"C{index}", linewidth=1)
        _mark_levels(axes, table.where(**method))
        axes.set(yscale="log", ylim=(3e-3, 100), xlim=(0, None), xlabel=_ENERGY, ylabel="density")
        axes.set_title(method["method"], fontsize="medium")
        axes.legend(loc="upper right", fontsize="small", framealpha=1)
    figure.suptitle("100 antennas, Rayleigh, 10 dB: simulated (bars) and exact", fontsize="medium")
    return figure


def _energies(emulator: Emulator, position: int, power: float) -> Array:
    rows = 1000
    samples = np.full(rows, np.sqrt(power), np.complex64)
    received, parts = aligned_empty((rows, _ANTENNAS), np.complex64), []
    for start in range(position, position + _DRAWS, rows):
        emulator.apply(start, samples, received)
        parts.append(row_energies(received))
    return np.concatenate(parts)


def _level_columns(made: Any, level: int) -> dict[str, Any]:
    power = float(made.powers[level])
    return {
        "method": made.method,
        "level": level,
        "power": power,
        "mean_energy": power + made.noise_power,
        "upper_threshold": [*made.thresholds.tolist(), None][level],
    }


def _mark_levels(axes: Any, table: Table) -> None:
    """Circles and diamonds on the axis, as in the paper."""
    levels = Table(distinct(table, "mean_energy", "upper_threshold"))
    means, thresholds = levels.column("mean_energy"), levels.column("upper_threshold")[:-1]
    on_axis = {"transform": axes.get_xaxis_transform(), "clip_on": False, "markersize": 5}
    axes.plot(means, 0 * means, "ko", label="mean energies", **on_axis)
    axes.plot(thresholds, 0 * thresholds, "kD", markerfacecolor="w", label="thresholds", **on_axis)
    for threshold in thresholds:
        axes.axvline(threshold, color="0.5", linestyle="--", linewidth=0.8)
