# SPDX-License-Identifier: GPL-3.0-or-later
"""Echoes: the profile, the delay line, and the taps' statistics."""

import itertools

import numpy as np
import pytest
from gnuradio import energymod as em
from gnuradio.energymod._channel import checked_taps
from gnuradio.energymod._channel.emulator import Emulator
from scipy import special
from support import SIGMAS, GammaPower, assert_mean, normals


def emulator(fading, antennas, taps, *, snr_db=100, correlation=None, **options):
    channel = em.Channel(fading, snr_db, correlation=correlation)
    options = {"coherence": 1, "doppler": 0, "seed": 1} | options
    return Emulator(channel, antennas, taps=taps, **options)


def output(source, samples, position=0):
    out = np.empty((len(samples), source.antennas), np.complex64)
    source.apply(position, np.asarray(samples, np.complex64), out)
    return out


def impulse_responses(source, draws):
    """Draws × delays × antennas, from one impulse at the start of each draw."""
    impulses = np.arange(draws * source.coherence) % source.coherence == 0
    return output(source, impulses).reshape(draws, source.coherence, -1).astype(complex)


@pytest.mark.parametrize(
    ("value", "expected"),
    [
        *((flat, None) for flat in (None, "", "none", [5], "1,0", "exponential:0")),
        *((text, (0.9, 0.1)) for text in ("0.9,0.1", " 9, 1 ", "[9 1 0]", np.array([9, 1]))),
        ([0, 2, 0, 2], (0, 0.5, 0, 0.5)),
    ],
)
def test_forms_of_a_profile(value, expected):
    assert checked_taps(value) == expected


@pytest.mark.parametrize("rms", [0.3, 1, 7.5, 100])
def test_an_exponential_profile_has_the_rms_spread(rms):
    powers = checked_taps(f"Exponential: {rms}")
    delays = np.arange(len(powers))
    assert np.sqrt(delays**2 @ powers - (delays @ powers) ** 2) == pytest.approx(rms, rel=0.01)
    np.testing.assert_allclose(np.diff(np.log(powers)), np.log(powers[1] / powers[0]))
    assert checked_taps(powers) == powers


@pytest.mark.parametrize(
    "value",
    [
        *(0.9, [], [0, 0], [0, -3], [1, np.nan], [1j], [[1, 2]], [1] * 1025, b"1", "1,,2", "1;2"),
        *("exponential", "exponential:-1", "exponential:1e9", "uniform:3"),
    ],
)
def test_a_bad_profile_is_refused(value):
    with pytest.raises((TypeError, ValueError), match=r"tap|delay spread"):
        checked_taps(value)


@pytest.mark.parametrize("fading", [em.Rayleigh(), em.Rician(6), em.Nakagami(3), GammaPower(2)])
def test_taps_have_their_powers_and_are_uncorrelated(fading):
    h = impulse_responses(emulator(fading, 5, [5, 0, 3, 2], coherence=5), 4000)
    for delay, power in enumerate([0.5, 0, 0.3, 0.2, 0]):
        assert_mean(np.abs(h[:, delay]) ** 2, power)
    for one, other in (0, 2), (0, 3), (2, 3):
        assert_mean(h[:, one] * h[:, other].conj(), 0)
    echo = 2 if isinstance(fading, em.Rician) else fading.fourth_moment
    assert_mean(np.abs(h[:, 2]) ** 4, 0.09 * echo)


def test_the_first_tap_is_the_flat_channel_and_has_the_line_of_sight():
    flat, h = (
        impulse_responses(emulator(em.Rician(3), 4, taps, coherence=3), 3000)
        for taps in (None, [0, 0.64, 0.36])
    )
    np.testing.assert_allclose(h[:, 1], 0.8 * flat[:, 0], atol=1e-4)
    assert_mean(h[:, 2], 0)


def test_an_echo_has_the_channels_correlation_and_doppler():
    source = emulator(em.Rayleigh(), 200, [1, 1], correlation=0.5j, coherence=2, doppler=0.05)
    echo = impulse_responses(source, 3000)[:, 1] * np.sqrt(2)
    assert_mean(np.mean(echo[:, 1:] * echo[:, :-1].conj(), axis=0)[::8], 0.5j)
    later = np.mean(echo[3:] * echo[:-3].conj(), axis=0)[::8]
    assert abs(later.mean() - special.j0(0.6 * np.pi)) < SIGMAS * later.std() / 5 + 0.003


@pytest.mark.parametrize("k_db", [-np.inf, 3])
def test_fast_fading_has_the_mean_and_variance_of_its_taps(k_db):
    x, direct = np.array([2, 0, 0, 1j, 1, 0]), 1 / (1 + 10 ** (-k_db / 10))
    y = output(emulator(em.Rician(k_db), 20_000, [0.6, 0.1, 0.3], snr_db=10), x)
    powers = np.convolve(np.abs(x) ** 2, [0.6, 0.1, 0.3])
    for row, sample, power in zip(y, x, powers, strict=False):
        assert_mean(row, np.sqrt(0.6 * direct) * sample)
        assert_mean(np.abs(row) ** 2, power + 0.1)


def test_a_measurement_is_convolved_with_its_own_taps():
    rng = np.random.default_rng(0)
    measured, x = em.Measured(normals(rng, 3, 5, 4), tap_axis=2, antenna_axis=1), normals(rng, 70)
    source = emulator(measured, 2, None, coherence=10)
    padded = np.append(np.zeros(3), x)
    expected = [measured.h[n // 10 % 3, :2] @ padded[n : n + 4][::-1] for n in range(70)]
    np.testing.assert_allclose(output(source, x), expected, atol=1e-4)
    assert source.memory == 3
    with pytest.raises(ValueError, match="Leave taps out"):
        emulator(measured, 2, [1, 1])


@pytest.mark.parametrize(
    "options", [{}, {"coherence": 7}, {"correlation": 0.5}, {"doppler": 0.01, "coherence": 2}]
)
def test_calls_continue_the_stream_and_a_jump_finds_silence(options):
    rng = np.random.default_rng(1)
    x = normals(rng, 2000)
    whole = output(emulator(em.Rician(0), 33, [3, 0, 1, 1], snr_db=5, **options), x)
    source = emulator(em.Rician(0), 33, [3, 0, 1, 1], snr_db=5, **options)
    cuts = [0, 1, 1, 2, 4, 900, 901, 2000]
    parts = [output(source, x[a:b], a) for a, b in itertools.pairwise(cuts)]
    np.testing.assert_array_equal(np.concatenate(parts), whole)
    jumped = output(source, x[500:], 500)
    np.testing.assert_array_equal(jumped[source.memory :], whole[503:])
    x[:500] = 0
    np.testing.assert_array_equal(jumped, output(source, x)[500:])


def test_doppler_on_too_many_gains_is_refused():
    with pytest.raises(ValueError, match="antennas × taps may be at most 16,384"):
        emulator(em.Rayleigh(), 4096, [1] * 5, doppler=0.01)
