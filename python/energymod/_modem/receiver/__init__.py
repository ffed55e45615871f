# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads bursts from the aligned radios, in order and once each. It knows nothing of files."""

from .burst import Burst, Metadata
from .receiver import ArrayReceiver
from .report import RadioStatus

__all__ = ["ArrayReceiver", "Burst", "Metadata", "RadioStatus"]
