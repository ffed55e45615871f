# SPDX-License-Identifier: GPL-3.0-or-later
"""One radio's downconverter, and the bytes that a node sends."""

import contextlib
import tracemalloc

import numpy as np
import pytest
from gnuradio.energymod._modem.downconverter import Downconverter, RadioSpec, Tuning
from gnuradio.energymod._modem.downconverter.filter import ChannelFilter, filter_gain
from gnuradio.energymod._modem.downconverter.recent import Recent
from gnuradio.energymod._modem.receiver import ArrayReceiver
from gnuradio.energymod._radios import node_body
from modem import air, free

SAMPLES = air.noisy(air.transmit(air.payloads(100, 100)), 3, [1, 0.1j]).astype(np.complex64)


def filtered(samples, samples_per_symbol, ratio):
    recent = Recent(1, ChannelFilter(samples_per_symbol, ratio))
    recent.append(samples[:, None])
    return recent.baseband(range(6, recent.end_tick), samples_per_symbol / 4)[0]


@pytest.mark.parametrize(("samples_per_symbol", "ratio"), [(4, 1), (8, 1), (8, 1.2), (64, 0.853)])
def test_the_filters_response(samples_per_symbol, ratio):
    length = samples_per_symbol * ratio

    def gain_db(symbol_rates):
        tone = air.rotated(
            np.ones(round(40 * length)), (samples_per_symbol / 4 + symbol_rates) / length
        )
        power = np.mean(abs(filtered(tone, samples_per_symbol, ratio)) ** 2)
        return 10 * np.log10(power / filter_gain(samples_per_symbol))

    assert gain_db(0) == pytest.approx(0, abs=0.01)
    assert max(gain_db(side * rates) for side in (-1, 1) for rates in np.linspace(1, 2, 21)) < -58
    noise = np.sqrt(ratio) * air.noise(round(10_000 * length))[:, 0]
    power = np.mean(abs(filtered(noise, samples_per_symbol, ratio)) ** 2)
    assert power == pytest.approx(1, abs=4 / np.sqrt(10_000))


def test_bytes_keep_the_block_to_an_eighth_of_a_db_in_under_a_tenth_of_the_size():
    (block,) = Downconverter(RadioSpec(2)).push(SAMPLES)
    data = node_body.pack(block)
    copy = node_body.READERS[2](data)
    assert len(data) < SAMPLES.nbytes / 10
    floor = 7e-4 * abs(block.values).max()
    np.testing.assert_allclose(
        copy.values, block.values, rtol=np.hypot(0.0146, np.pi / 256), atol=floor
    )
    np.testing.assert_allclose(copy.envelope, block.envelope, atol=0.126)
    assert (copy.stream, copy.start_tick, copy.tuning) == (block.stream, 0, Tuning.PREAMBLE)
    assert copy.carrier == pytest.approx(0.25, abs=1e-4)


def test_the_caller_may_use_its_buffer_again():
    stream = np.ascontiguousarray(SAMPLES[:, :1])
    fresh, reusing, buffer = (
        Downconverter(RadioSpec()),
        Downconverter(RadioSpec()),
        np.empty((5000, 1), np.complex64),
    )
    for piece in np.split(stream, range(5000, len(stream), 5000)):
        buffer[: len(piece)] = piece
        for ours, plain in zip(reusing.push(buffer[: len(piece)]), fresh.push(piece), strict=True):
            np.testing.assert_array_equal(ours.values, plain.values)
        buffer[:] = 9


def test_a_deferred_piece_comes_with_the_next_call_or_on_request():
    sent = air.payloads(*[100] * 4)
    parts = [air.noisy(air.transmit([each]), 5, [1, 1]).astype(np.complex64) for each in sent]
    receiver = ArrayReceiver([RadioSpec(2)])
    heard = [free.heard(receiver, receiver.push_all(part, defer=True)).payloads for part in parts]
    assert heard == [[], sent[:1], sent[1:2], sent[2:3]]
    assert free.heard(receiver, receiver.catch_up()).payloads == sent[3:]
    assert not receiver.behind


def test_damaged_bytes_are_refused_or_do_no_harm():
    rng, receiver = np.random.default_rng(0), ArrayReceiver([RadioSpec(2), RadioSpec(2)])
    data = node_body.pack(Downconverter(RadioSpec(2)).push(SAMPLES[:6000])[0])
    for size in 0, 10, len(data) - 1:
        with pytest.raises(ValueError, match="bytes"):
            node_body.READERS[2](data[:size])
    taken = 0
    for trial in range(300):
        damaged = bytearray(data)
        damaged[rng.integers(58)] = rng.integers(256)
        with contextlib.suppress(ValueError):
            list(receiver.push_baseband(trial % 2, node_body.READERS[2](bytes(damaged))))
            taken += 1
    list(receiver.flush())
    assert 100 < taken < 300
    assert len(free.heard(receiver, free.from_files(receiver, [SAMPLES, SAMPLES])).payloads) == 2


def test_mistakes_are_named():
    with pytest.raises(ValueError, match=r"too slow.*0\.688"):
        ArrayReceiver([RadioSpec(rate_ratio=0.5)])
    with pytest.raises(ValueError, match="time x channels, and this radio has 1"):
        Downconverter(RadioSpec()).push(SAMPLES)
    with pytest.raises(ValueError, match="samples of 1 radios, not 2"):
        list(ArrayReceiver([RadioSpec()] * 2).push_all([SAMPLES[:, 0]]))
    (block,) = Downconverter(RadioSpec(2), samples_per_symbol=16).push(SAMPLES)
    with pytest.raises(ValueError, match="16 samples per symbol, but the receiver expects 2 at 8"):
        list(ArrayReceiver([RadioSpec(2)]).push_baseband(0, block))


def test_memory_is_flat_with_a_deaf_radio_and_one_that_keeps_overflowing():
    samples = air.transmit(air.payloads(*[100] * 16))
    good, other = free.record([free.FreeRadio(), free.FreeRadio(900, 80, 0.1)], samples, 3)
    streams = [good, other[:-1000], air.noise(len(good), seed=5)[:, 0]]
    receiver, used, received = ArrayReceiver([RadioSpec()] * 3, sample_rate=1e4), [], 0
    tracemalloc.start()
    try:
        for _ in range(20):
            received += sum(burst.payload is not None for burst in receiver.push_all(streams))
            used.append(tracemalloc.get_traced_memory()[0])
    finally:
        tracemalloc.stop()
    assert received > 18 * 16
    # One stretch of one radio is 0.8 MB.
    assert max(used[12:]) < max(used[:8]) + 1.5e6


def test_a_weak_carrier_that_is_there_is_seldom_surveyed(monkeypatch):
    """Noise makes its share of the power scatter, which must not pass for its absence."""
    samples = air.transmit(air.payloads(*[100] * 40))
    downconverter, surveys = Downconverter(RadioSpec()), []
    downconverter.push(air.noisy(samples[:100_000], -8).astype("F"))
    for part in np.split(air.noisy(samples[100_000:], -14).astype("F"), range(0, 200_000, 20_000)):
        downconverter.push(part[:20_000])
    monkeypatch.setattr(Recent, "spectrum", lambda _, ticks: surveys.append(ticks))
    assert downconverter.push(part[20_000:])[-1].tuning is Tuning.PREAMBLE
    assert len(part) > 300_000
    assert len(surveys) <= 3
