# SPDX-License-Identifier: GPL-3.0-or-later
"""The user's own stages and parameters."""

import json
import pickle

import numpy as np
import pytest
from flowgraph import run
from gnuradio import energymod as em
from gnuradio.energymod._channel import streams
from gnuradio.energymod._cli import main
from gnuradio.energymod._link.cells import cells
from gnuradio.energymod._link.counting import count
from gnuradio.energymod._link.description import plan_of
from scipy import signal
from support import assert_binomial, assert_mean

SMALL = {"levels": 4, "antennas": 8}


def scale(samples, link, rng):
    return samples * link.parameters["gain"]


def hiss(samples, link, rng):
    samples += 0.2 * (rng.normal(size=samples.shape) + 1j * rng.normal(size=samples.shape))
    return samples


class Echo:
    state = np.zeros(1)

    def __call__(self, samples, link, rng):
        samples, self.state = signal.lfilter([1, 0.2], [1], samples, zi=self.state)
        return samples


def test_stages_run_in_order_around_the_channel():
    plain, x = em.Link(**SMALL, adc_bits=6), np.float32([0, 1, 2])
    stages = [scale, lambda x, link, rng: x + 1]
    link = plain.replace(tx_stage=stages, rx_stage=stages, parameters={"gain": 3})
    expected = 3 * plain.propagate(3 * x + 1, seed=1) + 1
    np.testing.assert_allclose(link.propagate(x, seed=1), expected, 1e-6)
    assert link.exact_ser is None and plain.replace(tx_stage=[]).exact_ser == plain.exact_ser


def test_a_stage_that_adds_noise_gives_the_rate_of_that_snr():
    link = em.Link(**SMALL, rx_stage=hiss)
    noisier = em.Channel(em.Rayleigh(), -10 * np.log10(0.1 + 0.08))
    expected = em.analysis.ser(link.constellation, noisier, 8)
    (row,) = em.sweep.run(**SMALL, rx_stage=hiss, symbols=2e5, errors=np.inf, seed=1, workers=1)
    assert_binomial(row["symbol_errors"], row["symbols"], expected)


def test_random_draws_differ_between_stages_chunks_and_seeds():
    drawn = []

    def draw(samples, link, rng):
        assert isinstance(rng, np.random.Generator)
        drawn.extend([rng.random(), rng.random()])
        return samples

    link = em.Link(**SMALL, tx_stage=[draw, draw], rx_stage=draw)
    for seed in 1, 2:
        link.simulate(40_000, seed=seed)
    # Each chunk of a sweep starts a new stream, further on.
    count(plan_of(link), seed=1, first=40_000, symbols=10)
    assert len(set(drawn)) == len(drawn) > 30
    assert_mean(drawn, 0.5)


@pytest.mark.parametrize("band", [{}, {"subcarriers": 4, "taps": [1, 0.5]}])
def test_arrays_blocks_and_simulate_agree_on_random_stages_and_stages_with_state(band):
    link = em.Link(**SMALL, **band, tx_stage=[Echo(), hiss], rx_stage=hiss)
    sent = streams.symbols(1, 0, 20_000, 4)
    received = link.propagate(link.modulate(sent), seed=1)
    assert link.simulate(20_000, seed=1).symbol_errors == np.sum(link.detect(received) != sent)
    piecewise = run(sent[:400], *link.blocks(seed=1)[:-1], max_items=7)
    np.testing.assert_allclose(piecewise, received[: len(piecewise)], atol=1e-4)
    assert len(piecewise) >= 400


FAULTS = {
    "short returned the shape": lambda x: x[1:],
    "forgetful returned None": lambda x: None,
    "broken returned NaN": lambda x: x * np.nan,
    "huge returned NaN or infinity": lambda x: x.astype(complex) + 1e60,
    r"raising raised ZeroDivisionError at line \d+ of test_stages.py": lambda x: 1 / 0,
}


