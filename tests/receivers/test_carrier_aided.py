# SPDX-License-Identifier: GPL-3.0-or-later
"""Carrier-aided combining, against a receiver that is told the gains."""

import math

import numpy as np
import pytest
from gnuradio import energymod as em
from gnuradio.energymod._dsp.segments import Segments
from gnuradio.energymod._link.description import plan_of
from gnuradio.energymod._link.ends import Receiver
from gnuradio.energymod._schemes import carrier_aided
from scipy import stats
from support import SIGMAS, in_chunks, normals

STEADY = {"k_db": math.inf}


def link_of(**settings):
    return em.Link(**{"receiver": "carrier_aided", "levels": 4, "antennas": 16} | settings)


def genie_ser(link, loss_db=0):
    """That of equally spaced amplitudes from 0, after ideal maximal-ratio combining."""
    quantiles = (np.arange(20_000) + 0.5) / 20_000
    gains = link.antennas if link.k_db == math.inf else stats.gamma.ppf(quantiles, link.antennas)
    snr = 10 ** ((link.snr_db - loss_db) / 10) * link.samples_per_symbol
    gaps = gains * snr / np.mean(np.arange(link.levels) ** 2)
    return 2 * (1 - 1 / link.levels) * np.mean(stats.norm.sf(np.sqrt(gaps / 2)))


def on_walking_phases(link, count, seed=1):
    """Symbols, and what plain NumPy makes of them on steady gains."""
    rng = np.random.default_rng(seed)
    sent = rng.integers(link.levels, size=count, dtype=np.uint8)
    steps = np.radians(link.phase_noise_deg) * rng.standard_normal((count, link.antennas))
    gains = np.exp(1j * (steps.cumsum(axis=0) + rng.uniform(0, 2 * np.pi, link.antennas)))
    noise = math.sqrt(link.channel.noise_power) * normals(rng, count, link.antennas)
    return sent, (gains * link.modulate(sent)[:, None] + noise).astype(np.complex64)


@pytest.mark.parametrize(
    ("settings", "loss_db"),
    [
        ({"levels": 2, "snr_db": -6, "phase_noise_deg": 1, **STEADY}, 0.4),
        ({"snr_db": 4, "phase_noise_deg": 10, **STEADY}, 0.8),
        ({"snr_db": 4, "coherence": 64}, 0.6),
        ({"snr_db": 4, "coherence": 61}, 0.6),
        ({"snr_db": -1, "coherence": 3 * 64, "samples_per_symbol": 3}, 0.6),
        ({"snr_db": 10, "coherence": 128, "levels": 8}, 0.6),
        ({"snr_db": 4, "doppler": 0.002}, 0.7),
    ],
)
def test_it_comes_near_a_receiver_that_knows_the_gains(settings, loss_db):
    link = link_of(**settings)
    rates = link.simulate(60_000, seed=1)
    assert genie_ser(link) < rates.ser_high + (rates.ser_high - rates.ser)
    assert rates.ser < genie_ser(link, loss_db)


@pytest.mark.parametrize("levels", [4, 8])
def test_the_datas_own_mean_leaves_no_error_floor(levels):
    """The mean of a draw's 64 amplitudes is off by 8%, and a gap of 8 levels is 14% of the top."""
    assert link_of(levels=levels, snr_db=30, coherence=64).simulate(30_000, seed=1).ser < 1e-3


def test_it_needs_no_gain_and_takes_silence():
    link = link_of(snr_db=20, antennas=4, **STEADY)
    sent, received = on_walking_phases(link, 500)
    assert np.array_equal(link.detect(7 * received), sent)
    assert not link.llrs(np.zeros_like(received)).any()


