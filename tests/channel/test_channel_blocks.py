# SPDX-License-Identifier: GPL-3.0-or-later
"""`simo_channel` and `front_end`: the emulator's very samples, and setters that make no jump."""

import numpy as np
import pytest
from flowgraph import run
from gnuradio import energymod as em
from gnuradio.energymod._channel import FrontEnd
from gnuradio.energymod._channel.emulator import Emulator
from scipy import special
from support import RAYLEIGH, assert_mean, normals

QUIET = em.Channel(em.Rayleigh(), 100)
RADIOS = {"phase_noise_deg": 3, "frequency_spread": 0.01, "gain_spread_db": 2, "adc_bits": 10}
X = normals(np.random.default_rng(0), 700)


def step(block, items):
    """One call of the block's work, so that a test knows where a setter takes effect."""
    items = np.ones(items) if np.isscalar(items) else items
    out = np.empty((len(items), block._outputs[0].width), np.complex64)
    block._step([items.astype(np.complex64)], [out])
    return out


@pytest.mark.parametrize("max_items", [7, 10_000])
def test_the_two_blocks_give_the_emulators_samples(max_items):
    options, expected = {"coherence": 3, "doppler": 0.01, "taps": "3,0,1", "seed": 4}, X.repeat(5)
    expected = expected.reshape(-1, 5)
    Emulator(RAYLEIGH, 5, **options, front_end=FrontEnd(**RADIOS)).apply(0, X, expected)
    chain = em.simo_channel(RAYLEIGH, 5, **options), em.front_end(RAYLEIGH, 5, **RADIOS, seed=4)
    np.testing.assert_array_equal(run(X, *chain, max_items=max_items), expected)


def check_setter(make, settings, name, value, items):
    changed = make(**settings)
    getattr(changed, f"set_{name}")(value)
    expected = step(make(**settings | {name: value}), items)
    np.testing.assert_array_equal(step(changed, items), expected)
    assert (expected != step(make(**settings), items)).mean() > 0.5


@pytest.mark.parametrize(
    ("name", "value"), [("channel", QUIET), ("coherence", 9), ("doppler", 0.01), ("taps", [1, 1])]
)
def test_a_channel_setter_acts_as_the_argument_does(name, value):
    check_setter(em.simo_channel, {"channel": RAYLEIGH, "antennas": 3, "seed": 1}, name, value, X)


@pytest.mark.parametrize(
    ("name", "value"),
    [("channel", QUIET), ("adc_headroom_db", 6), ("adc_bits", None)]
    + [(name, value / 2) for name, value in RADIOS.items()],
)
def test_a_front_end_setter_acts_as_the_argument_does(name, value):
    settings = {"channel": RAYLEIGH, "antennas": 7, "seed": 1, **RADIOS}
    check_setter(em.front_end, settings, name, value, X.reshape(-1, 7))


@pytest.mark.parametrize("correlation", [None, 0.5, em.OneRing(20, 10)])
def test_a_new_doppler_changes_the_speed_and_not_the_gains(correlation):
    channel = em.Channel(em.Rayleigh(), 100, correlation=correlation)
    block, steady = (em.simo_channel(channel, 8, doppler=1e-3, seed=1) for _ in range(2))
    expected = step(steady, 5400)
    step(block, 5000)
    block.set_doppler(4e-3)
    np.testing.assert_allclose(step(block, 50), expected[5000:5200:4], atol=1e-4)
    block.set_doppler(2e-3)
    np.testing.assert_allclose(step(block, 100), expected[5200::2], atol=1e-4)


def test_a_new_coherence_keeps_the_time_of_a_moving_channel():
    block, steady = (em.simo_channel(QUIET, 8, doppler=1e-3, seed=1) for _ in range(2))
    expected = step(steady, 6000)
    step(block, 5003)
    block.set_coherence(10)
    np.testing.assert_allclose(
        step(block, 25), expected[5003:5033:10].repeat(10, 0)[:25], atol=1e-4
    )
    block.set_coherence(2)
    np.testing.assert_allclose(step(block, 20)[::2], expected[5028:5048:2], atol=1e-4)


