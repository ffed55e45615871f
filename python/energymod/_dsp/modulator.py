"""Byte symbols to samples."""

import numpy as np
from numpy.typing import ArrayLike

from .. import _constellation
from .._arrays import Array
from .faults import BadItemError
from .pilots import Frame


class Modulator:
    """Holds each level's amplitude for a symbol, and opens each frame with the pilots."""

    def __init__(
        self,
        amplitudes: Array,
        samples_per_symbol: int,
        frame: Frame = Frame(),  # noqa: B008
        pilots: ArrayLike = (),
    ) -> None:
        self.samples_per_symbol, self.frame = samples_per_symbol, frame
        self._table = np.empty(amplitudes.size, np.complex64)
        self._table[_constellation.labels(amplitudes.size)] = amplitudes
        self._pilots = np.asarray(pilots, np.complex64)

    def modulate(self, first: int, symbols: Array, amplitude: float = 1.0) -> Array:
        """The samples for `symbols`, which start at data symbol `first` of the stream."""
        levels, frame = self._table.size, self.frame
        if symbols.size and symbols.max() >= levels:
            index = int(np.argmax(symbols >= levels))
            bits = _constellation.bits_per_symbol(levels + 1) - 1
            raise BadItemError(
                index,
                f"the byte {symbols[index]} is not one of the {levels} symbols 0 to {levels - 1}. "
                f"If these are packed bytes, put Repack Bits (8 to {bits}) before this block.",
            )
        values = (self._table * np.float32(amplitude)).take(symbols)
        if frame.pilots:
            starts = np.arange(-first % frame.data, symbols.size, frame.data)
            pilots = np.tile(self._pilots * np.float32(amplitude), starts.size)
            values = np.insert(values, np.repeat(starts, frame.pilots), pilots)
        return values if self.samples_per_symbol == 1 else values.repeat(self.samples_per_symbol)
