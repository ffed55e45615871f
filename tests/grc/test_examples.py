"""The examples compile, and those of the link give the rates that theory does."""

import re
from pathlib import Path

import numpy as np
import pytest
import yaml
from gnuradio import energymod as em
from scipy import linalg, stats

HERE = Path(__file__).resolve().parent
EXAMPLES = HERE.parents[1] / "examples"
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


def near(rate, trials):
    """Within five standard deviations of that many independent trials."""
    return pytest.approx(rate, abs=5 * np.sqrt(rate / trials))


def rates(output):
    return [float(number) for number in re.findall(r"\d\.\d+e[-+]\d+", output)]


def test_every_example_compiles_and_is_listed(compiled):
    listing, used = (EXAMPLES / "README.md").read_text(encoding="utf-8"), set()
    for path in EXAMPLES.glob("*.grc"):
        graph = yaml.safe_load(path.read_text(encoding="utf-8"))
        generated = compiled / f"{graph['options']['parameters']['id']}.py"
        compile(generated.read_text(encoding="utf-8"), generated, "exec")
        assert f"`{path.name}`" in listing
        used |= {block["id"] for block in graph["blocks"]}
    assert "blocks_throttle2" not in used  # It came with GNU Radio 3.10.6.
    defined = {path.name.split(".")[0] for path in EXAMPLES.parent.glob("grc/*.block.yml")}
    assert defined <= used


@pytest.mark.parametrize("name", ["link_script.py", "headless_link.py"])
def test_headless_links(python, compiled, name):
    measured, exact = rates(python((EXAMPLES if "script" in name else compiled) / name))
    assert exact == pytest.approx(rayleigh_ser(design(8, 10), 10, 100), rel=1e-3)
    assert measured == near(exact, 200_000)


def test_correlated_ml(python, compiled):
    energy, exact, ml = rates(python(compiled / "correlated_ml.py"))
    # In the covariance's eigenbasis the energies of the modes are independent exponentials.
    modes = linalg.eigvalsh(linalg.toeplitz(0.9 ** np.arange(64)))
    variances = design(4, 10).powers[:, None] * modes + 0.1
    rng = np.random.default_rng(1)
    sent = rng.integers(4, size=100_000)
    energies = variances[sent] * rng.exponential(size=(sent.size, 64))
    decided = np.argmin(energies @ (1 / variances.T) + np.log(variances).sum(axis=1), axis=1)
    assert energy == near(exact, 100_000)
    assert ml == near(np.mean(decided != sent), 50_000)


def test_pilot_pam(python, compiled):
    (measured,) = rates(python(compiled / "pilot_pam.py"))
    # Given the estimate, whose error has the variance 1/11, the combined sample is Gaussian.
    gains = stats.gamma.ppf(QUANTILES, 4)[:, None] * 10 / 11
    deviations = np.sqrt((np.array([1, 9]) / 5 / 11 + 0.1) / (2 * gains))
    exact = np.mean(stats.norm.sf(np.sqrt(1 / 5) / deviations) * [2, 1])
    assert measured == near(exact, 20_000)  # The errors of one frame count as one trial.


def test_soft_decoding(python, compiled):
    uncoded, hard, soft = rates(python(compiled / "soft_decoding.py"))
    wrong_bits = linalg.circulant([0, 1, 2, 1])
    exact = np.sum(rayleigh_decisions(design(4, 10), 10, 8) * wrong_bits) / 8
    assert uncoded == pytest.approx(exact, rel=1e-3)
    assert 0 < hard < uncoded / 10
    assert soft < hard / 5


@pytest.fixture
def move_sliders(python, compiled, tmp_path):
    def run(example, taps, *moves):
        python(HERE / "move_sliders.py", compiled / example, tmp_path / "out.npz", taps, *moves)
        with np.load(tmp_path / "out.npz") as streams:
            return [[streams[f"{move} {tap}"] for tap in taps.split(",")] for move in moves]

    return run


def test_first_flowgraph_has_a_peak_for_each_level(move_sliders):
    ((energies_db,),) = move_sliders("first_flowgraph.py", "energy_db:0:1", "snr_db=16")
    peaks = np.quantile(energies_db, [1 / 8, 3 / 8, 5 / 8, 7 / 8])
    assert peaks == pytest.approx(10 * np.log10(design(4, 16).powers + 10**-1.6), abs=0.1)


def test_sliders_redesign_the_running_link(move_sliders):
    taps = "is_error:0:1,measured_log:0:250,theory_log:0:250,thresholds_db:0:1"
    results = move_sliders("live_link.py", taps, "snr_db=10", "snr_db=8", "design_snr_db=8")
    for (true, assumed), result in zip([(10, 10), (8, 10), (8, 8)], results, strict=True):
        errors, measured_log, theory_log, thresholds_db = result
        constellation = design(8, assumed)
        exact = rayleigh_ser(constellation, true, 100)
        assert errors.mean() == near(exact, errors.size)
        assert 10 ** measured_log[-1] == near(exact, 20_000)
        assert 10 ** theory_log[0] == pytest.approx(exact, rel=1e-3)
        drawn = np.unique(thresholds_db[thresholds_db > -100].round(3))
        assert drawn == pytest.approx(10 * np.log10(constellation.thresholds), abs=0.01)


def known_gain_ser(powers, mean_gain):
    """The least SER on 16 Rayleigh antennas with noise power 0.1, given the array's gain."""
    gains = mean_gain * stats.gamma.ppf(QUANTILES[2::5], 16) / 16
    statistic, step = np.linspace(0, 1500, 1501, retstep=True)
    densities = stats.ncx2.pdf(statistic, 32, 320 * np.outer(powers, gains)[..., None] + 1e-9)
    return np.mean((densities.sum(axis=0) - densities.max(axis=0)).sum(axis=1)) * step / len(powers)


def test_gain_tracking_follows_its_slider(move_sliders):
    taps = "is_error:0:1,estimates:0:248,estimates:1:248"
    loud, quiet = move_sliders("gain_tracking.py", taps, "gain_db=10", "gain_db=-5")
    for gain_db, (_, gains_db, noise_db) in (10, loud), (-5, quiet):
        spread = 5 / np.sqrt(16 * gains_db.size)
        assert np.mean(10 ** (gains_db / 10)) == pytest.approx(10 ** (gain_db / 10), rel=spread)
        assert np.mean(10 ** (noise_db / 10)) == pytest.approx(0.1, rel=spread)
    powers = em.design.finite(4, em.Channel(em.Rayleigh(), 10), 16, receiver="tracking").powers
    assert loud[0].mean() < 1e-4
    assert 0.8 < quiet[0].mean() / known_gain_ser(powers, 10**-0.5) < 1.5
