# SPDX-License-Identifier: GPL-3.0-or-later
"""Version 2 of the probe, through the commands: any receiver, power steps, and results files."""

import hashlib
import math
import struct
from pathlib import Path

import numpy as np
import pytest
from gnuradio import energymod as em
from gnuradio.energymod._modem.downconverter import RadioSpec
from gnuradio.energymod._modem.receiver import ArrayReceiver
from gnuradio.energymod._probe.links import capture, pattern
from matplotlib.figure import Figure
from modem import air, fading
from support import FIXTURES, SIGMAS, assert_binomial

# The power of a sample for a value of 1, times the samples of a symbol.
ENERGY = 8 * 0.7**2 * 10**-1.2
DPSK = "--receiver dpsk --levels 4"
QAM = "--receiver qam --levels 16 --pilots 8 --coherence 128"
STEADY = {"k_db": math.inf, "design_fading": "rayleigh"}
OWN = """
import gnuradio.energymod as em

class Antipodal(em.Scheme):
    options, takes = ("pilots", "pilot_spacing"), "means"
    @classmethod
    def prepare(cls, link):
        if link.antennas < 2 or link.doppler:
            raise ValueError("it needs two antennas, and gains that hold")
        return {}
    def points(self):
        return [-1, 1]
    def detect(self, means):
        periods = means.reshape(-1, self.link.pilot_spacing, means.shape[1])
        return ((periods[:, 1:] * periods[:, :1].conj()).sum(axis=2).real > 0).ravel()

class BySize(em.Scheme):
    takes = "energies"
    @classmethod
    def design(cls, link):
        return em.design.exact(2, em.Channel(em.Rayleigh(), min(link.antennas, 20)))
    def detect(self, energies):
        return energies > self.link.constellation.thresholds[0]

class Broken(Antipodal):
    def detect(self, means):
        return 1 / 0
"""


def probe(energymod, flags, symbols):
    energymod(f"probe air.cf32 {flags} --symbols {symbols}")
    return np.fromfile("air.cf32", np.complex64)


def noisy(samples, snr_db, gains=(1, 1j), seed=0):
    """One radio with an antenna for each gain."""
    noise = air.noise(len(samples), len(gains), seed) * math.sqrt(ENERGY / 10 ** (snr_db / 10))
    return (0.3 * (np.outer(samples, gains) + noise)).astype(np.complex64)


def free_radios(samples, channel, count, snr_db):
    radios = fading.Array(samples, fading.CHANNELS[channel], count)
    for index, heard in enumerate(radios.free(ENERGY / 10 ** (snr_db / 10))):
        (0.1 * heard).astype(np.complex64).tofile(f"{index}.cf32")
    return " ".join(f"{index}.cf32" for index in range(count))


def assert_near(rates, expected):
    """Within 25%, beyond the chance that the count of errors leaves."""
    assert abs(rates["ser"] - expected) < 0.25 * expected + math.sqrt(expected / rates["symbols"])


@pytest.mark.parametrize(
    ("flags", "link", "channel", "snr_db"),
    [
        (DPSK, {"receiver": "dpsk", "levels": 4} | STEADY, "steady", 7),
        (
            QAM,
            {"receiver": "qam", "levels": 16, "pilots": 8, "coherence": 128} | STEADY,
            "steady",
            12,
        ),
        ("--levels 2 --snr-db 10", {"levels": 2, "design_snr_db": 10}, "Doppler 0.03", 12),
    ],
)
def test_free_running_radios_meet_the_simulator(energymod, flags, link, channel, snr_db):
    samples = probe(energymod, f"{flags} --power-steps-db=0,-5", 40_000)
    report = energymod(f"measure {free_radios(samples, channel, 4, snr_db)} {flags} --json")
    assert [step["power_db"] for step in report["steps"]] == [0, -5]
    for step in report["steps"]:
        assert (step["symbols"], step["antennas"]) == (40_000, 4)
        assert step["symbol_snr_db"] == pytest.approx(snr_db + step["power_db"], abs=0.3)
        assert 5e-4 < step["ser"] < 0.15
        plain = em.Link(**link, antennas=4, snr_db=step["symbol_snr_db"])
        assert_near(step, plain.exact_ser or plain.simulate(4e5, seed=1).ser)
        assert [row["antennas"] for row in step["by_antennas"]] == [1, 2, 3, 4]
        for row in step["by_antennas"]:
            assert_near(row, row["predicted_ser"])
    if channel != "steady":
        # Clarke's spectrum has the same spread at this share of a flat one's edge.
        assert report["fitted_channel"]["doppler"] == pytest.approx(0.03 * (2 / 3) ** 0.5, rel=0.2)
        assert (report["fitted_channel"]["phase_noise_deg"], report["predicted_by"]) == (
            0,
            "theory",
        )


