# SPDX-License-Identifier: GPL-3.0-or-later
"""Any scheme's symbols on the air, on arrays."""

import numpy as np
import pytest
from gnuradio import energymod as em
from gnuradio.energymod._modem.format.values import TRAILER_SYMBOLS
from gnuradio.energymod._modem.receiver.values import _has_trailer
from modem import air, fading, free

STEADY = {"fading": em.Rician(np.inf), "antennas": 4}


def qpsk(count, seed=0):
    return np.exp(0.5j * np.pi * np.random.default_rng(seed).integers(4, size=count))


def error_db(heard, values):
    """Each antenna's error, after the one gain that it is allowed."""
    gains = values.conj() @ heard / (values.conj() @ values)
    return 10 * np.log10(np.mean(abs(heard / gains - values[:, None]) ** 2, axis=0))


@pytest.mark.parametrize(
    ("channel", "settings"),
    [
        ("Doppler 0.03", {"levels": 8, "antennas": 8, "snr_db": 25}),
        ("steady", {"levels": 4, "receiver": "dpsk", "snr_db": 3, "coherence": 10**9} | STEADY),
        ("steady", {"levels": 16, "receiver": "qam", "snr_db": 8, "coherence": 256} | STEADY),
    ],
    ids=["energy", "dpsk", "qam"],
)
def test_free_running_radios_err_as_the_simulator_does(channel, settings):
    link = em.Link(**settings)
    ser, heard = fading.symbol_error_rate(link, fading.CHANNELS[channel], 30_000)
    assert heard.symbol_snr_db == pytest.approx(link.snr_db, abs=0.3)
    assert ser == pytest.approx(link.simulate(500_000, seed=1).ser, rel=0.25)


@pytest.mark.parametrize("burst_symbols", [100, 4096, 20_000])
def test_each_radio_keeps_one_phase_and_leaks_nothing_between_symbols(burst_symbols):
    values = qpsk(20_000 if burst_symbols > 100 else 950)
    samples = em.Modem(burst_symbols=burst_symbols).modulate_symbols(values)
    heard = em.Modem().demodulate_symbols(fading.Array(samples, fading.steady, 4).free(1e-6))
    assert heard.samples.shape == (len(values), 4)
    assert error_db(heard.samples, values).max() < -33


def test_antennas_get_equal_noise_and_a_mean_gain_of_one():
    values, gains = qpsk(30_000), np.array([1, 2j, 0.5])
    samples = em.Modem().modulate_symbols(values)[:, None] * gains
    samples = (samples + 0.1 * air.noise(*samples.shape)) * [1e-3, 1, 40]
    heard = em.Modem().demodulate_symbols(samples)
    found = values.conj() @ heard.samples / len(values)
    np.testing.assert_allclose(found / found[0], gains, rtol=0.06)
    assert np.mean(abs(found) ** 2) == pytest.approx(1, rel=0.02)
    noise = np.var(heard.samples - np.outer(values, found), axis=0)
    np.testing.assert_allclose(noise, 10 ** (-heard.symbol_snr_db / 10), rtol=0.15)


def test_a_constant_envelope_is_lined_up_at_zero_db_though_radios_start_bursts_late():
    values = qpsk(30_000)
    array = fading.Array(em.Modem().modulate_symbols(values), fading.steady, 4)
    streams = array.free(fading.noise_power(0, 8 * (0.7 / 10**0.6) ** 2))
    streams[3] = streams[3][100_000:]
    heard = em.Modem().demodulate_symbols(streams)
    assert not heard.missing.any()
    assert heard.symbol_snr_db == pytest.approx(0, abs=0.5)
    late = heard.samples[12_288:]
    assert error_db(late, values[12_288:]).max() < 0.5
    assert np.abs(np.corrcoef((late - values[12_288:, None]).T) - np.eye(4)).max() < 0.1


@pytest.mark.parametrize("lost", [[0], [2], [4], [1, 2]])
def test_lost_bursts_are_marked_in_place(lost):
    values, modem = qpsk(4500), em.Modem(burst_symbols=1000)
    samples = modem.modulate_symbols(values)
    length = len(modem.modulate_symbols(values[:1000]))
    kept = [samples[k * length :][:length] for k in range(5) if k not in lost]
    heard = modem.demodulate_symbols(air.noisy(free.spaced(kept, 0), 30))
    assert heard.missing.tolist() == np.isin(np.arange(4500) // 1000, lost).tolist()
    assert not heard.samples[heard.missing].any()
    assert error_db(heard.samples[~heard.missing], values[~heard.missing]) < -20


def test_an_overflow_within_a_burst_loses_that_burst_on_that_radio_alone():
    values, modem = qpsk(12_000), em.Modem()
    streams = fading.Array(modem.modulate_symbols(values), fading.steady, 2).free(1e-3)
    streams[0] = np.delete(streams[0], slice(at := len(streams[0]) // 2 + 10_000, at + 803))
    assert 0 < modem.demodulate_symbols(streams[0]).missing.sum() <= 4096
    both = modem.demodulate_symbols(streams)
    assert not both.missing.any()
    assert error_db(both.samples, values).max() < -18


def test_the_scale_is_fixed_and_values_that_would_clip_are_counted():
    modem, values = em.Modem(burst_symbols=500), np.ones(1000, complex)
    plain = modem.modulate_symbols(values)
    values[[600, 700, 800]] = 9j, -1e30, 3
    with pytest.warns(UserWarning, match="would have exceeded the peak"):
        loud = modem.modulate_symbols(values)
    np.testing.assert_array_equal(loud[: len(loud) // 2], plain[: len(plain) // 2])
    assert abs(loud).max() <= 0.7 * (1 + 1e-6)
    assert 2 <= modem.clipped <= 20


@pytest.mark.parametrize(("count", "delay"), [(10, 40), (100, 3000), (1000, 500)])
def test_radios_are_lined_up_on_one_short_burst(count, delay):
    modem, values = em.Modem(), qpsk(count)
    sent = modem.modulate_symbols(values)
    streams = [np.pad(0.1 * sent, (0, 100)), np.pad(0.2j * sent, (delay, 100))]
    noisy = [each + 1e-3 * air.noise(len(each), seed=k)[:, 0] for k, each in enumerate(streams)]
    heard = modem.demodulate_symbols(noisy).samples
    assert not np.allclose(*heard.T)  # An absent antenna would repeat the other.
    assert (error_db(heard, values) < -20).all()


@pytest.mark.parametrize(
    ("off", "on", "lined_up", "alone"),
    [(1, 20, True, True), (1, 1, True, False), (10, 10, False, False), (10, 22, False, True)],
    ids=["the trailer", "a fade", "another signal", "another that is much like it"],
)
def test_only_another_signal_refutes_the_trailer_of_a_radio_in_line(off, on, lined_up, alone):
    bits = np.resize([0, 1], TRAILER_SYMBOLS)
    tail = np.sqrt(np.where(bits, on, off)) * np.ones((4, 1))
    assert [_has_trailer(tail, np.ones(4), bits, each) for each in (True, False)] == [
        lined_up,
        alone,
    ]


def test_mistakes_are_named():
    for values, words in ([1, np.nan], "number 1"), (np.ones((3, 2)), "one transmit antenna"):
        with pytest.raises(ValueError, match=words):
            em.Modem().modulate_symbols(values)
    with pytest.raises(ValueError, match="No burst of symbols"):
        em.Modem().demodulate_symbols(em.Modem().modulate(b"a packet"))
    assert em.Modem().demodulate(em.Modem().modulate_symbols([1, -1])) == []
