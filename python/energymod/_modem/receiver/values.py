# SPDX-License-Identifier: GPL-3.0-or-later
"""From bursts of values to what a channel would return: time x antennas, at a mean gain of 1."""

from __future__ import annotations

import logging
from collections.abc import Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from ..._arrays import Array, decibels
from ..format.head import head_bits
from ..format.header import SCALE_UNIT, Header
from ..format.values import TRAILER_SYMBOLS, trailer_bits
from .burst import Burst

_SURE = 4  # Standard errors.
_LEAST_NOISE = 1e-12  # Of the signal, so that a recording with no noise has a finite SNR.

_log = logging.getLogger("gnuradio.energymod")


class BurstValues(NamedTuple):
    """One burst's values, as antennas x time at the radios' own scales.

    Attributes:
        present: The antennas that heard the whole burst. The others' rows mean nothing.
    """

    header: Header
    values: Array
    present: Array

    @property
    def position(self) -> int:
        """How many values were sent before these."""
        assert self.header.part is not None
        return self.header.part.position


class ValueReader:
    """Joins up each radio's phase from burst to burst, and measures each antenna's gain and noise.

    Args:
        radios: How many antennas each radio has.
        memory: Over about how many bursts the measurements are averaged, if not over all.
    """

    def __init__(self, radios: Sequence[int], memory: float = np.inf) -> None:
        self._kept = 1 - 1 / memory
        self._rows = [slice(*ends) for ends in pairwise(accumulate(radios, initial=0))]
        self._phases: Array = np.ones(sum(radios), complex)
        # For each antenna: the bursts heard, and the sums of their noise and of their gain.
        self._sums: Array = np.zeros((3, sum(radios)))
        self._absent_said = False

    @property
    def antenna_snr(self) -> Array:
        """Each antenna's SNR for the value 1, by the bursts so far. It is 0 if never heard."""
        _, noise, gain = self._sums
        snr: Array = np.maximum(gain, 0) / np.where(noise > 0, noise, np.inf)
        return snr

    @property
    def symbol_snr_db(self) -> float:
        """The mean of that over the antennas that were heard, which is the paper's SNR."""
        heard = self._sums[0] > 0
        return decibels(self.antenna_snr[heard].mean()) if heard.any() else float("nan")

    def read(self, burst: Burst) -> BurstValues | None:
        """Return a burst's values, or None if it has none or no antenna heard them all."""
        header, symbols = burst.header, burst.symbols
        if header is None or header.part is None or symbols is None:
            return None
        bits, trailer = head_bits(header), trailer_bits(header)
        head, tail = symbols[:, : len(bits)].astype(complex), symbols[:, -TRAILER_SYMBOLS:]
        # Next to a symbol that is on, the little that leaks from it would pass for noise.
        quiet = np.convolve(bits, np.ones(3), "same") == 0
        on = np.mean(abs(head[:, bits == 1]) ** 2, axis=1)
        noise = np.maximum(np.mean(abs(head[:, quiet]) ** 2, axis=1), _LEAST_NOISE * on)
        locked = burst.metadata["radio_locked"] > 0
        present = np.zeros(len(symbols), bool)
        values = symbols[:, len(bits) : -TRAILER_SYMBOLS].copy()
        for rows, lined_up in zip(self._rows, locked | ~locked.any(), strict=True):
            if _has_trailer(tail[rows], noise[rows], trailer, lined_up):
                present[rows] = noise[rows] > 0
                ends = head[rows, -TRAILER_SYMBOLS:] @ bits[-TRAILER_SYMBOLS:], tail[rows] @ trailer
                values[rows] *= self._turning(rows, *ends, noise[rows], header.length)
        if not present.any():
            return None
        gain = (on - noise) * (header.part.scale / SCALE_UNIT) ** 2
        self._sums[:, present] *= self._kept
        self._sums[:, present] += np.array([np.ones_like(noise), noise, gain])[:, present]
        return BurstValues(header, values, present)

    def scaled(self, part: BurstValues) -> Array:
        """Return time x antennas, with equal noise and a mean gain of 1 by the bursts so far.

        An antenna that was absent repeats one that was not, which keeps the mean energy right.
        """
        present, absent = np.flatnonzero(part.present), np.flatnonzero(~part.present)
        count, noise = self._sums[:2, present]
        snr = max(float(self.antenna_snr[present].mean()), 1e-12)
        out = np.empty(part.values.shape[::-1], np.complex64)
        out[:, present] = part.values[present].T / np.sqrt(noise / count * snr)
        out[:, absent] = out[:, np.resize(present, len(absent))]
        if len(absent) and not self._absent_said:
            self._absent_said = True
            _log.warning(
                "antennas %s missed a burst of symbols. Their columns repeat others there.",
                ", ".join(map(str, absent[:8])),
            )
        return out

    def _turning(self, rows: slice, first: Array, last: Array, noise: Array, count: int) -> Array:
        """Return the turn of each value that makes both ends of a burst continue the one before."""
        weights = 1 / np.where(noise > 0, noise, np.inf)
        start = np.angle(np.vdot(self._phases[rows] * weights, first))
        drift = np.angle(np.vdot(first * weights, last))
        self._phases[rows] = last * np.exp(-1j * (start + drift))
        shares = (np.arange(count) + TRAILER_SYMBOLS / 2) / (count + TRAILER_SYMBOLS)
        return np.exp(-1j * (start + drift * shares)).astype(np.complex64)


def _has_trailer(tail: Array, noise: Array, bits: Array, lined_up: bool) -> bool:
    """Say whether a radio's burst ends in the right trailer, as it does unless samples were lost.

    A fade takes the trailer too. So for a radio that is lined up, only another signal refutes it.
    """
    live = noise > 0
    # Where a radio has ended there is not even noise, but for what the matched filter spreads.
    last = np.mean(abs(tail[live, -TRAILER_SYMBOLS // 8 :]) ** 2, axis=1)
    if not (last > noise[live] / 100).any():
        return False
    energies = np.mean(abs(tail[live]).astype(float) ** 2 / noise[live, None], axis=0)
    off, on = energies[bits == 0].mean(), energies[bits == 1].mean()
    error = (live.sum() * TRAILER_SYMBOLS / 4) ** -0.5
    if not lined_up:
        return bool(on - off > _SURE * error * off)
    return not (off - 1 > _SURE * error and on - off < 2 * (off - 1))
