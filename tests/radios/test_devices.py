# SPDX-License-Identifier: GPL-3.0-or-later
"""Both commands, and the radio blocks, on a stand-in for each radio's driver."""

import signal
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from gnuradio import energymod as em
from gnuradio import uhd
from gnuradio.energymod._radios import device, radio, streaming
from modem import air
from radios import bench, usrps
from radios.bench import FREQUENCY, PLACES, RATE, TRANSMITTERS, TUNING

COMMAND = "-m gnuradio.energymod"
CONTENT = air.payloads(300)[0]
# An LO offset, and the rate that the radio then needs. Those with a digital mixer keep the link's.
OFFSETS = [
    ("b210", -2e6, 2e6),
    ("x310", -2e6, 2e6),
    ("lime", -3e5, 2e6),
    ("hackrf", -2e6, 8e6),
    ("hackrf", 1e6, 2e6),
    ("pluto", -5e5, 4e6),
    ("rtlsdr", -2e5, 2.4e6),
]
PLAIN = [(name, 0, RATE) for name in PLACES]


@pytest.fixture(autouse=True)
def file(drivers):
    Path("sent").write_bytes(CONTENT)


@pytest.fixture
def sent(energymod):
    """The samples that carry the file."""
    energymod("tx sent sent.cf32")
    return np.fromfile("sent.cf32", np.complex64)


def assert_set(rate, lo_offset, gain_db=20):
    state = bench.state()
    assert (state["rate"], state["gain_db"]) == (rate, pytest.approx(gain_db, abs=0.71))
    assert state["lo"] == pytest.approx(FREQUENCY + lo_offset, abs=2)
    if "bandwidth" in state:
        assert state["bandwidth"] / 2 >= abs(RATE / 4 - lo_offset) + RATE / 8


@pytest.mark.parametrize(
    ("name", "lo_offset", "rate"), [row for row in PLAIN + OFFSETS if row[0] in TRANSMITTERS]
)
def test_tx_puts_the_whole_file_on_the_air(energymod, sent, name, lo_offset, rate):
    outcome = energymod(f"tx sent {PLACES[name]} {TUNING} --lo-offset {lo_offset}")
    assert outcome.status == 0, outcome.err
    assert_set(rate, lo_offset)
    heard = bench.taken_off_air()
    assert np.sum(abs(heard) ** 2) == pytest.approx(np.sum(abs(sent) ** 2), rel=0.03)
    spectrum = abs(np.fft.fft(heard, 2**16))
    assert np.argmax(spectrum) / 2**16 == pytest.approx(0.25, abs=1e-4)
    assert CONTENT in air.receive(heard).payloads[0]


@pytest.mark.parametrize(("name", "rate"), [("hackrf", 1e6), ("lime", 4e5)])
def test_tx_waits_for_a_queue_that_holds_seconds(energymod, name, rate):
    flags = f"--repeat {round(2 * rate / 45_000)} --sample-rate {rate}"
    energymod(f"tx sent all.cf32 {flags}")
    assert energymod(f"tx sent {PLACES[name]} {TUNING} {flags}").status == 0
    sent, aired = (np.fromfile(path, np.complex64) for path in ("all.cf32", "air"))
    assert len(sent) > 1.5 * rate
    assert np.count_nonzero(abs(aired) > 0.1) == np.count_nonzero(abs(sent) > 0.1)


@pytest.mark.parametrize("speed", [1, 0.97, 1.03])
@pytest.mark.parametrize("queue_seconds", [0.01, 2])
def test_the_wait_at_the_end_fits_the_queue_whatever_the_radios_clock(
    monkeypatch, speed, queue_seconds
):
    """On a simulated clock, ten seconds at 3% drift as far as an hour does at 80 ppm."""
    clock = SimpleNamespace(now=0.0)
    clock.monotonic = lambda: clock.now
    clock.sleep = lambda seconds: setattr(clock, "now", clock.now + seconds)
    monkeypatch.setattr(streaming, "time", clock)
    empty_at = 0.0
    for piece in streaming._with_flush([np.ones(10_000)] * 1000, 1e6, 0.05):
        empty_at = max(empty_at, clock.now) + len(piece) / (1e6 * speed)
        clock.now = max(clock.now, empty_at - queue_seconds)
        if piece.any():
            aired_at = empty_at
    assert aired_at + 0.05 <= clock.now < aired_at + 1.5


