# SPDX-License-Identifier: GPL-3.0-or-later
"""The commands and the blocks, through a channel of NumPy and SciPy alone."""

import contextlib
import dataclasses
import os
import re
import threading
import time
from itertools import islice
from types import SimpleNamespace

import numpy as np
import pmt
import pytest
from flowgraph import finish, source
from gnuradio import blocks, gr
from gnuradio import energymod as em
from gnuradio.energymod._probe import pattern
from modem import air
from scipy import signal, stats
from support import FIXTURES, SIGMAS, assert_binomial

FOUR = em.Constellation.load(FIXTURES / "probe-v1.json")
# The power of a sample, for a symbol of unit power.
UNIT = 0.7**2 / FOUR.powers[-1]


def probe(energymod, symbols):
    sent = energymod(f"probe air.cf32 --constellation link.json --symbols {symbols} --json")
    samples = np.fromfile("air.cf32", np.complex64)
    assert (sent["symbols"], sent["samples"]) == (symbols, len(samples))
    return samples


def noisy(samples, snr_db, seed=0):
    samples = samples[:, None] if samples.ndim == 1 else samples
    noise = air.noise(*samples.shape, seed) * np.sqrt(UNIT / 10 ** (snr_db / 10))
    return (samples + noise).astype(np.complex64)


def steady_ser(symbol_snr_db, antennas):
    gain = 10 ** (symbol_snr_db / 10)
    edges = 2 * antennas * (1 + gain * (FOUR.thresholds - FOUR.noise_power))
    centrality = np.maximum(2 * antennas * gain * FOUR.powers, 1e-9)
    low = stats.ncx2.cdf(edges, 2 * antennas, centrality[1:])
    return (low + stats.ncx2.sf(edges, 2 * antennas, centrality[:-1])).sum() / 4


def assert_predicted(rates):
    error = SIGMAS * np.sqrt(rates["predicted_ser"] / rates["symbols"])
    assert abs(rates["ser"] - rates["predicted_ser"]) < error + 0.05 * rates["ser"]


def test_one_radio_meets_theory_and_closes_the_loop(energymod):
    samples = air.rotated(air.delayed(probe(energymod, 15_000), 100.4, 30), 0.01)
    np.save("in.npy", noisy(np.outer(samples, [1, 1j, -1]), 0))
    flags = "in.npy --constellation link.json"
    report = energymod(f"measure {flags} --json --plot seen.png --save-channel h.npy")
    assert (report["symbols"], report["snr_db"]) == (15_000, pytest.approx(0, abs=0.3))
    # A filter of about a symbol's length gains about 9 dB.
    assert 8 < report["symbol_snr_db"] < 10
    assert_binomial(report["symbol_errors"], 15_000, steady_ser(report["symbol_snr_db"], 3))
    for row in report["by_antennas"]:
        assert_predicted(row)
    assert not report["compressed"]
    assert open("seen.png", "rb").read(4) == b"\x89PNG"  # noqa: SIM115
    assert em.load_channel("h.npy").h.shape == (8 * 64, 3)
    energymod("fit --channel-file h.npy")
    text = energymod(f"measure {flags} --save-channel h.npy")
    assert f"{report['symbol_errors']:,}" in text
    energymod(re.search("^energymod (design .*)", text, re.MULTILINE)[1])


def test_free_running_radios_measure_as_one_clock_does(energymod):
    samples = probe(energymod, 15_000)
    radios = [(0, 0, 0.02, 1), (30_000.3, 80, -0.1, 30), (7_000.7, -90, 0.06, 0.01)]
    for seed, (delay, ppm, offset, scale) in enumerate(radios):
        late = air.delayed(np.pad(samples, (0, 40_000)), delay, ppm)
        (0.2 * scale * noisy(air.rotated(late, offset), 0, seed)).tofile(f"{seed}.cf32")
    report = energymod("measure 0.cf32 1.cf32 2.cf32 --constellation link.json --json")
    assert report["symbols"] == 15_000
    assert report["antenna_snr_db"] == pytest.approx([0] * 3, abs=0.5)
    assert [radio["locked"] for radio in report["radios"]] == [True] * 3
    assert_binomial(report["symbol_errors"], 15_000, steady_ser(report["symbol_snr_db"], 3))
    assert_predicted(report)


