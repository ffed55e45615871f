# SPDX-License-Identifier: GPL-3.0-or-later
"""The settings of the radios' impairments, and the quantiser's convention."""

import math
from dataclasses import dataclass

from .. import _checks

MAX_ADC_BITS = 16
DEFAULT_HEADROOM_DB = 9.5


@dataclass(frozen=True)
class FrontEnd:
    """What the radios do to signal and noise, each antenna on its own. It is false when ideal.

    Args:
        phase_noise_deg: The rms step, in one sample, of a random walk in phase.
        frequency_spread: Carrier offsets are uniform within ± this share of the sample rate.
        gain_spread_db: Receiver gains are uniform, in dB, within ± this.
        adc_bits: The bits of a uniform mid-rise quantiser on I and on Q; None for no quantiser.
        adc_headroom_db: How far the quantiser's full scale lies above the rms of I, or of Q, at
            the mean received power.

    >>> bool(FrontEnd()), bool(FrontEnd(adc_bits=3))
    (False, True)
    """

    phase_noise_deg: float = 0.0
    frequency_spread: float = 0.0
    gain_spread_db: float = 0.0
    adc_bits: int | None = None
    adc_headroom_db: float = DEFAULT_HEADROOM_DB

    def __post_init__(self) -> None:
        for name, unit, low, high in (
            ("phase_noise_deg", "", 0, 360),
            ("frequency_spread", " (a share of the sample rate)", 0, 0.5),
            ("gain_spread_db", "", 0, 60),
            ("adc_headroom_db", "", -40, 100),
        ):
            value = _checks.number(name + unit, getattr(self, name), low, high)
            object.__setattr__(self, name, value)
        if self.adc_bits is not None:
            bits = _checks.integer("adc_bits", self.adc_bits, 1, MAX_ADC_BITS)
            object.__setattr__(self, "adc_bits", bits)

    def __bool__(self) -> bool:
        return any(
            (self.phase_noise_deg, self.frequency_spread, self.gain_spread_db, self.adc_bits)
        )


IDEAL = FrontEnd()


def quantiser_step(bits: int, headroom_db: float, noise_power: float) -> float:
    """The step Δ of the quantiser on I and on Q.

    Its thresholds are the multiples of Δ, and its outputs are (k + ½)Δ for k from −2^(bits − 1) to
    2^(bits − 1) − 1. Full scale, 2^(bits − 1)·Δ, lies `headroom_db` above √((1 + σ²)/2).

    >>> quantiser_step(3, 20, noise_power=1)
    2.5
    """
    return math.ldexp(math.sqrt((1 + noise_power) / 2) * 10 ** (headroom_db / 20), 1 - bits)
