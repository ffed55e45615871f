# SPDX-License-Identifier: GPL-3.0-or-later
"""Constellations from a channel's statistics. Each design has a mean power of 1."""

from ._design.asymptotic import exact, moments, robust
from ._design.baselines import ask, from_powers, min_distance
from ._design.finite import finite

__all__ = ["ask", "exact", "finite", "from_powers", "min_distance", "moments", "robust"]
