# SPDX-License-Identifier: GPL-3.0-or-later
"""Every code keeps one contract, whether it is in the table or a user's own."""

import pickle
import sys

import cloudpickle
import numpy as np
import pytest
from gnuradio import energymod as em
from gnuradio.energymod._codes import CodeChoice
from gnuradio.energymod._codes.table import CODES, CodeFamily

OWN_FILE = """
from __future__ import annotations
import dataclasses
import numpy as np
from gnuradio import energymod as em

@dataclasses.dataclass
class Repeat(em.Code):
    data_bits: int = 5
    coded_bits: int = 15
    def encode(self, bits):
        return np.tile(bits, 3)
    def decode(self, llrs):
        return llrs.reshape(len(llrs), 3, -1).sum(axis=1) > 0
"""


class Thrice(em.Code):
    data_bits, coded_bits = 5, 15

    def encode(self, bits):
        return np.tile(bits, 3)

    def decode(self, llrs):
        return np.nansum(llrs.reshape(-1, 3, 5), axis=1) > 0


def random_bits(*shape):
    return np.random.default_rng(1).integers(0, 2, shape, np.uint8)


@pytest.mark.parametrize("given", [*CODES, Thrice])
@pytest.mark.parametrize("size", [32, 833, 16_100])
def test_a_code_of_any_size_returns_its_data(given, size):
    code, bits = CodeChoice.parse(given).for_bits(size), random_bits(3, size)
    coded = code.encode(bits)
    assert code.data_bits == size and coded.shape == (3, code.coded_bits)
    assert np.array_equal(code.encode(bits[1]), coded[1])
    for scale in (1e-12, 1, 1e30, np.inf):
        assert np.array_equal(code.decode((coded - 0.5) * scale), bits)
    assert code.decode(code.encode(bits[:0])).shape == (0, size)


@pytest.mark.parametrize("given", [*sorted(CODES.keys() - {"none"}), Thrice])
def test_a_code_mends_errors_among_unknown_and_certain_bits(given):
    code, bits = CodeChoice.parse(given).for_bits(400), random_bits(4, 400)
    llrs = 2.0 * code.encode(bits) - 1
    llrs[:, 3::50] *= -0.5
    llrs[:, 11::50] = np.nan
    llrs[:, 27::50] *= np.inf
    assert np.array_equal(code.decode(llrs), bits)


def test_the_convolutional_code_has_its_polynomials():
    bits = random_bits(100)
    taps = [[polynomial >> delay & 1 for delay in range(7)] for polynomial in (109, 79)]
    expected = np.transpose([np.convolve(bits, each) % 2 for each in taps]).ravel()
    assert np.array_equal(CodeChoice.parse("convolutional").for_bits(100).encode(bits), expected)


def test_a_header_names_each_code_in_one_way():
    found = {(n, d): CodeChoice.from_header(n, d) for n in range(16) for d in range(300)}
    known = {fields: choice for fields, choice in found.items() if choice}
    assert {choice.family for choice in known.values()} == set(CODES)
    for fields, choice in known.items():
        assert (choice.number, choice.detail) == fields
        assert CodeChoice.parse(choice.name.upper()) == choice == pickle.loads(pickle.dumps(choice))


def test_one_line_of_the_table_adds_a_code(monkeypatch):
    monkeypatch.setitem(CODES, "thrice", CodeFamily(9, lambda bits: Thrice()))
    assert CodeChoice.from_header(9, 0).for_bits(32).coded_bits == 7 * 15


def test_the_checksum_follows_the_encoder_alone(tmp_path, monkeypatch):
    class Other(Thrice):
        def encode(self, bits):
            return np.repeat(bits, 3, axis=1)

    (tmp_path / "my_repeat.py").write_text(OWN_FILE)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("sys.path", [*sys.path])
    ours = CodeChoice.parse(Thrice)
    assert (ours.name, ours.number, ours.detail) == ("Thrice", 15, 0xC16C)
    for same in (Thrice(), "my_repeat.py:Repeat", "my_repeat:Repeat"):
        theirs = pickle.loads(cloudpickle.dumps(CodeChoice.parse(same)))
        assert CodeChoice.from_header(15, ours.detail, theirs) is theirs
    assert CodeChoice.parse("my_repeat.py:Repeat") == CodeChoice.parse("./my_repeat.py:Repeat")
    for other in (None, CodeChoice.parse(Other), CodeChoice.parse("none")):
        assert CodeChoice.from_header(15, ours.detail, other) is None


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ("turbo", "one of none, convolutional"),
        (3, "subclass of energymod.Code"),
        ("convolutional:3/4", "one rate"),
        ("absent.py:Code", "no file"),
        ("absent:Code", "No module named"),
        ("own.py:Repaet", "It defines Repeat"),
        ("own.py:np", "subclass of energymod.Code"),
        ("broken.py:Code", "ZeroDivisionError"),
        (em.Code, "Define encode and decode"),
        (type("Short", (Thrice,), {"coded_bits": 4}), "Short.coded_bits"),
    ],
)
def test_a_bad_choice_says_why(given, words, tmp_path, monkeypatch):
    (tmp_path / "own.py").write_text(OWN_FILE)
    (tmp_path / "broken.py").write_text("1 / 0")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("sys.path", [*sys.path])
    with pytest.raises((TypeError, ValueError), match=words):
        CodeChoice.parse(given)


def test_bad_arrays_say_why():
    code = CodeChoice.parse("convolutional").for_bits(32)
    with pytest.raises(ValueError, match="frames × 32"):
        code.encode(np.zeros(33))
    with pytest.raises(ValueError, match="one is 2"):
        code.encode(np.full(32, 2, np.uint8))
    with pytest.raises(TypeError, match="real"):
        code.decode(np.zeros(76, complex))
    wrong = type("Wrong", (Thrice,), {"decode": lambda self, llrs: llrs})
    with pytest.raises(ValueError, match=r"Wrong\.decode returned the shape \(1, 15\)"):
        CodeChoice.parse(wrong).for_bits(5).decode(np.ones(15))
