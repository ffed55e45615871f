# SPDX-License-Identifier: GPL-3.0-or-later
import math
import pickle
from fractions import Fraction

import numpy as np
import pytest
from gnuradio import energymod as em
from gnuradio.energymod._codes import CodeChoice
from gnuradio.energymod._codes.ldpc import _blocks
from gnuradio.energymod._kernels.codes import LdpcGraph
from plain_ldpc import SETS, PlainLdpc, calibration
from support import ROOT


@pytest.fixture
def rng():
    return np.random.default_rng(5)


def bpsk(code, frames, ebn0_db, rng):
    """Random data, and its true LLRs after Gaussian noise."""
    bits = rng.integers(0, 2, (frames, code.data_bits), np.uint8)
    variance = code.coded_bits / (2 * code.data_bits * 10 ** (ebn0_db / 10))
    noise = math.sqrt(variance) * rng.standard_normal((frames, code.coded_bits), np.float32)
    return bits, (2 * code.encode(bits).astype(np.float32) - 1 + noise) * np.float32(2 / variance)


def lost(code, bits, llrs):
    return np.count_nonzero((code.decode(llrs) != bits).any(axis=1))


def test_codewords_are_those_of_another_encoder():
    lines = (ROOT / "tests/fixtures/ldpc-codewords.txt").read_text().splitlines()[1:]
    assert len(lines) == 6
    for k, n, *packed in map(str.split, lines):
        data, word = (np.unpackbits(np.frombuffer(bytes.fromhex(x), np.uint8)) for x in packed)
        assert np.array_equal(em.Ldpc(int(k), int(n)).encode(data), word)


def test_every_lifting_size_of_both_graphs_meets_its_checks_and_decodes(rng):
    liftings = sorted(z for sizes in SETS for z in sizes)
    sizes = {columns * z - less for z in liftings for columns in (6, 8, 10, 22) for less in (0, 5)}
    sizes |= {192, 193, 292, 293, 560, 561, 640, 641, 3824, 3825}
    seen = set()
    for k in sorted(sizes - set(range(12))):
        for n in (5 * k if k <= 3840 else 4 * k - 1, math.ceil(k / 0.67), math.ceil(k / 0.68)):
            code, plain = em.Ldpc(k, n), PlainLdpc(k, n)
            data = rng.integers(0, 2, k, np.uint8)
            assert plain.satisfies_checks(data, code.encode(data)), (k, n)
            assert np.array_equal(code.decode(code.encode(data) - 0.5), data), (k, n)
            seen.add((plain.graph, plain.z))
    # Graph 1 is never chosen for 292 bits or fewer.
    assert seen == {(2, z) for z in liftings} | {(1, z) for z in liftings if z >= 14}


@pytest.mark.parametrize(
    ("k", "n", "ebn0_db"),
    [(12, 60, 0), (100, 500, 0), (295, 400, 2), (832, 1664, 0.5), (2000, 2250, 3)],
)
def test_the_kernel_is_the_plain_decoder(instruction_set, k, n, ebn0_db, rng):
    bits, llrs = bpsk(em.Ldpc(k, n), 3, ebn0_db, rng)
    (block,) = _blocks(k, n)
    together = em.Ldpc(k, n, iterations=5).decode(llrs)
    assert not np.array_equal(together, bits), "errors that remain make the comparison strict"
    for frame, decided in zip(llrs, together, strict=True):
        used = block.graph.decode(frame[None], block.information, 5, np.empty((1, k), np.uint8))
        scale = calibration(frame, block.information)
        assert np.array_equal(decided, PlainLdpc(k, n).decode(frame, scale, used))


@pytest.mark.parametrize(
    ("k", "n", "ebn0_db", "frames", "most"),
    # Ours loses 0.1%, 0.4% and 0.3% of these, over four standard deviations below the limits.
    # Sionna's loses 3.4% of the first.
    [(832, 1664, 1.5, 2000, 20), (100, 500, 1.7, 3000, 35), (2000, 2250, 4.1, 500, 8)],
)
def test_few_frames_are_lost_near_the_threshold_at_any_scale(k, n, ebn0_db, frames, most, rng):
    code = em.Ldpc(k, n)
    bits, llrs = bpsk(code, frames, ebn0_db, rng)
    assert lost(code, bits, llrs) <= most
    for scale in (2.0**-60, 2.0**100):
        assert np.array_equal(code.decode(llrs[:200] * scale), code.decode(llrs[:200]))


