# SPDX-License-Identifier: GPL-3.0-or-later
"""The two ways to the ML detector's likelihoods: a recursion along the antennas, and the modes."""

import numpy as np
import pytest
from gnuradio import energymod as em
from gnuradio.energymod._channel import toeplitz
from gnuradio.energymod._schemes.ml import MlDetector
from support import RAYLEIGH, normals


@pytest.mark.parametrize("fading", [em.Rayleigh(), em.Rician(3)])
@pytest.mark.parametrize("coefficient", [0.9, 0.3 - 0.7j])
def test_a_coefficient_and_its_matrix_give_the_same_likelihoods(fading, coefficient):
    used, y = em.design.exact(8, RAYLEIGH), normals(np.random.default_rng(0), 50, 21)
    recursive, modal = (
        MlDetector(used, em.Channel(fading, 5, correlation=given), 21, 3).likelihoods(y)
        for given in (coefficient, toeplitz.matrix(coefficient ** np.arange(21)))
    )
    np.testing.assert_allclose(recursive - recursive[:, :1], modal - modal[:, :1], atol=2e-3)
