# SPDX-License-Identifier: GPL-3.0-or-later
"""What the receiver is told of a radio."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from ... import _checks
from ..format.waveform import check_samples_per_symbol

# Samples a symbol over all antennas. The receiver holds a few thousand symbols of them.
MAX_SYMBOL_SAMPLES = 2**15


@dataclass(frozen=True)
class RadioSpec:
    """One receiver, whose channels share a sample clock and an oscillator.

    Attributes:
        channels: How many antennas it has.
        rate_ratio: Its nominal sample rate over the link's.
        full_scale: Where its converters clip. Only the report of clipping uses it.
    """

    channels: int = 1
    rate_ratio: float = 1.0
    full_scale: float = 1.0

    def __post_init__(self) -> None:
        checked = {
            "channels": _checks.antennas(self.channels),
            "rate_ratio": _checks.number("rate_ratio", self.rate_ratio, 1e-6, 1e6),
            "full_scale": _checks.number("full_scale", self.full_scale, 1e-30, 1e30),
        }
        for name, value in checked.items():
            object.__setattr__(self, name, value)


def check_radios(radios: Sequence[RadioSpec], samples_per_symbol: int) -> int:
    """Return `samples_per_symbol` if these radios can receive such symbols."""
    samples_per_symbol = check_samples_per_symbol(samples_per_symbol)
    antennas = _checks.antennas(sum(radio.channels for radio in radios))
    least = 0.5 + 1.5 / samples_per_symbol
    for radio in radios:
        if radio.rate_ratio < least:
            raise ValueError(
                f"A radio samples at {radio.rate_ratio:.3g} of the link's rate, which is too slow "
                f"to hold the signal. Sample at {least:.3g} of that rate or more."
            )
        if (
            radio.channels * samples_per_symbol * radio.rate_ratio
            > MAX_SYMBOL_SAMPLES
            > (radio.channels * samples_per_symbol)
        ):
            raise ValueError(
                f"A radio samples at {radio.rate_ratio:.3g} times the link's rate, which takes "
                f"over {MAX_SYMBOL_SAMPLES} samples a symbol on all its channels. Sample slower."
            )
    if antennas * samples_per_symbol > MAX_SYMBOL_SAMPLES:
        raise ValueError(
            f"{antennas} antennas at {samples_per_symbol} samples per symbol exceed the packet "
            f"receiver's limit of {MAX_SYMBOL_SAMPLES} for their product. Use fewer of either."
        )
    return samples_per_symbol
