# SPDX-License-Identifier: GPL-3.0-or-later
"""The example that makes a paper's figures, on a small budget."""

import re

import pytest
from gnuradio import energymod as em
from support import ROOT, python

SCRIPT = ROOT / "examples" / "paper_figures.py"


def test_three_figures_from_public_names(tmp_path):
    assert not re.search(r"\._[a-z]", SCRIPT.read_text())
    done = python(SCRIPT, tmp_path, "--symbols=5000", "--grey")
    assert done.returncode == 0 and done.stdout.count("For an SER of 1%") == 4, done.stderr
    # 3.5 inches are 252 points.
    assert [b"/MediaBox [ 0 0 252 " in pdf.read_bytes() for pdf in tmp_path.glob("*.pdf")] == [
        True
    ] * 3

    rates = em.sweep.load(tmp_path / "rate_and_capacity.csv").where(snr_db=10)["information_bits"]
    limit = em.analysis.capacity(em.Channel(em.Rayleigh(), 10), 16).bits
    assert rates[0] < rates[1] < rates[2] < limit
    at_once, turns = em.sweep.load(tmp_path / "users_and_turns.csv").where(antennas=64)["exact_ser"]
    assert at_once == pytest.approx(0.0327, abs=1e-4) and turns < 1e-5
