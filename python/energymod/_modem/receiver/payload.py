# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads what follows a header, in each way that may work.

A packet is tried by its energy first and in the phase of its carriers next. Its CRC says which is
right, so the receiver is never worse than energy detection.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from ..._arrays import Array
from ..._kernels import modem as kernels
from ..format import frame
from ..format.head import head_bits
from ..format.header import Header, Kind
from ..format.values import TRAILER_SYMBOLS
from ..history import History
from ..units import QUARTERS_PER_TICK, TICKS_PER_SYMBOL, Tick
from . import demapping, in_phase, nyquist
from .antennas import Antennas
from .burst import Reading
from .reader import BurstReader

# Either side of a burst: the reader's margin, and within the guards of a neighbouring burst.
_MARGIN_TICKS = 16
_WORST_CLOCK_ERROR = 3e-4


def completed(reading: Reading, antennas: Antennas) -> Reading:
    """Return a reading with its packet's payload, or its burst's values."""
    header = reading.header
    assert header is not None
    if header.part is not None:
        count = frame.frame_symbols(header) + TRAILER_SYMBOLS
        symbols = nyquist.read(antennas, reading.start, 0.0, head_bits(header), count)
        return reading._replace(symbols=symbols)
    if header.kind is Kind.PACKET and not header.format.problem:
        for attempt in _attempts(reading, header, antennas):
            if attempt.payload is not None:
                return attempt
    return reading


def in_phase_history(antennas: Antennas, start: Tick, symbols: float) -> History:
    """Return the antennas' in-phase sum over a burst's first symbols, as one of magnitudes."""
    first = math.floor(start) - _MARGIN_TICKS
    stop = math.ceil(start + TICKS_PER_SYMBOL * symbols * (1 + _WORST_CLOCK_ERROR)) + _MARGIN_TICKS
    history = History(1)
    history.write(QUARTERS_PER_TICK * first, in_phase.burst_amplitudes(antennas, first, stop))
    return history


def _attempts(reading: Reading, header: Header, antennas: Antennas) -> Iterator[Reading]:
    count, bits = frame.frame_symbols(header), head_bits(header)
    if header.format.nyquist:
        symbols = nyquist.read(antennas, reading.start, reading.clock_error, bits, count)
        energies = _energies(symbols, bits)
        yield reading._replace(energies=energies, payload=demapping.read_energies(energies, header))
        if antennas.with_carrier:
            radios = [each.stream.channels for each in antennas.inputs]
            yield _with_carrier(reading, header, in_phase.combine(symbols, radios, 1)[0])
    assert reading.energies is not None
    yield reading._replace(payload=demapping.read_energies(reading.energies, header))
    if antennas.with_carrier and not header.format.nyquist:
        history = in_phase_history(antennas, reading.start, count)
        reader = BurstReader(history, QUARTERS_PER_TICK * reading.start, len(bits)).trained(header)
        reader.advance()
        second = reader.finish()
        assert second.energies is not None
        timed = reading._replace(stop=second.stop, clock_error=second.clock_error)
        yield _with_carrier(timed, header, np.sqrt(second.energies))


def _energies(symbols: Array, bits: Array) -> Array:
    sizes, weights = abs(symbols), np.empty(len(symbols))
    amplitudes = np.empty(symbols.shape[1], np.float32)
    kernels.antenna_weights(sizes, bits, weights)
    kernels.combine([sizes], weights, None, amplitudes)
    return amplitudes**2


def _with_carrier(reading: Reading, header: Header, amplitudes: Array) -> Reading:
    if (payload := demapping.read_amplitudes(amplitudes, header)) is None:
        return reading
    # A deframer that is handed energies must find the same packet in them.
    off, off_variance, on, _ = kernels.on_off_moments(amplitudes, head_bits(header))
    below = 2 * off_variance**0.5 * (header.format.levels == 2)
    energies = (np.maximum(amplitudes - off + below, 0) / (on - off + below)) ** 2
    return reading._replace(
        energies=energies.astype(np.float32), payload=payload, carrier_aided=True
    )
