# SPDX-License-Identifier: GPL-3.0-or-later
"""LDPC and a user's own code, on arrays, in blocks, in sweeps and in commands."""

import json
import math
import pickle
import sys

import numpy as np
import pytest
from flowgraph import run, run_tagged
from gnuradio import energymod as em
from gnuradio.energymod._cli import main
from support import OWN_CODE, SIGMAS, assert_binomial, median


class Repeated(em.Code):
    def __init__(self, copies=3):
        self.data_bits, self.coded_bits, self.calls = 7, 7 * copies, 0

    def encode(self, bits):
        self.calls += 1
        return np.tile(bits, self.coded_bits // 7)

    def decode(self, llrs):
        return llrs.reshape(len(llrs), -1, 7).sum(axis=1) > 0


@pytest.fixture
def own_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("sys.path", [*sys.path])
    (tmp_path / "own.py").write_text(OWN_CODE)
    return tmp_path / "own.py"


def random_bits(count):
    return np.random.default_rng(0).integers(0, 2, count, np.uint8)


@pytest.mark.parametrize(
    ("code", "frame_bits", "rate"),
    [
        ("convolutional", 834, 834 / 1680),
        ("LDPC", 840, 1 / 2),
        ("ldpc:3/4", 1260, 3 / 4),
        ("ldpc:0.2", 336, 1 / 5),
        (em.Ldpc(832, 1664), 832, 1 / 2),
        (Repeated, 7, 1 / 3),
        (Repeated(5), 7, 1 / 5),
    ],
)
@pytest.mark.parametrize(
    "given",
    [{"levels": 8}, {"levels": 2, "receiver": median}, {"levels": 4, "subcarriers": 6}],
)
def test_bits_come_back_and_zeros_fill_the_last_frame(code, frame_bits, rate, given):
    link = em.Link(code=code, antennas=128, **given)
    assert link.frame_bits == frame_bits
    assert link.bits_per_sample == pytest.approx(rate * math.log2(link.levels))
    bits = random_bits(2 * frame_bits - 3)
    decoded = link.decode(link.propagate(link.modulate(link.encode(bits)), seed=1))
    assert np.array_equal(decoded, [*bits, 0, 0, 0])
    assert np.array_equal(link.encode(decoded.reshape(2, -1)), link.encode(bits))
    assert np.array_equal(pickle.loads(pickle.dumps(link)).encode(bits), link.encode(bits))
    assert link.encode([]).size == link.decode(np.zeros((0, 128))).size == 0


def test_any_data_is_sent_at_the_mean_power():
    link = em.Link(code="ldpc", levels=2)
    assert_binomial(link.encode(np.zeros(840)).sum(), 1680, 0.5)


def test_simulate_loses_the_frames_that_encoding_and_decoding_lose():
    link, frames = em.Link(code=em.Ldpc(200, 400), levels=8, antennas=16, snr_db=6.5), 1500
    bits = random_bits((frames, 200))
    decoded = link.decode(link.propagate(link.modulate(link.encode(bits)), seed=2))
    lost = (decoded.reshape(frames, -1) != bits).any(axis=1).sum()
    rates = link.simulate(frames * 400 // 3, seed=1)
    assert rates.frames == frames and 100 < lost < 1000
    assert abs(rates.frame_errors - lost) < SIGMAS * math.sqrt(2 * lost * (1 - lost / frames))


@pytest.mark.parametrize("soft", [True, False])
@pytest.mark.parametrize("max_items", [7, 10_000_000])
def test_blocks_give_the_bits_of_arrays_and_keep_tags_on_their_frames(soft, max_items):
    given = {"receiver": "energy" if soft else median, "levels": 8, "antennas": 16, "snr_db": 3}
    link, bits = em.Link(code=em.Ldpc(50, 67), **given), random_bits(7 * 50 + 20)
    assert np.array_equal(run(bits, em.link_encoder(link)), link.encode(bits))
    chain = [em.link_encoder(link), *link.blocks(seed=1)[:2], em.link_detector(link, soft=soft)]
    tags = [(start, "packet_len", 50) for start in range(0, 350, 50)]
    decoded, moved = run_tagged(
        bits, *chain, em.link_decoder(link, soft=soft), tags=tags, max_items=max_items
    )
    expected = link.decode(link.propagate(link.modulate(link.encode(bits)), seed=1))
    assert np.array_equal(decoded, expected) and not np.array_equal(expected[:370], bits)
    assert moved == tags


def test_blocks_say_what_they_cannot_take():
    link = em.Link(code=em.Ldpc(50, 100), levels=4)
    for block in em.link_encoder, em.link_decoder:
        block(link).set_link(link.replace(snr_db=3, code=em.Ldpc(50, 100)))
        with pytest.raises(ValueError, match="another code"):
            block(link).set_link(link.replace(code="ldpc"))
        with pytest.raises(ValueError, match="no code"):
            block(em.Link())
    run(np.array([1, 0, 65], np.uint8), encoder := em.link_encoder(link))
    assert "Repack Bits (8 to 1)" in str(encoder.error)


@pytest.mark.parametrize("bits", [[0, 2], [[0, 1]], b"ab", [0.5]])
def test_what_is_not_bits_is_refused(bits):
    with pytest.raises(ValueError, match="zeros and ones"):
        em.Link(code="ldpc").encode(bits)


def test_a_sweep_tells_codes_apart_and_counts_as_simulate_does(tmp_path):
    codes = ["none", "ldpc", "ldpc:1/2", "ldpc:2/3", em.Ldpc(100, 300), Repeated(), Repeated(5)]
    link = {"levels": 4, "antennas": 8, "snr_db": 3}
    options = {"symbols": 8400, "seed": 1, "output": tmp_path / "run.csv"}
    results = em.sweep.run(code=codes, workers=2, **link, **options)
    assert [row["code_label"] or row["code"] for row in results] == [
        *(None, "ldpc", "ldpc:2/3", "Ldpc(100, 300)", "Repeated(7, 21)", "Repeated(7, 35)")
    ]
    assert em.sweep.run(code=codes, workers=1, **link, **options) == results
    for code, row in zip([*codes[:2], *codes[3:]], results, strict=True):
        assert vars(em.Link(code=code, **link).simulate(8400, seed=1)).items() <= row.items()


def test_commands_run_a_code_from_a_file_and_see_it_change(own_file, capsys):
    flags = [
        "--levels",
        "2",
        "--antennas",
        "2",
        "--snr-db",
        "3",
        "--symbols",
        "60000",
        "--seed",
        "1",
        "--json",
    ]
    assert main(["simulate", "--code", "own.py:Thrice", *flags]) == 0
    result = json.loads(capsys.readouterr().out)
    assert (result["code"], result["frames"]) == ("Thrice(1, 3)", 20_000)
    ber = result["exact_ber"]
    assert_binomial(result["frame_errors"], 20_000, 3 * ber**2 - 2 * ber**3)
    sweep = ["sweep", "--code", "own.py:Thrice,ldpc:3/4", "--rate", "fer", "--errors", "inf"]
    assert main([*sweep, *flags, "--output", "run.csv"]) == 0
    assert json.loads(capsys.readouterr().out)["points"][0]["fer"] == result["fer"]
    own_file.write_text(OWN_CODE.replace("np.sign(llrs)", "llrs"))
    assert main([*sweep, *flags, "--output", "run.csv"]) != 0
    assert "code thrice(1, 3)" in capsys.readouterr().err


def test_a_fault_in_a_code_names_its_line(own_file, capsys):
    own_file.write_text(OWN_CODE.replace("np.tile", "np.tyle"))
    assert main(["simulate", "--code", "own.py:Thrice", "--symbols", "100"]) != 0
    assert "Thrice.encode raised AttributeError at line 8 of own.py" in capsys.readouterr().err
