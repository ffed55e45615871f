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
from .measured import Measured

__all__ = [
    "Channel",
    "Fading",
    "Measured",
    "Nakagami",
    "OneRing",
    "Rayleigh",
    "Rician",
    "alpha1_range",
    "antenna_range",
    "at_snr",
    "checked",
    "checked_antennas",
    "correlation_model",
    "gain_law",
    "gaussian_model",
    "gaussian_powers",
    "measured_gains",
    "rate_function",
    "require_gaussian",
]
