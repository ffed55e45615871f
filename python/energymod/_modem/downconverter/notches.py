"""Cancels steady tones within the signal's band, each with an adaptive notch."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from scipy import fft

from ..._arrays import Array
from ..._kernels import reducer as kernels
from ..format.frame import PREAMBLE, PREAMBLE_SYMBOLS
from ..format.waveform import PHASES
from .spectrum import FRAME_SYMBOLS, vertex

_REAL, _IMAG, _FREQUENCY, _DRIFT, _GATE = range(5)
_RADIANS = 2 * math.pi / PHASES  # A sample, for one cycle a symbol.
_FIRST = 512 * PHASES  # Samples that give a tone's first amplitude.
_BLOCK = 16 * PHASES
_MAX_CHANNELS = 16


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

    def shift(self, change: float) -> None:
        """Follow a change in the carrier's frequency."""
        self._state[:, :, _FREQUENCY] -= change * _RADIANS

    def add(self, baseband: Array, frequencies: Sequence[float]) -> None:
        """Add a notch near each frequency, set for the first of these samples."""
        first = baseband[:, :_FIRST]
        window = np.hanning(first.shape[1] + 2)[1:-1]
        for frequency in frequencies:
            refined = _refine(baseband, frequency * _RADIANS)
            taps = window / window.sum() * np.exp(-1j * refined * np.arange(len(window)))
            self._append(np.einsum("ct,t->c", first, taps), refined, 0)

    def add_on_carrier(self, baseband: Array, frequency: float, preamble: int) -> None:
        """Add a notch on each channel that has a tone under the carrier itself.

        No filter parts the two. But the tone goes on when the signal is off, so a preamble gives
        its amplitude, and the notch then learns only from the samples that lie nearest to it.
        """
        clean = baseband.copy()
        if (others := self.state) is not None:
            kernels.cancel_tones(clean, others.copy())
        refined = _refine(clean, frequency * _RADIANS)
        places = PHASES * np.arange(1, PREAMBLE_SYMBOLS - 1)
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
        # The notch runs backwards from the preamble, to find its state at the first sample.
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


def _refine(baseband: Array, frequency: float) -> float:
    """Return the frequency, in radians a sample, of the strongest tone very near this one."""
    rows = baseband[:: -(-len(baseband) // _MAX_CHANNELS)]
    blocks = rows[:, : rows.shape[1] // _BLOCK * _BLOCK].reshape(len(rows), -1, _BLOCK)
    sums = np.einsum("cbt,t->cb", blocks, np.exp(-1j * frequency * np.arange(_BLOCK)))
    count = sums.shape[1]
    sums *= np.exp(-1j * frequency * _BLOCK * np.arange(count)) * np.hanning(count + 2)[1:-1]
    length = int(fft.next_fast_len(8 * count))
    reach = math.ceil(length * _BLOCK / (PHASES * FRAME_SYMBOLS) / 2)
    power = abs(fft.fft(sums, length).take(np.arange(-reach - 1, reach + 2), 1, mode="wrap")) ** 2
    total = power.sum(axis=0)
    peak = 1 + int(np.argmax(total[1:-1]))
    place = peak - reach - 1 + vertex(*total[peak - 1 : peak + 2])[0]
    return frequency + 2 * math.pi * place / (length * _BLOCK)
