# SPDX-License-Identifier: GPL-3.0-or-later
"""The energy receiver's SER that theory gives for measured gains and noise."""

from __future__ import annotations

import math

import numpy as np

from .._arrays import Array
from .._channel import Channel, Rician
from .._constellation import Constellation
from .._theory.energy import EnergyLaw
from .gains import AveragedEnergies

_UNIT_NOISE = Channel(Rician(math.inf), snr_db=0)
_NORMAL_SCORES = np.linspace(-7, 7, 281)
_STEADY = 1e-8
_MAX_GAINS, _MAX_TAILS = 200, 4096


def thresholds(constellation: Constellation, gain: float) -> Array:
    """The constellation's thresholds on e − 1: the design's noise is taken off, and G applied."""
    return gain * (constellation.thresholds - constellation.noise_power)


def predicted_ser(constellation: Constellation, combined: AveragedEnergies) -> float:
    """Average the exact SER of a steady channel over the gains, for a linear transmitter.

    Gains are those of the snapshots, each spread by a gamma law of the variance that was measured
    within snapshots. That law is exact for Rayleigh and Nakagami fading on like antennas.
    """
    count = min(_MAX_GAINS, max(_MAX_TAILS // constellation.levels, 32))
    faint = 0.01 / (constellation.powers[-1] * math.sqrt(combined.antennas))
    # Gains closer than a tenth of the top level's own spread need not be told apart.
    step = 0.1 / math.sqrt(combined.antennas * (1 + constellation.powers[-1] * combined.gain))

    def binned(gains: Array, weights: Array) -> tuple[Array, Array]:
        """At most `count` gains, evenly spaced in their logarithm, and their probabilities."""
        places = np.log(gains + faint)
        bins = ((places - places.min()) / max(np.ptp(places) / count, step)).astype(int)
        totals = np.bincount(bins, weights)
        used = totals > 0
        return np.bincount(bins, weights * gains)[used] / totals[used], totals[used] / totals.sum()

    gains, weights = binned(combined.snapshots, combined.counted)
    if combined.fast_variance > _STEADY:
        factors, shares = _gamma_nodes(combined.fast_variance)
        gains, weights = binned(np.outer(gains, factors).ravel(), np.outer(weights, shares).ravel())
    law = EnergyLaw(_UNIT_NOISE, combined.antennas)
    limits = np.maximum(1 + thresholds(constellation, combined.gain), 0)
    received = np.outer(gains, constellation.powers)
    too_low = np.exp(law.log_tails(received[:, 1:], limits)[0])
    too_high = np.exp(law.log_tails(received[:, :-1], limits)[1])
    return float(weights @ (too_low + too_high).sum(axis=1)) / constellation.levels


def _gamma_nodes(variance: float) -> tuple[Array, Array]:
    """Values of a gamma variable of mean 1, and their probabilities, far into both tails."""
    from scipy.special import gammaincinv, ndtr

    shares = np.exp(-(_NORMAL_SCORES**2) / 2)
    return variance * gammaincinv(1 / variance, ndtr(_NORMAL_SCORES)), shares / shares.sum()
