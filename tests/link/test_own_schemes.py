# SPDX-License-Identifier: GPL-3.0-or-later
"""A user's own scheme, link or fading is honoured or refused, and never gives a wrong number."""

import math

import numpy as np
import pytest
from gnuradio import energymod as em
from gnuradio.energymod._schemes.table import SCHEMES
from support import assert_binomial, median, normals

SMALL = {"levels": 4, "antennas": 4}


class Blind(em.Scheme):
    options, takes = (), "means"

    def points(self):
        return [1, 1j, -1, -1j]

    def detect(self, means):
        return np.zeros(len(means))


class TextbookPoints(Blind):
    def points(self):
        return [-3, -1, 3, 1]


class LoudPilots(Blind):
    options = ("pilots", "pilot_spacing")

    def pilot_points(self):
        return [3]


class QuietPulses(Blind):
    def modulate(self, symbols):
        return np.eye(4)[symbols]


class LoudDesign(em.Scheme):
    @classmethod
    def design(cls, link):
        return em.design.from_powers([0, 1, 2, 5], link.channel)

    @classmethod
    def exact(cls, link):
        return 0.1, 0.1


@pytest.mark.parametrize("band", [{}, {"subcarriers": 4}])
@pytest.mark.parametrize(
    ("receiver", "given", "power"),
    [
        (TextbookPoints, {}, "5,"),
        (LoudPilots, {"coherence": 4}, r"3 \(1 in data, 9 in pilots\)"),
        (QuietPulses, {"samples_per_symbol": 4}, "0.25,"),
        (LoudDesign, {}, "2,"),
    ],
)
def test_a_wrong_power_is_refused_everywhere(receiver, given, power, band):
    given = SMALL | given | band | {"receiver": receiver}
    link = em.Link(**given)
    for use in (
        lambda: link.modulate([0]),
        lambda: link.simulate(10),
        lambda: em.sweep.run(**given, symbols=10, workers=1),
        lambda: link.blocks(seed=1),
    ):
        with pytest.raises(ValueError, match=f"{receiver.__name__} sends a mean power of {power}"):
            use()


def test_no_exact_rate_is_given_at_a_wrong_power():
    with pytest.raises(ValueError, match="mean power of 2"):
        em.sweep.run(receiver=LoudDesign, **SMALL, symbols=0, workers=1)


class Boosted(LoudPilots):
    """Its pilots take half of the energy of a period of 100."""

    def points(self):
        return np.sqrt(50 / 99) * np.ones(4)

    def pilot_points(self):
        return [7.07]


class Filtered(Blind):
    """It has memory, so its power is 1 only in the long run."""

    def modulate(self, symbols):
        return np.convolve(1j**symbols, np.ones(8) / np.sqrt(8))[: len(symbols)]


@pytest.mark.parametrize("receiver", [Boosted, Filtered])
def test_a_mean_power_of_one_is_taken_however_it_is_shared(receiver):
    link = em.Link(receiver=receiver, coherence=100, **SMALL)
    sent = link.modulate(np.random.default_rng(0).integers(4, size=99_000))
    assert np.mean(abs(sent) ** 2) == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize(("receiver", "top"), [("energy", 8), (median, 10)])
def test_given_levels_are_used_as_given_with_a_warning(receiver, top, caplog):
    link = em.Link(receiver=receiver, constellation=em.Constellation([0, top], [1], 0.1))
    assert abs(link.modulate([1])[0]) ** 2 == pytest.approx(top)
    assert f"{10 * math.log10(top / 2):+.2f} dB" in caplog.text


def test_a_modulator_may_return_a_row_for_each_symbol():
    class Pulses(Blind):
        def modulate(self, symbols):
            return 2 * np.eye(4)[symbols]

    link = em.Link(receiver=Pulses, samples_per_symbol=4, **SMALL)
    assert link.modulate([1, 3]).tolist() == [0, 2, 0, 0, 0, 0, 0, 2]
    with pytest.raises(ValueError, match=r"\(3, 4\).* 3 complex .* or 6 .*samples_per_symbol is 2"):
        link.replace(samples_per_symbol=2).modulate([0, 1, 2])


@pytest.mark.parametrize("name", ["modulate", "propagate", "detect", "exact_ser", "snr_db"])
def test_a_links_overrides_are_refused(name):
    mixin = type("Mixin", (), {name: 1})
    for subclass in type("Own", (em.Link,), {name: 1}), type("Own", (mixin, em.Link), {}):
        with pytest.raises(TypeError, match=f"Own overrides {name} of Link.*tx_stage"):
            subclass()


def test_a_links_own_simulate_runs_and_a_sweep_refuses_to_skip_it():
    class Seeded(em.Link):
        def simulate(self, symbols):
            return super().simulate(symbols, seed=7)

    link = Seeded(antennas=4)
    assert link.simulate(1e3).ser == em.Link(antennas=4).simulate(1e3, seed=7).ser
    with pytest.raises(TypeError, match="Seeded overrides simulate of Link"):
        em.sweep.run(links={"own": link})


