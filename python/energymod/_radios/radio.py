# SPDX-License-Identifier: GPL-3.0-or-later
"""A radio's settings. This module loads no GNU Radio, which an rtl_tcp client does without."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from .. import _checks

Ranges = Sequence[tuple[float, float]]

# A radio that moves no sample for this long has failed.
STALL_SECONDS = 5.0
# Drivers round or truncate a gain to whole decibels.
GAIN_TOLERANCE_DB = 1.0
# The modem's main lobe at 8 samples per symbol, as shares of the sample rate above the centre.
SIGNAL_BAND = 0.125, 0.375


@dataclass(frozen=True)
class Radio:
    """A device and its settings, in Hz and dB. `device` is a place, such as "uhd:type=b200"."""

    device: str
    sample_rate: float
    frequency: float
    gain_db: float
    lo_offset: float = 0.0
    port: str | None = None
    reference: str | None = None

    def __post_init__(self) -> None:
        _checks.instance("device", self.device, str, '"uhd:type=b200"')
        _checks.number("sample_rate", self.sample_rate, 1, 1e10)
        _checks.number("frequency", self.frequency, 0, 1e12)
        _checks.number("gain_db", self.gain_db, -200, 200)
        _checks.number("lo_offset", self.lo_offset, -1e10, 1e10)


def within(value: float, ranges: Ranges) -> bool:
    """Whether `value` lies in one of the ranges, or none is known."""
    return not ranges or any(low <= value <= high for low, high in ranges)


def check_range(quantity: str, value: float, ranges: Ranges, unit: str) -> None:
    """Raise unless the radio can take `value`. Drivers clip or ignore what they cannot."""
    if not within(value, ranges):
        spans = [f"{low:.9g}" + f" to {high:.9g}" * (high > low) for low, high in ranges]
        listed = ", ".join(spans if len(spans) < 5 else [*spans[:2], "…", spans[-1]])
        raise ValueError(
            f"a {quantity} of {value:.9g} {unit} is outside its range. Choose from {listed} {unit}"
        )
