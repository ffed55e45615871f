# SPDX-License-Identifier: GPL-3.0-or-later
"""The simulator's channel that is nearest to the one that known values met.

With y = hx + n in units of the noise, p = |x|² and G = E|h|², the method of moments gives G from
E|y|² = Gp + 1, and the K factor from E|y|⁴ = (2 − L²)G²p² + 4Gp + 2, where L = K/(K + 1). See
Tepedelenlioglu, Abdi and Giannakis, IEEE Transactions on Wireless Communications, 2003.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ... import _checks
from ..._arrays import Array, floats

_LEAST_SNR = 10 ** (-_checks.MAX_SNR_DB / 20)
_LAGS = 2 ** np.arange(9)
_DOPPLERS = np.geomspace(1e-4, 0.5, 120)
_PHASE_STEPS_DEG = np.append(0, np.geomspace(0.1, 100, 60))
# An error in the noise moves the correlation alike at all lags, so its level counts for little.
_LEVEL_WEIGHT = 0.05
# Phase noise is claimed only if it fits so many times better than none, and by more than chance.
_CLEAR_GAIN, _SURE = 3, 3
# Fading matters to the errors once it adds this share to the noise.
_SLIGHT = 0.05


@dataclass(frozen=True)
class GainMoments:
    """Sums over the bursts of one step, with a column for each antenna.

    Attributes:
        snr: G, which is the paper's SNR.
        fourth: (2 − L²)G².
        correlation: The real part of E h(t)·conj(h(t − lag)), with a row for each lag.
        count: The values that they rest on.
    """

    snr: Array
    fourth: Array
    correlation: Array
    count: int

    @staticmethod
    def of(bursts: Iterable[tuple[Array, Array]], antennas: int) -> GainMoments:
        """Measure them on each burst's sent values, and time × antennas in units of the noise."""
        sums = np.zeros((2 + len(_LAGS), antennas))
        weights, count = np.zeros(len(sums)), 0
        for x, y in bursts:
            count += len(x)
            powers, energies = abs(x).astype(float) ** 2, abs(y).astype(float) ** 2
            sums[:2] += (energies - 1).sum(axis=0), (energies**2 - 4 * energies + 2).sum(axis=0)
            weights[:2] += powers.sum(), powers @ powers
            matched = y * x.conj()[:, None]
            for row, lag in enumerate(_LAGS, 2):
                sums[row] += (matched[lag:] * matched[:-lag].conj()).real.sum(axis=0, dtype=float)
                weights[row] += powers[lag:] @ powers[:-lag]
        means = sums / np.where(weights > 0, weights, np.nan)[:, None]
        snr = np.clip(np.nan_to_num(means[0]), _LEAST_SNR, 1 / _LEAST_SNR**2)
        return GainMoments(snr, np.nan_to_num(means[1]), means[2:], count)


@dataclass(frozen=True)
class FittedChannel:
    """Rician fading with Clarke's spectrum, and a random walk of phase, as `Link` names them."""

    snr_db: float
    antenna_gains_db: tuple[float, ...]
    k_db: float
    doppler: float
    phase_noise_deg: float

    @staticmethod
    def fitted(moments: GainMoments, antennas: int) -> FittedChannel:
        """Return that of the first so many antennas."""
        snr = moments.snr[:antennas]
        steady = math.sqrt(np.clip(2 - moments.fourth[:antennas].sum() / (snr @ snr), 0, 1))
        correlation = moments.correlation[:, :antennas].sum(axis=1) / snr.sum()
        error = (1 + 1 / snr.mean()) / math.sqrt(moments.count * antennas)
        with np.errstate(divide="ignore"):
            k_db = float(10 * (np.log10(steady) - np.log10(1 - steady)))
        gains_db = tuple(floats(10 * np.log10(snr / snr.mean())))
        doppler, phase_noise_deg = _motion(correlation, steady, error)
        return FittedChannel(
            10 * math.log10(snr.mean()), gains_db, k_db, doppler * (steady < 1), phase_noise_deg
        )

    @property
    def fading(self) -> dict[str, Any]:
        """The arguments of a link that has this channel, beside the SNR and the antennas."""
        return {name: value for name, value in vars(self).items() if name != "snr_db"}

    @property
    def span(self) -> int:
        """For how many values a fade makes errors depend on each other."""
        scattered = 10 ** (self.snr_db / 10) / (1 + 10 ** (self.k_db / 10))
        return math.ceil(1 / self.doppler) if scattered > _SLIGHT else 1


def _motion(correlation: Array, steady: float, error: float) -> tuple[float, float]:
    """Return the Doppler and the phase noise that fit a correlation with this standard error."""
    from scipy.special import j0

    known = np.isfinite(correlation)
    if not known.any():
        return float(_DOPPLERS[0]), 0.0
    lags = _LAGS[known]
    fading = steady + (1 - steady) * j0(2 * np.pi * np.outer(_DOPPLERS, lags))
    walk = np.exp(-np.outer(np.radians(_PHASE_STEPS_DEG) ** 2, lags) / 2)
    misfit = walk[:, None] * fading - correlation[known]
    costs = misfit.var(axis=2) + _LEVEL_WEIGHT * misfit.mean(axis=2) ** 2
    # Without a line of sight, phase noise cannot be told from another shape of Doppler spectrum.
    if steady < 0.5 or costs[0].min() < max(_CLEAR_GAIN * costs.min(), (_SURE * error) ** 2):
        costs = costs[:1]
    step, doppler = np.unravel_index(costs.argmin(), costs.shape)
    return float(_DOPPLERS[doppler]), float(_PHASE_STEPS_DEG[step])
