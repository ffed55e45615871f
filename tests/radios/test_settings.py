# SPDX-License-Identifier: GPL-3.0-or-later
"""The hardware's true state, where a driver reads back one thing and does another."""

from pathlib import Path

import pytest
from gnuradio import blocks, gr
from gnuradio import energymod as em
from modem import air
from radios import bench
from radios.bench import FREQUENCY, OTHER_PLACES, PLACES, RATE, TUNING

ALL = PLACES | OTHER_PLACES


@pytest.fixture(autouse=True)
def empty_air(drivers):
    Path("air").touch()


def true_state(block):
    """Start and stop the driver's stream, at which the stand-in writes its state down."""
    block.driver_block().start()
    block.driver_block().stop()
    return bench.state()


@pytest.mark.parametrize(
    ("make", "name", "rate", "width"),
    [
        (em.radio_source, "pluto", 2e6, 2e6),
        (em.radio_sink, "pluto", 4e6, 4e6),
        (em.radio_source, "pluto", 20e6, 20e6),
        (em.radio_source, "bladerf", 2e6, 2e6),
        (em.radio_sink, "bladerf", 2e6, 2e6),
        (em.radio_sink, "hackrf", 2e6, 1.75e6),
        (em.radio_sink, "lime", 2e6, 5e6),
        (em.radio_source, "sdrplay", 1e6, 1.536e6),
        (em.radio_source, "sdrplay", 4e6, 5e6),
    ],
)
def test_the_analogue_filter_holds_the_signal_and_little_more(make, name, rate, width):
    assert true_state(make(ALL[name], rate, FREQUENCY, 20))["bandwidth"] == width


@pytest.mark.parametrize("name", ["pluto", "sdrplay"])
def test_a_filter_that_cannot_hold_the_signal_is_refused(name):
    with pytest.raises(ValueError, match=r"analogue filter is .* needs 3e\+07 Hz"):
        em.radio_source(ALL[name], 40e6, FREQUENCY, 20)


@pytest.mark.parametrize(
    ("place", "gains", "tolerance_db"),
    [
        (ALL["sdrplay"], range(40), 0),
        (ALL["rtlsdr"], range(50), 1.8),
        (ALL["rtlsdr"] + ",tuner=E4000", range(-1, 43), 2),
    ],
)
def test_the_true_gain_is_the_one_asked_for(place, gains, tolerance_db):
    source = em.radio_source(place, RATE, FREQUENCY, 0)
    for gain_db in gains:
        source.set_gain_db(gain_db)
        assert abs(true_state(source)["gain_db"] - gain_db) <= tolerance_db + 1e-9
    with pytest.raises(ValueError, match="outside its range"):
        source.set_gain_db(gains[-1] + 1)


@pytest.mark.parametrize("make", [em.radio_source, em.radio_sink])
@pytest.mark.parametrize("name", ["uhd", "lime"])
@pytest.mark.parametrize("lo_offset", [-2e6, 3e5])
def test_a_digital_mixer_makes_up_for_the_lo_offset(make, name, lo_offset):
    block = make(ALL[name], RATE, 868e6, 20, lo_offset=lo_offset)
    assert true_state(block)["centre"] == 868e6
    block.set_frequency(FREQUENCY)
    state = true_state(block)
    assert (state["centre"], state["lo"]) == (FREQUENCY, FREQUENCY + lo_offset)


@pytest.mark.parametrize("make", [em.radio_source, em.radio_sink])
@pytest.mark.parametrize("name", ["uhd", "lime"])
def test_an_external_reference_is_used(make, name):
    assert true_state(make(ALL[name], RATE, FREQUENCY, 20, reference="external"))["external"]


@pytest.mark.parametrize(("cables", "time_source"), [("", "external"), (",no_pps=0", "internal")])
def test_one_usrp_needs_no_pps(energymod, cables, time_source):
    bench.put_on_air(air.transmit([b"Hello"]))
    flags = f"{TUNING} --antennas 2 --reference external --timeout 0.5 --json"
    assert energymod(f"rx {ALL['b210']}{cables} got {flags}").report["antennas"] == 2
    state = bench.state()
    assert (state["clock_source"], state["time_source"]) == ("external", time_source)
    em.radio_sink(ALL["b210"] + cables, RATE, FREQUENCY, 20, reference="external")


