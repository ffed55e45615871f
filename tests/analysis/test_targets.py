# SPDX-License-Identifier: GPL-3.0-or-later
"""The least antenna count and SNR, where the error rate falls and rises again."""

import numpy as np
import pytest
from gnuradio import energymod as em
from gnuradio.energymod._theory.targets import fewest_antennas
from scipy import stats
from support import RAYLEIGH, normals

analysis = em.analysis
DESIGNED = em.design.exact(4, RAYLEIGH)


def gamma_ser(c, snr_db, antennas):
    """The SER in Rayleigh fading, over an array of SNRs or of counts."""
    noise, n = (np.reshape(value, (-1, 1)) for value in (10 ** (-snr_db / 10), antennas))
    lower, upper = (stats.gamma(n, scale=(p + noise) / n) for p in (c.powers[:-1], c.powers[1:]))
    return (lower.sf(c.thresholds) + upper.cdf(c.thresholds)).sum(axis=1) / c.levels


def floor_of(search, *arguments, **target):
    with pytest.raises(analysis.UnreachableError) as caught:
        search(*arguments, **target)
    return caught.value.floor


@pytest.mark.parametrize("snr_db", [6, 7.7, 7.75])
def test_a_dip_between_two_doublings_of_the_count_is_found(snr_db):
    channel, rates = em.Channel(em.Rayleigh(), snr_db), gamma_ser(DESIGNED, snr_db, range(1, 3000))
    for target in rates.min() + np.array([1e-9, 2e-4, 1e-2]):
        expected = 1 + np.argmax(rates <= target)
        assert analysis.min_antennas(DESIGNED, channel, ser=target) == expected
    floor = floor_of(analysis.min_antennas, DESIGNED, channel, ser=1e-3)
    assert floor == pytest.approx(rates.min(), 1e-9)


@pytest.mark.parametrize("best", [1, 2, 3, 47, 95, 98, 99, 100])
def test_a_dip_is_found_anywhere_in_the_range(best):
    assert fewest_antennas(lambda n: 0.1 + abs(n - best) / 200, "SER", 0.1, 1, 100) == best


def test_every_count_of_a_measured_array_is_tried():
    h = normals(np.random.default_rng(0), 30, 24)
    h[:, 11] *= 6  # One loud antenna spoils every count that includes it.
    h[:, 10] *= 4
    channel = em.Channel(em.Measured(h * np.where(np.arange(24) < 10, 0.3, 1)), 10)
    rates = np.array([analysis.ser(DESIGNED, channel, n) for n in range(1, 25)])
    assert np.count_nonzero(np.diff(np.sign(np.diff(rates)))) >= 2
    for target in np.sort(rates)[[0, 9]]:
        expected = 1 + np.argmax(rates <= target)
        assert analysis.min_antennas(DESIGNED, channel, ser=target) == expected
    assert floor_of(analysis.min_antennas, DESIGNED, channel, ser=1e-9) == rates.min()


@pytest.mark.parametrize(
    ("c", "antennas"),
    [
        (DESIGNED, 30),
        # The stated noise power is wrong, and only 0.27 to 0.29 suits every level.
        (em.Constellation([0, 0.1, 0.2, 3.7], [0.29, 0.47, 2], 1), 10_000),
        # Two dips, of which the one at the higher SNR is the deeper.
        (em.Constellation([0, 0.5, 1, 2.5], [0.55, 1.9, 2.2], 0.1), 3000),
    ],
)
def test_the_first_and_the_deepest_dip_over_the_snr_are_found(c, antennas):
    grid = np.arange(-20, 80, 0.005)
    rates = gamma_ser(c, grid, antennas)
    for target in 1.01 * rates.min() + 1e-12, 0.26, 0.51:
        found = analysis.min_snr_db(c, RAYLEIGH, antennas, ser=target)
        assert found == pytest.approx(grid[np.argmax(rates <= target)], abs=0.006)
    floor = floor_of(analysis.min_snr_db, c, RAYLEIGH, antennas, ser=rates.min() / 2)
    assert floor == pytest.approx(rates.min(), 1e-3)
