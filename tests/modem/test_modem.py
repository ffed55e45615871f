# SPDX-License-Identifier: GPL-3.0-or-later
"""The modem on arrays, and the frames of every version."""

import hashlib
import pickle

import numpy as np
import pytest
from gnuradio import energymod as em
from gnuradio.energymod._modem.format.format import Format
from gnuradio.energymod._modem.packets import Framer
from modem import air
from support import FIXTURES, python


def test_frames_of_version_1_never_change():
    digest = hashlib.sha256()
    for levels in 2, 4, 8:
        for fec in False, True:
            framer = Framer(Format.of(levels, fec))
            for size in 0, 1, 100, 1500:
                digest.update(framer.frame(bytes(i % 251 for i in range(size))).tobytes())
    # Computed with release 1.0.0.
    assert digest.hexdigest() == "5755e6a7cdad78ed7c47652270f26c363e8c673bcc8916df5444bae2960533f8"


def test_a_recorded_frame_of_version_2_decodes():
    parts = np.fromfile(FIXTURES / "packets-v2.sigmf-data", np.int8).astype(np.float32)
    heard = em.Modem().demodulate(parts.view(np.complex64) / 128)
    assert heard == [bytes(i % 251 for i in range(1518))]


@pytest.mark.parametrize("settings", [{}, {"levels": 8, "fec": False, "samples_per_symbol": 16}])
def test_payloads_come_back_through_noise_with_their_metadata(settings):
    sent, modem = air.payloads(0, 40, 2000), em.Modem(**settings)
    samples = modem.modulate(sent)
    assert np.array_equal(samples, air.transmit(sent, **settings))
    heard = modem.demodulate(air.noisy(samples, 25, [1, -1j]))
    assert heard == sent
    assert [payload.metadata["sequence"] for payload in heard] == [0, 1, 2]
    assert pickle.loads(pickle.dumps(heard))[2].metadata["levels"] == settings.get("levels", 2)


def test_error_correction_fills_in_the_end_of_a_clean_burst_that_was_cut():
    sent, modem = air.payloads(30), em.Modem()
    assert modem.demodulate(modem.modulate(sent)[:-800]) == sent


def test_bytes_of_any_length_are_cut_into_packets():
    (data,), modem = air.payloads(4001), em.Modem(fec=False)
    heard = modem.demodulate(modem.modulate(np.frombuffer(data, np.uint8)))
    assert ([len(payload) for payload in heard], b"".join(heard)) == ([2000, 2000, 1], data)
    assert modem.demodulate(modem.modulate(b"")) == [b""]
    assert modem.demodulate(modem.modulate([])) == modem.demodulate([]) == []


@pytest.mark.parametrize(
    ("method", "argument", "message"),
    [
        ("modulate", "text", "encode"),
        ("modulate", 5, "must be bytes"),
        ("modulate", [1, 2], "must be bytes"),
        ("modulate", np.ones(3), "tobytes"),
        ("modulate", [bytes(2001)], "2,001 bytes"),
        ("demodulate", np.ones(100), "must be complex"),
        ("demodulate", np.ones((4, 9000), complex), "Transpose"),
    ],
)
def test_bad_input_is_named(method, argument, message):
    with pytest.raises((TypeError, ValueError), match=message):
        getattr(em.Modem(), method)(argument)


def test_the_modem_needs_no_gnu_radio():
    script = """
import sys
sys.modules["gnuradio.gr"] = sys.modules["pmt"] = None
from gnuradio import energymod as em
print(em.Modem().demodulate(em.Modem().modulate(b"a")))
"""
    assert python("-c", script).stdout == "[b'a']\n"
