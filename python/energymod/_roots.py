# SPDX-License-Identifier: GPL-3.0-or-later
"""Root finding on rising functions."""

from collections.abc import Callable

import numpy as np

from ._arrays import Array


def rising_root(
    function: Callable[[float], float], start: float, step: float, tolerance: float, reach: float
) -> float:
    """Where a rising function crosses zero, searching from `start` in steps that double.

    If there is no crossing within `reach` of `start`, the result is that far end.
    """
    from scipy.optimize import brentq  # Slow to import, and blocks never need it.

    # Brent's method would evaluate both ends of the bracket again.
    known = {start: function(start)}
    sign = 1.0 if known[start] < 0 else -1.0
    near = start
    while True:
        far = start + sign * min(step, reach)
        known[far] = function(far)
        if sign * known[far] >= 0:
            break
        if step >= reach:
            return far
        near, step = far, 2 * step
    return brentq(
        lambda x: known[x] if x in known else function(x),
        *sorted((near, far)),
        xtol=tolerance,
        rtol=1e-15,
        maxiter=300,
    )


def bisect(rising: Callable[[Array], Array], low: Array, high: Array, steps: int) -> Array:
    """Where each element of a rising function crosses zero. NaN counts as above."""
    for _ in range(steps):
        middle = (low + high) / 2
        below = rising(middle) < 0
        low, high = np.where(below, middle, low), np.where(below, high, middle)
    return (low + high) / 2
