# SPDX-License-Identifier: GPL-3.0-or-later
"""Short names for what is too large, or too much the user's own, to compare by value."""

import hashlib

import numpy as np

from .._arrays import Array
from . import measured
from .fading import Fading


def digest(*arrays: Array) -> str:
    return hashlib.sha256(b"".join(array.tobytes() for array in arrays)).hexdigest()[:16]


def fading_digest(fading: Fading) -> str:
    """A user's own model is known by what it does."""
    if isinstance(fading, measured.Measured):
        return f"measured:{measured.digest(fading)[:16]}"
    draws = np.asarray(fading.sample(np.random.default_rng(0), (16, 16)), np.complex64)
    law = np.asarray(fading.log_mgf(-np.logspace(-2, 2, 9)), np.complex64)
    return f"{type(fading).__name__.lower()}:{digest(draws, law)}"
