# SPDX-License-Identifier: GPL-3.0-or-later
"""The capacity, against Blahut and Arimoto's algorithm on SciPy's distributions."""

import math

import numpy as np
import pytest
from gnuradio import energymod as em
from scipy import optimize, special, stats


def transitions(powers, k, snr_db, antennas):
    """The mean energy in Rician fading is a scaled noncentral chi-square."""
    noise, power = 10 ** (-snr_db / 10), powers[:, None]
    variance = power / (1 + k) + noise
    law = stats.ncx2(2 * antennas, 1e-9 + 2 * antennas * power * k / (1 + k) / variance)
    edges = np.geomspace(noise / 3000, 20 * (powers.max() + noise), 1200)
    return np.maximum(np.diff(law.cdf(2 * antennas * edges / variance), prepend=0, append=1), 0)


def divergences(rows, shares):
    return special.rel_entr(rows, shares @ rows + 1e-300).sum(axis=1) / math.log(2)


def blahut_arimoto(powers, rows):
    """A rate that is reached, and one that no input on these powers can pass."""
    shares, entropies = np.full(len(powers), 1 / len(powers)), special.entr(rows).sum(axis=1)
    for _ in range(1000):
        gains = np.log(shares + 1e-300) - entropies - rows @ np.log(shares @ rows + 1e-300)
        price = optimize.brentq(
            lambda s, g: special.softmax(g - s * powers) @ powers - 1, -1, 9, (gains,)
        )
        shares = special.softmax(gains - price * powers)
    each = divergences(rows, shares)
    # Any price of power gives a bound.
    bounds = np.max(each - np.linspace(0, 1, 20_001)[:, None] * (powers - 1), axis=1)
    return shares @ each, bounds.min()


@pytest.mark.parametrize(("k", "snr_db", "antennas"), [(0, 0, 1), (0, 10, 8), (2, -5, 4)])
def test_it_lies_between_blahut_and_arimoto_s_bounds(k, snr_db, antennas):
    fading = em.Rician(10 * math.log10(k)) if k else em.Rayleigh()
    bits, powers, shares = em.analysis.capacity(em.Channel(fading, snr_db), antennas)
    grid = np.linspace(0, 7, 120) ** 2
    reached, bound = blahut_arimoto(grid, transitions(grid, k, snr_db, antennas))
    assert bound - reached < 0.003 and reached - 0.001 < bits < bound + 0.001
    # Its own input is allowed, and has the rate that it claims.
    assert (shares.sum(), shares @ powers) == pytest.approx((1, 1)) and shares.min() > 0
    rows = transitions(powers, k, snr_db, antennas)
    assert shares @ divergences(rows, shares) == pytest.approx(bits, abs=3e-4)


def test_at_a_low_snr_it_is_a_rare_flash():
    best = em.analysis.capacity(em.Channel(em.Rayleigh(), -30), 1)
    assert len(best.powers) == 2 and best.powers[0] == 0 and best.powers[1] > 1000
    assert 0.5 < float(best) / (1e-3 / math.log(2)) < 1


@pytest.mark.parametrize("fading", [em.Nakagami(2), em.Measured([[1, 1j], [0.3, 0.2]])])
def test_no_design_passes_it(fading):
    channel, array = em.Channel(fading, 3), {"antennas": 2, "samples_per_symbol": 2}
    design = em.design.exact(4, em.Channel(em.Rayleigh(), 3))
    rate = em.analysis.mutual_information(design, channel, **array)
    assert rate < em.analysis.capacity(channel, **array).bits < rate + 0.4


def test_too_many_levels_are_refused():
    with pytest.raises(ValueError, match="Use fewer antennas"):
        em.analysis.capacity(em.Channel(em.Rayleigh(), 10), 10**7)
