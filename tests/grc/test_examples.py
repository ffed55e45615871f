# SPDX-License-Identifier: GPL-3.0-or-later
"""The examples compile, and those of the link give the rates that theory does."""

import os
import pty
import re
import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import yaml
from grc.plain_theory import QUANTILES, design, rayleigh_decisions, rayleigh_ser
from scipy import linalg, stats

HERE = Path(__file__).resolve().parent
EXAMPLES = HERE.parents[1] / "examples"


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
    measured, *_, exact = rates(python((EXAMPLES if "script" in name else compiled) / name))
    assert exact == pytest.approx(rayleigh_ser(design(8, 10), 10, 100), rel=1e-3)
    assert measured == near(exact, 200_000)


def test_coded_link(python, compiled):
    output = python(compiled / "coded_link.py")
    after, before = rates(output)
    assert "in 168000 bits" in output and after == 0 and before > 0.05


def shown_until_enter(command):
    """What a terminal shows, as GRC opens one, while the program waits for a key."""
    master, terminal = pty.openpty()
    with subprocess.Popen(command, stdin=terminal, stdout=terminal, stderr=terminal) as process:
        os.close(terminal)
        shown = b""
        while b"Press Enter" not in shown:
            shown += os.read(master, 4096)  # It raises if the program has ended.
        assert process.poll() is None
        os.write(master, b"\n")
        assert process.wait(60) == 0
    os.close(master)
    return shown.decode()


def test_a_result_or_a_fault_stays_in_grc_s_terminal(compiled, tmp_path):
    assert "Exact SER" in shown_until_enter([sys.executable, compiled / "ofdm.py"])
    (tmp_path / "no radio.py").write_text("raise OSError('No radio')")
    commands = set()
    for path in EXAMPLES.glob("*.grc"):
        text = path.read_text(encoding="utf-8")
        options = yaml.safe_load(text)["options"]["parameters"]
        can_end = re.search("main_after_stop|energymod_radio_|zeromq_", text)
        assert "Press Enter" in text or options["generate_options"] != "no_gui" or not can_end
        commands |= {options.get("run_command")} - {None}
    (command,) = commands
    script = shlex.quote(str(tmp_path / "no radio.py"))
    assert "No radio" in shown_until_enter(
        shlex.split(command.format(python=sys.executable, filename=script))
    )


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
    measured, _, _ = rates(python(compiled / "pilot_pam.py"))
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


def test_ofdm_in_the_time_domain(python, compiled):
    measured, _, _, exact = rates(python(compiled / "ofdm.py"))
    # Four subcarriers evenly spaced across the band have the four taps as their modes.
    four, rng = design(4, 10), np.random.default_rng(1)
    sent = rng.integers(4, size=200_000)
    variances = four.powers[sent, None] * 4 * np.array([0.4, 0.3, 0.2, 0.1]) + 0.1
    energies = np.mean(variances * rng.gamma(8, 1 / 8, variances.shape), axis=1)
    assert np.mean(np.searchsorted(four.thresholds, energies) != sent) == near(exact, sent.size)
    assert measured == near(exact, 64_000 / 4)  # Errors of one OFDM symbol come a few at a time.
