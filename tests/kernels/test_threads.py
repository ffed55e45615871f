# SPDX-License-Identifier: GPL-3.0-or-later
"""Kernels that share their rows between threads give the very values that one thread does."""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from gnuradio import energymod as em
from gnuradio.energymod._channel import FrontEnd
from gnuradio.energymod._channel.emulator import Emulator
from gnuradio.energymod._kernels import link
from gnuradio.energymod._schemes.ml import MlDetector
from support import normals

RADIOS = FrontEnd(phase_noise_deg=3, frequency_spread=0.01, gain_spread_db=2, adc_bits=10)
X = normals(np.random.default_rng(0), 2100)


def with_threads(count, work, callers=1):
    """The results of `work` in so many threads at once, each of which may use `count`."""
    with ThreadPoolExecutor(callers, initializer=link.use_threads, initargs=[count]) as pool:
        return [future.result(60) for future in [pool.submit(work) for _ in range(callers)]]


@pytest.mark.parametrize("antennas", [128, 75])
@pytest.mark.parametrize(
    ("fading", "correlation", "options"),
    [
        (em.Rician(0), None, {"taps": "2,1"}),
        (em.Rician(0), 0.9, {"taps": "2,1"}),
        (em.Rayleigh(), 0.9, {"coherence": 2}),
        (em.Nakagami(2), None, {}),
        (em.Nakagami(2), None, {"taps": "2,1", "coherence": 3}),
        (em.Rayleigh(), None, {"coherence": 300}),
        (em.Rayleigh(), em.OneRing(0, 9), {}),
        (em.Rayleigh(), em.OneRing(0, 9), {"doppler": 0.1, "front_end": RADIOS}),
    ],
)
def test_threads_change_no_sample(fading, correlation, options, antennas):
    channel = em.Channel(fading, 5, correlation=correlation)

    def received():
        out = np.zeros((len(X), antennas), np.complex64)
        settings = {"coherence": 1, "doppler": 0, "seed": 1} | options
        Emulator(channel, antennas, **settings).apply(77, X, out)
        return out

    expected = received()
    for out in with_threads(2, received) + with_threads(4, received, callers=3):
        np.testing.assert_array_equal(out, expected)


@pytest.mark.parametrize("correlation", [0.9, em.OneRing(20, 10)])
def test_threads_change_no_likelihood(correlation):
    channel = em.Channel(em.Rician(0), 5, correlation=correlation)
    detector = MlDetector(em.design.exact(4, em.Channel(em.Rayleigh(), 5)), channel, 75, 1)
    y = normals(np.random.default_rng(1), 75 * 1500).reshape(-1, 75)
    (shared,) = with_threads(3, lambda: detector.likelihoods(y))
    np.testing.assert_array_equal(shared, detector.likelihoods(y))


@pytest.mark.skipif(not os.path.isdir("/proc/self/task"), reason="it counts threads in /proc")
def test_only_large_work_starts_helpers_and_a_forked_child_starts_its_own():
    script = """
import os
import numpy as np
from gnuradio.energymod._kernels import link

def started(size):
    before = len(os.listdir("/proc/self/task"))
    link.complex_normals(1, 0, 0, np.empty(size, np.complex64))
    return len(os.listdir("/proc/self/task")) - before

counts = [started(2**20)]
link.use_threads(3)
print(*counts, started(1000), started(2**20), started(2**20), flush=True)
if os.fork():
    os.wait()
else:
    print(started(2**20))
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, timeout=60)
    assert (done.returncode, done.stdout.split()) == (0, b"0 0 2 0 2".split()), done.stderr