def test_a_subclass_of_link_may_add_to_it():
    class Small(em.Link):
        def __init__(self):
            super().__init__(**SMALL)

        def errors(self):
            return self.simulate(100, seed=1).symbol_errors

    assert Small().errors() == em.Link(**SMALL).simulate(100, seed=1).symbol_errors


@pytest.mark.parametrize(
    ("base", "name"),
    [(SCHEMES["dpsk"], "points"), (SCHEMES["dpsk"], "pilot_points"), (Blind, "design")],
)
def test_a_method_that_its_scheme_would_not_call_is_refused(base, name):
    with pytest.raises(TypeError, match=f"Own overrides {name} "):
        em.Link(receiver=type("Own", (base,), {name: lambda self: 1}))


@pytest.mark.parametrize("name", ["sample", "log_mgf"])
def test_an_override_of_a_built_in_fading_is_refused(name):
    with pytest.raises(TypeError, match=f"Own overrides {name} of Rician"):
        em.Link(fading=type("Own", (em.Rician,), {name: lambda self: 1})(3))


def test_a_constellations_own_labels_are_refused():
    natural = type("Natural", (em.Constellation,), {"labels": np.arange(4)})
    with pytest.raises(TypeError, match="Natural overrides labels of Constellation"):
        em.Link(constellation=natural([0, 0.5, 1, 2.5], [0.3, 0.8, 1.7], 0.1))


class Theory:
    @classmethod
    def exact(cls, link):
        return 0.75, 0.5


class Known(Theory, Blind):
    pass


@pytest.mark.parametrize("base", [SCHEMES["energy"], Known])
def test_an_exact_rate_is_inherited_only_with_the_ends_that_it_is_for(base):
    def exact_ser(**members):
        return em.Link(receiver=type("Own", (base,), members), **SMALL).exact_ser

    assert exact_ser(helper=1, shortest_run=9) == em.Link(receiver=base, **SMALL).exact_ser > 0
    for name in "detect", "points", "modulate", "flush", "__init__":
        assert exact_ser(**{name: lambda self: 1}) is None
    assert exact_ser(detect=Blind.detect, exact=classmethod(lambda cls, link: (0.3, 0.2))) == 0.3


def test_a_code_is_decoded_from_the_detector_that_overrides():
    class Deaf(SCHEMES["energy"]):
        def detect(self, energies):
            return np.zeros(len(energies))

    rates = em.Link(receiver=Deaf, levels=2, code="convolutional").simulate(5000, seed=1)
    assert (rates.decoding, rates.fer) == ("hard", 1)


@pytest.mark.parametrize(
    "given",
    [
        {"receiver": "ml", "method": "finite", "levels": 8, "antennas": 3, "snr_db": 2},
        {"receiver": "ml", "constellation": em.Constellation([0, 1e-9, 2e-9, 4], [1, 2, 3], 0)},
        {"receiver": "pam", "levels": 3, "pilots": 0, "antennas": 2},
    ],
)
def test_the_exact_ber_is_that_of_the_receiver_that_runs(given):
    link = em.Link(**given)
    rates = link.simulate(1e5, seed=3)
    assert_binomial(rates.symbol_errors, rates.symbols, link.exact_ser)
    assert abs(rates.ber - link.exact_ber) < rates.ber_high - rates.ber_low


@pytest.mark.parametrize(
    "scale",
    [
        lambda rng, shape: np.linspace(0.1, 1.9, 32),
        lambda rng, shape: 1 + 0.5 * (-1) ** np.arange(shape[1]) * (shape[1] > 1),
        lambda rng, shape: rng.choice([0.2, 1.8], (shape[0], 1)),
        lambda rng, shape: np.where(np.arange(shape[1]) < 16, 1, 0.5),
        lambda rng, shape: 1 + (shape[1] > 4) * rng.choice([-0.3, 0.3], (shape[0], 1)),
    ],
    ids=["for 32 only", "unequal", "shadowed together", "a weaker panel", "a shadowed array"],
)
def test_a_fading_model_must_have_alike_and_independent_antennas(scale):
    class Own(em.Fading):
        def sample(self, rng, shape):
            return np.sqrt(scale(rng, shape)) * normals(rng, *shape)

        def log_mgf(self, s):
            return -np.log(1 - s)

    with pytest.raises(ValueError, match=r"Own\.sample.*antenna_gains_db or correlation"):
        em.Link(fading=Own(), antennas=32)


@pytest.mark.parametrize("antennas", [5, 100, 4096])
def test_a_true_model_of_deep_fades_passes_on_any_array(antennas):
    class Gamma(em.Fading):
        def sample(self, rng, shape):
            return np.sqrt(rng.gamma(0.1, 10, shape)) + 0j

        def log_mgf(self, s):
            return -0.1 * np.log(1 - 10 * s)

    link = em.Link(fading=Gamma(), levels=2, antennas=antennas, method="min_distance")
    assert link.fading.fourth_moment == pytest.approx(11, rel=1e-3)
