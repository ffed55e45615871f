# SPDX-License-Identifier: GPL-3.0-or-later
"""OFDM: its waveform, and the time-domain chain against the model of each subcarrier."""

import math

import numpy as np
import pytest
from flowgraph import run
from gnuradio import energymod as em
from gnuradio.energymod._blocks.simulation import simulate
from gnuradio.energymod._link import medium
from gnuradio.energymod._link.description import plan_of
from gnuradio.energymod._link.ends import Receiver, Transmitter
from support import SIGMAS, normals

BAND = {"levels": 4, "antennas": 2, "subcarriers": 64, "spread": 8, "taps": "exponential:2"}
MEASURED = em.Measured(normals(np.random.default_rng(0), 5, 2, 13), subcarrier_axis=2)


def test_each_symbol_lies_on_evenly_spaced_subcarriers_behind_a_prefix():
    link = em.Link(levels=4, subcarriers=14, spread=3, taps=[1, 1, 1])
    samples = link.modulate([0, 1, 3, 2, 2]).reshape(2, 16)
    np.testing.assert_array_equal(samples[:, :2], samples[:, -2:])
    powers = np.abs(np.fft.fft(samples[:, 2:])) ** 2 / 14
    levels = link.constellation.powers
    expected = [[*np.tile(levels, 3), 0, 0], [*np.tile([levels[3], 0, 0, 0], 3), 0, 0]]
    np.testing.assert_allclose(powers, expected, atol=1e-5)


def test_scrambling_keeps_the_peak_power_down():
    link = em.Link(levels=4, subcarriers=256, spread=8)
    sent = np.random.default_rng(0).integers(0, 4, 32 * 200)
    # Unscrambled, levels of one sign would add up to a peak over 20 dB above the mean.
    peaks = np.abs(link.modulate(sent).reshape(200, -1)).max(axis=1) ** 2
    assert 10 * np.log10(np.quantile(peaks, 0.99)) < 10.5
    steady = np.abs(link.modulate(np.full(32, 2))) ** 2
    assert steady.max() < 2 * steady.mean()


@pytest.mark.parametrize(
    "changes",
    [
        {"coherence": 3},
        {"k_db": 3, "correlation": 0.5, "doppler": 1e-3},
        {"subcarriers": 4, "spread": 2},
        {"fading": MEASURED, "subcarriers": None, "taps": None, "spread": 3, "coherence": 2},
    ],
)
def test_the_flowgraph_in_time_gives_each_subcarriers_values(changes):
    link = em.Link(**BAND | {"snr_db": 100} | changes)
    plan = plan_of(link)
    sent = np.random.default_rng(0).integers(0, 4, 40 * plan.groups, np.uint8)
    blocks = link.blocks(seed=3)
    in_time = Receiver(plan).branches(run(sent, *blocks[:-1], max_items=500))
    modelled = np.empty_like(in_time)
    medium.by_subcarrier(plan, 3, link.spread).apply(0, Transmitter(plan).values(sent), modelled)
    assert len(in_time) == sent.size
    np.testing.assert_allclose(in_time, modelled, atol=2e-4)


def test_the_flowgraph_uses_the_stock_fft_and_prefixer():
    names = [block.name() for block in em.Link(**BAND).blocks(seed=1)]
    assert "fft" in names[1] and names[2] == "ofdm_cyclic_prefixer"


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"taps": [0.7, 0.3], "k_db": 3, "correlation": 0.6},
        {"receiver": "dpsk", "coherence": 4, "snr_db": -3},
    ],
)
def test_the_exact_rate_allows_for_the_subcarriers_correlation(changes):
    link = em.Link(**BAND | changes)
    tally = simulate(link, 1, 60_000)[0].uncoded
    by_subcarrier = link.simulate(60_000, seed=2)
    for count in tally.symbol_errors.count, by_subcarrier.symbol_errors:
        assert abs(count - 60_000 * link.exact_ser) < SIGMAS * math.sqrt(
            tally.symbol_errors.squares
        )
    independent = link.replace(
        antennas=16, correlation=0, **dict.fromkeys(("subcarriers", "spread", "taps"))
    )
    assert link.exact_ser > 1.05 * independent.exact_ser


def test_a_carrier_offset_makes_subcarriers_interfere():
    link = em.Link(**BAND | {"antennas": 8})
    offset = link.replace(frequency_spread=0.5 / 64)
    assert offset.simulate(20_000, seed=1).ser_low > 10 * link.exact_ser


@pytest.mark.parametrize(
    ("name", "spread", "known_gain_ser"),
    [
        ("wifi-4-antennas", 11, 8e-6),
        ("wifi-3-antennas", 5, 1.9e-3),
        ("wifi-3-antennas", 10, 1.8e-4),
    ],
)
def test_tracking_on_measured_wifi_is_within_twice_the_known_gain(
    data_dir, name, spread, known_gain_ser
):
    measured = em.load_channel(data_dir / name / "h.npy", antenna_axis=1, subcarrier_axis=2)
    link = em.Link(levels=4, fading=measured, spread=spread, receiver="tracking", coherence=256)
    whole_pass = measured.snapshots * 248 * (measured.subcarriers // spread)
    assert link.overhead <= 0.1
    assert link.simulate(whole_pass, seed=1).ser <= 2 * known_gain_ser


def test_finite_designs_for_the_quantiser_under_ofdm():
    link = em.Link(**BAND | {"antennas": 4, "method": "finite"})
    coarse = link.replace(adc_bits=3)
    unaware = coarse.replace(method=None, constellation=link.constellation)
    assert coarse.simulate(2e4, seed=1).ser_high < unaware.simulate(2e4, seed=1).ser_low / 3


def test_a_sweeps_chunks_go_on_through_the_same_fading():
    given = BAND | {"antennas": 32, "coherence": 3, "snr_db": -3}
    for radios in {}, {"phase_noise_deg": 1}:
        (row,) = em.sweep.run(**given | radios, errors=math.inf, symbols=12_000, seed=1, workers=1)
        whole = em.Link(**given | radios).simulate(12_000, seed=1)
        assert row["symbol_errors"] == whole.symbol_errors > 100


def test_dpsk_sees_the_doppler_of_a_whole_ofdm_symbol():
    link = em.Link(**BAND, receiver="dpsk", doppler=0.2 / 82)
    rates = link.simulate(40_000, seed=1)
    assert 0.001 < 0.8 * rates.ser_low < link.exact_ser < 1.2 * rates.ser_high
    with pytest.raises(ValueError, match="16 OFDM symbols of 82 samples"):
        link.replace(coherence=16)
