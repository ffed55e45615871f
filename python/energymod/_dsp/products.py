# SPDX-License-Identifier: GPL-3.0-or-later
"""Matrix products whose rows do not depend on each other, so that chunking changes nothing."""

import numpy as np

from .._arrays import Array
from .._kernels import link


def product(left: Array, right: Array) -> Array:
    """left @ right in float32."""
    out = np.empty((len(left), right.shape[1]), np.float32)
    link.multiply(left, right, out)
    return out


def inner_products(rows: Array, references: Array) -> Array:
    """Σ rows·conj(references) along the last axis, for each of the rows of each reference.

    `rows` is references × symbols × antennas, and `references` is references × antennas.
    """
    out = np.empty(rows.shape[:2], np.complex64)
    if out.size:
        packed = rows if rows[0].flags.c_contiguous else np.ascontiguousarray(rows)
        link.inner_products(packed, np.ascontiguousarray(references), out)
    return out
