# SPDX-License-Identifier: GPL-3.0-or-later
"""Tails of a sum K of whole numbers. lib/lattice.cc computes them, to full relative accuracy."""

from dataclasses import dataclass

import numpy as np

from .._arrays import Array
from .._kernels import tails


@dataclass(frozen=True)
class Sum:
    """Some sums, numbered by the last axis of these arrays.

    Each has `count` independent copies of every group. A group draws one of its components, and
    then adds `repeats` independent values from each of that component's parts.
    """

    values: Array
    """The whole numbers, from 0 up, that one value can be."""
    log_probabilities: Array
    """Values × parts × components × groups × sums."""
    log_weights: Array
    """Components × groups × sums."""
    repeats: int
    count: int


def log_tails(sums: Sum, k: Array) -> Array:
    """ln P(K ≤ k) and ln P(K > k), stacked, for one whole number k a sum."""
    values, shape = sums.values.astype(float), sums.log_probabilities.shape
    logs = np.ascontiguousarray(sums.log_probabilities.T).reshape(k.size, -1, values.size)
    weights = np.array(np.broadcast_to(sums.log_weights, shape[2:]).T, float, order="C")
    # One call for each sum, so that Ctrl-C is seen between them.
    each = [
        tails.lattice(values, own, own_weights, sums.repeats, sums.count, float(limit))
        for own, own_weights, limit in zip(logs, weights, k, strict=True)
    ]
    return np.transpose(each)