def test_a_fading_channel_and_a_compressing_amplifier(energymod):
    samples, rng = probe(energymod, 15_000), np.random.default_rng(2)
    knots = 1 + 0.3 * rng.standard_normal((len(samples) // 12_000, 8)).view(complex)
    gains = signal.resample(knots, len(samples))
    np.save("faded.npy", noisy(samples[:, None] * gains, 4))
    report = energymod("measure faded.npy --constellation link.json --json")
    assert report["predicted_ser"] == pytest.approx(report["ser"], rel=0.2)
    assert report["tracking"]["ser"] < report["ser"] / 2
    assert not report["compressed"]

    def rapp(amplitudes):
        return (1 + (amplitudes / 0.7) ** 8) ** (-1 / 8)

    noisy(samples * rapp(abs(samples)), 15).tofile("hot.cf32")
    report = energymod("measure hot.cf32 --constellation link.json --json")
    expected = FOUR.powers * rapp(np.sqrt(UNIT * FOUR.powers)) ** 2
    assert report["compressed"]
    assert report["compression_db"] == pytest.approx(0.75, abs=0.1)
    assert report["received_powers"] == pytest.approx(expected, abs=0.04)


def test_separate_probes_are_not_pooled(energymod):
    short, long = probe(energymod, 1900), probe(energymod, 3800)
    parts = [noisy(short, 20), noisy(long, 3, 1), noisy(long, 9, 2), noisy(short, 15, 3)]
    np.concatenate(parts).tofile("all.cf32")
    line = "measure all.cf32 --constellation link.json"
    for flag, symbols, snr_db in ("", 3800, 3), ("--nth 1", 1900, 20), ("--nth 3", 3800, 9):
        report = energymod(f"{line} {flag} --json")
        assert (report["probes"], report["symbols"]) == (4, symbols)
        assert report["snr_db"] == pytest.approx(snr_db, abs=1)
    assert "4 separate probes were heard, and only number 2" in energymod(line)
    assert "is number 4" in energymod(f"{line} --nth 5", 2)


@pytest.mark.parametrize(
    ("bursts", "probes"),
    [
        ([(9000, 0), (9000, 2)], 1),
        ([(9000, 0), (9001, 2)], 2),
        ([(9000, 2), (9000, 0)], 2),
        ([(None, 65_535), (None, 0)], 1),
        ([(None, 900), (None, 0)], 2),
    ],
)
def test_what_tells_probes_apart_that_are_heard_in_part(energymod, monkeypatch, bursts, probes):
    parts = []
    for symbols, number in bursts:
        monkeypatch.setattr(
            pattern, "itertools", SimpleNamespace(count=lambda n=number: [n], islice=islice)
        )
        parts += pattern.bursts(
            FOUR, pattern.HeldDescription.of(FOUR, symbols), air.BurstModulator()
        )
    (samples := noisy(np.pad(np.concatenate(parts), 4096), 15)).tofile("air.cf32")
    assert energymod("measure air.cf32 --constellation link.json --json")["probes"] == probes
    graph, block = gr.top_block(), em.probe_rx(FOUR, 1)
    graph.connect(source(samples[:, 0]), block)
    finish(graph)
    assert block.report()["bursts"] == 3 - probes


@pytest.mark.parametrize(
    ("field", "value"), [("symbols", 2**32 - 1), ("pilot_period", 65_535), ("levels", 65_535)]
)
def test_a_probe_that_claims_an_absurd_number_is_an_error(energymod, monkeypatch, field, value):
    monkeypatch.setattr(pattern.HeldDescription, "pattern", lambda *_: np.arange(2048) % 4)
    description = dataclasses.replace(pattern.HeldDescription.of(FOUR, 1900), **{field: value})
    burst = next(pattern.bursts(FOUR, description, air.BurstModulator()))
    np.pad(burst, 4096).tofile("air.cf32")
    assert f"{value:,}" in energymod("measure air.cf32 --constellation link.json", 2)


def test_a_recorded_probe_of_version_1_is_measured(energymod):
    report = energymod(f"measure {FIXTURES}/probe-v1.sigmf-meta --constellation link.json --json")
    assert (report["symbols"], report["symbol_errors"]) == (1900, 0)
    energymod("probe now.cs8 --constellation link.json --symbols 1900 --samples-per-symbol 4")
    now, then = (
        np.fromfile(path, np.int8) for path in ("now.cs8", FIXTURES / "probe-v1.sigmf-data")
    )
    assert abs(now.astype(int) - then).max() <= 1


def test_what_cannot_be_measured_is_named(energymod, monkeypatch):
    samples = probe(energymod, 3000)
    em.design.ask(4, em.Channel(em.Rayleigh(), 10)).save("other.json")
    assert "another constellation" in energymod("measure air.cf32 --constellation other.json", 2)
    flags = "--constellation link.json"
    noisy(air.transmit([b"a"]), 10).tofile("packet.cf32")
    assert "energymod rx" in energymod(f"measure packet.cf32 {flags}", 1)
    noisy(0 * samples, 10).tofile("noise.cf32")
    assert energymod(f"measure noise.cf32 {flags} --json", 1)["symbols"] == 0
    noisy(samples[:-20_000], 10).tofile("cut.cf32")
    assert "1,920 of 3,000 symbols" in energymod(f"measure cut.cf32 {flags}")
    for output, message in [
        ("--plot seen.jpg", ".png"),
        ("--save-channel h.txt", ".npy"),
        ("--save-channel absent/h.npy", "no folder"),
    ]:
        assert message in energymod(f"measure air.cf32 {flags} {output}", 2)
    assert "symbols" in energymod(f"probe x.cf32 {flags} --symbols 0", 2)
    with monkeypatch.context() as later:
        later.setattr(pattern, "VERSION", 2)
        probe(energymod, 10)
    assert "later release" in energymod(f"measure air.cf32 {flags}", 2)


def test_the_blocks_agree_with_the_commands(energymod):
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    graph.connect(em.probe_tx(FOUR, symbols=5000, pad_to=4096), sink)
    finish(graph)
    samples, sent = np.array(sink.data(), np.complex64), probe(energymod, 5000)[4096:-4096]
    assert np.array_equal(samples, np.pad(sent, (0, -len(sent) % 4096)))
    assert [str(tag.key) for tag in sink.tags()].count("tx_eob") == 3

    np.save("in.npy", received := noisy(np.outer(samples, [1, 1j]), 2))
    expected = energymod("measure in.npy --constellation link.json --json")
    for symbols, counts in (100_000, [5000]), (2000, [3840, 1160]):
        graph, store = gr.top_block(), blocks.message_debug()
        graph.connect(source(received), receiver := em.probe_rx(FOUR, 2, symbols=symbols))
        graph.msg_connect(receiver, "out", store, "store")
        assert np.isnan(receiver.ser())
        finish(graph)
        reports = [pmt.to_python(store.get_message(index)) for index in range(store.num_messages())]
        assert [(report["symbols"], len(energies)) for report, energies in reports] == [
            (count, count) for count in counts
        ]
        assert receiver.ser() == receiver.report()["ser"] == reports[-1][0]["ser"]
        if len(counts) == 1:
            assert receiver.ser() == pytest.approx(expected["ser"], rel=0.1)
            decided = np.bincount(np.searchsorted(FOUR.thresholds, reports[0][1]))
            assert decided == pytest.approx(np.sum(reports[0][0]["confusion"], axis=0), abs=1)


def test_a_blocks_reports_carry_their_time(energymod):
    samples = noisy(probe(energymod, 3840), 10)[:, 0]
    stamp = pmt.make_tuple(pmt.from_uint64(1_800_000_000), pmt.from_double(0.25))
    tag = gr.tag_utils.python_to_tag((0, pmt.intern("rx_time"), stamp))
    graph, store = gr.top_block(), blocks.message_debug()
    receiver = em.probe_rx(FOUR, 1, symbols=1, sample_rate=1e6)
    tagged = blocks.vector_source_c(samples, tags=[tag])
    graph.connect(tagged, receiver)
    graph.msg_connect(receiver, "out", store, "store")
    before = time.time()
    finish(graph)
    reports = [pmt.to_python(pmt.car(store.get_message(index))) for index in range(2)]
    # A burst's preamble follows a guard of 8 symbols.
    starts = 4096 + 64 + np.arange(2) * (len(samples) - 2 * 4096) / 2
    for report, start in zip([*reports, receiver.report()], starts[[0, 1, 1]], strict=True):
        assert report["sample_offset"] == pytest.approx(start, abs=8)
        assert report["rx_time"] == (1_800_000_000, pytest.approx(0.25 + start / 1e6, abs=1e-5))
        assert before <= report["unix_time"] <= time.time()


@pytest.mark.parametrize("steps", ["", "--power-steps-db=0,-3"])
def test_a_live_probe_is_measured_until_its_last_burst(energymod, tmp_path, steps):
    """The pipe stays open, as a radio's stream would."""
    energymod(f"probe air.cf32 --constellation link.json --symbols 3000 {steps}")
    samples, fifo = noisy(np.fromfile("air.cf32", np.complex64), 10) / 2, tmp_path / "live.cf32"
    os.mkfifo(fifo)
    measured = threading.Event()

    def write():
        with contextlib.suppress(BrokenPipeError), open(fifo, "wb", buffering=0) as pipe:
            pipe.write(samples.tobytes())
            measured.wait(120)

    writer = threading.Thread(target=write, daemon=True)
    writer.start()
    report = energymod("measure live.cf32 --constellation link.json --timeout 1000 --json")
    assert (report["symbols"], writer.is_alive()) == (3000, True)
    assert report.get("measured_share", 1) == 1
    measured.set()
