"""Reads bursts from the aligned radios, in order and once each. It knows nothing of files."""

from ..downconverter.radio import RadioStatus
from .receiver import ArrayReceiver

__all__ = ["ArrayReceiver", "RadioStatus"]
