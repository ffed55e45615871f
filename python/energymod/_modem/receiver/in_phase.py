# SPDX-License-Identifier: GPL-3.0-or-later
"""Combines the antennas in the phase of their carriers, into what reads as one strong antenna."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy import fft

from ..._arrays import Array
from ..._dsp import carrier
from ..._kernels.downconverter import INTERPOLATOR_REACH
from ..downconverter.filter import magnitudes
from ..units import QUARTERS_PER_TICK, TICKS_PER_SYMBOL
from .antennas import Antennas

_BLOCK_SYMBOLS = 16  # A carrier that the downconverter follows hardly turns in so many.
# The blocks either side that may give a carrier. At 1° a symbol and the least SNR, 16 is the best.
_REACHES = (2, 5, 16, 48)
_MOST_OFFSET = 0.01  # Cycles a symbol: five times what the downconverter leaves.
# Added to every amplitude, so that one is its own magnitude. Noise stays far below it.
PEDESTAL = 32.0


def combine(values: Array, radios: Sequence[int], per_symbol: int) -> tuple[Array, Array]:
    """Combine antennas x time, where `radios` are the antennas of each radio in turn.

    Returns:
        The amplitudes, whose mean is near 1, and the carrier-to-noise ratio at each.
    """
    size, count = _BLOCK_SYMBOLS * per_symbol, values.shape[1]
    padded = values
    if count % size:
        padded = np.zeros((len(values), count + -count % size), np.complex64)
        padded[:, :count] = values
    blocks = padded.reshape(len(values), -1, size)
    means = carrier.block_means(blocks)
    parts = padded.view(np.float32)
    powers = np.einsum("at,at->a", parts, parts).astype(float) / count
    powers[~(powers < np.inf) | (powers == 0)] = np.inf
    turns = _turns((means * powers[:, None] ** -0.5).astype(np.complex64), radios)
    means *= turns.conj()
    trials = [carrier.carriers(means, reach) for reach in _REACHES]
    estimates = max(trials, key=lambda each: _agreement(means, each, powers))
    # The sidebands of on-off keying hold as much as its carrier, and the rest is noise.
    in_carrier = np.mean(estimates.real**2 + estimates.imag**2, axis=1)
    weights = 1 / np.maximum(powers - 2 * in_carrier, powers / 10)
    amplitudes, ratios = carrier.combine(blocks, estimates * turns, weights)
    return amplitudes.ravel()[:count], ratios.repeat(size)[:count]


def burst_amplitudes(antennas: Antennas, start: int, stop: int) -> Array:
    """Return one row of quarters, on the `PEDESTAL`, for ticks that a burst fills."""
    return _at_quarters(_combined(antennas, start, stop)[0])


def search_amplitudes(antennas: Antennas, start: int, stop: int) -> Array:
    """Return one row of quarters, in deviations of the noise, for ticks that may hold no signal."""
    amplitudes, ratios = _combined(antennas, start, stop)
    scaled: Array = _at_quarters(amplitudes * np.sqrt(ratios)) - np.float32(PEDESTAL)
    return scaled


def _combined(antennas: Antennas, start: int, stop: int) -> tuple[Array, Array]:
    inputs = antennas.with_carrier
    radios = [each.stream.channels for each in inputs]
    stop += (start - stop) % (_BLOCK_SYMBOLS * TICKS_PER_SYMBOL)
    return combine(antennas.baseband(inputs, start, stop), radios, TICKS_PER_SYMBOL)


def _at_quarters(amplitudes: Array) -> Array:
    # The pedestal must not end where the amplitudes do, or the interpolator would ring.
    row = np.full((1, len(amplitudes) + 2 * INTERPOLATOR_REACH), PEDESTAL, np.complex64)
    row.real[0, INTERPOLATOR_REACH:-INTERPOLATOR_REACH] += amplitudes.clip(
        2 - PEDESTAL, PEDESTAL - 2
    )
    edge = QUARTERS_PER_TICK * INTERPOLATOR_REACH
    return magnitudes(row)[:, edge:-edge]


def _turns(means: Array, radios: Sequence[int]) -> Array:
    """Return antennas x blocks of the turning that each radio's strongest line has."""
    length = int(fft.next_fast_len(2 * means.shape[1]))
    bins = np.arange(-(reach := round(_MOST_OFFSET * _BLOCK_SYMBOLS * length)), reach + 1)
    spectra = abs(fft.fft(means, length)[:, bins]) ** 2
    peaks = np.add.reduceat(spectra, np.cumsum([0, *radios[:-1]])).argmax(axis=1)
    phases = np.outer(bins[peaks] * (2 * np.pi / length), np.arange(means.shape[1]))
    single = phases.astype(np.float32)
    turns: Array = (np.cos(single) + 1j * np.sin(single)).repeat(radios, axis=0)
    return turns


def _agreement(means: Array, estimates: Array, powers: Array) -> float:
    """Return how far the blocks lie along carriers that were estimated without them."""
    weighted = estimates * (1 / powers[:, None])
    return float(
        np.vdot(weighted, means).real / np.sqrt(np.vdot(weighted, estimates).real + 1e-300)
    )
