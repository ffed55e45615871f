# SPDX-License-Identifier: GPL-3.0-or-later
"""Each level's energy distribution, with the thresholds."""

from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

from .. import _constellation
from .._channel import Channel
from .._constellation import Constellation
from .._theory.energy import EnergyLaw
from .figure import drawable, prepared_axes


def draw_energies(axes: Axes, constellation: Constellation, law: EnergyLaw) -> None:
    """On a log axis, where a good design's levels are about equally wide and equally far apart."""
    means = constellation.powers + law.noise_power
    widths = np.minimum(law.deviation(constellation.powers) / means, 1)
    energies = means[:, None] * np.exp(widths[:, None] * np.linspace(-5, 4, 91))
    densities = np.exp(law.log_density(constellation.powers[:, None], energies)) * energies
    colours = colormaps["viridis"](np.linspace(0, 0.85, constellation.levels))
    for energy, density, colour in zip(energies, densities, colours, strict=True):
        axes.fill_between(energy, density, color=colour, alpha=0.35, linewidth=0)
        axes.plot(energy, density, color=colour, linewidth=1.3)
    top = 1.2 * densities.max()
    thin = min(1.0, 24 / constellation.levels)
    axes.vlines(
        constellation.thresholds,
        0,
        top / 1.12,
        "0.25",
        "dashed",
        label="thresholds",
        linewidth=thin,
    )
    axes.plot(means, 0 * means, "ko", markersize=1 + 3 * thin, clip_on=False, label="mean energies")
    axes.set(
        xscale="log", ylim=(0, top), xlabel="received energy ‖y‖²/n", ylabel="density of ln(energy)"
    )
    decades = np.log10(energies.max() / energies.min())
    if decades < 3:
        ticks = (1, 2, 5) if decades > 1 else np.arange(1, 10, 1 if decades > 0.3 else 0.5)
        axes.xaxis.set_major_locator(LogLocator(subs=ticks))
        axes.xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
        axes.xaxis.set_minor_formatter(NullFormatter())
    axes.legend(loc="upper center", ncols=2, frameon=False)


def plot_constellation(
    constellation: Constellation,
    channel: Channel,
    antennas: int,
    *,
    samples_per_symbol: int = 1,
    axes: Any = None,
) -> Any:
    """Draw the exact distribution of each level's received energy, with the thresholds.

    Args:
        constellation: The power levels and their thresholds.
        channel: The channel that they are sent through.
        antennas: The antennas over which the energy is averaged.
        samples_per_symbol: The samples over which it is averaged too.
        axes: The Matplotlib axes to draw on; by default the current ones.

    Returns:
        The axes.

    >>> from matplotlib.figure import Figure
    >>> link = Link(levels=4, antennas=32)
    >>> axes = plot_constellation(link.constellation, link.channel, 32, axes=Figure().subplots())
    >>> axes.get_xlabel()
    'received energy ‖y‖²/n'
    """
    law = EnergyLaw(channel, antennas, samples_per_symbol)
    constellation, axes = _constellation.checked(constellation), prepared_axes(axes)
    draw_energies(axes, constellation, law)
    title = f"{constellation.levels} levels ({constellation.method}), {law.antennas} antennas"
    axes.set_title(drawable(f"{title}\n{channel!r}"), fontsize="medium")
    return axes
