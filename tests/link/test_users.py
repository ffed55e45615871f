# SPDX-License-Identifier: GPL-3.0-or-later
"""Several users at once, and an interferer."""

import itertools
import json
import math
import pickle

import numpy as np
import pytest
from flowgraph import run, run_tagged
from gnuradio import energymod as em
from gnuradio.energymod._channel import streams
from gnuradio.energymod._cli import main
from gnuradio.energymod._link import counting
from gnuradio.energymod._link.description import plan_of
from gnuradio.energymod._link.medium import Medium
from scipy import integrate, optimize, special, stats
from support import SIGMAS, assert_binomial, assert_mean, normals


def rayleigh_ser(sums, antennas, noise_power):
    """With the best thresholds between these received powers."""
    means = np.sort(sums) + noise_power
    edges = np.diff(np.log(means)) / -np.diff(1 / means)
    up = stats.gamma.sf(edges, antennas, scale=means[:-1] / antennas)
    return (up + stats.gamma.cdf(edges, antennas, scale=means[1:] / antennas)).sum() / len(means)


@pytest.mark.parametrize("gains_db", [(0, 0), (0, -6), (-6, 0), (3, -20)])
def test_two_on_off_users_get_the_best_split_of_the_power(gains_db):
    link = em.Link(user_gains_db=gains_db, antennas=64, snr_db=10, method="finite")
    gains = 10 ** (np.array(gains_db) / 10)

    def ser(first):
        a, b = gains * [first, 2 - first]
        return rayleigh_ser([0, a, b, a + b], 64, 0.1)

    start = min(np.linspace(0.001, 1.999, 400), key=ser)
    best = optimize.minimize_scalar(ser, bounds=(max(start - 0.01, 0), start + 0.01)).fun
    assert link.exact_ser == pytest.approx(best, rel=1e-3)
    assert link.exact_ser == pytest.approx(ser(link.constellation.user_powers[0, 1]), rel=1e-8)
    if gains_db == (0, 0):
        assert round(link.exact_ser, 4) == 0.0327


def test_the_default_design_has_the_best_exponent():
    """In Rayleigh fading, that makes the least ratio of neighbouring mean energies the largest."""
    means = em.Link(users=2).constellation.powers + 0.1
    best = max(np.diff(np.log([0.1, 0.1 + a, 2.1 - a, 2.1])).min() for a in np.arange(0, 1, 1e-4))
    assert np.diff(np.log(means)).min() == pytest.approx(best, rel=1e-3)
    steps = np.diff(em.Link(user_gains_db="0,-3,2", method="min_distance").constellation.powers)
    np.testing.assert_allclose(steps, steps[0])


@pytest.mark.parametrize(
    "given",
    [
        {"users": 2},
        {"users": 3, "antennas": 64, "k_db": 3, "method": "finite"},
        {"user_gains_db": [0, -5], "levels": 3, "k_db": 6, "correlation": 0.6, "coherence": 2},
        {"users": 2, "levels": 4, "k_db": math.inf, "samples_per_symbol": 2},
        {"users": 2, "subcarriers": 4, "spread": 2, "taps": [1, 1], "antennas": 8},
        {"users": 2, "antenna_gains_db": np.linspace(-9, 0, 16), "antennas": 16, "k_db": 0},
    ],
)
def test_counts_agree_with_the_exact_rates_and_with_a_count_by_hand(given):
    link, count = em.Link(**{"antennas": 32} | given), 20_000
    rates = link.simulate(count, seed=1)
    assert rates.bits == count * link.users * math.ceil(math.log2(link.levels))
    assert abs(rates.ser - link.exact_ser) < rates.ser_high - rates.ser_low < link.exact_ser
    assert abs(rates.ber - link.exact_ber) < rates.ber_high - rates.ber_low
    sent = streams.symbols(1, 0, count * link.users, link.levels).reshape(count, -1)
    wrong = link.detect(link.propagate(link.modulate(sent), seed=1)) != sent
    assert rates.symbol_errors == wrong.any(axis=1).sum()
    assert rates.user_ser == tuple(wrong.mean(axis=0))
    assert link.constellation.user_powers.mean(axis=1).sum() == pytest.approx(1)


def test_the_exact_rate_holds_on_a_channel_in_plain_numpy():
    link, rng = em.Link(user_gains_db=[2, -4], antennas=16, k_db=0), np.random.default_rng(0)
    sent = rng.integers(2, size=(40_000, 2))
    h = np.sqrt(0.5) * (1 + normals(rng, 40_000, 16, 2)) * 10 ** (np.array([2, -4]) / 20)
    y = np.einsum("tau,tu->ta", h, link.modulate(sent)) + np.sqrt(0.1) * normals(rng, 40_000, 16)
    assert_binomial((link.detect(y) != sent).any(axis=1).sum(), 40_000, link.exact_ser)
    assert link.bits_per_sample == 2 and link.ebn0_db == pytest.approx(10 - 10 * math.log10(2))


