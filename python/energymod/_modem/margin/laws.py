# SPDX-License-Identifier: GPL-3.0-or-later
"""The SNR at which each format's packets begin to fail, on a channel that was measured.

Each level's received law gives the quality of a coded bit, in the measure that decides its code's
fate. The codes' needs were measured on BPSK in white noise, and hold on other channels as far as
those measures do (Caire, Taricco and Biglieri, "Bit-interleaved coded modulation", 1998).
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from ... import _constellation
from ..._arrays import Array
from ..._codes import CodeChoice
from ..format.format import Format

PACKET_ERROR_RATE = 0.05
SNRS_DB = np.arange(-30.0, 50, 1.5)  # Of the top level, in a symbol and on one antenna.
_BINS = 160
# The filter leaks this amplitude to each neighbour. Undoing that, and timing, cost the rest.
_LEAK, _EFFICIENCY = 0.075, 0.8
# The receiver's further losses, as measured: in phase, and where it cannot average over the leak.
_IN_PHASE_EFFICIENCY, _TIGHT_LOSS_DB = 0.93, 0.6
# Below these SNRs, measured on 8 radios, the aligner fails: by energy, and by a steady carrier.
_ALIGNED_DB = -0.2, -6.0
# A header is short, so one fade can hide it. On one and two antennas, it needed so many more dB for
# each unit by which the deviation of the mean gain over so many symbols exceeded the harmless one.
SLOW_SYMBOLS, _FADE_COST_DB, _HARMLESS_FADES = 128, 25.0, 0.12


class HeardChannel(NamedTuple):
    """What was measured of a link, whatever its format.

    Attributes:
        antennas: How many equal ones would do as well.
        fading: The variance of the combined gain from symbol to symbol, over its squared mean.
        slow_fading: The same, of its means over `SLOW_SYMBOLS`.
        phase_step: The deviation of a symbol's step in phase. It is infinite with no carrier.
        radios: How many had to be aligned.
    """

    antennas: float
    fading: float
    slow_fading: float
    phase_step: float
    radios: int


class Quality(NamedTuple):
    """Of a coded bit at each of `SNRS_DB`: its information, Bhattacharyya bound and error rate."""

    information: Array
    bhattacharyya: Array
    errors: Array


def alignment_db(channel: HeardChannel) -> float:
    """Return the least SNR at which the radios line up. Only the lowest rates reach it."""
    if channel.radios == 1:
        return -math.inf
    each = max(channel.antennas / channel.radios, 1)
    if channel.phase_step == math.inf:
        return _ALIGNED_DB[0] - 5 * math.log10(each)
    return _ALIGNED_DB[1] - 10 * math.log10(each)


def header_loss_db(channel: HeardChannel) -> float:
    """Return what slow fades cost a header, which otherwise reaches as far as LDPC at rate 1/2."""
    return _FADE_COST_DB * max(math.sqrt(channel.slow_fading) - _HARMLESS_FADES, 0)


def receiver_loss_db(format: Format) -> float:
    """Return what the receiver loses with a format, beyond its usual loss."""
    tight = not format.fec or (format.levels > 2 and format.code.family != "ldpc")
    return _TIGHT_LOSS_DB if tight else 0.0


def threshold_db(qualities: list[Quality], code: CodeChoice, data_bits: int) -> float:
    """Return the least SNR at which some receiver decodes. It is NaN for a user's own code."""
    lowest = math.inf
    for quality in qualities:
        if (need := _need(quality, code, data_bits)) is None:
            return math.nan
        faults, allowed = need
        excess = np.log(np.minimum.accumulate(np.maximum(faults, 1e-30)) / allowed)
        if excess[-1] < 0:
            lowest = min(lowest, float(np.interp(0, -excess, SNRS_DB)))
    return lowest


