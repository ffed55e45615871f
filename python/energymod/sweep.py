# SPDX-License-Identifier: GPL-3.0-or-later
"""Error rates over a grid of links, exact and by Monte Carlo, on all cores or on a cluster."""

from ._sweep.results import Results, load
from ._sweep.run import run

__all__ = ["Results", "load", "run"]
