"""Exact error rates and mutual information of the energy receiver."""

import numpy as np

from .. import _constellation
from .._arrays import Array
from .._channel import Channel
from .._constellation import Constellation
from .energy import EnergyLaw


def ser(
    constellation: Constellation, channel: Channel, antennas: int, *, samples_per_symbol: int = 1
) -> float:
    """The exact symbol error rate, whether or not the constellation was designed for the channel.

    >>> channel = Channel(Rayleigh(), snr_db=10)
    >>> f"{ser(design.exact(4, channel), channel, antennas=400):.4e}"
    '1.6093e-29'
    """
    constellation = _constellation.checked(constellation)
    law = EnergyLaw(channel, antennas, samples_per_symbol)
    powers = constellation.powers
    lower, upper = law.log_tails([powers[:-1], powers[1:]], constellation.thresholds)
    return float(np.exp([upper[0], lower[1]]).sum() / constellation.levels)


def ber(
    constellation: Constellation, channel: Channel, antennas: int, *, samples_per_symbol: int = 1
) -> float:
    """The exact bit error rate with the constellation's labels, far-off errors included."""
    levels = _constellation.checked(constellation).levels
    law = EnergyLaw(channel, antennas, samples_per_symbol)
    # Crossing threshold j on the way out from level k changes the wrong bits by this many.
    sent, edge = np.indices((levels, levels - 1))
    upward = edge >= sent
    change = np.diff(_constellation.bit_distances(levels), axis=1) * np.where(upward, 1, -1)
    distance = np.where(upward, edge - sent, sent - 1 - edge)
    total, near, far = 0.0, 0, 1
    while near < levels - 1:
        band = (distance >= near) & (distance < far)
        lower, upper = law.log_tails(
            constellation.powers[sent[band]], constellation.thresholds[edge[band]]
        )
        tails = np.exp(np.where(upward[band], upper, lower))
        total += float(tails @ change[band])
        if tails[distance[band] == far - 1].sum() <= 1e-13 * total:
            break
        near, far = far, 2 * far
    return total / (levels * constellation.bits_per_symbol)


def mutual_information(
    constellation: Constellation,
    channel: Channel,
    antennas: int,
    *,
    samples_per_symbol: int = 1,
    hard: bool = False,
) -> float:
    """Bits a symbol between equally likely levels and the energy, or with `hard` its slicing."""
    powers = _constellation.checked(constellation).powers
    law = EnergyLaw(channel, antennas, samples_per_symbol)
    if hard:
        return _information(bin_probabilities(law, powers, constellation.thresholds))
    # Binning loses information as the square of the bins' width, which extrapolates away.
    fine = bin_probabilities(law, powers, energy_grid(law, powers))
    coarse = np.add.reduceat(fine, np.arange(0, fine.shape[1], 2), axis=1)
    estimate = (4 * _information(fine) - _information(coarse)) / 3
    return float(np.clip(estimate, 0, np.log2(powers.size)))


def energy_grid(law: EnergyLaw, powers: Array, per_deviation: int = 12) -> Array:
    """Rising energies that resolve every level's distribution and cross the gaps between them."""
    means = powers + law.noise_power
    # On a log scale, so that the grid follows skewed distributions down towards zero.
    centres, widths = np.log(means), np.minimum(law.deviation(powers) / means, 1.5)
    places = [float(np.min(centres - 12 * widths))]
    while places[-1] < np.max(centres + np.log1p(30 * widths)):
        reach = np.maximum(widths, np.abs(places[-1] - centres) / 8)
        places.append(places[-1] + float(reach.min()) / per_deviation)
    return np.exp(places)


def bin_probabilities(law: EnergyLaw, powers: Array, edges: Array) -> Array:
    """For each power, the probability of each interval that `edges` cut the energies into."""
    rows = []
    for power in powers:
        # So far out that even an exponential energy leaves under 1e-17, the tails are 0 and 1.
        scores = (edges - power - law.noise_power) / law.deviation(power)
        near, lower = np.abs(scores) < 60, (scores > 0).astype(float)
        upper = 1 - lower
        if near.any():
            lower[near], upper[near] = np.exp(law.log_tails(power, edges[near]))
        from_below, from_above = np.diff([0, *lower, 1]), -np.diff([1, *upper, 0])
        rows.append(np.where(np.append(lower, 1) < 0.5, from_below, from_above))
    return np.maximum(rows, 0)


def _information(transitions: Array) -> float:
    from scipy.special import entr

    nats = entr(transitions.mean(axis=0)).sum() - entr(transitions).sum() / len(transitions)
    return float(nats / np.log(2))
