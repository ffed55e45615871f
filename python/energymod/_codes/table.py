# SPDX-License-Identifier: GPL-3.0-or-later
"""The built-in codes, by the names that `code` takes."""

from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple

from .base import Code
from .convolutional import Convolutional
from .ldpc import ldpc_of_rate
from .uncoded import Uncoded


class CodeFamily(NamedTuple):
    number: int
    """What a packet's header calls the code: 0 to 14, and never to be changed."""
    make: Callable[..., Code]
    """Takes the data bits, and the rate if there is a choice. A code of another size will do."""
    rates: tuple[Fraction, Fraction, Fraction] | None = None
    """The lowest rate, the default and the highest, if there is a choice."""


CODES = {
    "none": CodeFamily(0, Uncoded),
    "convolutional": CodeFamily(1, Convolutional),
    "ldpc": CodeFamily(2, ldpc_of_rate, (Fraction(1, 5), Fraction(1, 2), Fraction(8, 9))),
}
