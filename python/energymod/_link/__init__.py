"""One link from end to end: what the user asked for, what that makes, and its errors."""

from .._dsp.tally import Counter, Tally
from .link import RECEIVERS, Link
from .scenario import FADINGS, METHODS, Scenario

__all__ = ["FADINGS", "METHODS", "RECEIVERS", "Counter", "Link", "Scenario", "Tally"]