@pytest.mark.parametrize(("name", "lo_offset", "rate"), PLAIN + OFFSETS)
def test_rx_takes_a_file_off_the_air(energymod, sent, name, lo_offset, rate):
    bench.put_on_air(sent, rate, lo_offset)
    antennas = 2 if name in ("b210", "x310", "lime") else 1
    flags = f"{TUNING} --lo-offset {lo_offset} --antennas {antennas} --timeout 20 --json"
    outcome = energymod(f"rx {PLACES[name]} got {flags}")
    assert outcome.status == 0, outcome.err
    assert Path("got").read_bytes() == CONTENT
    assert len(outcome.report["antenna_snr_db"]) == antennas
    assert min(outcome.report["antenna_snr_db"]) > 15
    assert_set(rate, lo_offset)


@pytest.mark.parametrize("name", ["b210", "x310"])
def test_two_channels_start_on_an_external_reference(energymod, sent, name):
    bench.put_on_air(sent)
    flags = f"{TUNING} --antennas 2 --reference external --port TX/RX --timeout 20"
    assert energymod(f"rx {PLACES[name]} got {flags}").status == 0
    assert bench.state()["port"] == "TX/RX"


@pytest.mark.parametrize(
    ("command", "name", "flags", "cause"),
    [
        ("tx", "pluto", "--gain-db -50", "Choose from 0 to 89 dB"),
        ("tx", "pluto", "--frequency 5.8e9", "tuned to 2.45e+09 Hz when asked for 5.8e+09"),
        ("tx", "pluto", "--frequency 915", "Choose from 70000000 to 6e+09 Hz"),
        ("rx", "pluto", "--frequency 2.4e9 --gain-db 73", "dB when asked for 73 dB"),
        ("tx", "hackrf", "--frequency 915", "Choose from 1000000 to"),
        ("tx", "hackrf", "--gain-db 62", "Choose from 0 to 61 dB"),
        ("tx", "hackrf", "--sample-rate 2.4e6", "from 1000000, 2000000, …, 20000000 Hz"),
        ("tx", "hackrf", "--reference external", "Invalid clock source"),
        ("tx", "lime", "--gain-db 64", "its gain is 58 dB"),
        ("tx", "lime", "--frequency 5.8e9", "to 3.8e+09 Hz"),
        ("tx", "lime", "--frequency 20e6 --lo-offset -1e6", "setFrequency(RF) failed"),
        ("tx", "lime", "--lo-offset 5e7", "digital LO offset"),
        ("tx", "lime", "--port LNAH", "BAND2"),
        ("rx", "lime", "--antennas 3", "number of channels"),
        ("tx", "rtlsdr", "", "number of channels"),
        ("rx", "rtlsdr", "--frequency 2.45e9", "outside its range"),
        ("rx", "rtlsdr", "--sample-rate 5e5", "225001 to 300000, 900001 to 3200000 Hz"),
        ("rx", "rtlsdr", "--lo-offset -2e6", "Choose from -450000 to 1.45e+06 Hz"),
        ("tx", "b210", "--gain-db 95", "Choose from 0 to 89.75 dB"),
        ("tx", "b210", "--frequency 915", "Choose from 50000000 to 6e+09 Hz"),
        ("tx", "b210", "--lo-offset 2e7", "a frequency and an LO offset"),
        ("tx", "b210", "--port RX2", "Invalid antenna"),
        ("rx", "b210", "--antennas 3", "out of range"),
        ("tx", "x310", "--gain-db 40", "Choose from 0 to 31.5 dB"),
        ("rx", "x310", "--sample-rate 2.4e6", "samples at 2409638.55 Hz"),
        ("rx", "x310", "--reference gpsdo", "unknown source"),
    ],
)
def test_a_setting_that_is_not_taken_starts_no_stream(energymod, command, name, flags, cause):
    ends = f"sent {PLACES[name]}" if command == "tx" else f"{PLACES[name]} got"
    outcome = energymod(f"{command} {ends} {TUNING} {flags}")
    assert (outcome.status, Path("air.json").exists()) == (2, False)
    assert cause in outcome.err