@pytest.mark.parametrize(
    ("cables", "reference", "cause"),
    [
        ("no_pps=0", "external", "it has no PPS. Several motherboards"),
        ("no_pps=1", "external", "motherboard 1 has no PPS"),
        ("", "", "clocks of their own"),
    ],
)
def test_several_usrps_in_one_place_are_told_what_they_lack(cables, reference, cause):
    place = f"{ALL['x310']},boards=2"
    with pytest.raises((OSError, ValueError), match=cause):
        em.radio_source(f"{place},{cables}", RATE, FREQUENCY, 20, antennas=2, reference=reference)
    em.radio_source(place, RATE, FREQUENCY, 20, antennas=2, reference="external")


@pytest.mark.parametrize("name", ["rtlsdr", "hackrf", "b210"])
@pytest.mark.parametrize("second", [",unknown=1", "#gain-db=30"])
def test_a_command_refuses_one_radio_under_two_names(energymod, name, second):
    outcome = energymod(f"rx {ALL[name]} {ALL[name]}{second} got {TUNING} --timeout 1")
    assert (outcome.status, Path("air.json").exists()) == (2, False)
    assert "is the radio that" in outcome.err
    assert ("rtl_eeprom" in outcome.err) == (name == "rtlsdr")


@pytest.mark.parametrize("make", [em.radio_source, em.radio_sink])
def test_a_second_block_on_one_radio_is_refused_and_leaves_it_as_it_was(make):
    first = make(ALL["lime"], RATE, FREQUENCY, 20)
    for rate in RATE, 4e6:
        with pytest.raises(ValueError, match="is the radio that"):
            make(ALL["lime"] + ",index=1", rate, FREQUENCY, 40)
    with pytest.raises(ValueError, match="Available antennas"):
        make(ALL["lime"] + ",index=1", 4e6, FREQUENCY, 40, port="RX2")
    state = true_state(first)
    assert (state["rate"], state["lo"], state["gain_db"]) == (RATE, FREQUENCY, 20)
    other = make(ALL["lime"].replace("=air", "=other"), RATE, FREQUENCY, 20)
    assert other.driver_block().get_frequency(0) == FREQUENCY


def test_a_block_may_replace_an_earlier_one_but_not_stand_beside_it():
    graphs = [gr.top_block(), gr.top_block()]
    for graph in graphs:
        graph.connect(em.radio_source(ALL["rtlsdr"], RATE, FREQUENCY, 20), blocks.null_sink(8))
    with pytest.raises(ValueError, match="is the radio that"):
        graph.connect(em.radio_source(ALL["rtlsdr"], RATE, FREQUENCY, 20), blocks.null_sink(8))


def test_one_radio_transmits_and_receives_at_one_rate():
    graph = gr.top_block()
    source = em.radio_source(ALL["pluto"], RATE, FREQUENCY, 20)
    graph.connect(source, em.radio_sink(ALL["pluto"], RATE, FREQUENCY, 20))
    with pytest.raises(ValueError, match="changes the rate"):
        graph.connect(source, em.radio_sink(ALL["pluto"] + ",b=1", 4e6, FREQUENCY, 20))


@pytest.mark.parametrize("make", [em.radio_source, em.radio_sink])
def test_a_second_pluto_needs_a_process_of_its_own(make):
    first = em.radio_source(ALL["pluto"] + ",uri=usb:1", RATE, FREQUENCY, 20)
    with pytest.raises(ValueError, match="energymod node"):
        make(ALL["pluto"] + ",uri=usb:2", RATE, FREQUENCY, 20)
    del first
    assert true_state(make(ALL["pluto"] + ",uri=usb:2", RATE, FREQUENCY, 30))["gain_db"] == 30
