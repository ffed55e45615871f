# SPDX-License-Identifier: GPL-3.0-or-later
"""What every scheme in the table must do, and a user's function and subclass with it."""

import math

import numpy as np
import pytest
import references
from flowgraph import run, run_tagged, separate_blocks
from gnuradio import energymod as em
from gnuradio.energymod._blocks.simulation import simulate
from gnuradio.energymod._channel import streams
from gnuradio.energymod._link.description import plan_of
from gnuradio.energymod._link.ends import Receiver, Transmitter
from gnuradio.energymod._link.medium import Medium
from gnuradio.energymod._schemes.table import SCHEMES
from support import SIGMAS, Lagging, in_chunks, median, normals

WORDS = normals(np.random.default_rng(1), 4, 3)
# A link for each scheme, with several samples a symbol and an SER of a few percent or more.
LINKS = {
    "energy": {"k_db": 3, "snr_db": 0},
    "ml": {"k_db": 0, "correlation": 0.6, "snr_db": -2},
    "tracking": {"coherence": 3 * 64, "snr_db": 0},
    "pam": {"coherence": 3 * 8, "pilots": 2, "k_db": 0, "correlation": 0.5, "snr_db": -5},
    "qam": {"coherence": 3 * 8, "pilots": 2, "levels": 16, "correlation": 0.5, "snr_db": -3},
    "dpsk": {"coherence": 3 * 8, "levels": 8, "snr_db": 0},
    "sequence": {"taps": [0.8, 0, 0.2], "method": "exact"},
    "coherent": {"levels": 16, "k_db": 0, "correlation": 0.5, "snr_db": -3},
    "codebook": {"codebook": WORDS, "k_db": 0, "correlation": 0.6, "snr_db": -5},
    "carrier_aided": {"coherence": 3 * 50, "phase_noise_deg": 1, "snr_db": -2},
}
OWN = {median: {}, Lagging: {}}
COMMON = {"levels": 4, "antennas": 6, "samples_per_symbol": 3}
OFDM = {"subcarriers": 7, "spread": 2, "taps": [0.5, 0.3, 0.2], "antennas": 3}
every_scheme = pytest.mark.parametrize("receiver", [*SCHEMES, *OWN])
every_band = pytest.mark.parametrize("band", [{}, OFDM], ids=["narrow", "ofdm"])


def arguments(receiver, changes):
    given = COMMON | (LINKS | OWN)[receiver] | changes
    # With OFDM, a word lies across subcarriers.
    across = receiver == "codebook" and "subcarriers" in given
    return given | ({"samples_per_symbol": 1, "spread": 3} if across else {})


def link_of(receiver, **changes):
    return em.Link(receiver=receiver, **arguments(receiver, changes))


def symbols_for(link, count=402):
    return streams.symbols(1, 0, count, link.levels)


def as_blocks_hear(link, samples, seed):
    """The channel block's output, which for some receivers has the gains too."""
    received = np.empty((len(samples), plan_of(link).columns), np.complex64)
    Medium(plan_of(link), seed).apply(0, samples, received)
    return received