@pytest.mark.parametrize("fading", [em.Rician(3), em.Nakagami(2), em.Measured(X.reshape(-1, 4))])
def test_a_new_coherence_lets_the_draw_go_on_and_then_takes_the_next(fading):
    block, steady = (
        em.simo_channel(em.Channel(fading, 100), 4, coherence=10, seed=1) for _ in range(2)
    )
    draws = step(steady, 200)[::10]
    step(block, 104)
    block.set_coherence(30)
    np.testing.assert_allclose(step(block, 35), draws[10:12].repeat([26, 9], 0), atol=1e-4)
    block.set_coherence(3)
    np.testing.assert_allclose(step(block, 6), draws[12:14].repeat(3, 0), atol=1e-4)


@pytest.mark.parametrize(("before", "after"), [(0, 1e-3), (1e-3, 0)])
def test_turning_doppler_on_or_off_waits_for_the_next_draw(before, after):
    block = em.simo_channel(QUIET, 500, coherence=50, doppler=before, seed=1)
    last = step(block, 120)[-1]
    block.set_doppler(after)
    y = step(block, 100)
    np.testing.assert_allclose(y[:30], np.tile(last, (30, 1)), atol=1e-4)
    assert_mean(y[80] * y[30].conj(), special.j0(0.1 * np.pi) if after else 0)


@pytest.mark.parametrize("options", [{"coherence": 40}, {"doppler": 1e-3}, {"taps": "1,1,1"}])
def test_a_new_snr_keeps_the_fading_and_the_echoes(options):
    block, steady = (
        em.simo_channel(channel, 4, seed=1, **{"coherence": 2} | options)
        for channel in (RAYLEIGH, QUIET)
    )
    for each in block, steady:
        step(each, X[:301])
        each.set_coherence(25)
        step(each, X[:99])
    block.set_channel(QUIET)
    np.testing.assert_array_equal(step(block, X), step(steady, X))


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ((em.Rician(3), None), (em.Rician(3.05), None)),
        ((em.Nakagami(2), None), (em.Nakagami(2.01), None)),
        ((em.Rayleigh(), 0.5), (em.Rayleigh(), 0.505)),
        ((em.Rayleigh(), em.OneRing(0, 10)), (em.Rayleigh(), em.OneRing(0, 10.01))),
    ],
)
def test_a_small_change_of_the_model_moves_the_gains_little(before, after):
    first, second = (em.Channel(model, 100, correlation=c) for model, c in (before, after))
    block = em.simo_channel(first, 40, coherence=100, seed=1)
    last = step(block, 150)[-1]
    block.set_channel(second)
    assert 1e-4 < np.abs(step(block, 1) - last).max() < 0.05


@pytest.mark.parametrize("name", ["phase_noise_deg", "frequency_spread"])
def test_no_phase_jumps_at_a_setter(name):
    block, steady = (em.front_end(QUIET, 6, seed=1, **{name: RADIOS[name]}) for _ in range(2))
    ones = np.ones((1000, 6))
    expected = step(steady, np.ones((1100, 6)))[1000:]
    step(block, ones)
    getattr(block, f"set_{name}")(2 * RADIOS[name])
    doubled = expected**2 / expected[0]
    np.testing.assert_allclose(step(block, ones[:99]), doubled[:99], atol=1e-4)
    getattr(block, f"set_{name}")(0)
    np.testing.assert_allclose(step(block, ones), ones * doubled[99], atol=1e-4)


def test_a_refused_setting_leaves_the_block_as_it_was():
    block, steady = (em.simo_channel(RAYLEIGH, 3, coherence=100, seed=1) for _ in range(2))
    with pytest.raises(ValueError, match="faster than its draws"):
        block.set_doppler(0.1)
    block.set_channel(RAYLEIGH)
    np.testing.assert_array_equal(step(block, X), step(steady, X))


def test_a_restart_takes_the_next_draw_and_empties_the_delay_line():
    block, steady = (em.simo_channel(QUIET, 3, coherence=10, taps="1,1", seed=1) for _ in range(2))
    step(block, 20)
    block._reset()
    first = step(block, 4)
    block._reset()
    expected = step(steady, np.arange(40) % 10 < 4)
    np.testing.assert_array_equal(first, expected[20:24])
    np.testing.assert_array_equal(step(block, 4), expected[30:34])
