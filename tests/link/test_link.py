# SPDX-License-Identifier: GPL-3.0-or-later
"""The Link's arguments, its methods' inputs, and what it says of a receiver that misbehaves."""

import functools
import inspect
import math
import pickle

import numpy as np
import pytest
from flowgraph import run
from gnuradio import energymod as em
from gnuradio.energymod._cli import build_parser
from gnuradio.energymod._link.parameters import PARAMETERS
from support import SIGMAS, Lagging, assert_binomial, median, normals, python


def test_each_parameter_is_an_argument_a_flag_and_a_column():
    (row,) = em.sweep.run(symbols=0, workers=1)
    for name, declared in PARAMETERS.items():
        assert name in inspect.signature(em.Link).parameters and name in row
        assert f"\n    {name}: " in em.Link.__doc__
        for command in "simulate", "sweep":
            assert name in vars(build_parser([command]).parse_args([command])), declared.flag


def test_defaults_are_filled_in_and_nothing_changes():
    link = em.Link(receiver="Tracking", coherence=256, k_db=3, correlation=0.5, taps="3,1")
    assert (link.levels, link.antennas, link.snr_db, link.receiver) == (8, 100, 10, "tracking")
    assert (link.method, link.pilots, link.pilot_spacing, link.memory) == ("finite", 8, 256, 64)
    assert link.channel == link.design_channel == em.Channel(em.Rician(3), 10, correlation=0.5)
    assert (link.correlation, link.taps, link.impairments) == (0.5, (0.75, 0.25), {"taps"})
    with pytest.raises(AttributeError, match=r"replace\(snr_db="):
        link.snr_db = 3
    assert repr(pickle.loads(pickle.dumps(link))) == repr(link)


def test_eb_n0_counts_pilots_symbol_length_and_code():
    link = em.Link(
        ebn0_db=5,
        receiver="qam",
        levels=16,
        coherence=8,
        samples_per_symbol=2,
        code="convolutional",
    )
    assert link.channel.snr_db == pytest.approx(5 + 10 * math.log10(4 * 3 / 4 / 2 * 834 / 1680))
    assert link.design_channel == link.channel


def test_binary_dpsk_and_qpsk_have_their_textbook_rates_in_eb_n0():
    steady = {"antennas": 1, "k_db": math.inf, "ebn0_db": 4}
    dpsk = em.Link(receiver="dpsk", levels=2, **steady)
    assert_binomial(dpsk.simulate(2e4, seed=1).bit_errors, 20_000, math.exp(-(10**0.4)) / 2)
    qpsk, expected = em.Link(receiver="qam", levels=4, pilots=0, **steady), math.erfc(10**0.2) / 2
    assert_binomial(qpsk.simulate(1e5, seed=1).bit_errors, 200_000, expected)
    assert qpsk.exact_ber == pytest.approx(expected)
    faded = em.Link(receiver="dpsk", levels=2, antennas=1, coherence=2)
    assert faded.exact_ber == pytest.approx(1 / (2 * (1 + 10)))


def test_qam_allows_for_the_age_of_its_estimate():
    """Phase noise shrinks the combined symbols, and a receiver that ignored it would lose."""
    link = em.Link(receiver="qam", levels=16, antennas=256, coherence=4, phase_noise_deg=35)
    sent = np.arange(3000) % 16
    received = link.propagate(link.modulate(sent), seed=1)
    unaware = link.replace(phase_noise_deg=0)
    assert (
        np.mean(link.detect(received) != sent)
        < 0.05
        < 0.2
        < np.mean(unaware.detect(received) != sent)
    )


@pytest.mark.parametrize(
    "impairment", [{"gain_spread_db": 3}, {"subcarriers": 8, "phase_noise_deg": 5}]
)
@pytest.mark.parametrize("receiver", ["energy", "ml", "pam", "qam", "dpsk"])
def test_theory_is_silent_on_what_it_leaves_out(receiver, impairment):
    link = em.Link(receiver=receiver, levels=4, antennas=4, coherence=8)
    assert link.exact_ser > 0 and link.replace(**impairment).exact_ser is None


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda link: link.modulate([0, 4]), r"symbols\[1\] is 4"),
        (lambda link: link.modulate([0.5]), r"symbols\[0\] is 0.5"),
        (lambda link: link.modulate([256]), "is 256"),
        (lambda link: link.modulate([-1]), "is -1"),
        (lambda link: link.modulate([[0, 1]]), "flat list"),
        (lambda link: link.propagate(np.ones((4, 3))), r"shape \(4, 3\)"),
        (lambda link: link.propagate([np.nan]), "NaN"),
        (lambda link: link.detect(np.ones((3, 9))), "time × 3 antennas"),
        (lambda link: link.detect([[1, 1, 1], [1, np.inf, 1]]), "Row 1"),
        (lambda link: link.detect("abc"), "array of numbers"),
        (lambda link: link.simulate(0), "symbols must be"),
        (lambda link: link.replace(snr=3), "no parameter 'snr'"),
        (lambda link: link.replace(receiver="enrgy"), "one of energy"),
        (lambda link: link.replace(receiver=lambda samples: 0), r"\(samples, link\)"),
        (lambda link: link.replace(receiver=dict), "subclass of energymod.Scheme"),
        (lambda link: link.replace(receiver=Lagging(link)), "a subclass of Scheme"),
        (lambda link: link.replace(receiver=Lagging, method="ask"), "method is for"),
        (lambda link: link.replace(receiver=median).llrs(np.ones((1, 3))), "median gives no log"),
        (lambda link: em.link_modulator(link, spectra=True), "is for OFDM"),
        (lambda link: em.link_detector(link.constellation), "must be a Link"),
    ],
)
def test_bad_input_is_named(call, cause):
    with pytest.raises((TypeError, ValueError), match=cause):
        call(em.Link(levels=4, antennas=3))


