"""Symbols on a carrier at a quarter of the sample rate, clear of any DC offset or blocker."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ... import _checks
from ..._dsp.modulator import Modulator
from . import frame

DEFAULT_SAMPLES_PER_SYMBOL = 8
DEFAULT_SHAPING = 0.5
DEFAULT_PEAK = 0.7
MAX_SAMPLES_PER_SYMBOL = 256

# Silence either side of a frame, in symbols: room for the ramps and for a radio to settle.
GUARD_SYMBOLS = 8
# Silence at both ends of a transmission, so that filters on the way give up its last burst.
PADDING_SAMPLES = 4096

# The receiver measures each symbol at this many instants.
PHASES = 4

CARRIER = np.array([1, 1j, -1, -1j], np.complex64)


def check_samples_per_symbol(value: int) -> int:
    """Return `value` if a symbol of that length holds whole cycles of the carrier."""
    value = _checks.integer("samples_per_symbol", value, len(CARRIER), MAX_SAMPLES_PER_SYMBOL)
    if value % len(CARRIER):
        below = value - value % len(CARRIER)
        raise ValueError(
            f"samples_per_symbol is {value}, but a symbol must hold whole cycles of the carrier, "
            f"which takes a multiple of 4. Use {below} or {below + len(CARRIER)}."
        )
    return value


class BurstModulator:
    """Makes a burst of each frame's symbols.

    `shaping` is the share of a symbol that a raised-cosine ramp between two levels takes, and
    `peak` is the amplitude of the top level, which no sample exceeds.
    """

    def __init__(
        self,
        *,
        levels: int = 2,
        samples_per_symbol: int = DEFAULT_SAMPLES_PER_SYMBOL,
        shaping: float = DEFAULT_SHAPING,
        peak: float = DEFAULT_PEAK,
    ) -> None:
        self.samples_per_symbol = check_samples_per_symbol(samples_per_symbol)
        shaping = _checks.number("shaping", shaping, 0, 1)
        peak = _checks.number("peak", peak, 0, 1)
        if peak in (0, 1):
            raise ValueError(
                f"peak is {peak:g}, but it must be above 0 and below full scale, which is 1 and "
                f"clips or wraps in several drivers. Use {DEFAULT_PEAK}, for example."
            )
        points = frame.constellation(frame.check_levels(levels))
        self._levels = Modulator(np.sqrt(points.powers / points.powers[-1]), 1)
        self._peak = np.float32(peak)
        self._pulse = _pulse(self.samples_per_symbol, shaping)

    def check(self, symbols: NDArray[np.uint8]) -> None:
        """Raise unless `modulate` can take these symbols: the largest decides."""
        self._levels.modulate(0, symbols.max(initial=0, keepdims=True))

    def modulate(self, symbols: NDArray[np.uint8]) -> NDArray[np.complex64]:
        """Return the burst, with its guards, for a frame of byte symbols."""
        return self.shape(self._levels.modulate(0, symbols).real)

    def shape(self, amplitudes: NDArray[np.floating[Any]]) -> NDArray[np.complex64]:
        """Return the burst, with its guards, for one amplitude a symbol, where 1 is the peak."""
        padded = np.pad(self._peak * amplitudes.astype(np.float32), GUARD_SYMBOLS + 1)
        neighbourhoods = np.lib.stride_tricks.sliding_window_view(padded, 3)
        envelope = np.einsum("ij,jk->ik", neighbourhoods, self._pulse)
        burst: NDArray[np.complex64] = (envelope.reshape(-1, len(CARRIER)) * CARRIER).ravel()
        return burst


def _pulse(samples_per_symbol: int, shaping: float) -> NDArray[np.float32]:
    """Return the share of the previous, own and next symbol in each sample of a symbol."""
    time = (np.arange(samples_per_symbol) + 0.5) / samples_per_symbol
    previous = 0.5 - 0.5 * np.sin(np.pi * np.minimum(time / max(shaping, 1e-9), 0.5))
    following = previous[::-1]
    return np.array([previous, 1 - previous - following, following], np.float32)
