# SPDX-License-Identifier: GPL-3.0-or-later
"""How a payload is sent: its levels, its code and its pulse, as one value."""

from __future__ import annotations

import binascii
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from ... import _checks, _constellation
from ..._arrays import Array, frozen
from ..._codes import CodeChoice
from ..._constellation import Constellation

EQUAL_STEPS = (2, 4, 8)
_UNCODED, _CONVOLUTIONAL = CodeChoice.parse("none"), CodeChoice.parse("convolutional")


class Signature(NamedTuple):
    """What a header says of a format. `levels_checksum` is 0 for equal steps."""

    code_number: int
    code_detail: int
    bits_per_symbol: int
    nyquist: bool
    levels_checksum: int


@dataclass(frozen=True, eq=False)
class Format:
    """Make one with `Format.of`. Formats are compared by identity.

    Attributes:
        powers: The levels', rising, with a mean of 1.
        signature: What the header says of the format.
        problem: Why a receiver cannot read payloads with this signature, if it cannot.
    """

    powers: Array
    code: CodeChoice
    signature: Signature
    problem: str = ""

    @staticmethod
    def of(
        levels: int = 2,
        fec: bool = True,
        code: object = None,
        constellation: Constellation | None = None,
    ) -> Format:
        """Return the format that a transmitter's arguments of these names ask for."""
        choice = _CONVOLUTIONAL if _checks.flag("fec", fec) else _UNCODED
        if code is not None:
            choice = CodeChoice.parse(code)
            if not fec and choice != _UNCODED:
                raise ValueError(f"fec is off, but the code is {choice}. Leave one of them out.")
        if constellation is None:
            return _equal_steps(_checked_levels(levels), choice)
        powers = _checked_powers(constellation, levels)
        steps = np.rint(4095 * np.sqrt(powers / powers[-1])).astype(">u2")
        return _format(powers, choice, binascii.crc_hqx(steps.tobytes(), 0xFFFF) or 1)

    @property
    def levels(self) -> int:
        return len(self.powers)

    @property
    def bits_per_symbol(self) -> int:
        return self.signature.bits_per_symbol

    @property
    def nyquist(self) -> bool:
        """Whether the pulse is a root raised cosine. Otherwise it is a rectangle with ramps."""
        return self.signature.nyquist

    @cached_property
    def fec(self) -> bool:
        return self.code != _UNCODED

    @cached_property
    def fits_version_1(self) -> bool:
        """Whether the headers of versions 1 and 2 can name it."""
        return any(self.signature == each.signature for each in VERSION_1.values())

    @cached_property
    def header_copies(self) -> int:
        """How often a header is sent, so that it reaches as far as the payload."""
        # One copy reaches as far as LDPC at half a bit a symbol, and each doubling adds 3 dB.
        code = self.code.for_bits(832)
        rate = self.bits_per_symbol * code.data_bits / code.coded_bits
        return 1 if rate > 0.45 else 2 if rate > 0.3 else 3

    @lru_cache(maxsize=64)  # noqa: B019  So that one signature gives one format.
    def resolve(self, signature: Signature) -> Format:
        """Return the format that a header names, at a receiver which was given this one."""
        if signature == self.signature:
            return self
        code = CodeChoice.from_header(signature.code_number, signature.code_detail, self.code)
        levels, checksum = 2**signature.bits_per_symbol, signature.levels_checksum
        if code is None:
            problem = (
                "their code is the sender's own, or of a later release, and is not the one given "
                "here. Give the same code at both ends"
            )
        elif not checksum and levels in EQUAL_STEPS and not signature.nyquist:
            return _equal_steps(levels, code)
        elif signature[2:] == self.signature[2:]:
            return _format(self.powers, code, checksum)
        else:
            given = "other levels" if self.signature.levels_checksum else "no constellation"
            problem = (
                f"they are sent in {levels} designed levels, and this receiver was given {given}. "
                "Give the same constellation at both ends"
            )
        return Format(DEFAULT.powers, _UNCODED, signature, problem)


def _format(powers: Array, code: CodeChoice, checksum: int) -> Format:
    # Designed levels span 30 dB, so a strong symbol's ramp would drown a weak neighbour.
    bits, nyquist = _constellation.bits_per_symbol(len(powers)), checksum != 0
    signature = Signature(code.number, code.detail, bits, nyquist, checksum)
    return Format(frozen(powers / powers.mean()), code, signature)


@lru_cache(maxsize=64)
def _equal_steps(levels: int, code: CodeChoice) -> Format:
    """Equally spaced amplitudes are the best for a steady channel."""
    return _format(np.arange(levels) ** 2.0, code, 0)


def _checked_levels(levels: int) -> int:
    if _checks.levels(levels) not in EQUAL_STEPS:
        raise ValueError(
            f"levels is {levels}, but a packet's payload has 2, 4 or 8. Use one of those, or give "
            "a constellation."
        )
    return int(levels)


def _checked_powers(constellation: Constellation, levels: int) -> Array:
    powers = _constellation.checked(constellation).powers
    if len(powers) & (len(powers) - 1):
        raise ValueError(
            f"The constellation has {len(powers)} levels, but a packet needs whole bits in a "
            "symbol. Design a power of two."
        )
    if _checks.levels(levels) not in (2, len(powers)):
        raise ValueError(
            f"levels is {levels}, but the constellation has {len(powers)}. Leave levels out."
        )
    return powers


# The formats of frame versions 1 and 2, by their levels and whether they are coded.
VERSION_1 = {(n, fec): Format.of(n, fec) for n in EQUAL_STEPS for fec in (False, True)}
DEFAULT = VERSION_1[2, True]
# Of a burst whose values are the user's own. Its head is on-off.
VALUES = Format(DEFAULT.powers, _UNCODED, Signature(0, 0, 1, True, 0))
