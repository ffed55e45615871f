# SPDX-License-Identifier: GPL-3.0-or-later
"""Whole flowgraphs against exact error rates, and against the same link on arrays."""

import numpy as np
import pytest
from gnuradio import energymod as em
from gnuradio.energymod._blocks.simulation import simulate
from support import SIGMAS, TwoRay, normals

MEASURED = em.Measured(normals(np.random.default_rng(0), 50, 12) * np.arange(1, 13))


@pytest.mark.parametrize(
    "parameters",
    [
        {},
        {"k_db": 0, "levels": 8, "method": "moments"},
        {"k_db": np.inf, "snr_db": 0, "levels": 5},
        {"m": 0.6, "method": "ask"},
        {"m": 3, "samples_per_symbol": 4, "snr_db": 0},
        {"fading": TwoRay(), "design_snr_db": 12},
        {"fading": MEASURED, "coherence": 4},
        {"coherence": 16, "method": "min_distance"},
        {"correlation": 0.8, "method": "finite"},
        {"k_db": 3, "correlation": em.OneRing(20, 15), "doppler": 0.1},
        {"receiver": "ml", "method": "moments"},
        {"receiver": "pam", "levels": 8, "coherence": 3},
        {
            "receiver": "pam",
            "levels": 16,
            "coherence": 12,
            "pilots": 2,
            "k_db": 0,
            "samples_per_symbol": 2,
        },
        {"receiver": "pam", "pilots": 0, "k_db": 0},
        {"receiver": "pam", "pilots": 0},
        {"receiver": "qam", "levels": 16, "coherence": 8, "snr_db": 5},
        {"receiver": "qam", "levels": 64, "coherence": 12, "pilots": 2, "samples_per_symbol": 2},
        {"receiver": "dpsk", "levels": 8, "coherence": 16, "snr_db": 3, "correlation": 0.6},
        {"receiver": "dpsk", "coherence": 16, "pilot_spacing": 24, "samples_per_symbol": 2},
        {"receiver": "dpsk", "doppler": 0.2},
        {"phase_noise_deg": 30, "frequency_spread": 0.1},
        {"receiver": "pam", "levels": 8, "coherence": 12, "pilot_spacing": 4},
    ],
)
def test_flowgraph_error_rates_are_the_exact_ones(parameters):
    link = em.Link(**{"levels": 4, "antennas": 12, **parameters})
    tally = simulate(link, seed=1, symbols=200_000)[0].uncoded
    counts = tally.summary()
    assert counts["symbols"] == 200_000
    for errors, trials, exact in zip(
        (tally.symbol_errors, tally.bit_errors),
        (200_000, counts["bits"]),
        (link.exact_ser, link.exact_ber),
        strict=True,
    ):
        assert errors.count > 200
        assert abs(errors.count - exact * trials) < SIGMAS * np.sqrt(errors.squares)
    assert counts.items() <= vars(link.simulate(200_000, seed=1)).items()