def test_inputs_of_any_layout_and_type_are_taken():
    link, y = em.Link(levels=4, antennas=3), normals(np.random.default_rng(0), 3, 50).T
    np.testing.assert_array_equal(link.detect(y.astype(complex)), link.detect(y.copy()))
    np.testing.assert_array_equal(link.modulate(b"\0\3"), link.modulate([0.0, 3.0]))


def raises(samples, link):
    return {}["gain"]


def rows(samples, link):
    return np.zeros(samples.shape, int)


def short(samples, link):
    return np.zeros(len(samples) - 1, int)


def forgets(samples, link):
    pass


def too_large(samples, link):
    return np.full(len(samples), 256)


def energies(samples, link):
    return np.mean(abs(samples) ** 2, axis=1) % 1


class NoDetector(em.Scheme):
    pass


class DropsOne(Lagging):
    def flush(self):
        return self.held[1:]


class SendsTooMuch(Lagging):
    def modulate(self, symbols):
        return np.ones(len(symbols) + 1)


class FewPoints(em.Scheme):
    def points(self):
        return [1, -1]


class BadDesign(em.Scheme):
    @classmethod
    def design(cls, link):
        return 1 / 0


FAULTS = {
    raises: r"receiver raises raised KeyError at line \d+ of test_link.py: 'gain'",
    rows: r"receiver rows returned the shape \(\d+, 3\) where \(\d+,\) was due",
    short: "receiver short returned the shape",
    forgets: "receiver forgets returned None",
    too_large: "receiver too_large returned values from 256",
    energies: "receiver energies returned values from 0.* whole numbers 0 to 3",
    functools.partial(raises): "receiver raises raised KeyError",
    NoDetector: "NoDetector raised NotImplementedError.*no detect method",
    DropsOne: r"DropsOne returned the shape \(4,\) where \(5,\) was due",
    FewPoints: "FewPoints raised ValueError: points must return 4 values",
    SendsTooMuch: "modulator of SendsTooMuch returned the shape",
}


@pytest.mark.parametrize("receiver", FAULTS)
def test_a_faulty_receiver_is_named_on_arrays_in_sweeps_and_in_flowgraphs(receiver):
    given = {"receiver": receiver, "levels": 4, "antennas": 3}
    with pytest.raises(ValueError, match=FAULTS[receiver]):
        em.Link(**given).simulate(100, seed=1)
    with pytest.raises(ValueError, match=FAULTS[receiver]):
        em.sweep.run(**given, symbols=100, workers=1)
    blocks = em.Link(**given).blocks(seed=1)
    run(np.zeros(100, np.uint8), *blocks)
    with pytest.raises(ValueError, match=FAULTS[receiver]):
        raise blocks[0].error or blocks[-1].error


def test_a_design_that_crashes_is_not_taken_for_an_infeasible_one():
    with pytest.raises(ValueError, match="BadDesign raised ZeroDivisionError"):
        em.sweep.run(receiver=["energy", BadDesign], symbols=0, workers=1)


class PulsePosition(em.Scheme):
    """Its modulator shapes each symbol's samples itself."""

    options = ()

    def modulate(self, symbols):
        return np.sqrt(2) * np.eye(2)[symbols].ravel()

    def detect(self, samples):
        return np.sum(abs(samples) ** 2, axis=1).reshape(-1, 2).argmax(axis=1)


def test_a_users_waveform_has_its_closed_form():
    link = em.Link(receiver=PulsePosition, levels=2, antennas=1, samples_per_symbol=2)
    counted, expected = link.simulate(1e5, seed=1).ser, 1 / (2 + 2 * 10)
    assert abs(counted - expected) < SIGMAS * math.sqrt(expected / 1e5)


class Careless(em.Scheme):
    """It changes its inputs in place, and forgets to undo its Gray code."""

    options = ()

    def modulate(self, symbols):
        symbols ^= symbols >> 1
        return 1j**symbols

    def detect(self, samples):
        samples *= 0.5
        return np.rint(np.angle(samples.sum(axis=1)) / (np.pi / 2)) % 4


def test_a_scheme_cannot_change_what_it_is_scored_against():
    link = em.Link(receiver=Careless, levels=4, antennas=4, k_db=math.inf)
    assert_binomial(link.simulate(1000, seed=1).symbol_errors, 1000, 0.5)
    samples = np.ones((5, 4), np.complex64)
    link.detect(samples)
    assert (samples == 1).all()


def test_dpsk_warns_of_fading_that_leaves_it_no_reference():
    script = (
        "from gnuradio import energymod as em; em.Link(receiver='dpsk', coherence=int(input()))"
    )
    warned = ["--coherence 64" in python("-c", script, input=text).stderr for text in ("1", "8")]
    assert warned == [True, False]


def test_a_quantiser_sees_the_turning_phase_of_a_line_of_sight():
    link = em.Link(levels=2, antennas=2, adc_bits=2, phase_noise_deg=10)
    assert link.exact_ser == link.replace(phase_noise_deg=0).exact_ser > 0
    assert link.replace(k_db=10).exact_ser is None


def test_a_scheme_with_no_design_and_no_modulator_is_told_what_to_define():
    class Unfinished(em.Scheme):
        options = ()

    with pytest.raises(ValueError, match=r"Unfinished.*define `points` or `modulate`"):
        em.Link(receiver=Unfinished, levels=2).modulate([0, 1])
