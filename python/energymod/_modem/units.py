# SPDX-License-Identifier: GPL-3.0-or-later
"""The modem's units of time. Every name of a time ends in one of them, or has its type.

A sample is one of a radio's own, unless the name says that it is at the link's rate.
"""

from typing import TypeAlias

TICKS_PER_SYMBOL = 2
QUARTERS_PER_TICK = 2
QUARTERS_PER_SYMBOL = TICKS_PER_SYMBOL * QUARTERS_PER_TICK

Tick: TypeAlias = float
"""Half a symbol: a step of a radio's baseband, of its envelope and of the array's timeline."""

Quarter: TypeAlias = float
"""A quarter of a symbol: a step of the magnitudes in which bursts are found and timed."""
