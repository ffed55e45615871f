# SPDX-License-Identifier: GPL-3.0-or-later
"""Cancels steady tones within the signal's band, each with an adaptive notch.

The notch is the adaptive canceller of Widrow and Stearns, Adaptive Signal Processing, chapter 12.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from scipy import fft

from ..._arrays import Array
from ..._kernels import downconverter as kernels
from ..format.preamble import PREAMBLE, PREAMBLE_SYMBOLS
from ..peaks import vertex
from ..units import TICKS_PER_SYMBOL
from .spectrum import FRAME_SYMBOLS

_REAL, _IMAG, _FREQUENCY, _DRIFT, _GATE = range(5)  # The fields of the kernel's Notch.
_RADIANS = 2 * math.pi / TICKS_PER_SYMBOL  # A tick, for one cycle a symbol.
_FIRST_TICKS = (
    1024  # They give a tone's first amplitude, and span two of the notch's time constants.
)
_BLOCK = 32  # Ticks that are summed before a transform. They pass any error of a line's frequency.
_MAX_CHANNELS = 16  # More would tell a frequency no better.


class Notches:
    """The tones of every channel. Frequencies are in cycles a symbol from the carrier."""

    def __init__(self, channels: int) -> None:
        self._state: Array = np.zeros((channels, 0, 5))
        self.on_carrier = False

    @property
    def frequencies(self) -> list[float]:
        """Where the notches are, but for one on the carrier."""
        found = list(map(float, self._state[0, :, _FREQUENCY] / _RADIANS))
        return found[:-1] if self.on_carrier else found

    @property
    def state(self) -> Array | None:
        """What a kernel needs to cancel the tones, and moves on as it does. None if none."""
        return self._state.reshape(len(self._state), -1) if self._state.size else None

    def cancelled(self, baseband: Array) -> Array:
        """Return the baseband from whose start the notches were set, without their tones."""
        clean = baseband.copy()
        if (state := self.state) is not None:
            kernels.cancel_tones(clean, state.copy())
        return clean

    def add(self, baseband: Array, frequencies: Sequence[float]) -> None:
        """Add a notch near each frequency, set for the first of these ticks."""
        first = baseband[:, :_FIRST_TICKS]
        window = np.hanning(first.shape[1] + 2)[1:-1]
        for frequency in frequencies:
            refined = _refine(baseband, frequency * _RADIANS)
            taps = window / window.sum() * np.exp(-1j * refined * np.arange(len(window)))
            self._append(np.einsum("ct,t->c", first, taps), refined, 0)

    def add_on_carrier(self, baseband: Array, frequency: float, preamble: int) -> None:
        """Add a notch on each channel that has a tone under the carrier itself.

        No filter parts the two. But the tone goes on when the signal is off, so a preamble gives
        its amplitude, and the notch then learns only from the ticks that lie nearest to it.
        """
        clean = self.cancelled(baseband)
        refined = _refine(clean, frequency * _RADIANS)
        places = TICKS_PER_SYMBOL * np.arange(1, PREAMBLE_SYMBOLS - 1)
        model = np.array(
            [PREAMBLE[:-2], PREAMBLE[1:-1], PREAMBLE[2:], np.exp(1j * refined * places)]
        )
        heard = clean[:, preamble + places].astype(complex)
        fit = np.linalg.solve(model.conj() @ model.T, np.einsum("ks,cs->kc", model.conj(), heard))
        noise = np.mean(abs(heard - np.einsum("kc,ks->cs", fit, model)) ** 2, axis=1)
        signal, tone = abs(fit[:3].sum(axis=0)) ** 2, fit[3]
        present = abs(tone) ** 2 > np.maximum(0.04 * signal, 0.5 * noise)
        if not present.any():
            return
        # The notch runs backwards from the preamble, to find its state at the first tick.
        earlier = Notches(len(clean))
        earlier._append(tone.conj(), refined, np.where(present, noise + signal / 100, -1))
        state = earlier._state[:, 0]
        if preamble:
            kernels.cancel_tones(np.ascontiguousarray(clean[:, preamble:0:-1].conj()), state)
        self._append(state[:, _REAL] - 1j * state[:, _IMAG], refined, state[:, _GATE])
        self.on_carrier = True

    def _append(self, amplitudes: Array, frequency: float, gates: Array | float) -> None:
        notch = np.zeros((len(amplitudes), 1, 5))
        notch[:, 0, _REAL], notch[:, 0, _IMAG] = amplitudes.real, amplitudes.imag
        notch[:, 0, _FREQUENCY], notch[:, 0, _GATE] = frequency, gates
        self._state = np.concatenate([self._state, notch], axis=1)


def is_tone(baseband: Array, frequency: float) -> bool:
    """Say whether a line has a constant amplitude on some channel. A peak of fading has not."""
    block = 64 * TICKS_PER_SYMBOL
    blocks = baseband[:, : baseband.shape[1] // block * block].reshape(len(baseband), -1, block)
    taps = np.hanning(block + 2)[1:-1] * np.exp(-1j * frequency * _RADIANS * np.arange(block))
    powers = abs(np.einsum("cbt,t->cb", blocks, taps)) ** 2
    # Under Rayleigh fading the deviation equals the mean, and 24 blocks show less than 0.45 of it
    # about once in 10^5.
    return blocks.shape[1] >= 24 and bool((powers.std(axis=1) < 0.45 * powers.mean(axis=1)).any())


def _refine(baseband: Array, frequency: float) -> float:
    """Return the frequency, in radians a tick, of the strongest tone very near this one."""
    rows = baseband[:: -(-len(baseband) // _MAX_CHANNELS)]
    blocks = rows[:, : rows.shape[1] // _BLOCK * _BLOCK].reshape(len(rows), -1, _BLOCK)
    sums = np.einsum("cbt,t->cb", blocks, np.exp(-1j * frequency * np.arange(_BLOCK)))
    count = sums.shape[1]
    sums *= np.exp(-1j * frequency * _BLOCK * np.arange(count)) * np.hanning(count + 2)[1:-1]
    length = int(fft.next_fast_len(8 * count))
    reach = math.ceil(length * _BLOCK / (TICKS_PER_SYMBOL * FRAME_SYMBOLS) / 2)
    power = abs(fft.fft(sums, length).take(np.arange(-reach - 1, reach + 2), 1, mode="wrap")) ** 2
    total = power.sum(axis=0)
    peak = 1 + int(np.argmax(total[1:-1]))
    place = peak - reach - 1 + vertex(*total[peak - 1 : peak + 2])[0]
    return frequency + 2 * math.pi * place / (length * _BLOCK)