def test_a_reference_with_no_signal_and_a_place_with_no_driver(energymod, monkeypatch):
    monkeypatch.setattr(device, "_LOCK_SECONDS", 0.1)
    unwired = f"tx sent {PLACES['x310']},cable=none {TUNING} --reference external"
    assert "does not lock to the external reference" in energymod(unwired).err
    unwired = unwired.replace("uhd:type=x300", "soapy:driver=uhd")
    assert "does not lock to the external reference" in energymod(unwired).err
    assert "names no driver" in energymod(f"tx sent soapy:air=air {TUNING}").err


def test_a_hackrf_receives_at_every_gain_that_is_asked():
    source = em.radio_source(PLACES["hackrf"], RATE, FREQUENCY, 0)
    for gain_db in np.arange(0, 116.5, 0.5):
        source.set_gain_db(gain_db)
        amplifier, lna, vga = (
            source.driver_block().get_gain(0, name) for name in ("AMP", "LNA", "VGA")
        )
        assert (amplifier in (0, 14), lna in range(0, 41, 8), vga in range(0, 63, 2)) == (True,) * 3
        assert amplifier + lna + vga == pytest.approx(gain_db, abs=1)


def test_setters_refuse_and_leave_the_radio_as_it_was():
    sink = em.radio_sink(PLACES["pluto"], RATE, FREQUENCY, 10)
    sink.set_frequency(868e6)
    for change, value in (sink.set_gain_db, -50), (sink.set_frequency, 5.8e9):
        with pytest.raises(ValueError, match="Choose"):
            change(value)
    sink.set_gain_db(12)
    block = sink.driver_block()
    assert (block.get_gain(0), block.get_frequency(0)) == (12, 868e6 - 2)
    with pytest.raises(ValueError, match="tagged bursts"):
        em.radio_sink(PLACES["hackrf"], RATE, FREQUENCY, 10, lo_offset=-2e6)
    with pytest.raises(ValueError, match="soapy:driver=NAME"):
        em.radio_source("hackrf", RATE, FREQUENCY, 10)


def test_the_stand_ins_have_no_method_that_gr_uhd_lacks():
    for stand_in, real in (usrps.Source, "usrp_source"), (usrps.Sink, "usrp_sink"):
        methods = {name for name in [*vars(stand_in), *vars(usrps.Usrp)] if name[1:4] == "et_"}
        assert len(methods) > 15
        assert methods <= set(dir(getattr(uhd.uhd_python, real)))


@pytest.mark.parametrize("command", ["tx sent {}", "rx {} got"])
@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ("throw", "failed while it streamed: LIBUSB_TRANSFER_NO_DEVICE"),
        ("error", "STREAM_ERROR). Check its cable"),
        ("stall", "no samples for"),
    ],
)
def test_a_driver_that_fails_ends_the_command(energymod, monkeypatch, command, fault, cause):
    if fault != "throw":
        monkeypatch.setattr(radio, "STALL_SECONDS", 0.5)
    place = f"soapy:driver=plutosdr,air=air,fault={fault}"
    outcome = energymod(f"{command.format(place)} {TUNING}")
    assert outcome.status == 2
    assert cause in outcome.err.splitlines()[-1]


@pytest.mark.parametrize("command", ["tx sent {}", "rx {} got"])
def test_a_driver_that_cannot_start_ends_the_process(spawn, command):
    process = spawn(f"{COMMAND} {command.format(PLACES['pluto'] + ',fault=start')} {TUNING}")
    _, err = process.communicate(timeout=50)
    assert process.returncode == 2
    assert err.endswith("could not start its stream: Unable to create buffer.\n")


@pytest.mark.parametrize("command", ["tx sent {} --repeat 1e6", "rx {} got"])
def test_ctrl_c_stops_a_radio(spawn, command):
    process = spawn(f"{COMMAND} {command.format(PLACES['hackrf'])} {TUNING}")
    air.wait_for(Path("air.json").exists)
    process.send_signal(signal.SIGINT)
    process.communicate(timeout=50)
    assert process.returncode == 130
    assert not list(Path().glob("*got*"))
