"""One link from end to end: what the user asked for, what that makes, and its errors."""

from .link import RECEIVERS, Link
from .scenario import FADINGS, METHODS, Scenario
from .tally import Counter, Tally

__all__ = ["FADINGS", "METHODS", "RECEIVERS", "Counter", "Link", "Scenario", "Tally"]
