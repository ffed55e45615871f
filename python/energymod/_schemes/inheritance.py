# SPDX-License-Identifier: GPL-3.0-or-later
"""Which of the methods that a user's scheme inherits still describe it."""

from .. import _overrides
from .._overrides import origin, overridden
from .base import Scheme

# These do not change how a given link's symbols are sent and decided.
_BESIDE_THE_RATES = {"llrs", "shortest_run", "options", "prepare", "design"}


def has_exact(scheme: type[Scheme]) -> bool:
    """An `exact` is the theory of the class that defined it, and not of one that changes it."""
    return not overridden(scheme, origin(scheme, "exact", Scheme)) - _BESIDE_THE_RATES


def has_llrs(scheme: type[Scheme]) -> bool:
    """An `llrs` from before a new `detect` would decode with the receiver that was replaced."""
    author = origin(scheme, "llrs", Scheme)
    # A base class may give `llrs` alone, and leave `detect` to its subclasses.
    is_replaced = author.detect is not Scheme.detect and "detect" in overridden(scheme, author)
    return author is not Scheme and not is_replaced


def refuse_unused(scheme: type[Scheme]) -> None:
    """Raise if the scheme overrides a method that the rest of it would never call."""
    base = _overrides.built_in_base(scheme)
    assert issubclass(base, Scheme)
    changed = overridden(scheme, base)
    if "modulate" not in changed and (
        base.modulate is not Scheme.modulate or "codebook" in scheme.options
    ):
        _overrides.refuse(scheme, changed & {"points", "pilot_points"}, "Override modulate.")
    if "method" not in scheme.options and "constellation" not in scheme.options:
        _overrides.refuse(scheme, changed & {"design"}, 'Add "method" to its options.')
