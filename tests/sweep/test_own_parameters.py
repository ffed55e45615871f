# SPDX-License-Identifier: GPL-3.0-or-later
"""The user's own values and stages as axes, and lists that are one value."""

import math

import numpy as np
import pytest
from gnuradio import energymod as em

RUN = {"levels": 2, "antennas": 2, "symbols": 1000, "seed": 1, "workers": 1}


def Fade(samples, link, rng):
    return samples * 10 ** (-link.parameters.get("Loss_db", 3) / 20)


def turn(samples, link, rng):
    return 1j * samples


def test_a_list_is_an_axis_and_a_column():
    results = em.sweep.run(
        tx_stage=Fade, parameters={"Loss_db": np.arange(0, 9.0, 3), "n": 2}, **RUN
    )
    assert results["Loss_db"].tolist() == [0, 3, 6] and results["n"].tolist() == [2, 2, 2]
    for row in results:
        link = em.Link(levels=2, antennas=2, tx_stage=Fade, parameters={"Loss_db": row["Loss_db"]})
        assert row["symbol_errors"] == link.simulate(1000, seed=1).symbol_errors
    assert len(results.where(Loss_db=[3, 6])) == 2
    axes = results.plot(width=8)
    assert axes.get_xlabel() == "Loss (dB)" and "Fade" in axes.get_title()
    assert axes.get_title().endswith("n 2")


@pytest.mark.parametrize("ending", ["csv", "json"])
def test_any_value_comes_back_and_a_changed_one_is_not_resumed(ending, tmp_path):
    plain = [1, 0.1, -math.inf, True, None, "rapp", "Rapp", "007", "=1, 2", ""]
    own = {"Kind": [*plain, 1j, math.nan, np.ones(3)], "weights": {"flat": [1, 1], "tilt": [1, 2]}}
    run = RUN | {"symbols": 0, "output": tmp_path / f"r.{ending}", "rx_stage": Fade}
    results = em.sweep.run(parameters=own, **run)
    assert results.where(weights_label="flat")["Kind"].tolist()[: len(plain)] == plain
    assert len(results) == 26 and em.sweep.load(run["output"]) == results
    assert len(em.sweep.run(parameters=own, **run | {"antennas": [2, 3]})) == 52
    for change in {"parameters": own | {"weights": {"flat": [1, 1.5]}}}, {"rx_stage": turn}:
        with pytest.raises(ValueError, match="a point that this sweep lacks"):
            em.sweep.run(**run | {"antennas": [2, 3], "parameters": own} | change)


def test_a_grid_s_values_join_a_link_s_own():
    links = {"a": em.Link(parameters={"x": 1, "y": 2}), "b": em.Link()}
    results = em.sweep.run(links=links, parameters={"y": [5, 6]}, symbols=0)
    assert [(row.get("x"), row["y"]) for row in results] == [(1, 5), (1, 6), (None, 5), (None, 6)]
    assert results.plot(width=8).get_legend_handles_labels()[1] == ["a", "b"]


@pytest.mark.parametrize("names", [["ser"], ["Antennas"], ["x", "X"], ["x_label"], ["links"]])
def test_a_column_s_name_is_refused(names):
    own = dict.fromkeys(names, 1)
    for given in {"parameters": own}, {"links": {"a": em.Link(parameters=own)}}:
        with pytest.raises(ValueError, match="name of another column"):
            em.sweep.run(symbols=0, **given)


@pytest.mark.parametrize(
    ("given", "points"),
    [
        ({"antenna_gains_db": [0, -6]}, 1),
        ({"antenna_gains_db": np.array([0, -6])}, 1),
        ({"antenna_gains_db": [[0, -6], [0, -3], None]}, 3),
        ({"user_gains_db": {"near": [0, -6], "far": [0, -9]}}, 2),
        ({"taps": {"one": [1], "two": [1, 1]}}, 2),
        ({"tx_stage": [Fade, turn]}, 1),
        ({"tx_stage": []}, 1),
        ({"tx_stage": [None, Fade]}, 2),
        ({"rx_stage": [[], [Fade], [Fade, turn]]}, 3),
        ({"rx_stage": {"none": [], "both": [Fade, turn]}}, 2),
        ({"codebook": np.eye(2)}, 1),
        ({"codebook": [[1, 0], [0, 1j]]}, 1),
        ({"codebook": [np.eye(2), "fsk:2"]}, 2),
        ({"interference_db": [-math.inf, -3]}, 2),
    ],
)
def test_a_flat_list_of_gains_or_stages_is_one_value(given, points, tmp_path):
    results = em.sweep.run(**RUN, **given)
    assert len(results) == points
    for name in "r.csv", "r.json":
        results.save(tmp_path / name)
        assert em.sweep.load(tmp_path / name) == results


def test_each_user_s_rate_is_a_column():
    rates = em.sweep.run(users=[1, 2], **RUN)["user_ser"]
    assert np.isnan(rates[0]).all()
    assert tuple(rates[1]) == em.Link(users=2, antennas=2).simulate(1000, seed=1).user_ser


def test_a_finer_grid_of_floats_resumes_one_of_whole_numbers(tmp_path):
    given = {"levels": 2, "antennas": 2, "symbols": 100, "workers": 1, "output": tmp_path / "r.csv"}
    first = em.sweep.run(parameters={"extra": [2, 3]}, **given)
    finer = em.sweep.run(parameters={"extra": [2.0, 2.5, 3.0]}, **given)
    assert finer["extra"].tolist() == [2, 2.5, 3] and finer.where(extra=[2, 3]) == first
