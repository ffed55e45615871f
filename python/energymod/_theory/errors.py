# SPDX-License-Identifier: GPL-3.0-or-later
"""Exact error rates of the energy receiver, and the probabilities of ranges of its energy."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .. import _channel, _constellation
from .._arrays import Array
from .._channel import Channel
from .._channel.front_end import DEFAULT_HEADROOM_DB
from .._constellation import Constellation
from .echoes import EchoLaw
from .energy import EnergyLaw
from .quantised import QuantisedLaw
from .quantiser import Quantiser
from .remembering import remembered


@remembered
def ser(
    constellation: Constellation,
    channel: Channel,
    antennas: int,
    *,
    samples_per_symbol: int = 1,
    adc_bits: int | None = None,
    adc_headroom_db: float = DEFAULT_HEADROOM_DB,
    taps: Sequence[float] | str | None = None,
) -> float:
    """Return the energy receiver's exact symbol error rate.

    It is the mean over the levels k of P(energy ≤ c_(k−1)) + P(energy > c_k), where the c_k are
    the thresholds. It keeps its relative accuracy down to 1e-300.

    Args:
        constellation: The transmit powers, all equally likely, and the receiver's thresholds.
        channel: The true fading, SNR and correlation. It need not be the one designed for.
        antennas: The number of receive antennas.
        samples_per_symbol: The samples that the receiver averages for each symbol. The gains
            hold still over them.
        adc_bits: The bits of a uniform mid-rise quantiser on I and on Q, or None for none.
        adc_headroom_db: How far its full scale lies above the rms of I at the mean received power.
        taps: The mean powers at delays of 0, 1, 2… samples, or "exponential:RMS_SAMPLES". A
            measured channel brings its own.

    Raises:
        NoExactRateError: The link has a quantiser with correlated antennas or a fading model of
            your own, or taps with Nakagami fading or such a model, or too many cases to sum.

    >>> channel = Channel(Rayleigh(), snr_db=10)
    >>> f"{ser(design.exact(4, channel), channel, antennas=400):.4e}"
    '1.6093e-29'
    >>> f"{ser(design.exact(4, channel), channel, antennas=32, adc_bits=3):.3f}"
    '0.147'
    """
    constellation = _constellation.checked(constellation)
    quantiser = Quantiser.checked(channel, adc_bits, adc_headroom_db)
    link = channel, antennas, samples_per_symbol, quantiser, taps
    return float(_nearest_crossings(constellation, *link).sum() / constellation.levels)


@remembered
def ber(
    constellation: Constellation,
    channel: Channel,
    antennas: int,
    *,
    samples_per_symbol: int = 1,
    adc_bits: int | None = None,
    adc_headroom_db: float = DEFAULT_HEADROOM_DB,
    taps: Sequence[float] | str | None = None,
) -> float:
    """Return the energy receiver's exact bit error rate, with the constellation's labels.

    Every wrong level counts with the number of bits in which its label differs, and not only the
    neighbours.

    Args:
        constellation: The transmit powers, all equally likely, and the receiver's thresholds.
        channel: The true fading, SNR and correlation. It need not be the one designed for.
        antennas: The number of receive antennas.
        samples_per_symbol: The samples that the receiver averages for each symbol. The gains
            hold still over them.
        adc_bits: The bits of a uniform mid-rise quantiser on I and on Q, or None for none.
        adc_headroom_db: How far its full scale lies above the rms of I at the mean received power.
        taps: The mean powers at delays of 0, 1, 2… samples, or "exponential:RMS_SAMPLES". A
            measured channel brings its own.

    Raises:
        NoExactRateError: The link has no exact rate, as for `ser`.

    >>> channel = Channel(Rayleigh(), snr_db=10)
    >>> f"{ber(design.exact(4, channel), channel, antennas=16):.2e}"
    '9.40e-03'
    """
    levels = _constellation.checked(constellation).levels
    quantiser = Quantiser.checked(channel, adc_bits, adc_headroom_db)
    link = channel, antennas, samples_per_symbol, quantiser, taps
    law = _law(constellation, *link)
    # Crossing threshold j on the way out from level k changes the wrong bits by this many.
    sent, edge = np.indices((levels, levels - 1))
    upward = edge >= sent
    change = np.diff(_constellation.bit_distances(levels), axis=1) * np.where(upward, 1, -1)
    distance = np.where(upward, edge - sent, sent - 1 - edge)
    total, near, far = 0.0, 0, 1
    while near < levels - 1:
        band = (distance >= near) & (distance < far)
        if near == 0:
            tails = _nearest_crossings(constellation, *link).T.ravel()
        else:
            lower, upper = law.log_tails(
                constellation.powers[sent[band]], constellation.thresholds[edge[band]]
            )
            tails = np.exp(np.where(upward[band], upper, lower))
        total += float(tails @ change[band])
        if tails[distance[band] == far - 1].sum() <= 1e-13 * total:
            break
        near, far = far, 2 * far
    return total / (levels * constellation.bits_per_symbol)


@remembered
def _nearest_crossings(constellation: Constellation, *link: Any) -> Array:
    """How often each threshold is crossed from the level below it, and from the level above."""
    powers, law = constellation.powers, _law(constellation, *link)
    lower, upper = law.log_tails([powers[:-1], powers[1:]], constellation.thresholds)
    return np.exp([upper[0], lower[1]])


def _law(
    constellation: Constellation,
    channel: Channel,
    antennas: int,
    samples_per_symbol: int,
    quantiser: Quantiser | None,
    taps: object,
) -> EchoLaw | QuantisedLaw | EnergyLaw:
    link = channel, antennas, samples_per_symbol
    if profile := _channel.channel_taps(channel, taps):
        return EchoLaw(constellation.powers, *link, profile, quantiser)
    return QuantisedLaw(*link, quantiser) if quantiser else EnergyLaw(*link)


def energy_grid(law: EnergyLaw, powers: Array, per_deviation: int = 12) -> Array:
    """Rising energies that resolve every level's distribution and cross the gaps between them."""
    means = law.mean(powers)
    # On a log scale, so that the grid follows skewed distributions down towards zero.
    centres, widths = np.log(means), np.minimum(law.deviation(powers) / means, 1.5)
    places = [float(np.min(centres - 12 * widths))]
    while places[-1] < np.max(centres + np.log1p(30 * widths)):
        scales = np.maximum(widths, np.abs(places[-1] - centres) / 8)
        places.append(places[-1] + float(scales.min()) / per_deviation)
    return np.exp(places)


def bin_probabilities(law: EnergyLaw, powers: Array, edges: Array) -> Array:
    """For each power, the probability of each interval that `edges` cut the energies into."""
    rows = []
    for power in powers:
        # So far out that even an exponential energy leaves under 1e-17, the tails are 0 and 1.
        scores = (edges - law.mean(power)) / law.deviation(power)
        near, lower = np.abs(scores) < 60, (scores > 0).astype(float)
        upper = 1 - lower
        if near.any():
            lower[near], upper[near] = np.exp(law.log_tails(power, edges[near]))
        rows.append(between(lower, upper))
    return np.array(rows)


def between(lower: Array, upper: Array) -> Array:
    """The probabilities between successive edges, from whichever tail is the more accurate."""
    from_below, from_above = (
        np.diff(lower, prepend=0, append=1),
        -np.diff(upper, prepend=1, append=0),
    )
    return np.maximum(np.where(np.cumsum(from_below, axis=-1) < 0.5, from_below, from_above), 0)