def test_the_decoder_stops_early(rng):
    bits, llrs = bpsk(em.Ldpc(832, 1664), 100, 3, rng)
    (block,) = _blocks(832, 1664)
    assert block.graph.decode(llrs, block.information, 40, np.empty_like(bits)) < 100 * 4


def test_huge_llrs_do_not_hide_the_others(rng):
    """On-off keying on one fading antenna at 60 dB: a one's LLR is 10^5 times a zero's."""
    code, bits = em.Ldpc(832, 1900), rng.integers(0, 2, (200, 832))
    energies = rng.standard_exponential((200, 1900)) * (1 + 1e6 * code.encode(bits))
    assert lost(code, bits, energies - math.log(1e6)) == 0


def test_erasures_leave_the_other_llrs_soft(rng):
    code = em.Ldpc(832, 4160)
    bits, llrs = bpsk(code, 100, 13, rng)
    llrs[rng.random(llrs.shape) < 0.72] = np.nan
    assert lost(code, bits, llrs) == 0


def test_any_float_gives_a_defined_result(instruction_set, rng):
    code = em.Ldpc(100, 333)
    assert not code.decode(np.full(333, np.nan)).any() and not code.decode(np.zeros(333)).any()
    wild = rng.integers(0, 2**32, (20, 333), np.uint32).view(np.float32)
    assert np.array_equal(code.decode(wild), code.decode(np.where(np.isnan(wild), 0, wild)))


def test_repeated_bits_add_up(rng):
    code, plain = em.Ldpc(4000, 15_900), PlainLdpc(4000, 15_900)
    bits, llrs = bpsk(code, 3, 1.5, rng)
    twice = 15_900 - len(set(plain.sent))
    for copy in (slice(twice), slice(-twice, None)):
        spoilt = llrs.copy()
        spoilt[:, :twice] = spoilt[:, -twice:] = 4.0 * code.encode(bits)[:, :twice] - 2
        spoilt[:, copy] *= -0.5
        assert twice > 3000 and lost(code, bits, spoilt) == 0


@pytest.mark.parametrize(("k", "n", "count"), [(12_000, 24_000, 2), (12_000, 60_000, 4)])
def test_long_frames_are_split_evenly(k, n, count, rng):
    bits, llrs = bpsk(em.Ldpc(k, n), 2, 1.3, rng)
    blocks = em.Ldpc(k // count, n // count).encode(bits.reshape(2 * count, -1))
    assert np.array_equal(em.Ldpc(k, n).encode(bits), blocks.reshape(2, n))
    assert lost(em.Ldpc(k, n), bits, llrs) == 0


def test_every_rate_of_a_header_serves_any_length(rng):
    choices = {CodeChoice.from_header(2, detail) for detail in range(256)} - {None}
    assert {Fraction(1, 5), Fraction(8, 9)} < {choice.rate for choice in choices}
    for choice in choices:
        for k in (32, *rng.integers(33, 400, 2).tolist(), int(rng.integers(3800, 16_100))):
            code, bits = choice.for_bits(k), rng.integers(0, 2, k)
            assert code.coded_bits == math.ceil(k / choice.rate)
            assert np.array_equal(code.decode(code.encode(bits) - 0.5), bits), (choice, k)


def test_a_code_is_a_value():
    assert pickle.loads(pickle.dumps(em.Ldpc(1e3, 2e3))) == em.Ldpc(1000, 2000)


@pytest.mark.parametrize(
    ("sizes", "words"),
    [
        ((11, 22), "data_bits"),
        ((100.5, 200), "whole"),
        ((200, 100), "211 to 1000"),
        ((100, 501), "1/5"),
    ],
)
def test_bad_sizes_say_why(sizes, words):
    with pytest.raises(ValueError, match=words):
        em.Ldpc(*sizes)


@pytest.mark.parametrize("rate", ["1/6", "9/10", "0.37", "1/0", "", "nan"])
def test_bad_rates_say_why(rate):
    with pytest.raises(ValueError, match="ldpc"):
        CodeChoice.parse(f"ldpc:{rate}")


@pytest.mark.parametrize("edge", [(0, 0, 4), (0, 0, -1), (5, 0, 0), (-1, 0, 0), (4, 99, 0)])
def test_the_kernel_refuses_a_bad_graph(edge):
    edges = np.array([*((row, 0, 0) for row in range(4)), edge], np.int32)
    with pytest.raises(ValueError, match="no LDPC code"):
        LdpcGraph(edges, 10, 4, 40, 80)
