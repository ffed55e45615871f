# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from flowgraph import run
from gnuradio import energymod as em
from scipy import special, stats
from support import RAYLEIGH, SIGMAS


def test_ratios_are_those_of_the_gamma_densities():
    c, energies = em.design.exact(8, RAYLEIGH), np.geomspace(0.03, 7, 500, dtype=np.float32)
    logs = stats.gamma.logpdf(energies[:, None], 20, scale=(c.powers + 0.1) / 20)
    expected = [
        special.logsumexp(logs[:, one], axis=1) - special.logsumexp(logs[:, ~one], axis=1)
        for one in ((c.labels >> shift & 1) == 1 for shift in (2, 1, 0))
    ]
    ratios = run(energies, em.soft_slicer(c, RAYLEIGH, 20, scale=0.5), max_items=7)
    np.testing.assert_allclose(
        2 * ratios, np.clip(np.transpose(expected), -80, 80).ravel(), atol=0.01
    )


def assert_calibrated(ratios, sent, slack):
    """Bits are wrong as often as their ratios say, in each band of confidence."""
    bits = np.unpackbits(sent[:, None], axis=1)[:, -2:].ravel()
    wrong, doubt = (ratios > 0) != bits, special.expit(-np.abs(ratios))
    for low, high in (0, 1), (1, 2), (2, 4), (4, 7), (7, 81):
        band = (np.abs(ratios) >= low) & (np.abs(ratios) < high)
        expected = doubt[band].sum()
        assert band.sum() > 500
        assert abs(wrong[band].sum() - expected) < SIGMAS * np.sqrt(expected + 1) + slack * expected


SENT = np.random.default_rng(0).integers(0, 4, 150_000, np.uint8)


@pytest.mark.parametrize(
    "channel", [em.Channel(em.Nakagami(2), 5), em.Channel(em.Rician(0), 5, correlation=0.7)]
)
def test_the_fixed_receivers_ratios_are_calibrated(channel):
    c = em.design.exact(4, channel)
    ratios = run(
        SENT,
        em.power_modulator(c, samples_per_symbol=2),
        em.simo_channel(channel, 8, coherence=2, seed=1),
        em.energy_detector(8, samples_per_symbol=2),
        em.soft_slicer(c, channel, 8, samples_per_symbol=2),
    )
    assert_calibrated(ratios, SENT, slack=0)


def test_the_tracking_receivers_ratios_are_calibrated():
    channel = em.Channel(em.Rayleigh(), 5)
    c = em.design.finite(4, channel, 16, receiver="tracking")
    ratios = run(
        SENT,
        em.tracking_modulator(c, pilot_spacing=256),
        em.simo_channel(channel, 16, coherence=256, seed=1),
        em.energy_detector(16),
        em.tracking_slicer(c, 16, pilot_spacing=256, soft=True),
    )
    # These ratios rest on estimates, so they are allowed to be a tenth off.
    assert_calibrated(ratios, SENT, slack=0.1)


@pytest.mark.parametrize("impairment", [{"adc_bits": 3}, {"taps": [0.9, 0.1]}])
def test_ratios_allow_for_a_quantiser_and_for_echoes(impairment):
    link = em.Link(levels=4, antennas=16, method="finite", **impairment)
    received = link.propagate(link.modulate(SENT[:30_000]), seed=1)
    unaware = em.Link(constellation=link.constellation, antennas=16)
    signs = 1 - 2.0 * np.unpackbits(SENT[:30_000, None], axis=1)[:, -2:]
    # The bits of surprise that the ratios leave, which true ratios make least.
    aware, plain = (np.logaddexp(0, signs * each.llrs(received)) for each in (link, unaware))
    gain = (plain - aware).sum(axis=1)
    assert gain.mean() > SIGMAS * gain.std() / np.sqrt(gain.size)
