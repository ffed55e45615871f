# SPDX-License-Identifier: GPL-3.0-or-later
"""Channel statistics, and the emulator that draws from them."""

from .channel import (
    Channel,
    alpha1_range,
    antenna_range,
    at_snr,
    checked,
    checked_antennas,
    correlation_model,
    gain_law,
    gaussian_model,
    gaussian_powers,
    measured_gains,
    rate_function,
    require_gaussian,
)
from .correlation import OneRing
from .fading import Fading, Nakagami, Rayleigh, Rician
from .front_end import FrontEnd, quantiser_step
from .measured import Measured
from .multipath import channel_taps, checked_taps

__all__ = [
    "Channel",
    "Fading",
    "FrontEnd",
    "Measured",
    "Nakagami",
    "OneRing",
    "Rayleigh",
    "Rician",
    "alpha1_range",
    "antenna_range",
    "at_snr",
    "channel_taps",
    "checked",
    "checked_antennas",
    "checked_taps",
    "correlation_model",
    "gain_law",
    "gaussian_model",
    "gaussian_powers",
    "measured_gains",
    "quantiser_step",
    "rate_function",
    "require_gaussian",
]