@pytest.mark.parametrize(
    ("flags", "snr_db"),
    [
        ("--receiver ml --levels 4 --k-db 20", 10),
        ("--receiver pam --levels 4 --pilots 2 --coherence 32", 7),
        ("--receiver qam --levels 4 --pilots 0 --k-db inf", 3),
        ("--receiver tracking --constellation link.json --pilot-spacing 64", 11),
        ("--levels 3 --method finite --design-antennas 2 --k-db 20", 8),
        ("--receiver dpsk --levels 2 --subcarriers 16 --taps 1,0.001 --pilot-spacing 8", 1),
        ("--levels 2 --snr-db 0 --values-per-symbol 3", 0),
        ("--codebook ppm:4", -1),
        ("--receiver own.py:Antipodal --levels 2 --coherence 21", 2),
    ],
)
def test_any_receiver_is_measured_and_predicted(energymod, flags, snr_db):
    Path("own.py").write_text(OWN)
    np.save("in.npy", noisy(probe(energymod, flags, 6400), snr_db, [1.2, -0.75j]))
    report = energymod(f"measure in.npy {flags} --json --output run.csv")
    assert (report["symbols"], report["measured_share"]) == (6400, 1)
    assert 0.004 < report["ser"] < 0.2
    assert_near(report, report["predicted_ser"])
    assert em.sweep.load("run.csv")["ser"].tolist() == [report["ser"]]


def test_a_users_receiver_fails_before_the_experiment_and_not_for_a_smaller_array(energymod):
    Path("own.py").write_text(OWN)
    flags = "--levels 2 --coherence 11 --receiver own.py"
    np.save("in.npy", noisy(samples := probe(energymod, f"{flags}:Antipodal", 1000), 3, [1, 1, 1]))
    report = energymod(f"measure in.npy {flags}:Antipodal --json")
    assert [row["antennas"] for row in report["by_antennas"]] == [2, 3]
    np.save("noise.npy", noisy(0 * samples, 3))
    assert "ZeroDivisionError" in energymod(f"measure noise.npy {flags}:Broken", 2)


def test_phase_noise_is_fitted_and_predicted(energymod):
    flags = "--receiver qam --levels 4 --pilots 4 --coherence 32"
    radios = free_radios(probe(energymod, flags, 8000), "walk of 10°", 2, 12)
    report = energymod(f"measure {radios} {flags} --json")
    assert report["fitted_channel"]["phase_noise_deg"] == pytest.approx(10, rel=0.2)
    assert report["predicted_by"] == "simulation"
    assert_near(report, report["predicted_ser"])


def test_each_step_has_its_own_gain_and_its_row(energymod):
    samples = probe(energymod, "--constellation link.json --power-steps-db=0,-3,-6", 8192)
    # The receivers' gain falls by 20 dB before the last step, and its SNR by 2 dB more.
    last = 4096 + (len(samples) - 8192) * 2 // 3
    np.save("in.npy", np.vstack([noisy(samples[:last], 14), noisy(samples[last:], 12) / 10]))
    line = "measure in.npy --constellation link.json"
    report = energymod(f"{line} --json --output run.csv --plot seen.png --save-channel h.npy")
    rows, levels = list(em.sweep.load("run.csv")), em.Constellation.load("link.json")
    assert [(row["power_db"], row["antennas"]) for row in rows] == [(0, 2), (-3, 2), (-6, 2)]
    assert [row["snr_db"] for row in rows] == pytest.approx([14, 11, 6], abs=0.35)
    for row, step in zip(rows, report["steps"], strict=True):
        assert (row["ser"], row["snr_db"]) == (step["ser"], step["symbol_snr_db"])
        noise = 10 ** (-row["snr_db"] / 10)
        moved = em.Constellation(
            levels.powers, levels.thresholds - levels.noise_power + noise, noise
        )
        link = em.Link(constellation=moved, antennas=2, k_db=math.inf, snr_db=row["snr_db"])
        assert_near(row, link.exact_ser)
    assert len({row["constellation"] for row in rows}) == 1
    for step in energymod(f"{line} --receiver energy --json")["steps"]:
        link = link.replace(constellation=levels, snr_db=step["symbol_snr_db"])
        assert_near(step, link.exact_ser)
    assert Path("seen.png").read_bytes()[:4] == b"\x89PNG"
    assert np.mean(abs(np.load("h.npy")) ** 2) == pytest.approx(10**1.4, rel=0.08)
    assert f"{rows[2]['symbol_errors']:,}" in (text := energymod(f"{line} --power-steps-db=0,-3"))
    assert "The steps heard, 0,-3,-6," in text
    assert "steps heard" not in energymod(f"{line} --power-steps-db=0:-6:-3")