def test_soft_bits_are_those_of_the_gamma_law():
    link = em.Link(users=2, levels=4, antennas=8)
    symbols = np.array([*itertools.product(range(4), repeat=2)])
    sent = link.modulate(symbols)
    y = link.propagate(sent, seed=1)
    scales = (np.sum(abs(sent) ** 2, axis=1) + 0.1) / 8
    logs = stats.gamma.logpdf(np.mean(abs(y) ** 2, axis=1)[:, None], 8, scale=scales)
    ones = (symbols[:, :, None] >> [1, 0] & 1).reshape(16, 4).T == 1
    expected = [special.logsumexp(logs[:, o], 1) - special.logsumexp(logs[:, ~o], 1) for o in ones]
    np.testing.assert_allclose(link.llrs(y), np.transpose(expected), atol=1e-3)


@pytest.mark.parametrize("band", [{}, {"subcarriers": 4, "taps": [1, 0.2], "interference_db": -9}])
def test_blocks_carry_the_users_bytes_in_turn(band):
    link = em.Link(users=3, antennas=16, samples_per_symbol=2, **band)
    sent = np.random.default_rng(0).integers(2, size=(200, 3), dtype=np.uint8)
    decided, tags = run_tagged(sent.ravel(), *link.blocks(seed=1), tags=[(24, "a", 1)], max_items=7)
    expected = link.detect(link.propagate(link.modulate(sent), seed=1))
    np.testing.assert_array_equal(decided, expected.ravel())
    assert band or tags == [(24, "a", 1)]
    y = link.propagate(link.modulate(sent), seed=1)
    np.testing.assert_allclose(run(y, em.link_detector(link, soft=True)), link.llrs(y).ravel())


def test_the_command_and_a_sweep_count_as_simulate_does(capsys):
    link = em.Link(user_gains_db=[0, -3], antennas=16)
    rates = link.simulate(5000, seed=1)
    flags = "--user-gains-db 0,-3 --antennas 16 --symbols 5000 --seed 1 --json"
    assert main(["simulate", *flags.split()]) == 0
    printed = json.loads(capsys.readouterr().out)
    assert (printed["ser"], *printed["user_ser"]) == (rates.ser, *rates.user_ser)
    given = {"user_gains_db": "0,-3", "antennas": 16, "symbols": 5000, "seed": 1, "workers": 1}
    (row,) = em.sweep.run(**given)
    assert (row["users"], row["ser"], row["exact_ser"]) == (2, rates.ser, link.exact_ser)
    design = pickle.loads(pickle.dumps(link.constellation))
    assert link.replace(constellation=design).simulate(5000, seed=1) == rates


class Turns(em.Scheme):
    """Each user has one of a symbol's two samples."""

    options = ("users",)

    def modulate(self, symbols):
        return np.sqrt(2) * symbols[:, None] * np.eye(2)

    def detect(self, samples):
        return np.mean(abs(samples) ** 2, axis=1).reshape(-1, 2) > 0.32


def test_own_receivers_may_hear_several_users():
    def slicer(samples, link):
        joint = link.constellation
        return joint.user_symbols[np.searchsorted(joint.thresholds, np.mean(abs(samples) ** 2, 1))]

    link = em.Link(users=2, antennas=8)
    assert link.replace(receiver=slicer).simulate(999, seed=1) == link.simulate(999, seed=1)
    turns = em.Link(users=2, receiver=Turns, antennas=1, samples_per_symbol=2)
    alone = (math.exp(-3.2) + 1 - math.exp(-0.32 / 2.1)) / 2
    for rate in turns.simulate(2e4, seed=1).user_ser:
        assert_binomial(round(rate * 2e4), 20_000, alone)


@pytest.mark.parametrize("coherence", [1, 2])
def test_an_interferer_fades_on_its_own_and_is_not_designed_for(coherence):
    plain = em.Link(levels=2, antennas=8, coherence=coherence)
    link = plain.replace(interference_db=-7)
    assert link.constellation == plain.constellation and link.exact_ser is None
    (edge,), top = link.constellation.thresholds, link.constellation.powers[1]

    def errors(power):
        noise = 0.1 + 10**-0.7 * power
        tails = stats.gamma.sf(edge, 8, scale=noise / 8)
        return math.exp(-power) * (tails + stats.gamma.cdf(edge, 8, scale=(top + noise) / 8)) / 2

    expected = integrate.quad(errors, 0, 50)[0]
    counted = link.simulate(1e5, seed=1).ser
    assert abs(counted - expected) < SIGMAS * math.sqrt(coherence * expected / 1e5)
    assert plain.replace(interference_db=-math.inf).exact_ser == plain.exact_ser


def test_a_running_channel_takes_an_interferer_and_keeps_its_fading():
    link, x = em.Link(antennas=2, coherence=8, taps=[1, 1]), np.ones(40, np.complex64)
    jammed, out = link.replace(interference_db=0), np.empty((40, 2), np.complex64)
    before, after = (Medium(plan_of(each), 1) for each in (link, jammed))
    before.apply(0, x[:20], out[:20])
    after.continue_from(before, 20)
    after.apply(20, x[20:], out[20:])
    np.testing.assert_allclose(out[:20], link.propagate(x, seed=1)[:20], atol=1e-6)
    # The interferer's own echo is missing from its first sample.
    np.testing.assert_allclose(out[21:], jammed.propagate(x, seed=1)[21:], atol=1e-6)


