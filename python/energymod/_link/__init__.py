"""A link as users hold it, and the ways to run it: on arrays, and as a flowgraph."""

from .link import Link
from .rates import ErrorRates

__all__ = ["ErrorRates", "Link"]
