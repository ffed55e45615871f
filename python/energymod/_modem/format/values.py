# SPDX-License-Identifier: GPL-3.0-or-later
"""Bursts that carry any complex values, one a symbol, on the Nyquist pulse.

head | values | trailer (64 on-off symbols)

The head and the trailer give each radio's phase at both ends, and show whether it lost samples.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ... import _checks
from ..._arrays import Array
from . import scrambling
from .format import VALUES
from .frame import whitening_start
from .head import head_bits
from .header import MAX_VALUES, SCALE_UNIT, SEQUENCE_MODULUS, SOURCES, Header, Kind, StreamPart
from .waveform import DEFAULT_PEAK, DEFAULT_SAMPLES_PER_SYMBOL, GUARD_SYMBOLS, BurstModulator

TRAILER_SYMBOLS = 64
# The head and the trailer then take a sixth of the time.
DEFAULT_BURST_SYMBOLS = 4096
# Room for the top one of 16 levels that are designed for Rayleigh fading, with its overshoot.
DEFAULT_HEADROOM_DB = 12.0


def trailer_bits(header: Header) -> Array:
    """Return the trailer, which differs from one burst to the next."""
    return scrambling.whitening(TRAILER_SYMBOLS, whitening_start(header))


class ValueModulator:
    """Cuts a stream of values into bursts, in which 1 is always `headroom_db` below `peak`.

    Attributes:
        sent: How many values it has taken.
        clipped: How many of them would have exceeded the peak, and were limited to it.
    """

    def __init__(
        self,
        *,
        samples_per_symbol: int = DEFAULT_SAMPLES_PER_SYMBOL,
        peak: float = DEFAULT_PEAK,
        burst_symbols: int = DEFAULT_BURST_SYMBOLS,
        headroom_db: float = DEFAULT_HEADROOM_DB,
        source: int = 0,
    ) -> None:
        self._shaper = BurstModulator(VALUES, samples_per_symbol=samples_per_symbol, peak=peak)
        self.burst_symbols = _checks.integer("burst_symbols", burst_symbols, 1, MAX_VALUES)
        headroom = 10 ** (_checks.number("headroom_db", headroom_db, 0, 40) / 20)
        self._scale = round(SCALE_UNIT * self._shaper.overshoot / headroom)
        self._source = _checks.integer("source", source, 0, SOURCES - 1)
        self.sent = self.clipped = self._sequence = 0

    def bursts(self, values: Array, total: int = 0, description: bytes = b"") -> Iterator[Array]:
        """Yield the bursts of the stream's next values. Only the last may be short.

        Args:
            values: Finite complex numbers.
            total: How many values the whole stream has, if that is known.
            description: `DESCRIPTION_BYTES` for each header, which make the bursts a probe's.
        """
        for start in range(0, len(values), self.burst_symbols):
            yield self.burst(values[start : start + self.burst_symbols], total, description)

    def burst(self, values: Array, total: int = 0, description: bytes = b"") -> Array:
        """Return one burst. With no values, it only tells how far the stream has got."""
        part = StreamPart(self.sent, total, self._scale, description)
        kind = Kind.PROBE if description else Kind.SYMBOLS
        header = Header(len(values), self._sequence, VALUES, kind, self._source, part=part)
        self._sequence = (self._sequence + 1) % SEQUENCE_MODULUS
        self.sent += len(values)
        # Far beyond the peak, a value would only overflow.
        scaled = values * (self._scale / SCALE_UNIT) / np.maximum(abs(values) / 1e6, 1)
        frame = np.concatenate([head_bits(header), scaled, trailer_bits(header)])
        return self._limited(self._shaper.shape(frame), len(values))

    def _limited(self, samples: Array, values: int) -> Array:
        excess = abs(samples) / np.float32(self._shaper.peak)
        over = np.asarray(
            (excess.reshape(-1, self._shaper.samples_per_symbol) > 1 + 1e-6).any(axis=1)
        )
        if not over.any():
            return samples
        # A value can also lift the known symbol beside it just over the peak, which harms neither.
        stop = len(over) - GUARD_SYMBOLS - TRAILER_SYMBOLS
        self.clipped += int(np.count_nonzero(over[stop - values : stop]))
        limited: Array = samples / np.maximum(excess, 1)
        return limited
