"""Channel statistics, and the emulator that draws from them."""

from .channel import Channel, checked, require_gaussian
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
    "checked",
    "require_gaussian",
]
