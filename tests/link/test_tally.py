# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio import energymod as em
from gnuradio.energymod._dsp.tally import Counter, Errors
from gnuradio.energymod._link.counting import count
from gnuradio.energymod._link.description import plan_of
from scipy import stats
from support import RISK


@pytest.mark.parametrize("errors", [0, 1, 37, 1000])
def test_independent_errors_get_the_clopper_pearson_interval(errors):
    expected = stats.binomtest(errors, 1000).proportion_ci()
    assert Errors.of(np.ones(errors, int)).interval(1000, 1) == pytest.approx(tuple(expected))


def test_counts_do_not_depend_on_the_chunks():
    rng = np.random.default_rng(0)
    sent = rng.integers(0, 8, 700, np.uint8)
    decided = np.where(rng.random(700) < 0.2, rng.integers(0, 8, 700, np.uint8), sent)
    counter = Counter(3, span=7)
    for chunk in np.split(np.arange(700), np.sort(rng.integers(0, 700, 200))):
        counter.add(sent[chunk], decided[chunk])
    bits = np.unpackbits(sent ^ decided).reshape(100, -1).sum(axis=1)
    assert counter.tally().symbol_errors == Errors.of((sent != decided).reshape(100, 7).sum(axis=1))
    assert counter.tally().bit_errors == Errors(bits.sum(), (bits**2).sum(), bits.max())


@pytest.mark.parametrize("time", [{"coherence": 100}, {"doppler": 0.02}])
def test_intervals_cover_the_truth_when_errors_come_in_clusters(time):
    link, runs = em.Link(levels=4, antennas=16, **time), 150
    results, exact = [link.simulate(8000, seed=seed) for seed in range(runs)], link.exact_ser
    covered = sum(result.ser_low <= exact <= result.ser_high for result in results)
    naive = [stats.binomtest(result.symbol_errors, 8000).proportion_ci() for result in results]
    assert covered >= stats.binom.ppf(RISK, runs, 0.95) > sum(a <= exact <= b for a, b in naive)


def test_pieces_of_a_run_add_up_to_the_whole():
    plan = plan_of(em.Link(levels=4, antennas=4, receiver="pam", coherence=8))
    assert count(plan, 3, 0, 700) + count(plan, 3, 700, 1403) == count(plan, 3, 0, 2103)
