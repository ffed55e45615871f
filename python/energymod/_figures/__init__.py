"""The results of Manolakos, Chowdhury and Goldsmith (arXiv:1507.04978), computed and drawn.

Each figure is a pair of functions: one makes a table, and the other draws that table alone.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from . import antennas, error_rates, exponents, levels
from .table import Effort

__all__ = ["FIGURES", "Effort"]


@dataclass(frozen=True)
class PaperFigure:
    compute: Callable[[Effort], Any]
    """Gives a Table or a sweep's Results."""
    draw: Callable[[Any], Any]
    """Gives a Matplotlib figure."""


FIGURES = {
    "regions": PaperFigure(levels.regions, levels.draw_regions),
    "histograms": PaperFigure(levels.histograms, levels.draw_histograms),
    "energy-vs-ml": PaperFigure(error_rates.energy_vs_ml, error_rates.draw_energy_vs_ml),
    "exact-vs-moments": PaperFigure(exponents.exact_vs_moments, exponents.draw_exact_vs_moments),
    "min-antennas": PaperFigure(antennas.min_antennas, antennas.draw_min_antennas),
    "exponent-vs-snr": PaperFigure(exponents.exponent_vs_snr, exponents.draw_exponent_vs_snr),
    "designs": PaperFigure(error_rates.designs, error_rates.draw_designs),
    "robust-mismatched": PaperFigure(error_rates.robust_mismatched, error_rates.draw_robust),
    "robust-nominal": PaperFigure(error_rates.robust_nominal, error_rates.draw_robust),
    "nakagami": PaperFigure(error_rates.nakagami, error_rates.draw_nakagami),
}
