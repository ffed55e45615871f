# SPDX-License-Identifier: GPL-3.0-or-later
"""Byte symbols to samples."""

import numpy as np
from numpy.typing import ArrayLike

from .. import _constellation
from .._arrays import Array
from .faults import require_symbols
from .pilots import PilotLayout


class Modulator:
    """Holds each level's amplitude for a symbol, and opens each pilot period with the pilots."""

    def __init__(
        self,
        amplitudes: Array,
        samples_per_symbol: int,
        layout: PilotLayout = PilotLayout(),  # noqa: B008
        pilots: ArrayLike = (),
    ) -> None:
        self.samples_per_symbol, self.layout = samples_per_symbol, layout
        self._table = by_symbol(amplitudes).astype(np.complex64)
        self._pilots = np.asarray(pilots, np.complex64)

    def modulate(self, first: int, symbols: Array, amplitude: float = 1.0) -> Array:
        """The samples for `symbols`, which start at data symbol `first` of the stream."""
        layout = self.layout
        require_symbols(symbols, self._table.size)
        values = (self._table * np.float32(amplitude))[symbols]
        if layout.pilots:
            starts = np.arange(-first % layout.data, symbols.size, layout.data)
            pilots = np.tile(self._pilots * np.float32(amplitude), starts.size)
            values = np.insert(values, np.repeat(starts, layout.pilots), pilots)
        return values if self.samples_per_symbol == 1 else values.repeat(self.samples_per_symbol)


def by_symbol(by_level: Array) -> Array:
    """Values that are listed by level, listed by the levels' Gray labels instead."""
    return by_level[np.argsort(_constellation.labels(len(by_level)))]
