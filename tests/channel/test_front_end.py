# SPDX-License-Identifier: GPL-3.0-or-later
"""The radios' impairments, against their definitions."""

import numpy as np
import pytest
from gnuradio import energymod as em
from gnuradio.energymod._channel import FrontEnd
from gnuradio.energymod._channel.emulator import Emulator
from gnuradio.energymod._channel.impairments import Impairments
from scipy import stats
from support import RISK, assert_mean, normals

ALL = {"phase_noise_deg": 3, "frequency_spread": 0.01, "gain_spread_db": 2, "adc_bits": 12}


def impaired(rows, position=0, seed=1, **settings):
    rows = np.ones(rows, np.complex64) if isinstance(rows, tuple) else rows.copy()
    Impairments(FrontEnd(**settings), rows.shape[1], 0.5, seed).apply(position, rows)
    return rows


def steps(y):
    return np.angle(y[1:] * y[:-1].conj().astype(complex))


def assert_normal(values):
    assert stats.kstest(np.ravel(values), "norm").pvalue > RISK


# Each stretch crosses the edge of a bridge at every level of the walk up to its position's.
@pytest.mark.parametrize("position", [0, 2**18 - 100, 2**48 - 100])
@pytest.mark.parametrize("antennas", [301, 1100])
def test_phase_noise_has_independent_normal_steps(position, antennas):
    y = impaired((200, antennas), position, phase_noise_deg=20)
    np.testing.assert_allclose(np.abs(y), 1, atol=1e-6)
    step = steps(y) / np.radians(20)
    assert_normal(step)
    assert_normal(step[99])
    assert_normal(step.sum(axis=0) / np.sqrt(199))
    assert_mean(step[1:] * step[:-1], 0)
    assert_mean(step[:, 1:] * step[:, :-1], 0)


@pytest.mark.parametrize("lag", [64, 1000, 4096, 10**6, 10**13])
@pytest.mark.parametrize("antennas", [1000, 1100])
def test_the_phases_variance_grows_with_the_lag_at_any_distance(lag, antennas):
    first, second, third = (
        impaired((1, antennas), k * lag, phase_noise_deg=20 / np.sqrt(lag)) for k in (0, 1, 2)
    )
    np.testing.assert_allclose(first, 1, atol=1e-6)
    step = steps(np.concatenate([first, second, third])) / np.radians(20)
    assert_normal(step)
    assert_mean(step**2, 1)
    assert_mean(step[0] * step[1], 0)


@pytest.mark.parametrize("spread", [1e-3, 0.5])
def test_carrier_offsets_are_steady_and_uniform(spread):
    near, far = (
        steps(impaired((150, 500), position, frequency_spread=spread)) for position in (0, 10**17)
    )
    np.testing.assert_allclose(np.exp(1j * (np.vstack([near, far]) - near[0])), 1, atol=5e-4)
    assert stats.kstest(near[0] / (2 * np.pi * spread), stats.uniform(-1, 2).cdf).pvalue > RISK


def test_gains_are_steady_and_uniform_in_decibels():
    y = impaired((2, 3000), 77, gain_spread_db=6)
    np.testing.assert_array_equal(y[0], np.abs(y[1]))
    assert stats.kstest(20 * np.log10(y[0].real), stats.uniform(-6, 12).cdf).pvalue > RISK


@pytest.mark.parametrize(("bits", "headroom_db"), [(1, 0), (3, 9.5), (8, -3)])
def test_the_quantiser_takes_the_nearest_of_its_levels(bits, headroom_db):
    x, full_scale = (
        3 * normals(np.random.default_rng(0), 50, 7),
        0.75**0.5 * 10 ** (headroom_db / 20),
    )
    levels = np.linspace(-full_scale, full_scale, 2 ** (bits + 1) + 1)[1::2]
    nearest = levels[np.abs(x.view(np.float32)[..., None] - levels).argmin(axis=-1)]
    y = impaired(x, adc_bits=bits, adc_headroom_db=headroom_db)
    np.testing.assert_allclose(y.view(np.float32), nearest, rtol=1e-6)


def test_three_bits_on_32_antennas_give_the_directly_simulated_error_rate():
    channel, sent = em.Channel(em.Rayleigh(), 10), np.arange(40_000) % 4
    used, y = em.design.exact(4, channel), np.empty((40_000, 32), np.complex64)
    source = Emulator(channel, 32, coherence=1, doppler=0, seed=1, front_end=FrontEnd(adc_bits=3))
    source.apply(0, np.sqrt(used.powers)[sent].astype(np.complex64), y)
    assert_mean(np.searchsorted(used.thresholds, np.mean(np.abs(y) ** 2, axis=1)) != sent, 0.145)


def test_the_quantiser_comes_last():
    assert np.unique(impaired((100, 9), **ALL | {"adc_bits": 2}).view(np.float32)).size <= 4


@pytest.mark.parametrize("antennas", [1, 3, 33])
def test_any_stretch_equals_the_whole_output_and_the_seed_matters(antennas):
    rng = np.random.default_rng(1)
    x = normals(rng, 9000, antennas)
    whole = impaired(x, **ALL)
    for start, count in [(64, 0), (63, 1), *rng.integers(0, 4500, (8, 2)).tolist()]:
        part = impaired(x[start : start + count], start, **ALL)
        np.testing.assert_array_equal(part, whole[start : start + count])
    for name in "phase_noise_deg", "frequency_spread", "gain_spread_db":
        assert (impaired(x, **{name: ALL[name]}) != impaired(x, seed=2, **{name: ALL[name]})).any()


def test_only_an_ideal_front_end_is_false():
    assert not FrontEnd(adc_headroom_db=3)
    assert all(FrontEnd(**{name: value}) for name, value in ALL.items())


@pytest.mark.parametrize("name", [*ALL, "adc_headroom_db"])
@pytest.mark.parametrize("value", [-100, 1000, np.nan, "3", True])
def test_a_bad_setting_is_refused_by_name(name, value):
    with pytest.raises((TypeError, ValueError), match=name):
        FrontEnd(**{name: value})