@pytest.mark.parametrize("levels", [2, 4])
def test_soft_bits_are_true_odds(levels):
    link = link_of(levels=levels, snr_db=-12 + 3 * levels, phase_noise_deg=3, antennas=8, **STEADY)
    sent, received = on_walking_phases(link, 40_000)
    ratios = link.llrs(received).ravel().astype(float)
    bits = np.unpackbits(sent[:, None], axis=1)[:, -(levels // 2) :].ravel()
    for low, high in (0, 1), (1, 2.5), (2.5, 5):
        own = (low <= abs(ratios)) & (abs(ratios) < high)
        due = np.sum(1 / (1 + np.exp(abs(ratios[own]))))
        assert abs(np.sum((ratios[own] > 0) != bits[own]) - due) < SIGMAS * math.sqrt(due)


@pytest.mark.parametrize(("antennas", "snr_db"), [(1, 2.0), (16, -9.9)])
def test_ldpc_frames_arrive_at_the_stated_snr(antennas, snr_db):
    """At a rate of 1%, more than 3 of 40 frames fail once in 1,400 runs."""
    code = em.Ldpc(832, 1664)
    link = link_of(levels=2, antennas=antennas, snr_db=snr_db, phase_noise_deg=1, **STEADY)
    assert link.replace(code=code).simulate(40 * 1664, seed=1).frame_errors <= 3
    assert link.replace(code=code, receiver="energy").simulate(10 * 1664, seed=1).fer > 0.8


@pytest.mark.parametrize(
    "settings",
    [{"phase_noise_deg": 8, **STEADY}, {"doppler": 0.004}, {"frequency_spread": 0.004, **STEADY}],
)
def test_the_default_window_beats_a_shorter_and_a_longer_one(settings):
    link = link_of(levels=2, snr_db=-7, **settings)
    shorter, default, longer = (
        link.replace(memory=factor * link.memory).simulate(30_000, seed=1).ser
        for factor in (0.2, 1, 5)
    )
    assert 1.15 * default < min(shorter, longer)


@pytest.mark.parametrize("coherence", [1, 50, 4096 + 77])
def test_a_long_stream_gives_the_same_in_any_chunks(coherence):
    link = link_of(antennas=3, k_db=6, coherence=coherence, phase_noise_deg=2)
    _, received = on_walking_phases(link, 2 * 4096 + 300)
    for soft, whole in (False, link.detect), (True, link.llrs):
        end = Receiver(plan_of(link), soft=soft)
        pushed = in_chunks(end.push, received, np.random.default_rng(1), 700)
        np.testing.assert_allclose(np.concatenate([pushed, end.flush()]), whole(received), 0, 1e-3)


@pytest.mark.parametrize("draw", [None, 3, 8, 11, 16, 29])
@pytest.mark.parametrize("count", [0, 2, 8, 9, 100])
def test_segments_cover_each_row_once_and_stay_within_a_draw(draw, count):
    rows, segments = np.arange(count)[:, None], Segments(8, draw, 20)
    chunks = np.split(rows, np.sort(np.random.default_rng(count).integers(count + 1, size=4)))
    batches = [batch for chunk in chunks for batch in segments.push(chunk)] + segments.flush()
    assert [row for each, repeats in batches for row in each.ravel()[repeats:]] == [*range(count)]
    for segment in (segment for each, _ in batches for segment in each[..., 0]):
        start = segment[0] // (draw or 1000) * (draw or 1000)
        available = min(draw or 1000, count - start)
        assert list(segment) == [*range(segment[0], segment[0] + min(8, available))]
        assert segment[-1] < start + available


def test_its_levels_are_equal_steps_unless_a_method_is_named():
    assert link_of(coherence=64).constellation.powers == pytest.approx(np.arange(4) ** 2 / 3.5)
    assert link_of(coherence=64, method="exact").constellation.method == "exact"


def test_a_channel_with_no_carrier_brings_a_warning(caplog):
    carrier_aided._warn_of_fast_fading.cache_clear()
    link_of(coherence=64), link_of(k_db=0), link_of(doppler=0.01)
    assert not caplog.text
    link_of()
    assert "no phase reference" in caplog.text