def _need(quality: Quality, choice: CodeChoice, data_bits: int) -> tuple[Array, float] | None:
    """Return the measure of a bit's faults that matters to a code, and the most that it bears."""
    if choice.own:
        return None
    if choice.family == "none":
        return quality.errors, PACKET_ERROR_RATE / data_bits
    if choice.family == "convolutional":  # The form is the union bound's, at a free distance of 10.
        return quality.bhattacharyya, (0.031 / data_bits) ** 0.1
    if choice.family == "ldpc":  # The gap to the information limit, and a short code's further one.
        code = choice.for_bits(data_bits)
        rate = code.data_bits / code.coded_bits
        spread = rate * (1 - rate)
        gap = 0.2 * spread + 3.8 * math.sqrt(spread / code.coded_bits)
        return 1 - quality.information, max(1 - rate - gap, PACKET_ERROR_RATE / data_bits)
    return None


def qualities(powers: Array, channel: HeardChannel) -> list[Quality]:
    """Return the quality by energy and, if there is a carrier, that in its phase."""
    tops = _EFFICIENCY * 10 ** (SNRS_DB[:, None] / 10)
    shares = powers / powers[-1]
    found = [quality_of(_by_energy(tops, shares, channel))]
    if channel.phase_step < math.inf:
        found.append(quality_of(_in_phase(_IN_PHASE_EFFICIENCY * tops, shares, channel)))
    return found


def quality_of(below: Array) -> Quality:
    """From SNRs x levels x edges of the probability that a value lies below each edge."""
    bins = np.maximum(np.diff(below, prepend=0, append=1), 0)
    bits = _constellation.label_bits(bins.shape[1]).T / (bins.shape[1] / 2)
    ones, zeros = bits @ bins, (bits.max() - bits) @ bins
    nats = special.entr((ones + zeros) / 2) - (special.entr(ones) + special.entr(zeros)) / 2
    sums = nats / math.log(2), np.sqrt(ones * zeros), np.minimum(ones, zeros) / 2
    return Quality(*(each.sum(axis=2).mean(axis=1) for each in sums))


def _by_energy(tops: Array, shares: Array, channel: HeardChannel) -> Array:
    count, fading = channel.antennas, channel.fading
    if channel.phase_step == math.inf:  # With no steady phase, the leak cannot be undone.
        tops = tops / (1 + 2 * _LEAK**2 * shares.mean() * tops)
    snrs = (tops * shares)[..., None]
    means, variances = 1 + snrs, (1 + 2 * snrs) / count + fading * snrs**2
    top = np.sqrt(means + 6 * np.sqrt(variances))[:, -1:]
    edges = (top * np.linspace(0, 1, _BINS)[1:]) ** 2
    # A power of a Rician energy is nearly normal (Jensen and Solomon, JASA, 1972).
    scattered = 1 + snrs * (1 - math.sqrt(max(1 - count * fading, 0)))
    direct = means - scattered
    power = 1 - means * 2 * (scattered + 3 * direct) / (3 * (scattered + 2 * direct) ** 2)
    spread = variances / means**2
    scores = (edges / means) ** power - 1 - spread * power * (power - 1) / 2
    rician = special.ndtr(scores / (power * np.sqrt(spread)))
    # With little direct power, the gamma law is nearer, and at none it is exact.
    gamma = special.gammainc(1 / spread, edges / (means * spread))
    return np.where(direct > scattered, rician, gamma)


def _in_phase(tops: Array, shares: Array, channel: HeardChannel) -> Array:
    # The variance of a carrier's phase, over the window that best trades its walk against noise.
    carriers = tops * np.sqrt(shares).mean() ** 2
    error = channel.phase_step / np.sqrt(6 * carriers) + 1 / (1000 * carriers)
    snrs = (channel.antennas * tops / (1 + 2 * error) * shares)[..., None]
    means, deviations = np.sqrt(snrs), np.sqrt(0.5 + channel.fading * snrs / 4)
    edges = -4 + (means + 5 * deviations + 4)[:, -1:] * np.linspace(0, 1, _BINS)
    below: Array = special.ndtr((edges - means) / deviations)
    return below
