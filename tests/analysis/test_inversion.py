# SPDX-License-Identifier: GPL-3.0-or-later
"""The kernel for quadratic forms, against the same integral in NumPy."""

import dataclasses
import math

import numpy as np
import pytest
from gnuradio import energymod as em
from gnuradio.energymod._theory import inversion
from gnuradio.energymod._theory.energy import EnergyLaw

CHANNELS = [
    (em.Channel(em.Rayleigh(), 40), 1, 1),
    (em.Channel(em.Rician(3), 10), 100, 4),
    (em.Channel(em.Rician(math.inf), -10), 10**7, 1),
    (em.Channel(em.Nakagami(0.5), 20), 3, 2),
    (em.Channel(em.Nakagami(1e4), 0), 16, 1),
    (em.Channel(em.Rician(0), 15, correlation=0.9), 24, 1),
    # So many modes are summed by their cumulants, near enough to the saddle point.
    (em.Channel(em.Rician(6), 0, correlation=0.6), 300, 2),
]


def kernel_and_plain(family, x, side):
    """The kernel gets no log_mgf, so that it fails where it would fall back on NumPy."""
    halves = dataclasses.replace(family, log_mgf=None), dataclasses.replace(family, modes=None)
    return [inversion._invert(half, x, side) for half in halves]


@pytest.mark.parametrize(("channel", "antennas", "samples"), CHANNELS)
def test_energies_far_into_both_tails(instruction_set, channel, antennas, samples):
    rng, law = np.random.default_rng(1), EnergyLaw(channel, antennas, samples)
    powers = rng.exponential(1, 60) * (np.arange(60) > 5)
    spread = np.minimum(law.deviation(powers) / law.mean(powers), 0.2)
    x = law.mean(powers) * np.exp(spread * rng.uniform(-30, 30, 60))
    for side in np.where(x > law.mean(powers), 1, -1), np.zeros(60, int):
        ours, plain = kernel_and_plain(law._family(powers), x, side)
        assert ours == pytest.approx(plain, rel=1e-9, abs=1e-8)


def test_forms_of_both_signs_with_a_gaussian_part(instruction_set):
    rng = np.random.default_rng(2)
    scales, shapes = rng.uniform([0.1, -1, -1], [1, 0, 0.1], (40, 3)), np.array([3.0, 2, 5])
    quadratic = rng.exponential(1, (40, 3)) * (scales > 0)
    family = inversion.Family.of_modes(
        lambda rows: inversion.Modes(scales[rows], shapes, quadratic=quadratic[rows]),
        scales @ shapes,
        1 / scales[:, 0],
        3,
    )
    x = rng.exponential(10, 40)
    ours, plain = kernel_and_plain(family, x, np.where(x > family.mean, 1, -1))
    assert ours == pytest.approx(plain, rel=1e-9)
