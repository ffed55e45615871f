# SPDX-License-Identifier: GPL-3.0-or-later
"""No design is made twice, and one that takes a while says so and can be stopped."""

import contextlib
import gc
import os
import pty
import re
import select
import signal
import subprocess
import sys
import termios
import weakref
from unittest import mock

import numpy as np
import pytest
from gnuradio import energymod as em
from gnuradio.energymod._design import asymptotic, echoes
from gnuradio.energymod._dsp import soft
from support import RAYLEIGH, GammaPower


def designs():
    """What a flowgraph's blocks would ask for, from objects that are made anew each time."""
    fadings = em.Rician(3), GammaPower(2), em.Measured(np.arange(1.0, 13).reshape(4, 3))
    channels = [em.Channel(fading, 10) for fading in fadings]
    channels.append(em.Channel(em.Rayleigh(), 10, correlation=np.eye(3) * 0.9 + 0.1))
    for channel in channels:
        yield em.design.finite(2, channel, 3)
        yield em.design.exact(4, channel)
        yield em.design.from_powers(np.array([0, 1, 2.0]), channel, 3)
    yield em.design.robust(4, alpha1_range=[0.9, 1], noise_power_range=[0.1, 0.11])
    yield em.Link(levels=2, method="ask", taps=[0.9, 0.1]).constellation
    yield em.Link(levels=4, method="moments").constellation
    for antennas in range(2, 8):
        yield em.Link(users=2, antennas=antennas).constellation


def test_equal_arguments_get_the_very_same_design():
    first = list(designs())
    assert all(old is new for old, new in zip(first, designs(), strict=True))
    assert len(set(first)) >= len(first) - 1  # `exact` takes no notice of correlation.


def test_a_failed_design_is_not_searched_for_again():
    def attempt():
        with pytest.raises(ValueError, match="No 16-level design"):
            em.design.robust(16, em.Channel(em.Rayleigh(), 0), uncertainty_db=3)

    attempt()
    with mock.patch.object(asymptotic, "_checks", None):
        attempt()


def test_a_changed_or_bad_argument_is_not_taken_for_the_old_one():
    fading = GammaPower(2)
    before = em.design.exact(4, em.Channel(fading, 10))
    fading.m = 3
    assert em.design.exact(4, em.Channel(fading, 10)) != before
    em.design.finite(2, em.Channel(em.Rayleigh(), 10), 1)
    with pytest.raises(TypeError, match="antennas"):
        em.design.finite(2, em.Channel(em.Rayleigh(), 10), True)
    with pytest.raises(TypeError, match="Channel"):
        em.design.exact(4, {})


def test_a_design_does_not_hold_its_measurement():
    measured = em.Measured(np.arange(2.0, 14).reshape(4, 3))
    em.design.exact(2, em.Channel(measured, 10))
    held = weakref.ref(measured)
    del measured
    gc.collect()
    assert held() is None


def test_a_demapper_is_built_once():
    link = em.Link(levels=4, antennas=5, snr_db=3.21, subcarriers=8, code="ldpc")
    with mock.patch.object(soft, "energy_grid", wraps=soft.energy_grid) as grid:
        for seed in 1, 2:
            link.replace().simulate(1000, seed=seed)
    assert grid.call_count == 1


def test_only_the_thresholds_that_moved_are_tried_again():
    laws = echoes._Slicer(8, RAYLEIGH, 16, 1, (0.6, 0.3, 0.1), None).laws(np.linspace(0, 2, 8))
    latest, edges = echoes._LatestErrors(laws), np.linspace(0.3, 2, 7)
    for first in 0, 6, 6, 6, 6, 3, 7, 1:
        edges = edges + 0.01 * (np.arange(7) >= first)
        # To the last bit, or the search would end elsewhere and seeded counts would change.
        assert latest.at(edges).tolist() == echoes._pair_errors(laws, edges).tolist()


# Makes one function a library call that never ends, and that Python cannot interrupt.
STUCK = """
import hashlib, importlib, sys
from gnuradio.energymod._cli import main
if stuck := sys.argv.pop(1):
    module, name = stuck.rsplit(".", 1)
    forever = lambda *args, **kwargs: hashlib.pbkdf2_hmac("sha512", b"", b"", 2**31 - 1)
    setattr(importlib.import_module(f"gnuradio.energymod.{module}"), name, forever)
sys.exit(main())
"""
TICKING = r"\[(?!00:0[01])\d\d:\d\d<"  # A bar whose clock has reached two seconds.


@pytest.mark.parametrize(
    ("stuck", "command", "progress"),
    [
        ("", "simulate --levels=256 --method=finite --taps=0.6,0.3,0.1", "Designing the levels: "),
        ("_cli._flags.parameters", "simulate", "Reading the link: "),
        ("_dsp.soft.energy_grid", "simulate --code=ldpc", TICKING),
        ("_cli.design._plot", "design --plot=levels.png", "Drawing: "),
        ("_design.asymptotic.best_packing", "sweep", TICKING),
        ("", "sweep --snr-db=0:30:0.01 --antennas=1:32:1 --symbols=0", "Checking the points"),
    ],
)
def test_slow_work_shows_on_a_terminal_and_stops_on_ctrl_c(tmp_path, stuck, command, progress):
    ours, theirs = pty.openpty()
    termios.tcsetwinsize(theirs, (24, 80))
    words = [sys.executable, "-c", STUCK, stuck, *command.split()]
    process, shown = subprocess.Popen(words, stderr=theirs, cwd=tmp_path), b""
    os.close(theirs)
    try:
        while not re.search(progress.encode(), shown):
            assert len(shown) < 10**5 and select.select([ours], [], [], 60)[0], shown
            shown += os.read(ours, 1000)
        process.send_signal(signal.SIGINT)
        assert process.wait(60) == 130
        with contextlib.suppress(OSError):
            while more := os.read(ours, 1000):
                shown += more
    finally:
        process.kill()
        os.close(ours)
    assert shown.count(b"energymod: interrupted") == 1 and b"Traceback" not in shown
