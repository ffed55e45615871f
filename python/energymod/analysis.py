"""Exact performance of the energy receiver, for any constellation on any channel."""

from ._theory.errors import ber, mutual_information, ser
from ._theory.exponents import chernoff_bound, error_exponent, left_rate, right_rate
from ._theory.targets import UnreachableError, min_antennas, min_snr_db

__all__ = [
    "UnreachableError",
    "ber",
    "chernoff_bound",
    "error_exponent",
    "left_rate",
    "min_antennas",
    "min_snr_db",
    "mutual_information",
    "right_rate",
    "ser",
]