def plain_channel(link, sent, rng):
    """Block fading in NumPy, and the gains at each sample."""
    mean, covariance = references.moments(link)
    draws = normals(rng, -(-len(sent) // link.coherence), link.antennas)
    h = (mean + draws @ np.linalg.cholesky(covariance).T).repeat(link.coherence, axis=0)[
        : len(sent)
    ]
    noise = math.sqrt(link.channel.noise_power) * normals(rng, *h.shape)
    return (h * sent[:, None] + noise).astype(np.complex64), h


@every_band
@every_scheme
def test_arrays_flowgraph_and_sweep_agree(receiver, band):
    link = link_of(receiver, **band)
    sent = symbols_for(link, 3000)
    decided = link.detect(*link.propagate(link.modulate(sent), seed=1, gains=True))
    errors = np.count_nonzero(decided != sent)
    assert decided.dtype == np.uint8 and 20 < errors < 0.6 * sent.size
    np.testing.assert_array_equal(run(sent, *link.blocks(seed=1)), decided)
    assert simulate(link, 1, sent.size)[0].uncoded.symbol_errors.count == errors
    given = arguments(receiver, band)
    (row,) = em.sweep.run(receiver=receiver, symbols=sent.size, seed=1, workers=1, **given)
    assert vars(link.simulate(sent.size, seed=1)).items() <= row.items()
    # By subcarrier, a sweep has the same fading and other noise.
    assert abs(row["symbol_errors"] - errors) <= (SIGMAS * math.sqrt(2 * errors) if band else 0)


@every_band
@every_scheme
def test_any_chunking_gives_the_same(receiver, band):
    link, rng = link_of(receiver, **band), np.random.default_rng(0)
    sent, plan = symbols_for(link), plan_of(link)
    samples = link.modulate(sent)
    np.testing.assert_array_equal(in_chunks(Transmitter(plan).push, sent, rng, 9), samples)
    received, heard = as_blocks_hear(link, samples, 2), link.propagate(samples, seed=2, gains=True)
    for soft in {False, plan.has_llrs}:
        end = Receiver(plan, soft=soft)
        chunked = np.concatenate([in_chunks(end.push, received, rng, 40), end.flush()])
        np.testing.assert_allclose(
            chunked, (link.llrs if soft else link.detect)(*heard), 1e-4, 1e-4
        )


@pytest.mark.parametrize("most", [1, 7])
@every_scheme
def test_n_symbols_and_their_tags_come_out_of_small_buffers(receiver, most):
    link = link_of(receiver)
    sent, tags = symbols_for(link, 41), [(0, "packet_len", 11), (3, "a", 1), (40, "last", 2.5)]
    decided, arrived = run_tagged(sent, *link.blocks(seed=2), tags=tags, max_items=most)
    heard = link.propagate(link.modulate(sent), seed=2, gains=True)
    np.testing.assert_array_equal(decided, link.detect(*heard))
    assert (decided.size, arrived) == (41, tags)


@every_band
@every_scheme
def test_nothing_in_gives_nothing_out(receiver, band):
    link = link_of(receiver, **band)
    assert link.detect(*link.propagate(link.modulate([]), seed=1, gains=True)).shape == (0,)
    assert run(np.uint8([]), *link.blocks(seed=1)).size == 0


@every_band
@every_scheme
def test_the_power_and_the_rate_are_as_stated(receiver, band):
    link = link_of(receiver, **band)
    plan, bits = plan_of(link), math.log2(link.levels)
    sent = np.resize(
        np.arange(link.levels).repeat(plan.groups), link.levels * plan.groups * plan.layout.data
    )
    samples = link.modulate(sent)
    assert link.bits_per_sample == pytest.approx(bits * sent.size / samples.size)
    bodies = samples.reshape(-1, plan.stride)[:, -(link.subcarriers or 1) :]
    energy = np.sum(np.abs(bodies) ** 2) * samples.size / bodies.size
    ebn0 = energy / (bits * sent.size) / link.channel.noise_power
    assert link.ebn0_db == pytest.approx(10 * math.log10(ebn0), abs=1e-4)
    assert link.replace(ebn0_db=link.ebn0_db + 1).snr_db == pytest.approx(link.snr_db + 1)


@pytest.mark.parametrize("receiver", ["energy", "ml", "pam", "qam", "dpsk", "coherent", "codebook"])
def test_long_symbols_match_an_independent_receiver(receiver):
    link = link_of(receiver)
    sent = symbols_for(link, 2100)
    heard = plain_channel(link, link.modulate(sent), np.random.default_rng(3))
    likelihoods = getattr(references, receiver)(link, *heard[: 1 + (receiver == "coherent")])
    assert 0.02 < np.mean(likelihoods.argmax(axis=1) != sent) < 0.45
    np.testing.assert_array_equal(link.detect(*heard), likelihoods.argmax(axis=1))
    if receiver != "energy":  # Its ratios are checked against densities with `soft_slicer`.
        expected = np.clip(references.ratios(likelihoods), -80, 80)
        np.testing.assert_allclose(link.llrs(*heard), expected, 2e-3, 2e-3)


def test_long_tracked_symbols_come_close_to_an_independent_genie():
    link = link_of("tracking", coherence=3 * 512, snr_db=2)
    sent = symbols_for(link, 100 * 504)
    received, gains = plain_channel(link, link.modulate(sent), np.random.default_rng(3))
    array_gains = np.mean(np.abs(gains[:: link.samples_per_symbol]) ** 2, axis=1)
    likelihoods = references.tracking_genie(link, received, array_gains)
    genie = np.count_nonzero(likelihoods.argmax(axis=1) != sent)
    assert (
        genie - SIGMAS * math.sqrt(genie)
        < np.count_nonzero(link.detect(received) != sent)
        < 1.3 * genie
    )
    expected = references.ratios(likelihoods)
    doubtful = np.abs(expected) < 10
    slope = np.median(link.llrs(received)[doubtful] / expected[doubtful])
    assert slope == pytest.approx(1, abs=0.15)


def test_every_scheme_has_a_link_and_a_reference():
    # The sequence detector's exhaustive search, and the carrier's genie, are with their own tests.
    assert LINKS.keys() == SCHEMES.keys()
    without = {name for name in SCHEMES if not hasattr(references, name)}
    assert without == {"tracking", "sequence", "carrier_aided"}


@pytest.mark.parametrize("receiver", ["energy", "ml", "tracking", "pam"])
def test_a_receivers_own_blocks_are_the_links(receiver):
    link = link_of(receiver)
    sent = symbols_for(link, 3000)
    expected = link.detect(link.propagate(link.modulate(sent), seed=4))
    np.testing.assert_array_equal(run(sent, *separate_blocks(link, 4)), expected)


@pytest.mark.parametrize("receiver", [name for name in SCHEMES if name != "sequence"])
def test_soft_bits_in_a_flowgraph_are_those_of_arrays(receiver):
    link = link_of(receiver)
    samples = link.modulate(symbols_for(link))
    received = as_blocks_hear(link, samples, 5)
    at = 3 * plan_of(link).layout.symbols_for(101) - 1  # The last sample of data symbol 100.
    block = em.link_detector(link, soft=True, streams=True)
    ratios, tags = run_tagged(list(received.T), block, tags=[(at, "a", 1)], max_items=50)
    expected = link.llrs(*link.propagate(samples, seed=5, gains=True))
    np.testing.assert_allclose(ratios, expected.ravel(), 1e-4, 1e-4)
    assert tags == [(100 * expected.shape[1], "a", 1)]
    if receiver in ("energy", "tracking"):
        used, timing = link.constellation, {"samples_per_symbol": 3}
        slicer = (
            em.soft_slicer(used, link.channel, 6, **timing)
            if receiver == "energy"
            else em.tracking_slicer(used, 6, pilot_spacing=192, soft=True, **timing)
        )
        ratios, tags = run_tagged(
            received, em.energy_detector(6, **timing), slicer, tags=[(at, "a", 1)]
        )
        np.testing.assert_allclose(ratios, expected.ravel(), 1e-4, 1e-4)
        assert (200, "a", 1) in tags
        # Tracking tags the first bit of each period's last symbol.
        gains = [offset for offset, key, _ in tags if key == "gain"]
        assert gains == (list(range(2 * 59, 2 * 402, 2 * 60)) if receiver == "tracking" else [])


@pytest.mark.parametrize("receiver", ["energy", "ml", "tracking", "sequence"])
def test_a_design_for_long_symbols_is_one_for_less_noise(receiver):
    """For ml that is exact: the mean of 16 samples is one sample at 12 dB more."""
    long = link_of(receiver, samples_per_symbol=16, coherence=16 * 64, method="finite")
    short = long.replace(samples_per_symbol=1, coherence=64)
    cleaner = short.replace(snr_db=long.snr_db + 10 * math.log10(16))
    lowest = [each.constellation.powers[1] for each in (short, long, cleaner)]
    if receiver == "ml":
        assert lowest[1] == pytest.approx(lowest[2], rel=1e-3)
    assert abs(lowest[1] / lowest[0] - 1) > 0.01
