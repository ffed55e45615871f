"""Finds the signal in one radio's band, cancels spurs and filters. It knows no other radio."""

from .baseband import Baseband
from .downconverter import Downconverter
from .radio import Radio

__all__ = ["Baseband", "Downconverter", "Radio"]
