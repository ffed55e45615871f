# SPDX-License-Identifier: GPL-3.0-or-later
"""Exact performance of the energy receiver, for any constellation on any channel."""

from ._theory import NoExactRateError
from ._theory.capacity import capacity
from ._theory.errors import ber, ser
from ._theory.exponents import chernoff_bound, error_exponent, left_rate, right_rate
from ._theory.information import mutual_information
from ._theory.targets import UnreachableError, min_antennas, min_snr_db

__all__ = [
    "NoExactRateError",
    "UnreachableError",
    "ber",
    "capacity",
    "chernoff_bound",
    "error_exponent",
    "left_rate",
    "min_antennas",
    "min_snr_db",
    "mutual_information",
    "right_rate",
    "ser",
]
