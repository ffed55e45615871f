# SPDX-License-Identifier: GPL-3.0-or-later
"""The results of Manolakos, Chowdhury and Goldsmith (arXiv:1507.04978), and our own.

Each figure is a pair of functions: one makes a table, and the other draws that table alone.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from . import antennas, error_rates, exponents, levels, winners
from .table import Effort

__all__ = ["FIGURES", "PAPER", "Effort"]


@dataclass(frozen=True)
class Recipe:
    compute: Callable[[Effort], Any]
    """Gives a Table or a sweep's Results."""
    draw: Callable[[Any], Any]
    """Gives a Matplotlib figure."""


PAPER = {
    "regions": Recipe(levels.regions, levels.draw_regions),
    "histograms": Recipe(levels.histograms, levels.draw_histograms),
    "energy-vs-ml": Recipe(error_rates.energy_vs_ml, error_rates.draw_energy_vs_ml),
    "exact-vs-moments": Recipe(exponents.exact_vs_moments, exponents.draw_exact_vs_moments),
    "min-antennas": Recipe(antennas.min_antennas, antennas.draw_min_antennas),
    "exponent-vs-snr": Recipe(exponents.exponent_vs_snr, exponents.draw_exponent_vs_snr),
    "designs": Recipe(error_rates.designs, error_rates.draw_designs),
    "robust-mismatched": Recipe(error_rates.robust_mismatched, error_rates.draw_robust),
    "robust-nominal": Recipe(error_rates.robust_nominal, error_rates.draw_robust),
    "nakagami": Recipe(error_rates.nakagami, error_rates.draw_nakagami),
}
FIGURES = PAPER | {"winners": Recipe(winners.winners, winners.draw_winners)}
