# SPDX-License-Identifier: GPL-3.0-or-later
"""energymod align, on copies of known delay that plain NumPy makes, and on real radios."""

import itertools
import json
import os
import threading
import tracemalloc

import numpy as np
import pytest
import sigmf
from gnuradio import energymod as em
from gnuradio.energymod._cli import main
from gnuradio.energymod._recordings.recording import Recording
from scipy import signal
from scipy.io import wavfile

pytestmark = pytest.mark.usefixtures("scratch")
RATE, COUNT, DELAY, PPM = 2e6, 100_000, 1234.4, 80


def noise(count, seed=0):
    rng = np.random.default_rng(seed)
    return (rng.standard_normal(count) + 1j * rng.standard_normal(count)) / 2**0.5


def gaussian(width, count=COUNT, seed=0):
    """Noise over this share of the band, as OFDM is."""
    return signal.fftconvolve(noise(count, seed), signal.firwin(129, width), "same")


def speech():
    syllables = np.random.default_rng(1).random(COUNT // 2000).repeat(2000) ** 2
    return 1 + 3 * syllables * gaussian(0.1).real + 0j


def pulses(count):
    starts = np.random.default_rng(count).integers(0, COUNT, count)
    return np.isin(np.arange(COUNT), starts[:, None] + np.arange(100)) + 0j


def heard(sent, seed, delay=0.0, ppm=0.0, snr_db=15, ratio=1.0, carrier=None):
    """What a radio with its own start, clock, rate, carrier, gain and noise records."""
    rng, fine = np.random.default_rng(seed), signal.resample_poly(sent, 16, 1)
    own = np.arange(int((len(sent) + delay) * ratio))
    times = 16 * (own / ratio - delay) / (1 + 1e-6 * ppm)
    carrier = rng.uniform(-0.05, 0.05) if carrier is None else carrier
    clean = np.interp(times, np.arange(len(fine)), fine, 0, 0) * np.exp(2j * np.pi * carrier * own)
    level = np.sqrt(np.mean(abs(sent) ** 2) / 10 ** (snr_db / 10))
    return (clean + level * noise(len(own), 100 + seed)) * 10 ** rng.uniform(-3, 0)


@pytest.fixture
def align(capsys):
    """Run it on flags, files and arrays. Return the exit status and the radios."""

    def run(*words):
        names = [e if isinstance(e, str) else f"{k}.cf32" for k, e in enumerate(words)]
        for name, each in zip(names, words, strict=True):
            if not isinstance(each, str):
                each.astype(np.complex64).tofile(name)
        status = main(["align", *names, "--json"])
        run.document = json.loads(capsys.readouterr().out)
        return status, run.document["radios"]

    return run


def assert_found(radio, delay=DELAY, ppm=PPM, samples=0.3):
    assert radio["locked"]
    assert not radio["ambiguous"]
    assert radio["delay_samples"] == pytest.approx(delay, abs=samples)
    # An error of that many samples at each end of the recording.
    assert radio["clock_error_ppm"] == pytest.approx(ppm, abs=2e6 * samples / COUNT)


@pytest.mark.parametrize(
    ("sent", "samples"),
    [(gaussian(0.6), 0.1), (speech(), 0.5), (pulses(30), 0.5)],
    ids=["ofdm", "speech", "pulses"],
)
def test_it_finds_the_delay_and_clock_of_any_signal(align, sent, samples):
    status, radios = align(heard(sent, 1), heard(sent, 2, DELAY, PPM).conj())
    assert status == 0
    assert_found(radios[0], 0, 0)
    assert_found(radios[1], samples=samples)
    assert radios[1]["delay_seconds"] == pytest.approx(radios[1]["delay_samples"] / RATE)
    assert not radios[1]["jumps_seconds"]


@pytest.mark.parametrize("other", [np.ones(COUNT), gaussian(0.1, seed=5)], ids=["spur", "signal"])
def test_it_finds_the_band_that_the_radios_share(align, other):
    sent = gaussian(0.2)
    second = heard(sent, 2, -DELAY, -PPM)
    other = other[: len(second)] * np.exp(2.4j * np.arange(len(second)))
    second += 100 * second.std() / other.std() * other
    assert_found(align(heard(sent, 1), second)[1][1], -DELAY, -PPM, samples=0.5)


def test_the_output_is_the_same_signal_on_one_clock(align):
    sent = gaussian(0.5)
    first = heard(sent, 1, snr_db=50, carrier=0)
    second = heard(sent, 2, -DELAY, PPM, 50, ratio=1.2, carrier=0)
    status, radios = align(
        noise(COUNT, 9), first, second, "--input-rate", "2e6,2e6,2.4e6", "--output", "out"
    )
    assert status == 1
    assert [each["locked"] for each in radios] == [False, True, True]
    assert_found(radios[2], -DELAY)
    recording = sigmf.sigmffile.fromfile("out.sigmf-meta")
    recording.validate()
    own, other = recording.read_samples().T
    start = round(align.document["output"]["start_seconds"] * RATE)
    assert start == pytest.approx(DELAY, abs=1)
    assert len(own) == pytest.approx(COUNT - DELAY, abs=10)
    np.testing.assert_allclose(own, first[start : start + len(own)], atol=1e-5 * first.std())
    assert abs(np.corrcoef(own, other)[0, 1]) > 0.999


def test_lost_samples_are_reported_and_the_output_lines_up_after_them(align):
    sent = gaussian(0.6)
    second = np.delete(heard(sent, 2, DELAY, PPM, 30, carrier=0), slice(40_000, 40_700))
    radio = align(heard(sent, 1, snr_db=30, carrier=0), second, "--output", "out")[1][1]
    assert_found(radio)
    ((first, last),) = RATE * np.array(radio["jumps_seconds"])
    assert first < 40_000 - DELAY < last < first + 20_000
    own, other = np.fromfile("out.sigmf-data", np.complex64).reshape(-1, 2).T
    assert abs(np.corrcoef(own[other != 0], other[other != 0])[0, 1]) > 0.99


def test_a_radio_is_reached_through_another(align):
    sent = gaussian(0.6)
    radios = align(heard(sent, 1)[:30_000], heard(sent, 2, -50_000, -PPM), heard(sent, 3, 70, 30))[
        1
    ]
    assert radios[1]["compared_with"] == 2
    assert_found(radios[1], -50_000, -PPM)


def time_code(seconds):
    """Each `second` of 2,000 samples has the same chips, and a dip of one of two lengths."""
    frames = np.tile(1 + 0.2 * np.sign(noise(250).real).repeat(8), (seconds, 1))
    frames[:, :200] = 0.1
    frames[np.random.default_rng(3).random(seconds) < 0.5, 200:400] = 0.1
    return frames.ravel() + 0j


def test_the_right_repeat_wins_though_a_wrong_one_overlaps_more(align):
    sent = time_code(50)
    assert_found(align(heard(sent, 1), heard(sent, 2, -6300.5, PPM))[1][1], -6300.5, samples=0.5)


@pytest.mark.parametrize(
    "sent",
    [np.tile(gaussian(0.6, 7001), 6), np.tile(pulses(30)[:9000], 5), time_code(4)],
    ids=["loop", "pulse train", "short time code"],
)
def test_a_signal_that_repeats_is_ambiguous(align, sent):
    status, radios = align(heard(sent, 1), heard(sent, 2, -DELAY), "--output", "out")
    assert status == 1
    assert [(e["locked"], e["ambiguous"], e["delay_samples"]) for e in radios] == 2 * [
        (False, True, None)
    ]
    assert min(abs(RATE * e + DELAY) for e in radios[1]["candidate_delays_seconds"]) < 2
    assert not os.path.exists("out.sigmf-meta")


@pytest.mark.parametrize(
    "other",
    [
        pulses(31),
        noise(9000),
        np.zeros(9000),
        np.ones(9000),
        np.full(9000, np.nan),
        noise(300),
        noise(9),
    ],
    ids=["pulses", "noise", "zeros", "constant", "nan", "short", "tiny"],
)
def test_radios_that_share_no_signal_never_lock(align, other):
    status, radios = align(heard(pulses(30), 1), other, "--datatype", "cf32,cf32")
    assert status == 1
    assert not any(each["locked"] or each["delay_samples"] for each in radios)


def test_real_valued_files(align):
    sent = gaussian(0.1) * np.exp(1j * np.arange(COUNT))
    copies = [heard(sent, k, k * DELAY, k * PPM / 2).real for k in range(4)]
    shorts = [(3000 * each / each.std()).astype("<i2") for each in copies]
    wavfile.write("a.wav", 48_000, shorts[0])
    np.save("b.npy", copies[1])
    shorts[2].tofile("c.raw")
    shorts[3].tofile("d.sigmf-data")
    with open("d.sigmf-meta", "w") as file:
        json.dump({"global": {"core:datatype": "ri16_le", "core:sample_rate": 48_000}}, file)
    radios = align("a.wav", "b.npy", "c.raw", "d.sigmf-meta", "--datatype", ",,ri16,")[1]
    for k, radio in enumerate(radios):
        assert_found(radio, k * DELAY, k * PPM / 2, samples=0.6)


def test_it_agrees_with_rx_on_our_packets(align, capsys):
    rng = np.random.default_rng(0)
    sent = np.pad(em.Modem().modulate([rng.bytes(100) for _ in range(6)]), 2000)
    found = align(heard(sent, 1), heard(sent, 2, DELAY, PPM), "--dump", "seen")[1][1]
    main(["rx", "0.cf32", "1.cf32", "file.bin", "--json"])
    own = json.loads(capsys.readouterr().out)["radios"][1]
    assert own.keys() <= found.keys()
    assert_found(found, own["delay_samples"] - 1e-6 * PPM * len(sent), own["clock_error_ppm"], 1)
    with open("seen/events.jsonl") as file:
        events = [(e["stage"], e["radio"], e["state"]) for e in map(json.loads, file)]
    assert ("alignment", 1, "locked") in events
    time, delay, _ = np.loadtxt("seen/radio1_delay.csv", delimiter=",", skiprows=1)[-1]
    assert delay == pytest.approx(DELAY / RATE + 1e-6 * PPM * time, abs=1 / RATE)


def test_a_pipe(align):
    sent = gaussian(0.6)
    os.mkfifo("pipe")

    def write():
        with open("pipe", "wb") as file:
            file.write(heard(sent, 2, DELAY, PPM).astype(np.complex64).tobytes())

    threading.Thread(target=write, daemon=True).start()
    assert_found(align(heard(sent, 1), "pipe")[1][1])


def test_memory_is_flat(align):
    peaks = []
    for count in 500_000, 2_000_000:
        sent = noise(count).astype(np.complex64)
        sent.tofile("a.cf32")
        sent[777:].tofile("b.cf32")
        tracemalloc.start()
        radios = align("a.cf32", "b.cf32", "--input-rate", "1e4")[1]
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
        assert_found(radios[1], -777, 0, samples=0.1)
    assert peaks[1] - peaks[0] < 1_500_000  # A byte for each further sample.


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["a.sigmf-meta"], "the only input"),
        (["a.sigmf-meta", "b.cf32", "--output", "a"], "a.sigmf-data"),
        (["a.sigmf-meta", "b.cf32", "--output", "/dev/stdout"], "SigMF is two files"),
    ],
)
def test_bad_input(capsys, words, message):
    noise(10).tofile("file.bin")
    for name in "a.sigmf-meta", "b.cf32":
        assert main(["tx", "file.bin", name]) == 0
    assert main(["align", *words]) == 2
    assert message in capsys.readouterr().err


# In the order of their names, by the GPS stamps and the path lengths.
DCF77_SECONDS = np.array([0, -0.2314, 0.1761])


@pytest.mark.parametrize("order", [(0, 1, 2), (2, 1, 0)])
def test_three_real_radios_on_a_time_signal(align, data_dir, order):
    paths = sorted(map(str, (data_dir / "dcf77-3-radios").glob("*.wav")))
    status, radios = align(*(paths[k] for k in order))
    assert status == 0
    expected = DCF77_SECONDS[list(order)] - DCF77_SECONDS[order[0]]
    np.testing.assert_allclose([e["delay_seconds"] for e in radios], expected, atol=1e-4)


def test_short_cuts_of_them_are_ambiguous(align, data_dir):
    paths = sorted((data_dir / "dcf77-3-radios").glob("*.wav"))[1:]
    first, second = (np.concatenate(list(Recording([str(each)]).read())) for each in paths)
    for seconds, skipped in itertools.product((2, 3), (0, 7)):
        cuts = first[: 12_001 * seconds], second[12_001 * skipped :][: 12_001 * seconds]
        assert align(*cuts, "--input-rate", "12001")[1][1]["ambiguous"]
