# SPDX-License-Identifier: GPL-3.0-or-later
"""What the receiver makes of a burst."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

from ..._arrays import Array
from ..format.header import Header
from ..units import Tick

Metadata = dict[str, Any]


class Burst(NamedTuple):
    """A frame's symbols as they were received, and what was measured.

    Attributes:
        energies: One for each symbol, over all antennas, where full power is near 1.
        metadata: Measurements, by their names in a PDU.
        header: The frame's header, if the receiver has read it.
        payload: A packet's, if its CRC holds.
        antenna_energies: For a held probe, each antenna's own energies, symbols x antennas. White
            noise gives its power per sample, and a radio that was absent gives NaN.
        filter_gain: The SNR of those energies over the SNR per sample.
        symbols: For a burst of values, antennas x symbols from the head to the trailer, through the
            matched filter. A radio that was absent gives zeros.
        phase_sums: For a few bursts of a run, how well the carriers' phase held.
    """

    energies: Array
    metadata: Metadata
    header: Header | None = None
    payload: bytes | None = None
    antenna_energies: Array | None = None
    filter_gain: float = 1.0
    symbols: Array | None = None
    phase_sums: Array | None = None


class Reading(NamedTuple):
    """What followed a preamble, in the baseband's units. A bad header leaves only the ticks.

    Attributes:
        start, stop: The middles of the first symbol and of the one after the last.
        signal, noise, ratios: Each antenna's energy at full power, its noise, and their ratio.
        payload_ratios: The same from the payload, where only what agrees with all is signal.
        carrier_aided: Whether the payload was read in the phase of the carriers.
    """

    start: Tick
    stop: Tick
    header: Header | None = None
    energies: Array | None = None
    signal: Sequence[float] = ()
    noise: Sequence[float] = ()
    ratios: Sequence[float] = ()
    payload_ratios: Sequence[float] = ()
    antenna_energies: Array | None = None
    clock_error: float = 0.0
    payload: bytes | None = None
    symbols: Array | None = None
    carrier_aided: bool = False
