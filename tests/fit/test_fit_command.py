# SPDX-License-Identifier: GPL-3.0-or-later
"""energymod fit, on each kind of input."""

import json
import shlex

import numpy as np
import pytest
import scipy.io
from gnuradio import energymod as em
from gnuradio.energymod._cli import main

RNG = np.random.default_rng(0)
NOISE = (RNG.normal(size=(600, 8)).view(complex) * 0.01).astype("c8")
H = RNG.normal(size=(900, 8)).view(complex) @ np.triu(np.ones((4, 4)))
SIGNAL = (0.03 * H + RNG.normal(size=(900, 8)).view(complex) * 0.01).astype("c8")


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.save("h.npy", H)
    np.save("powers.npy", np.abs(H) ** 2)
    scipy.io.savemat("both.mat", {"off": NOISE.T, "on": SIGNAL.T})
    fields = {"core:datatype": "cf32_le", "core:num_channels": 4}
    for name, data in {"n": NOISE, "s": SIGNAL, "all": np.vstack([NOISE, SIGNAL])}.items():
        data.tofile(f"{name}.cf32")
        data.tofile(f"{name}.sigmf-data")
        (tmp_path / f"{name}.sigmf-meta").write_text(json.dumps({"global": fields}))
        for antenna, samples in enumerate(data.T):
            samples.tofile(f"{name}{antenna}.cf32")


def fit(capsys, flags, symbols="0"):
    assert main(["fit", *shlex.split(flags), "--symbols", symbols, "--json"]) == 0
    return json.loads(capsys.readouterr().out)


SPANS = "--noise-samples 0:599 --signal-samples 600:1499"


@pytest.mark.parametrize(
    "flags",
    [
        "--noise n.cf32 --signal s.cf32 --antennas 4",
        "--noise n0.cf32 n1.cf32 n2.cf32 n3.cf32 --signal s0.cf32 s1.cf32 s2.cf32 s3.cf32",
        "--noise both.mat --signal both.mat --variable off,on",
        "--noise n.sigmf-meta --signal s.sigmf-data",
        f"--noise all.cf32 --signal all.cf32 --antennas 4 {SPANS}",
        f"--noise all.sigmf-meta --signal all.sigmf-meta {SPANS}",
    ],
)
def test_every_form_of_recording_gives_the_same_fit(capsys, flags):
    result, expected = fit(capsys, flags), em.fit_recordings(noise=NOISE, signal=SIGNAL, symbols=0)
    assert result["noise_power_range"] == pytest.approx(expected.noise_power_range)
    assert result["alpha1"] == pytest.approx(expected.alpha1._asdict())


def test_the_commands_that_it_prints_run(capsys):
    flags = (
        "fit --noise n.cf32 --signal s.cf32 --antennas 4 --symbols 2e4 --save-covariance 'r 1.npy'"
    )
    assert main(shlex.split(flags)) == 0
    lines = capsys.readouterr().out.splitlines()
    design, simulate = (shlex.split(line)[1:] for line in lines if line.startswith("  energymod"))
    assert main(design) == 0
    assert main([*simulate, "--symbols", "100"]) == 0
    assert "4 antennas, ml receiver" in capsys.readouterr().out


def test_a_plain_argument_gives_the_table_and_a_command_that_runs(capsys):
    np.save("wide.npy", np.abs(RNG.normal(size=(60, 2, 8, 3)) + 3))
    flags = "fit wide.npy --values magnitude --pick=-3=1 --subcarrier-axis 2 --spread 2"
    assert main([*flags.split(), "--levels", "2", "--snr-db", "0", "--symbols", "1e4"]) == 0
    lines = capsys.readouterr().out.splitlines()
    assert lines[0].startswith("6 antennas")
    start = next(index for index, line in enumerate(lines) if line.startswith("receiver"))
    name, ser = lines[start + 1].split()[:2]
    assert main([*shlex.split(lines[-1])[1:], "--symbols", "2e4", "--json"]) == 0
    result = json.loads(capsys.readouterr().out)
    assert (result["receiver"], result["ser"]) == (name, pytest.approx(float(ser), rel=0.4))


def test_integer_recordings(capsys):
    for name, data in {"n": NOISE, "s": SIGNAL}.items():
        np.rint(data.view("f4") * 2**15).astype("i2").tofile(f"{name}.raw")
    result = fit(capsys, "--noise n.raw --signal s.raw --antennas 4 --datatype sc16")
    expected = em.fit_recordings(noise=NOISE, signal=SIGNAL, symbols=0)
    assert result["snr_db"]["value"] == pytest.approx(expected.snr_db.value, abs=0.01)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("", "--channel-file"),
        ("--noise n.cf32", "--signal"),
        ("--channel-file h.npy --power 2", "--power is for recordings"),
        ("--channel-file powers.npy", "--values"),
        ("h.npy --channel-file h.npy", "second file"),
        ("h.npy --spread 2", "--subcarrier-axis"),
        ("h.npy --levels 1", "levels"),
        ("--noise n.cf32 --signal s.cf32 --tap-axis 0", "--tap-axis is for --channel-file"),
        ("--channel-file powers.npy --values power --save-covariance r.npy", "complex data"),
        ("--channel-file h.npy --save-covariance h.npy", "overwrite"),
        ("--noise n.sigmf-meta --signal s.sigmf-meta --save-covariance n.sigmf-data", "overwrite"),
        ("--noise n.cf32 --signal s.cf32", "--antennas"),
        ("--noise n.sigmf-meta --signal s.sigmf-meta --antennas 5", "4 antennas, not 5"),
        ("--noise n.sigmf-meta --signal s.sigmf-meta --noise-samples 0:600", "0 to 599"),
        ("--noise n0.cf32 --signal s0.cf32 --antennas 1 --noise-samples 0:600", "0 to 599"),
    ],
)
def test_bad_input(capsys, flags, message):
    assert main(["fit", *shlex.split(flags), "--symbols", "0"]) == 2
    assert message in capsys.readouterr().err


def test_public_gains(capsys, data_dir):
    path = data_dir / "gains-16-antennas/channel_coefficients_abs_squared.npy"
    result = fit(capsys, f"--channel-file '{path}' --values power", symbols="1e5")
    powers = np.load(path).astype(float)
    assert result["fourth_moment"]["value"] == pytest.approx(
        np.mean(powers**2) / powers.mean() ** 2
    )
    assert result["power_spread_db"] == pytest.approx(8.7, abs=0.05)
    assert (result["independent"], result["receiver"]) == (False, "tracking")
    assert [score["receiver"] for score in result["scores"]] == ["tracking", "energy"]


def test_public_iq_is_recognised_as_modulated(capsys, data_dir):
    path = data_dir / "iq-8-antennas/mimo_60_145_try_2.mat"
    spans = "--noise-samples 0:59 --signal-samples 420:3700"
    result = fit(capsys, f"--noise '{path}' --signal '{path}' {spans}")
    powers = np.abs(scipy.io.loadmat(path)["rx_vec_iris"]) ** 2
    snr = powers[:, 420:3701].mean() / powers[:, :60].mean() - 1
    assert result["snr_db"]["low"] < 10 * np.log10(snr) < result["snr_db"]["high"]
    assert "envelope" in " ".join(result["notes"])
