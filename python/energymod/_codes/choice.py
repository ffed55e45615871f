# SPDX-License-Identifier: GPL-3.0-or-later
"""Which code a user asked for, as one value that gives a `Code` for frames of any length."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache

from .. import _loading
from .base import Code, is_code
from .own import OwnCode
from .segmented import Segmented
from .table import CODES

OWN_NUMBER = 15
# A header has four bits for the numerator, and four for the denominator less one.
_MAX_DENOMINATOR = 16


@dataclass(frozen=True)
class CodeChoice:
    """A code of the table with its rate, or a user's own. Make it with `parse` or `from_header`."""

    family: str
    """A name in the table, or the name of the user's class."""
    rate: Fraction | None = None
    """None unless the family has a choice of rates."""
    own: OwnCode | None = None

    @classmethod
    def parse(cls, given: object) -> CodeChoice:
        """Take "name", "name:3/4", a `Code` or a subclass, "file.py:Name" or "module:Name".

        The last two run the user's code, so `given` must never come from the air or a data file.
        """
        if isinstance(given, CodeChoice):
            return given
        code = given
        if isinstance(given, str):
            family, colon, rate = (part.strip() for part in given.lower().partition(":"))
            if family in CODES and not _loading.is_reference(given):
                return cls(family, _checked_rate(family, rate if colon else None))
            if _loading.is_reference(given):
                code = _loading.load("code", given)
        if is_code(code):
            own = OwnCode(code)
            return cls(own.name, own=own)
        raise (ValueError if isinstance(given, str) else TypeError)(
            f"code must be one of {', '.join(CODES)}, or a subclass of energymod.Code, which "
            f"file.py:Name or module:Name may name. It is {given!r:.80}."
        )

    @classmethod
    def from_header(
        cls, number: int, detail: int, expected: CodeChoice | None = None
    ) -> CodeChoice | None:
        """The code with this `number` and `detail`, or None if it is not known here.

        A user's code is known only if it is the `expected` one.
        """
        if number == OWN_NUMBER:
            return expected if expected and expected.own and expected.detail == detail else None
        for name, family in CODES.items():
            if family.number == number:
                rate = Fraction(detail >> 4, (detail & 15) + 1) if family.rates else None
                found = cls(name, rate)
                return found if found.detail == detail and _has_rate(name, rate) else None
        return None

    @property
    def name(self) -> str:
        """What reports call the code. `parse` takes it back, unless the code is a user's."""
        rates = None if self.own else CODES[self.family].rates
        return f"{self.family}:{self.rate}" if rates and self.rate != rates[1] else self.family

    @property
    def number(self) -> int:
        """The header's 4 bits that name the code."""
        return OWN_NUMBER if self.own else CODES[self.family].number

    @property
    def detail(self) -> int:
        """The header's 16 further bits: a user's code's checksum, or the rate in the low 8."""
        if self.own:
            return self.own.checksum
        return 0 if self.rate is None else self.rate.numerator << 4 | self.rate.denominator - 1

    def for_bits(self, data_bits: int) -> Code:
        """The code for frames of exactly so many data bits. Its methods also take a lone frame."""
        return _for_bits(self, data_bits)

    def __str__(self) -> str:
        return self.name


@lru_cache(maxsize=256)
def _for_bits(choice: CodeChoice, data_bits: int) -> Code:
    rates = () if choice.rate is None else (choice.rate,)
    code = choice.own or CODES[choice.family].make(data_bits, *rates)
    return code if code.data_bits == data_bits else Segmented(code, data_bits)


def _has_rate(family: str, rate: Fraction | None) -> bool:
    rates = CODES[family].rates
    if rates is None or rate is None:
        return rates is None and rate is None
    return rates[0] <= rate <= rates[2] and rate.denominator <= _MAX_DENOMINATOR


def _checked_rate(family: str, text: str | None) -> Fraction | None:
    rates = CODES[family].rates
    if text is None:
        return rates[1] if rates else None
    if rates is None:
        raise ValueError(f"code is {family}:{text}, but that code has one rate. Use {family}.")
    try:
        rate = Fraction(text)
    except (ValueError, ZeroDivisionError):
        rate = None
    if not _has_rate(family, rate):
        raise ValueError(
            f"code is {family}:{text}, but its rate must be a fraction from {rates[0]} to "
            f"{rates[2]} with a denominator up to {_MAX_DENOMINATOR}, as in {family}:{rates[1]}."
        )
    return rate
