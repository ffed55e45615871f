# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from flowgraph import run, run_tagged
from gnuradio import energymod as em
from gnuradio.energymod._schemes.tracking import Tracker, tracking_layout, tracking_modulator
from scipy import stats
from support import GAINS_FILE, RAYLEIGH, SIGMAS, assert_mean, in_chunks

C = em.design.finite(4, RAYLEIGH, 16, receiver="tracking")
LAYOUT = tracking_layout(256, 1, None)


def transmit(frames, gain=1.0, noise=0.1, sent=None):
    """Symbols, and their energies on 16 antennas with this gain and noise for each sample."""
    rng = np.random.default_rng(0)
    sent = rng.integers(0, 4, frames * LAYOUT.data, np.uint8) if sent is None else sent
    powers = np.abs(tracking_modulator(C, 1, LAYOUT).modulate(0, sent)).astype(float) ** 2
    energies = rng.noncentral_chisquare(32, 32 * gain * powers / noise) * noise / 32
    return sent, energies.astype(np.float32)


def decide(energies):
    return Tracker(C, 16, LAYOUT).push(energies).symbols


def test_pilots_come_out_of_the_power_budget():
    sent = np.resize(np.arange(4, dtype=np.uint8), LAYOUT.data)
    samples = run(sent, em.tracking_modulator(C, pilot_spacing=256))
    assert samples.size == 256
    assert np.mean(np.abs(samples) ** 2) == pytest.approx(1, rel=1e-6)


@pytest.mark.parametrize("scale", [1e-4, 1e4])
def test_the_inputs_scale_changes_nothing(scale):
    _, energies = transmit(100, gain=0.4)
    np.testing.assert_array_equal(decide(energies * np.float32(scale**2)), decide(energies))


def test_chunks_change_nothing():
    _, energies = transmit(8, gain=0.3)
    push = Tracker(C, 16, LAYOUT).push
    chunked = in_chunks(lambda chunk: push(chunk).gains, energies, np.random.default_rng(1))
    np.testing.assert_array_equal(chunked, Tracker(C, 16, LAYOUT).push(energies).gains)


def test_it_is_close_to_a_receiver_that_knows_gain_and_noise():
    sent, energies = transmit(1500, gain=0.4)
    powers = np.unique(np.abs(tracking_modulator(C, 1, LAYOUT).modulate(0, sent))) ** 2
    steady = em.Channel(em.Rician(np.inf), 10)
    genie = em.analysis.ser(em.design.from_powers(0.4 * powers, steady, 16), steady, 16)
    errors = np.sum(decide(energies) != sent)
    assert genie * sent.size - SIGMAS * np.sqrt(errors) < errors < 1.35 * genie * sent.size


@pytest.mark.parametrize("with_noise", [False, True])
@pytest.mark.parametrize(("before", "after"), [(1, 10), (10, 1)])
def test_it_recovers_from_a_10_db_step_by_the_next_pilots(before, after, with_noise):
    gain = np.where(np.arange(6 * 256) < 2 * 256 + 100, before, after)
    sent, energies = transmit(6, gain, 0.05 * (gain if with_noise else 1))
    wrong = np.flatnonzero(decide(energies) != sent)
    assert set(wrong // LAYOUT.data) <= {2}


def test_it_survives_silence_an_impulse_and_a_long_run_of_one_level():
    sent, energies = transmit(3, noise=0.03)
    energies[:256], energies[300] = 0, 1e9
    assert np.sum(decide(energies)[LAYOUT.data :] != sent[LAYOUT.data :]) <= 1
    frame = tracking_layout(10**6, 1, None)
    for level in 0, 2:
        sent = np.append(np.full(200_000, level), np.arange(400) % 4).astype(np.uint8)
        powers = np.abs(tracking_modulator(C, 1, frame).modulate(0, sent)) ** 2
        energies = stats.ncx2.rvs(32, 3200 * powers + 1e-9, scale=1 / 3200, random_state=0)
        decided = Tracker(C, 16, frame).push(energies.astype(np.float32)).symbols
        np.testing.assert_array_equal(decided, sent)


def test_estimates_go_out_as_tags():
    _, energies = transmit(60, gain=3.0, noise=0.2)
    _, tags = run_tagged(energies, em.tracking_slicer(C, 16, pilot_spacing=256), max_items=100)
    for key, truth in ("gain", 3.0), ("noise_power", 0.2):
        assert [at for at, name, _ in tags if name == key] == list(range(247, 60 * 248, 248))
        assert_mean([value for _, name, value in tags if name == key], truth)


def test_it_follows_a_moving_channel():
    common = {"levels": 4, "antennas": 8, "snr_db": 15, "doppler": 2e-4}
    tracked = em.Link(**common, receiver="tracking", pilot_spacing=256).simulate(300_000, seed=1)
    assert tracked.ser < em.Link(**common).exact_ser / 200


def test_the_measured_array(data_dir):
    measured = em.Measured(np.load(data_dir / GAINS_FILE).T, values="power")
    link = em.Link(levels=4, fading=measured, receiver="tracking", coherence=256)
    assert link.overhead <= 0.1
    assert link.simulate(20_000 * 248, seed=1).ser_high <= 5e-4
