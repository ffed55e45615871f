# SPDX-License-Identifier: GPL-3.0-or-later
"""Symbols on a carrier at a quarter of the sample rate, clear of any DC offset or blocker."""

from __future__ import annotations

import numpy as np

from ... import _checks
from ..._arrays import Array
from ..._dsp.modulator import Modulator
from .format import DEFAULT, Format

DEFAULT_SAMPLES_PER_SYMBOL = 8
DEFAULT_SHAPING = 0.5
DEFAULT_PEAK = 0.7
MAX_SAMPLES_PER_SYMBOL = 256

# Silence either side of a frame, in symbols: room for the ramps and for a radio to settle.
GUARD_SYMBOLS = 8
# Silence at both ends of a transmission, so that filters on the way give up its last burst.
PADDING_SAMPLES = 4096

# The Nyquist pulse's excess bandwidth. A smaller one would need finer timing and more headroom.
ROLL_OFF = 0.5
# It is cut this far from its middle, where what is left is 50 dB down.
_PULSE_SYMBOLS = 6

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

    `shaping` is the share of a symbol that a raised-cosine ramp between two levels takes, unless
    the format's pulse is a Nyquist one. No sample of a packet exceeds `peak`.

    Attributes:
        overshoot: The peak over the amplitude of the top level.
    """

    def __init__(
        self,
        format: Format = DEFAULT,
        *,
        samples_per_symbol: int = DEFAULT_SAMPLES_PER_SYMBOL,
        shaping: float = DEFAULT_SHAPING,
        peak: float = DEFAULT_PEAK,
    ) -> None:
        self.samples_per_symbol = check_samples_per_symbol(samples_per_symbol)
        shaping = _checks.number("shaping", shaping, 0, 1)
        self.peak = _checks.number("peak", peak, 0, 1)
        if peak in (0, 1):
            raise ValueError(
                f"peak is {peak:g}, but it must be above 0 and below full scale, which is 1 and "
                f"clips or wraps in several drivers. Use {DEFAULT_PEAK}, for example."
            )
        self._levels = Modulator(np.sqrt(format.powers / format.powers[-1]), 1)
        self._pulse, self.overshoot = _ramped_pulse(self.samples_per_symbol, shaping), 1.0
        if format.nyquist:
            self._pulse = _nyquist_pulse(self.samples_per_symbol)
            self.overshoot = float(self._pulse.clip(min=0).sum(axis=0).max())

    def check(self, symbols: Array) -> None:
        """Raise unless `modulate` can take these symbols: the largest decides."""
        self._levels.modulate(0, symbols.max(initial=0, keepdims=True))

    def modulate(self, symbols: Array) -> Array:
        """Return the burst, with its guards, for a frame of byte symbols."""
        return self.shape(self._levels.modulate(0, symbols).real)

    def shape(self, values: Array) -> Array:
        """Return the burst, with its guards, for one value a symbol, where 1 is the top level."""
        single = values.astype(np.complex64 if values.dtype.kind == "c" else np.float32)
        scaled = np.float32(self.peak / self.overshoot) * single
        padded = np.pad(scaled, GUARD_SYMBOLS + len(self._pulse) // 2)
        neighbourhoods = np.lib.stride_tricks.sliding_window_view(padded, len(self._pulse))
        envelope = np.einsum("ij,jk->ik", neighbourhoods, self._pulse)
        burst: Array = (envelope.reshape(-1, len(CARRIER)) * CARRIER).ravel()
        return burst


def nyquist_spectrum(frequencies: Array) -> Array:
    """Return the root raised cosine's, at frequencies in cycles a symbol.

    See Proakis and Salehi, Digital Communications, section 9.2.
    """
    edge = np.clip((abs(frequencies) - (1 - ROLL_OFF) / 2) / ROLL_OFF, 0, 1)
    spectrum: Array = np.cos(np.pi / 2 * edge)
    return spectrum


def _nyquist_pulse(samples_per_symbol: int) -> Array:
    """Return the share of each neighbouring symbol, the earliest first, in a symbol's samples."""
    within = (np.arange(samples_per_symbol) + 0.5) / samples_per_symbol - 0.5
    times = within - np.arange(-_PULSE_SYMBOLS, _PULSE_SYMBOLS + 1)[:, None]
    frequencies = (np.arange(300) + 0.5) / 400
    pulse = np.cos(2 * np.pi * times[..., None] * frequencies) @ nyquist_spectrum(frequencies) / 200
    return pulse.astype(np.float32)


def _ramped_pulse(samples_per_symbol: int, shaping: float) -> Array:
    """Return the share of the previous, own and next symbol in each sample of a symbol."""
    time = (np.arange(samples_per_symbol) + 0.5) / samples_per_symbol
    previous = 0.5 - 0.5 * np.sin(np.pi * np.minimum(time / max(shaping, 1e-9), 0.5))
    following = previous[::-1]
    return np.array([previous, 1 - previous - following, following], np.float32)
