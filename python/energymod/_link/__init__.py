# SPDX-License-Identifier: GPL-3.0-or-later
"""A link: its parameters, and the one chain that arrays, sweeps and blocks all run."""

from .link import Link
from .rates import ErrorRates

__all__ = ["ErrorRates", "Link"]
