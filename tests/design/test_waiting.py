# SPDX-License-Identifier: GPL-3.0-or-later
"""No design is made twice, and one that takes a while says so and can be stopped."""

import contextlib
import gc
import os
import pty
import signal
import subprocess
import sys
import termios
import weakref
from unittest import mock

import numpy as np
import pytest
from gnuradio import energymod as em
from gnuradio.energymod._design import asymptotic
from gnuradio.energymod._dsp import soft
from support import GammaPower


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


def test_a_slow_design_shows_on_a_terminal_and_stops_on_ctrl_c():
    ours, theirs = pty.openpty()
    termios.tcsetwinsize(theirs, (24, 80))
    flags = ["--levels=256", "--method=finite", "--taps=0.6,0.3,0.1", "--snr-db=30"]
    command = [sys.executable, "-m", "gnuradio.energymod", "simulate", *flags]
    with subprocess.Popen(command, stderr=theirs) as process:
        os.close(theirs)
        shown = b""
        while b"Designing the levels: " not in shown:
            shown += os.read(ours, 1000)
        process.send_signal(signal.SIGINT)
        with contextlib.suppress(OSError):
            while more := os.read(ours, 1000):
                shown += more
    os.close(ours)
    assert process.returncode in (130, -signal.SIGINT) and b"Traceback" not in shown
