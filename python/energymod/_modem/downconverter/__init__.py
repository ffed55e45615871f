# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds the signal in one radio's band, cancels spurs and filters. It knows no other radio."""

from .baseband import Baseband, Tuning
from .downconverter import Downconverter
from .radio import RadioSpec
from .stuck import RepeatDetector

__all__ = ["Baseband", "Downconverter", "RadioSpec", "RepeatDetector", "Tuning"]