def test_runs_are_added_to_a_file_and_plot_beside_a_sweep(energymod):
    np.save("in.npy", noisy(probe(energymod, f"{DPSK} --power-steps-db=0,-3", 3000), 8))
    energymod(f"sweep {DPSK} --k-db inf --antennas 2 --snr-db 4,6,8 --symbols 0 -o all.json")
    simulated = list(em.sweep.load("all.json"))
    energymod(f"measure in.npy {DPSK} --output all.json --label Monday")
    energymod(f"measure in.npy {DPSK} --output all.json --label Tuesday --by-antennas")
    results = em.sweep.load("all.json")
    assert list(results)[:3] == simulated
    assert results["antennas"].tolist() == [2] * 5 + [1, 2] * 2
    labels = results.plot(Figure().subplots(), x="snr_db").get_legend_handles_labels()[1]
    assert [sum(day in label for label in labels) for day in ("Monday", "Tuesday")] == [1, 2]

    results.save("noted.csv")
    lines = Path("noted.csv").read_text().splitlines()
    for text in "\n".join(f"{line},note" for line in lines), "my,own\ntable,1\n":
        Path("kept.csv").write_text(text)
        assert "left as it is" in energymod(f"measure in.npy {DPSK} --output kept.csv", 2)
        assert Path("kept.csv").read_text() == text
    assert "overwrite" in energymod("measure in.npy --constellation link.json -o link.json", 2)
    assert "--output" in energymod(f"measure in.npy {DPSK} --by-antennas", 2)


def test_the_design_is_the_senders_and_the_row_says_so(energymod):
    Path("own.py").write_text(OWN)
    for flags in "--snr-db 13", "--method finite --design-antennas 5", "--receiver own.py:BySize":
        np.save("in.npy", noisy(probe(energymod, f"--levels 2 {flags}", 4000), 9))
        energymod(f"measure in.npy --levels 2 {flags} --output run.csv")
    exact, finite, own = em.sweep.load("run.csv")
    assert (exact["method"], exact["design_snr_db"]) == ("exact", 13)
    # A sweep would design anew for the row's two antennas.
    assert (finite["method"], finite["constellation"][:8]) == (None, "2-levels")
    sent = em.design.exact(2, em.Channel(em.Rayleigh(), 20))
    link = em.Link(constellation=sent, antennas=2, k_db=math.inf, snr_db=own["snr_db"])
    assert_near(own, link.exact_ser)


def test_version_1_gives_a_row_of_the_antennas_that_were_heard(energymod):
    heard = noisy(probe(energymod, "--constellation link.json", 1900), 6, [1, 1, 1])
    np.save("in.npy", heard * np.float32([1, 0, 1]))
    report = energymod("measure in.npy --constellation link.json --json -o a.csv --by-antennas")
    one, two = em.sweep.load("a.csv")
    assert (one["antennas"], two["antennas"], two["ser"]) == (1, 2, report["ser"])
    assert two["snr_db"] == pytest.approx(report["symbol_snr_db"] + 10 * math.log10(3 / 2))


