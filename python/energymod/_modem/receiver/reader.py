# SPDX-License-Identifier: GPL-3.0-or-later
"""Follows one burst from its preamble to its last symbol, in a history of magnitudes."""

from __future__ import annotations

import math

from ..._arrays import Array
from ..._kernels import burst as kernels
from ..format import frame
from ..format.format import Format
from ..format.head import SHORTEST_HEAD_SYMBOLS, head_bits, head_symbols
from ..format.header import Header, Kind
from ..format.preamble import PREAMBLE
from ..format.values import TRAILER_SYMBOLS
from ..history import History
from ..units import QUARTERS_PER_SYMBOL, QUARTERS_PER_TICK, Quarter
from . import demapping
from .burst import Reading

# What timing corrections and the equalizer can reach beyond the symbols being read.
MARGIN_QUARTERS = QUARTERS_PER_SYMBOL * kernels.MARGIN_SYMBOLS
# The Nyquist pulse has all but a thousandth of its energy within so many symbols of its middle.
_NYQUIST_TAIL_SYMBOLS = 3


class BurstReader:
    """Times the first `symbols` of a burst that was detected at `start`, and weighs the antennas.

    Once it is told the header, it reads the payload in segments, which also correct its clock.

    Attributes:
        start: The middle of the first symbol.
        end: Where the frame is expected to end.
    """

    def __init__(self, history: History, start: Quarter, symbols: int) -> None:
        self._history, self._symbols = history, symbols
        self._first = round(start) - 2 * MARGIN_QUARTERS
        stop = self._first + QUARTERS_PER_SYMBOL * symbols + 4 * MARGIN_QUARTERS
        self._head = history.pieces(self._first, stop)
        self._kernel = kernels.Reader(self._head, self._first, start, PREAMBLE, symbols)
        self.start = self._unread = self.end = self._needed = self._kernel.places()[0]
        self.header: Header | None = None

    @property
    def oldest_needed(self) -> int:
        """The first quarter that is still to be read."""
        return math.floor(self._unread) - MARGIN_QUARTERS - 1

    def read_header(self, expected: Format) -> Header | int | None:
        """Return the header, the length of head with which to try again, or None."""
        found = demapping.read_header(self._kernel.head(False), expected)
        # An echo may close the eye. Those of the first header are tried through the equalizer too.
        if not isinstance(found, Header) and len(equalized := self._kernel.head(True)):
            second = demapping.read_header(equalized, expected)
            shorter = isinstance(second, int) and self._symbols == SHORTEST_HEAD_SYMBOLS
            if isinstance(second, Header) or found is None or (shorter and second < found):  # type: ignore[operator]
                return second
        return found

    def trained(self, header: Header) -> BurstReader:
        """Return a reader that has learnt the channel from the whole head of this header."""
        if (symbols := head_symbols(header)) != self._symbols:
            return BurstReader(self._history, self.start, symbols).trained(header)
        # Values have no contrast between symbols to be timed by, so only their head is read here.
        count = 0 if header.part else frame.payload_symbols(header)
        held = header.kind is Kind.HELD_PROBE
        self._kernel.train(
            self._head, self._first, head_bits(header), header.format.levels, count, held
        )
        self.header, self._head = header, []
        self._note_progress()
        return self

    def weights(self) -> Array:
        """Return the weights of the antennas' energies."""
        return self._kernel.weights()

    def advance(self) -> bool:
        """Read all that the history allows, and say whether the frame is complete."""
        assert self.header is not None
        first, end = self.oldest_needed, self._history.end
        if self.header.part is None:
            pieces = self._history.pieces(first, max(end, first + 1))
            complete = self._kernel.advance(pieces, first, end)
            self._note_progress()
            if not (complete and self.header.format.nyquist):
                return complete
        else:
            self._unread = end
        return end >= self._needed

    def finish(self) -> Reading:
        """Return the burst, with no energy in the symbols that never came."""
        energies, signal, noise, ratios, agreeing, own, error = self._kernel.results()
        own = None if own is None else own.reshape(len(energies), -1)
        stop = min(self._unread, self.end)
        ticks = self.start / QUARTERS_PER_TICK, stop / QUARTERS_PER_TICK
        if self.header is not None and self.header.part is not None:
            agreeing, error = ratios, 0.0
        return Reading(*ticks, self.header, energies, signal, noise, ratios, agreeing, own, error)

    def _note_progress(self) -> None:
        assert self.header is not None
        self._unread, self.end = self._kernel.places()
        self._needed = self.end + QUARTERS_PER_SYMBOL * _NYQUIST_TAIL_SYMBOLS
        if self.header.part is not None:
            self.end += QUARTERS_PER_SYMBOL * (self.header.length + TRAILER_SYMBOLS)
            self._needed = self.end