def test_the_converters_full_scale_follows_all_that_is_received():
    link = em.Link(user_gains_db=[20, 10], interference_db=15, antennas=4, adc_bits=1)
    sent = np.random.default_rng(0).integers(2, size=(20_000, 2))
    analog = link.replace(adc_bits=None).propagate(link.modulate(sent), seed=1)
    half_scale = abs(link.propagate(link.modulate(sent), seed=1)[0, 0].real)
    assert_mean(np.mean(abs(analog) ** 2, axis=1), 2 * (2 * half_scale) ** 2 / 10**0.95)


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"users": 3, "user_gains_db": [0, 1]}, "2 gains for 3 users"),
        ({"users": 1, "user_gains_db": [0, 1]}, "is for several users"),
        ({"user_gains_db": "0,x"}, "list of gains in dB"),
        ({"user_gains_db": [0, math.nan]}, "Each of user_gains_db"),
        ({"users": 2, "receiver": "dpsk", "coherence": 8}, "dpsk receiver hears one user"),
        ({"users": 2, "method": "ask"}, "ask design is for one user"),
        ({"users": 3, "levels": 8}, "512 energies"),
        ({"users": 2, "constellation": em.Constellation([0, 2], [1], 0)}, "constellation is for 1"),
        ({"interference_db": 0, "fading": em.Measured(np.ones((9, 4)))}, "its own draw"),
    ],
)
def test_a_link_that_cannot_be_is_refused(given, cause):
    with pytest.raises(ValueError, match=cause):
        em.Link(**given)


@pytest.mark.parametrize("soft", [True, False])
def test_each_user_s_frames_are_coded_and_decoded_alone(soft):
    code = em.Ldpc(50, 101)  # A symbol of two bits holds the ends of two frames.
    link = em.Link(users=2, levels=4, antennas=2000, snr_db=30, code=code)
    bits = np.random.default_rng(1).integers(0, 2, (150, 2), np.uint8)
    symbols, other = link.encode(bits), link.encode(bits ^ [0, 1])
    np.testing.assert_array_equal(symbols[:, 0], link.replace(users=1).encode(bits[:, 0]))
    assert (other != symbols).any(axis=0).tolist() == [False, True]
    samples = link.propagate(link.modulate(symbols), seed=2)
    assert (link.detect(samples) != symbols).any()
    np.testing.assert_array_equal(link.decode(samples), bits)

    sender, channel, _ = link.blocks(seed=2)
    ends = em.link_detector(link, soft=soft), em.link_decoder(link, soft=soft)
    chain = [em.link_encoder(link), sender, channel, *ends]
    np.testing.assert_array_equal(run(bits.ravel(), *chain), bits.ravel())


def test_the_frame_errors_of_all_users_are_counted():
    link = em.Link(user_gains_db=[0, -10], antennas=16, code=em.Ldpc(40, 80))
    bits = np.random.default_rng(1).integers(0, 2, (2000, 40, 2))
    samples = link.propagate(link.modulate(link.encode(bits.reshape(-1, 2))), seed=2)
    lost = (link.decode(samples).reshape(bits.shape) != bits).any(axis=1).mean(axis=0)
    assert lost[1] > lost[0] + 0.2
    counted = link.simulate(80 * 2000, seed=3)
    assert counted.frames == 4000
    assert counted.fer == pytest.approx(lost.mean(), abs=SIGMAS * math.sqrt(2 * 0.25 / 4000))
    plan, cut = plan_of(link), 80 * 101
    halves = counting.count(plan, 3, 0, cut) + counting.count(plan, 3, cut, cut)
    assert halves.coded == counting.count(plan, 3, 0, 2 * cut).coded
    given = {"links": {"two": link}, "errors": math.inf, "symbols": 80 * 2000, "seed": 3}
    (row,) = em.sweep.run(**given, workers=1)
    assert 0 <= counted.frame_errors - row["frame_errors"] <= 4000 - row["frames"] < 10


def test_arrays_of_the_wrong_shape_are_named():
    with pytest.raises(ValueError, match="as bits × 2 users"):
        em.Link(users=2, code="ldpc").encode([0, 1])
    link = em.Link(users=2)
    for call in link.modulate, link.propagate:
        with pytest.raises(ValueError, match="must be time × 2 users"):
            call([0, 1, 1, 0])
    with pytest.raises(ValueError, match=r"symbols\[1, 0\] is 2"):
        link.modulate([[0, 1], [2, 0]])
    assert link.detect(link.propagate(link.modulate([]))).shape == (0, 2)


def test_joint_levels_do_not_pass_for_one_user_s(tmp_path):
    joint = em.Link(users=2).constellation
    assert all(f">{power:.4g}<" in joint._repr_html_() for power in joint.user_powers.flat)
    with pytest.raises(ValueError, match="lose each user's"):
        joint.save(tmp_path / "joint.json")
    assert not list(tmp_path.iterdir())