@pytest.mark.parametrize("flags", [DPSK, "--receiver qam --levels 16 --pilots 4 --coherence 100"])
def test_a_lost_burst_changes_no_decision_in_another(energymod, flags):
    line, each = f"measure in.npy {flags} --json", 4092 if flags == DPSK else 3840
    samples = probe(energymod, flags, 5 * each)
    length = (len(samples) - 8192) // 5
    samples[4096 + length :][:length] = 0
    # The fourth loses samples in its middle.
    samples = np.delete(samples, 4096 + 3 * length + length // 2 + np.arange(4004))
    np.save("in.npy", noisy(samples, 30))
    report = energymod(line)
    assert (report["symbols"], report["symbol_errors"]) == (3 * each, 0)
    assert report["missed_bursts"] + report["damaged_bursts"] == 2
    assert "60.0% of the probe" in energymod(line.removesuffix("--json"))


def test_a_burst_whose_values_faded_is_counted(energymod):
    samples = probe(energymod, DPSK, 2 * 4092)
    samples[-4096 - 8 * (64 + 8 + 2048) :] = 0
    np.save("in.npy", noisy(samples, 20))
    report = energymod(f"measure in.npy {DPSK} --json")
    assert_binomial(report["symbol_errors"], 2046, 0.75)


def test_a_radio_that_ends_early_costs_its_bursts_or_is_left_out(energymod):
    heard = noisy(probe(energymod, DPSK, 4 * 4092), 6, [1, 1, 1])
    for share, symbols, antennas in (0.8, 3 * 4092, 3), (0.3, 4 * 4092, 2):
        for index, kept in enumerate([1, share, 1]):
            heard[: int(kept * len(heard)), index].tofile(f"{index}.cf32")
        report = energymod(f"measure 0.cf32 1.cf32 2.cf32 {DPSK} --json")
        assert (report["symbols"], report["antennas"]) == (symbols, antennas)
        assert_near(report, report["predicted_ser"])
    assert report["antenna_snr_db"][1] == "-inf"


def test_separate_probes_of_either_version_are_not_pooled(energymod):
    flags = "--constellation link.json"
    stepped, held = (
        probe(energymod, f"{flags} --power-steps-db=0,-3", 2000),
        probe(energymod, flags, 1900),
    )
    parts = [noisy(stepped, 20), noisy(stepped, 12, seed=1), noisy(held, 10, seed=2)]
    np.save("in.npy", np.concatenate(parts))
    for nth, snr_db in (1, 20), (2, 12):
        report = energymod(f"measure in.npy {flags} --nth {nth} --json")
        assert (report["probes"], report["symbols"], len(report["steps"])) == (3, 2000, 2)
        assert report["symbol_snr_db"] == pytest.approx(snr_db, abs=0.7)
    assert energymod(f"measure in.npy {flags} --nth 3 --json")["symbols"] == 1900


@pytest.mark.parametrize("flags", ["--constellation link.json", DPSK])
def test_the_head_of_one_probe_and_the_tail_of_another_are_two(energymod, flags):
    samples = probe(energymod, flags, 12_000 if flags != DPSK else 24_000)
    head, gap, tail = np.split(samples, [int(share * len(samples)) for share in (0.48, 0.6)])
    weak, strong = noisy(head, 6), noisy(tail, 25, seed=1)
    cases = {
        "another probe": ([weak, strong], 2),
        "an overflow": ([weak, noisy(tail, 6, seed=1)], 1),
        "a fade": ([weak, noisy(0 * gap, 6), strong], 1),
    }
    for name, (parts, probes) in cases.items():
        np.save("in.npy", np.concatenate(parts))
        assert energymod(f"measure in.npy {flags} --json")["probes"] == probes, name


@pytest.mark.parametrize("more", ["", "--receiver energy"])
def test_a_radio_that_hears_another_probe_is_left_out(energymod, more):
    energymod("design --levels 4 --antennas 4 --snr-db 0 --output other.json")
    for seed, (name, snr_db) in enumerate([("link", 16), ("link", 16), ("other", 13)]):
        samples = probe(energymod, f"--constellation {name}.json {more}", 8000)
        noisy(samples, snr_db, [1], seed).tofile(f"{seed}.cf32")
    flags = f"--constellation link.json {more} --json"
    mixed, two = (energymod(f"measure 0.cf32 1.cf32 {third} {flags}") for third in ("2.cf32", ""))
    assert (mixed["symbols"], mixed["antenna_snr_db"][2]) == (8000, "-inf")
    assert mixed["ser"] == pytest.approx(two["ser"], abs=1e-3)


@pytest.mark.parametrize(("flags", "snr_db"), [("--constellation link.json", 6), (DPSK, 11)])
def test_the_parts_of_a_split_recording_are_not_taken_for_radios(energymod, flags, snr_db):
    heard = noisy(probe(energymod, flags, 20_000), snr_db, [1])
    cut = int(0.55 * len(heard))
    for name, part in {"whole": heard, "first": heard[:cut], "second": heard[cut:]}.items():
        part.tofile(f"{name}.cf32")
    whole = energymod(f"measure whole.cf32 {flags} --json")
    parts = energymod(f"measure first.cf32 second.cf32 {flags} --json")
    assert whole["symbol_errors"] > 50
    assert [radio["locked"] for radio in parts["radios"]].count(True) == 1
    assert abs(parts["ser"] - whole["ser"]) < SIGMAS * math.sqrt(whole["ser"] / parts["symbols"])
    assert energymod(f"measure first.cf32+second.cf32 {flags} --json")["ser"] == whole["ser"]


@pytest.mark.parametrize(
    ("sent", "given", "named"),
    [
        (DPSK, QAM, "--receiver dpsk, --levels 4"),
        (DPSK, "--constellation link.json", "--receiver dpsk"),
        (QAM, QAM.replace("8 ", "4 "), "8 of every 128 symbols"),
        ("--levels 4 --snr-db 10", "--levels 4 --snr-db 11", "--snr-db"),
        ("--constellation link.json", DPSK, "version 1"),
        ("--receiver own.py:Antipodal --levels 2 --coherence 11", DPSK, "file.py:Name"),
    ],
)
def test_a_mismatch_is_named(energymod, sent, given, named):
    Path("own.py").write_text(OWN)
    probe(energymod, sent, 100)
    assert named in energymod(f"measure air.cf32 {given}", 2)


def test_an_snr_far_from_the_design_or_below_the_noise_is_pointed_out(energymod):
    np.save("in.npy", noisy(probe(energymod, "--levels 4 --power-steps-db=0,-50", 2000), 20))
    text = energymod("measure in.npy --levels 4")
    assert "thresholds are for an SNR of 10.0 dB" in text
    assert "at -50 dB the signal is too far below the noise" in text


def test_one_recording_serves_receivers_that_send_alike(energymod):
    probe(energymod, "--receiver energy --constellation link.json", 500)
    report = energymod("measure air.cf32 --receiver ml --constellation link.json --json")
    assert (report["receiver"], report["symbols"]) == ("ml", 500)


def test_bad_flags_and_later_versions_are_named(energymod, monkeypatch):
    for flags, message in [
        ("", "--constellation"),
        ("--receiver coherent --levels 4", "true gains"),
        (f"{DPSK} --power-steps-db=0,-100", "--power-steps-db"),
        (f"{DPSK} --pilot-period 32", "--pilot-spacing"),
        (f"{DPSK} --coherence 1e5", "shorter"),
        ("--constellation link.json --headroom-db 3", "--receiver"),
    ]:
        assert message in energymod(f"probe air.cf32 {flags}", 2)
    assert "clipped" in energymod(f"probe air.cf32 {QAM} --symbols 500 --headroom-db 1")
    assert "clipped" not in energymod("probe air.cf32 --levels 64 --snr-db 30 --symbols 2000")
    with monkeypatch.context() as later:
        later.setattr(pattern, "VERSION", 3)
        probe(energymod, DPSK, 10)
    assert "later release" in energymod(f"measure air.cf32 {DPSK}", 2)


def test_every_step_gets_its_share_of_the_room(energymod, monkeypatch):
    monkeypatch.setattr(capture, "MAX_HELD", 2 * 1500)
    probe(energymod, f"{DPSK} --power-steps-db=0,-3 --burst-symbols 1024", 3 * 1023)
    steps = energymod(f"measure air.cf32 {DPSK} --json")["steps"]
    assert [step["symbols"] for step in steps] == [1023, 1023]
    assert "has room for" in energymod(f"measure air.cf32 {DPSK}")


def test_a_recorded_probe_of_version_2_is_measured_and_is_as_defined(energymod):
    report = energymod(f"measure {FIXTURES}/probe-v2.sigmf-meta {DPSK} --json")
    counts = [(s["power_db"], s["symbols"], s["symbol_errors"]) for s in report["steps"]]
    assert counts == [(0, 300, 0), (-3, 300, 0)]
    flags = "--power-steps-db=0,-3 --symbols 300 --samples-per-symbol 4"
    energymod(f"probe now.cs8 {DPSK} {flags}")
    now, then = (np.fromfile(p, np.int8) for p in ("now.cs8", FIXTURES / "probe-v2.sigmf-data"))
    assert abs(now.astype(int) - then).max() <= 1

    receiver = ArrayReceiver([RadioSpec(1)], samples_per_symbol=4)
    samples = (then / 128).astype(np.float32).view(np.complex64)
    _, second = [*receiver.push_all([samples[:, None]]), *receiver.flush()]
    position, total, _, description = second.header.part
    assert (position, total) == (512 + 301, 2 * (512 + 301))
    version, step, steps, power, _, top, pilots, period, _ = struct.unpack(
        ">BBBhHBHHI", description
    )
    assert (version, step, steps, power, top, pilots, period) == (2, 1, 2, -300, 3, 1, 1024)
    stream = hashlib.shake_128(b"energymod probe 2" + position.to_bytes(6)).digest(600)
    link = em.Link(receiver="dpsk", levels=4, antennas=1, k_db=math.inf)
    assert (
        link.detect(second.symbols[0, -64 - 301 : -64]) == np.frombuffer(stream, ">u2") % 4
    ).all()