@pytest.mark.parametrize("side", ["tx_stage", "rx_stage"])
@pytest.mark.parametrize("cause", FAULTS)
def test_a_faulty_stage_is_named(side, cause):
    def stage(samples, link, rng):
        return FAULTS[cause](samples)

    stage.__name__ = cause.split()[0]
    link = em.Link(**SMALL, **{side: [hiss, stage]})
    with pytest.raises(ValueError, match=f"The {side} {cause}"):
        link.simulate(10)
    blocks = link.blocks(seed=1)
    run(np.zeros(10, np.uint8), *blocks)
    with pytest.raises(ValueError, match=f"The {side} {cause}"):
        raise blocks[1].error


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"tx_stage": lambda x: x}, r"tx_stage lambda must take .*\(samples, link, rng\)"),
        ({"rx_stage": Echo}, "rx_stage must be a function"),
        ({"parameters": [1]}, "must be a dictionary"),
        ({"parameters": {"back off": 1}}, "the name 'back off'"),
        ({"tx_stage": scale}, "gain is not among the link's parameters"),
    ],
)
def test_bad_stages_and_parameters_are_named(given, cause):
    with pytest.raises((TypeError, ValueError), match=cause):
        em.Link(**given).propagate([1])


def test_parameters_do_not_change_with_the_callers_dictionary():
    values = {"gain": 1}
    link = em.Link(
        parameters=values,
        subcarriers=2,
        receiver=lambda y, link: y[:, 0].real * 0 + link.parameters["gain"],
    )
    values["gain"] = 2
    assert link.replace(antennas=1).detect(np.ones(2)).tolist() == [1, 1]
    assert pickle.loads(pickle.dumps(link.replace(receiver="ml"))).parameters == {"gain": 1}
    assert em.Link().parameters == {}
    with pytest.raises(TypeError):
        link.parameters["gain"] = 3


def test_any_change_of_a_stage_or_a_parameter_changes_what_a_result_is_known_by():
    def times(factor):
        return lambda samples, link, rng: factor * samples

    values = 0.1, 0.1 + 1e-12, "a", "A", "0.1", np.ones(3), np.ones(4), [1, 2], times(1), times(2)
    links = [{"parameters": {"x": value}} for value in values]
    stages = times(1), times(2), [hiss, scale], [scale, hiss]
    links += [{side: stage} for side in ("tx_stage", "rx_stage") for stage in stages]
    known_by = [[str(cells(em.Link(**given))).lower() for given in links] for _ in range(2)]
    assert known_by[0] == known_by[1] and len(set(known_by[0])) == len(links)


def test_the_sweep_command_makes_axes_and_does_not_resume_a_changed_stage(tmp_path, capsys):
    path, output = tmp_path / "mine.py", tmp_path / "r.csv"
    path.write_text("def scale(x, link, rng): return x * link.parameters['gain']")
    flags = f"sweep --tx-stage {path}:scale --parameters gain=0.5:1:0.5 --output {output}"
    flags += " --levels 4 --antennas 8 --symbols 1000 --seed 1 --workers 1"
    assert main(flags.split()) == 0
    results = em.sweep.load(output)
    assert results["gain"].tolist() == [0.5, 1]
    assert results["ser"][0] > results["ser"][1] == em.Link(**SMALL).simulate(1000, seed=1).ser
    path.write_text(path.read_text() + " ** 2")
    assert main(flags.split()) == 2 and "tx_stage" in capsys.readouterr().err


def test_the_command_loads_stages_a_receiver_and_parameters(tmp_path, capsys):
    (path := tmp_path / "mine.py").write_text(
        "def scale(x, link, rng): return x * link.parameters['gain']\n"
        "def on_off(y, link): return (abs(y) ** 2).mean(axis=1) > link.parameters['edge']\n"
    )
    flags = f"--tx-stage {path}:scale,{path}:scale --receiver {path}:on_off --levels 2 --antennas 1"
    values = "--parameters gain=0.5 --parameters edge=0.2 --symbols 2e4 --seed 1 --json"
    assert main(["simulate", *flags.split(), *values.split()]) == 0
    expected = (np.exp(-0.2 / 0.1) + 1 - np.exp(-0.2 / (0.1 + 2 / 16))) / 2
    assert_binomial(json.loads(capsys.readouterr().out)["symbol_errors"], 20_000, expected)
    assert main(["design", "--receiver", f"{path}:on_off"]) == 0
