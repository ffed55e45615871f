# SPDX-License-Identifier: GPL-3.0-or-later
import itertools
import math

import numpy as np
import pytest
from gnuradio import energymod as em


def exact(**parameters):
    return em.sweep.run(symbols=0, workers=1, **parameters)


def cells(results, *names):
    return [tuple(row[name] for name in names) for row in results]


def test_every_combination_has_the_rates_of_the_analysis():
    results = exact(levels=[2, 4], antennas=np.array([8, 32]), snr_db=range(0, 6, 5), k_db=3)
    assert set(cells(results, "levels", "antennas", "snr_db")) == set(
        itertools.product([2, 4], [8, 32], [0, 5])
    )
    for row in results:
        channel = em.Channel(em.Rician(3), row["snr_db"])
        made = em.design.exact(row["levels"], channel)
        assert row["exact_ser"] == em.analysis.ser(made, channel, row["antennas"])
        assert row["exact_ber"] == em.analysis.ber(made, channel, row["antennas"])
        assert (row["symbols"], row["ser"], row["ser_low"], row["ser_high"]) == (0, None, 0, 1)


def test_the_design_channel_is_apart_from_the_true_one():
    results = exact(snr_db=9, k_db=-11, design_snr_db=[9, 10], design_k_db=-10, method="moments")
    for row in results:
        made = em.design.moments(8, em.Channel(em.Rician(-10), row["design_snr_db"]))
        assert row["exact_ser"] == em.analysis.ser(made, em.Channel(em.Rician(-11), 9), 100)
    assert results["exact_ser"][1] > 4 * results["exact_ser"][0]


def test_fading_parameters_apply_to_their_own_model():
    results = exact(fading=["Rayleigh", "rician", "nakagami"], k_db=[0, 6], m=2, correlation=0.5)
    assert cells(results, "fading", "k_db", "m", "correlation") == [
        ("rayleigh", None, None, 0.5),
        ("rician", 0, None, 0.5),
        ("rician", 6, None, 0.5),
        ("nakagami", None, 2, None),
    ]


def test_designs_and_pilots_apply_to_their_own_receivers():
    results = exact(
        receiver=["energy", "pam"],
        method=["exact", "robust"],
        uncertainty_db=[0.5, 1],
        pilots=[1, 2],
        coherence=4,
    )
    assert set(cells(results, "receiver", "method", "uncertainty_db", "effective_rate")) == {
        ("energy", "exact", None, 3),
        ("energy", "robust", 0.5, 3),
        ("energy", "robust", 1, 3),
        ("pam", None, None, 2.25),
        ("pam", None, None, 1.5),
    }
    assert len(results) == 5


def test_pam_takes_its_levels_from_a_given_constellation():
    own = em.Constellation([0, 2], [0.3], 0.1)
    results = exact(constellation=own, receiver=["energy", "pam"], coherence=2)
    assert results["levels"].tolist() == [2, 2]


@pytest.mark.parametrize(
    "given", [{}, {"receiver": "tracking", "coherence": 64}, {"uncertainty_db": 1}]
)
def test_the_recorded_method_is_the_one_that_ran(given):
    (row,) = exact(levels=2, antennas=4, **given)
    made = em.Link(levels=2, antennas=4, **given).constellation
    assert made.method.split()[0] == row["method"]


def test_a_matrix_is_one_value_and_a_list_of_them_an_axis():
    matrix = [[1, 0.5], [0.5, 1]]
    (one,) = exact(correlation=matrix)
    both = exact(correlation=[np.array(matrix), 0.5, np.eye(2)], antennas=2)
    assert one["antennas"] == 2
    assert both["exact_ser"][:2] == pytest.approx([one["exact_ser"]] * 2, rel=1e-9)
    assert len(set(both["correlation"])) == 3


def test_infeasible_points_are_marked_and_the_rest_run(caplog):
    results = exact(levels=16, snr_db=[0, 20], uncertainty_db=3)
    assert results["stop"].tolist() == ["infeasible", "budget"]
    assert "No 16-level design is robust" in caplog.text


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"antennas": range(1, 10**15)}, "over the limit of 100,000 points"),
        ({"antennas": itertools.count(1)}, "over the limit"),
        ({"antennas": range(1, 1001), "snr_db": range(101)}, "101 snr_db × 1,000 antennas"),
        ({"antennas": []}, "empty list"),
        ({"taps": [[1, 1], [0]]}, "carries no power"),
        ({"antennas": [4, 0]}, "At antennas 0: antennas must be"),
        ({"snr_db": [1, math.nan]}, "snr_db must be"),
        ({"receiver": ["energy", "ml"], "m": 2}, "At receiver ml: The ml receiver"),
        ({"fading": "rayleigh", "k_db": [0, 3]}, "k_db is for rician fading"),
        ({"method": ["exact", "robust"]}, "At robust: The robust method and uncertainty_db"),
        ({"uncertainty_db": [1, -1]}, "uncertainty_db must be"),
        ({"uncertainty_db": 9, "snr_db": [0, 1]}, "No 8-level design is robust"),
        ({"errors": 0}, "errors"),
        ({"scheduler": "tcp://127.0.0.1:1"}, "workers counts local processes"),
    ],
)
def test_bad_grids_are_refused(parameters, message):
    with pytest.raises(ValueError, match=message):
        exact(**parameters)


def test_a_misspelt_parameter_is_named():
    with pytest.raises(TypeError, match="no parameter 'snr'"):
        exact(snr=3)
