# SPDX-License-Identifier: GPL-3.0-or-later
"""Estimate what a design needs to know from measurements."""

from .inputs import fit_channel, fit_recordings
from .result import Fit

__all__ = ["Fit", "fit_channel", "fit_recordings"]
