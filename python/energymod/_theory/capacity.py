# SPDX-License-Identifier: GPL-3.0-or-later
"""The capacity of the channel from transmit power to mean received energy.

Its best input is discrete (Abou-Faycal, Trott and Shamai, IEEE Trans. Inf. Theory, 2001). The
probabilities of many candidate levels are found by a barrier method (Boyd and Vandenberghe, Convex
Optimization, section 11.3), and neighbours that share one mass point are then merged.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from .. import _channel
from .._arrays import Array
from .._channel import Channel, Measured
from .energy import EnergyLaw
from .errors import between, bin_probabilities, energy_grid
from .information import binned_information, require_flat

# The candidates' spacing, in deviations of the energy. Where levels are so many that the coarsest
# is needed, their mixture is smooth, and finer ones gain nothing.
_FINEST, _COARSEST = 0.2, 1.5
_USUAL_CANDIDATES, _MOST_CANDIDATES = 250, 1000
# Candidates within this many deviations of each other stand for one level between them.
_ONE_LEVEL = 0.9
# A level is left out if it has a smaller share both of the symbols and of the power.
_NEGLIGIBLE = 1e-5
# The energies at which each level's tails are computed. They are interpolated between.
_NODES = 40


class Capacity(NamedTuple):
    """The highest reliable rate, and an input that reaches it."""

    bits: float
    powers: Array
    probabilities: Array

    def __float__(self) -> float:
        return self.bits


def capacity(channel: Channel, antennas: int, *, samples_per_symbol: int = 1) -> Capacity:
    """Return the most bits a symbol that the mean energy can carry at a mean power of 1.

    It is the greatest `mutual_information` over any number of levels with any probabilities, to
    within 0.001 bit. In independent Rayleigh fading that changes with every sample, no receiver
    does better.

    Args:
        channel: The fading, SNR and correlation.
        antennas: The number of receive antennas.
        samples_per_symbol: The samples that the receiver averages for each symbol. The gains
            hold still over them.

    Returns:
        A named tuple of `bits`, the rising `powers` that carry them, and their `probabilities`.

    Raises:
        NoExactRateError: The channel has echoes.

    >>> best = capacity(Channel(Rayleigh(), snr_db=0), antennas=1)
    >>> round(best.bits, 3), best.powers.round(1).tolist(), best.probabilities.round(2).tolist()
    (0.282, [0.0, 5.9], [0.83, 0.17])
    """
    require_flat(_channel.checked(channel), "capacity")
    law = EnergyLaw(channel, antennas, samples_per_symbol)
    # At a low SNR the best levels are rare and strong.
    peak = 16 * (1 + float(law.deviation(0)) / law.mean_gain)
    while True:
        powers, spacing = _candidates(law, peak)
        edges = energy_grid(law, powers, per_deviation=4 if spacing < 1 else 2)
        shares = _best_shares(powers, _binning(law, powers, channel)(edges))
        if _is_negligible(powers, shares)[powers > 0.8 * powers[-1]].all():
            break
        peak *= 3
    powers = _merged(powers, shares, spacing)
    binned = _binning(law, powers, channel)
    shares = _best_shares(powers, binned(edges))
    bits = binned_information(binned(energy_grid(law, powers)), shares)
    return Capacity(bits, powers, shares)


def _binning(law: EnergyLaw, powers: Array, channel: Channel) -> Callable[[Array], Array]:
    """A quick `bin_probabilities`. As a normal score, a tail is smooth in ln(energy)."""
    from scipy.interpolate import Akima1DInterpolator
    from scipy.special import ndtr, ndtri_exp

    if isinstance(channel.fading, Measured):  # Its law may have a bump for each snapshot.
        return partial(bin_probabilities, law, powers)
    means = law.mean(powers)
    widths = np.minimum(law.deviation(powers) / means, 1.5)
    nodes = np.log(means) + np.linspace(
        -7 * widths - 9 * widths**2, np.log1p(7 * widths + 16 * widths**2), _NODES
    )
    lower, upper = law.log_tails(powers, np.exp(nodes))
    scores = np.where(lower < upper, 1, -1) * ndtri_exp(np.minimum(lower, upper))
    splines = list(map(Akima1DInterpolator, nodes.T, scores.clip(-40, 40).T))

    def binned(edges: Array) -> Array:
        z = np.array([each(np.log(edges).clip(each.x[0], each.x[-1])) for each in splines])
        return between(ndtr(z), ndtr(-z))

    return binned


def _candidates(law: EnergyLaw, peak: float) -> tuple[Array, float]:
    """Powers from 0 to `peak` whose energies are equally easy to tell apart, and their spacing."""
    fine = np.append(0, np.geomspace(min(float(law.deviation(0)), 1) / 1000, peak, 4000))
    steps = np.diff(law.mean(fine)) / law.deviation((fine[1:] + fine[:-1]) / 2)
    distance = np.append(0, np.cumsum(steps))
    spacing = float(np.clip(distance[-1] / _USUAL_CANDIDATES, _FINEST, _COARSEST))
    spacing = min(spacing, distance[-1] / 50)
    count = math.ceil(distance[-1] / spacing) + 1
    if count > _MOST_CANDIDATES:
        raise ValueError(
            f"{law.antennas:,} antennas tell over {_MOST_CANDIDATES:,} levels apart on this "
            "channel, which is more than capacity handles. Use fewer antennas or a lower SNR."
        )
    return np.interp(np.linspace(0, distance[-1], count), distance, fine), spacing


def _is_negligible(powers: Array, shares: Array) -> Array:
    return shares * np.maximum(powers, 1) < _NEGLIGIBLE


def _merged(powers: Array, shares: Array, spacing: float) -> Array:
    used = np.flatnonzero(~_is_negligible(powers, shares) & (powers > 0))
    levels = [0.0]
    for run in np.split(used, np.flatnonzero(np.diff(used) > 1) + 1):
        pieces = np.array_split(run, math.ceil(len(run) / max(_ONE_LEVEL // spacing, 1)))
        levels += [float(np.average(powers[piece], weights=shares[piece])) for piece in pieces]
    return np.array(levels)


def _best_shares(powers: Array, rows: Array) -> Array:
    """The probabilities, with a mean power of 1, that maximise the information in binned energy."""
    from scipy.special import entr

    rows[rows < 1e-30] = 0  # Subnormal products would be slow.
    entropies, limits = entr(rows).sum(axis=1), np.stack([np.ones_like(powers), powers])
    # A start that meets both limits: the level 0 or the top one makes up the mean power.
    shares = np.full(len(powers), 1 / len(powers))
    end = 0 if powers.mean() > 1 else -1
    shares *= (powers[end] - 1) / (powers[end] - powers.mean())
    shares[end] += 1 - shares.sum()

    def objective(p: Array, weight: float) -> float:
        return float(entr(p @ rows).sum() - p @ entropies + weight * np.log(p).sum())

    for weight in 10.0 ** -np.arange(2, 10) / powers[-1]:
        for _ in range(50):
            output = np.maximum(shares @ rows, 1e-300)
            # Newton's step, in units of each probability, which keeps the system well scaled.
            slope = shares * (-rows @ np.log(output) - entropies) + weight
            scaled = shares[:, None] * rows / np.sqrt(output)
            curvature = scaled @ scaled.T + weight * np.eye(len(shares))
            bounds = limits * shares
            system = np.block([[curvature, bounds.T], [bounds, np.zeros((2, 2))]])
            step = np.linalg.solve(system, np.append(slope, 1 - limits @ shares))[:-2]
            size, before = min(1, 0.95 / max(-step.min(), 1e-9)), objective(shares, weight)
            while objective(shares * (1 + size * step), weight) < before - 1e-14 and size > 1e-6:
                size /= 2
            shares = shares * (1 + size * step)
            if step @ curvature @ step < weight:
                break
    return shares
