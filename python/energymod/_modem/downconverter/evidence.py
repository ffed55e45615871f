# SPDX-License-Identifier: GPL-3.0-or-later
"""Tells the signal's carrier from any other line, by the modulation around it.

Evidence is minus the logarithm of the chance that noise would look as much like the signal.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import fft

from ..._arrays import Array
from ..._dsp import carrier
from ..format import preamble as preambles
from ..format.preamble import PREAMBLE, PREAMBLE_SYMBOLS
from ..peaks import vertex
from ..units import TICKS_PER_SYMBOL
from .filter import magnitudes
from .spectrum import RESOLUTION

_NOTCH = 1 / 64  # Cycles a symbol that are removed either side of each line.
# Ticks whose squares are summed: few enough to pass twice the largest error of frequency.
_SQUARED_BLOCK = 16
_SPAN = TICKS_PER_SYMBOL * PREAMBLE_SYMBOLS
# Noise passes about one trial in 10^9, and a survey makes 10^4.
_PREAMBLE_IN_MAGNITUDES = 0.5


@dataclass(frozen=True)
class Evidence:
    """What the band around a line holds.

    Attributes:
        offset: From the line to the carrier, in cycles a symbol: a spur may hide the carrier.
        sidebands: The evidence of amplitude modulation, whose two sidebands mirror each other.
        preamble: The evidence of a preamble, at the best place.
        tick: That place.
        power: The preamble's power there.
    """

    offset: float
    sidebands: float
    preamble: float
    tick: int
    power: float

    @property
    def certain(self) -> bool:
        """Whether this is our signal. A survey of noise passes about once in 10^4."""
        return self.preamble > 19 or (self.preamble > 13 and self.sidebands > 6)

    @property
    def modulated(self) -> bool:
        """Whether it surely has sidebands. Noise passes about once in 10^4."""
        return self.sidebands > 10

    @property
    def likely(self) -> bool:
        """Whether this is worth listening to, for want of anything certain."""
        return self.certain or self.preamble > 11 or self.sidebands > 4


def weigh(baseband: Array, others: Sequence[float]) -> Evidence:
    """Examine channels x time, mixed down from a line. `others` are where further lines lie."""
    count = baseband.shape[1]
    length = 1024 * int(fft.next_fast_len(-(-count // 1024), True))
    scales = abs(baseband.view(np.float32)).max(axis=1, keepdims=True)
    spectrum = fft.fft(baseband / np.maximum(scales, np.float32(1e-30)), length)
    width = round(_NOTCH * length / TICKS_PER_SYMBOL)
    for frequency in (0, *others):
        spectrum[
            :,
            (np.arange(-width, width + 1) + round(frequency * length / TICKS_PER_SYMBOL)) % length,
        ] = 0
    varying = fft.ifft(spectrum)
    offset, sidebands, real_share = _mirror_symmetry(varying)

    shift = round(offset * length / TICKS_PER_SYMBOL)
    matched = fft.ifft(spectrum * np.roll(_preamble_spectrum(length), shift), overwrite_x=True)
    trials = count - _SPAN + 1
    peaks = abs(matched[:, :trials]) ** 2
    sums = np.cumsum(abs(varying[:, :count]) ** 2, axis=1, dtype=float)
    powers = (sums[:, _SPAN - 1 :] - sums[:, :trials] + 1e-9 * sums[:, -1:] + 1e-30).astype("f")
    shares = np.minimum(
        peaks / (powers * np.float32(PREAMBLE_SYMBOLS / TICKS_PER_SYMBOL)), np.float32(0.9)
    )
    place = int(np.argmax(shares.sum(axis=0)))
    preamble = _surprise(-(PREAMBLE_SYMBOLS - 8) * np.log1p(-shares[:, place]).sum(), len(shares))
    # Random data is like the preamble more often than noise is, but never by a third of its power.
    if shares[:, place].mean() < real_share / 3:
        preamble = 0.0
    power = float(peaks[:, place].astype(float) @ scales[:, 0].astype(float) ** 2)
    return Evidence(offset, sidebands, preamble, place, power)


def has_preamble(baseband: Array) -> bool:
    """Say whether the magnitudes alone hold a preamble."""
    return bool(preambles.correlate([magnitudes(baseband)]).max() > _PREAMBLE_IN_MAGNITUDES)


def is_steady(baseband: Array) -> bool:
    """Say whether a carrier holds its phase for the 64 symbols over which the detector averages.

    The means of 16 symbols are compared with the next, and with those 64 symbols later.
    """
    size = 16 * TICKS_PER_SYMBOL
    whole = baseband[baseband.any(axis=1), : baseband.shape[1] // size * size]
    if not whole.size:
        return False
    means = carrier.block_means(whole.reshape(len(whole), -1, size))
    powers = np.mean(abs(means) ** 2, axis=1) + 1e-300
    # Noise and sidebands leave about this share of their power in a mean.
    white = np.mean(abs(whole).astype(float) ** 2, axis=1) / 16
    in_carrier = float(np.mean(np.maximum(1 - white / powers, 0)))
    means /= np.sqrt(powers[:, None] * means.size)
    near, far = (abs(complex(np.vdot(means[:, lag:], means[:, :-lag]))) for lag in (1, 4))
    # The benefit of two standard errors goes to the carrier, which is all that a weak signal has.
    return bool(far + math.sqrt(2 / means.size) > 0.7 * max(near, in_carrier))


def _mirror_symmetry(varying: Array) -> tuple[float, float, float]:
    """Return the carrier's frequency, the evidence for it, and the sidebands' share of the power.

    The square of a real signal has a line at twice its carrier, as in a squaring loop (Proakis and
    Salehi, Digital Communications, section 5.2).
    """
    blocks = varying.reshape(len(varying), -1, _SQUARED_BLOCK)
    squares = np.einsum("cbk,cbk->cb", blocks, blocks).astype(complex)
    length = 2 * squares.shape[1]
    totals = np.sum(abs(squares) ** 2, axis=1, keepdims=True) + 1e-300
    cycles = TICKS_PER_SYMBOL / (2 * _SQUARED_BLOCK * length)  # Of the carrier, a bin.
    reach = math.ceil(1.5 * RESOLUTION / cycles)
    spectrum = fft.fft(squares, length).take(np.arange(-reach - 1, reach + 2), 1, mode="wrap")
    power = np.sum(abs(spectrum) ** 2 / totals, axis=0)
    peak = 1 + int(np.argmax(power[1:-1]))
    evidence = _surprise(power[peak], len(varying)) - math.log(reach) + 2
    place = peak - reach - 1 + vertex(*power[peak - 1 : peak + 2])[0]
    if evidence < 6:
        return 0.0, evidence, 0.0
    parts = varying.view(np.float32)
    shares = abs(spectrum[:, peak]) / (np.einsum("ct,ct->c", parts, parts) + 1e-30)
    return place * cycles, evidence, float(shares.mean())


def _surprise(total: float, terms: int) -> float:
    """Return Chernoff's exponent for a sum of so many unit exponentials."""
    return float(total - terms - terms * math.log(total / terms)) if total > terms else 0.0


@lru_cache(maxsize=4)
def _preamble_spectrum(length: int) -> Array:
    pattern = np.zeros(length, np.complex64)
    pattern[:_SPAN:TICKS_PER_SYMBOL] = 2.0 * PREAMBLE - 1
    spectrum: Array = fft.fft(pattern).conj()
    return spectrum
