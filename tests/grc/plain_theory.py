# SPDX-License-Identifier: GPL-3.0-or-later
"""Error rates from the textbook laws, for the examples to be checked against."""

import numpy as np
from gnuradio import energymod as em
from scipy import stats

QUANTILES = (np.arange(400) + 0.5) / 400


def design(levels, snr_db):
    return em.design.exact(levels, em.Channel(em.Rayleigh(), snr_db))


def rayleigh_decisions(constellation, snr_db, antennas):
    """P(decided level | sent level), from the gamma law of the energy."""
    means = constellation.powers[:, None] + 10 ** (-snr_db / 10)
    edges = np.array([0, *constellation.thresholds, np.inf])
    return np.diff(stats.gamma.cdf(antennas * edges / means, antennas), axis=1)


def rayleigh_ser(constellation, snr_db, antennas):
    return 1 - np.diag(rayleigh_decisions(constellation, snr_db, antennas)).mean()


def known_gain_ser(powers, mean_gain):
    """The least SER on 16 Rayleigh antennas with noise power 0.1, given the array's gain."""
    gains = mean_gain * stats.gamma.ppf(QUANTILES[2::5], 16) / 16
    statistic, step = np.linspace(0, 1500, 1501, retstep=True)
    densities = stats.ncx2.pdf(statistic, 32, 320 * np.outer(powers, gains)[..., None] + 1e-9)
    return np.mean((densities.sum(axis=0) - densities.max(axis=0)).sum(axis=1)) * step / len(powers)
