# SPDX-License-Identifier: GPL-3.0-or-later
"""Helpers that several test modules share."""

import inspect
import json
import math
import subprocess
import sys
from pathlib import Path

import numpy as np
from gnuradio import energymod as em
from scipy import special, stats

ROOT = Path(__file__).resolve().parents[1]
FIXTURES = ROOT / "tests" / "fixtures"
REFERENCE = json.loads((FIXTURES / "reference.json").read_text())
RAYLEIGH = em.Channel(em.Rayleigh(), snr_db=10)
GAINS_FILE = Path("gains-16-antennas") / "channel_coefficients_abs_squared.npy"
# What GNU Radio calls, as opposed to what users do.
SCHEDULER_HOOKS = {
    *("forecast", "handle_forecast", "handle_general_work"),
    *("start", "stop", "to_basic_block"),
}
# The chance that one statistical check fails on correct code, were its seed drawn anew.
RISK = 1e-5
SIGMAS = stats.norm.isf(RISK / 2)


class TwoRay(em.Fading):
    """A user's own model: two equal paths with independent phases."""

    def sample(self, rng, shape):
        return np.exp(2j * np.pi * rng.random((2, *shape))).sum(axis=0) / math.sqrt(2)

    def log_mgf(self, s):
        return s + np.log(special.ive(0, s)) + np.abs(np.real(s))


class GammaPower(em.Fading):
    """Nakagami fading as a user would write it, with no closed forms."""

    def __init__(self, m):
        self.m = m

    def sample(self, rng, shape):
        return np.sqrt(rng.gamma(self.m, 1 / self.m, shape))

    def log_mgf(self, s):
        return -self.m * np.log(1 - s / self.m)


def reference_channel(entry):
    if "m" in entry:
        return em.Channel(em.Nakagami(entry["m"]), entry["snr_db"])
    k_db = entry.get("k_db")
    return em.Channel(em.Rayleigh() if k_db is None else em.Rician(k_db), entry["snr_db"])


def normals(rng, *shape):
    """Circular complex normals of unit power."""
    return (rng.standard_normal((*shape, 2)) @ [1, 1j] / math.sqrt(2)).astype(np.complex64)


def assert_binomial(count, trials, probability):
    low, high = stats.binom.interval(1 - RISK, trials, probability)
    assert low <= count <= high, f"{count} of {trials}, expected {probability * trials:.1f}"


def assert_mean(samples, expected):
    """The mean of independent samples, within the error that their own spread implies."""
    samples = np.ravel(samples)
    error = samples.std() / math.sqrt(samples.size)
    assert abs(samples.mean() - expected) <= SIGMAS * error + 1e-6


def in_chunks(push, items, rng, longest=50):
    """push(chunk) over random chunks of the items, joined."""
    cuts = np.cumsum(rng.integers(1, longest, len(items)))
    return np.concatenate([push(chunk) for chunk in np.split(items, cuts[cuts < len(items)])])


def python(*arguments, **options):
    """Run this Python in a process of its own."""
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=120, **options)


def median(samples, link):
    """A user's own receiver, as a function."""
    symbols = samples.reshape(-1, link.samples_per_symbol * link.antennas)
    energies = np.median(abs(symbols) ** 2, axis=1) / np.log(2)
    return link.constellation.labels[np.searchsorted(link.constellation.thresholds, energies)]


class Lagging(em.Scheme):
    """A user's own scheme, with its own modulator, and decisions that come five symbols late."""

    options, takes = (), "energies"

    def __init__(self, link):
        super().__init__(link)
        self.powers, self.held = np.linspace(0, 2, link.levels), np.empty(0, int)

    def modulate(self, symbols):
        return 1j * np.sqrt(self.powers[symbols])

    def detect(self, energies):
        misses = abs(energies[:, None] - self.powers - self.link.channel.noise_power)
        decided, self.held = np.split(np.append(self.held, misses.argmin(axis=1)), [-5])
        return decided

    def flush(self):
        return self.held


def arguments_of(function):
    """Its parameters by name, without self. A plain exception has no signature."""
    is_plain = inspect.isclass(function) and function.__init__ is ValueError.__init__
    found = {} if is_plain else inspect.signature(function).parameters
    return {name: each for name, each in found.items() if name != "self"}


OWN_CODE = """
import numpy as np
from gnuradio import energymod as em

class Thrice(em.Code):
    data_bits, coded_bits = 1, 3
    def encode(self, bits):
        return np.tile(bits, 3)
    def decode(self, llrs):
        return np.sign(llrs).sum(axis=1, keepdims=True) > 0
"""
