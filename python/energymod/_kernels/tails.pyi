# SPDX-License-Identifier: GPL-3.0-or-later
from .._arrays import Array

def invert(modes: Array, points: Array, rule: Array, out: Array, /) -> None: ...
def lattice(
    values: Array, logs: Array, weights: Array, repeats: int, copies: int, k: float, /
) -> tuple[float, float]: ...
