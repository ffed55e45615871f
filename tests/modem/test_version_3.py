# SPDX-License-Identifier: GPL-3.0-or-later
"""Frame version 3: any code, designed levels and a source address."""

import hashlib
import json
import re
import struct
from pathlib import Path

import numpy as np
import pytest
from gnuradio import energymod as em
from gnuradio.energymod._modem.format import head
from gnuradio.energymod._modem.format import header as headers
from gnuradio.energymod._modem.format.format import DEFAULT, Format
from gnuradio.energymod._modem.format.header import Header
from gnuradio.energymod._modem.packets import Framer
from modem import air, free
from support import FIXTURES

FOUR = em.Constellation([0, 0.2, 0.9, 2.9], [0.1, 0.5, 1.7], 0.01)
SENT = air.payloads(0, 100, 2000)
OWN_CODE = """
import numpy as np
from gnuradio import energymod as em

class Thrice(em.Code):
    data_bits, coded_bits = 10, 30
    def encode(self, bits):
        return np.tile(bits, 3)
    def decode(self, llrs):
        return llrs.reshape(-1, 3, 10).sum(axis=1) > 0
"""


def own_code(source=OWN_CODE):
    exec(source, names := {})
    return names["Thrice"]


@pytest.mark.parametrize(
    "settings",
    [
        {"code": "ldpc"},
        {"code": "ldpc:1/5", "levels": 4},
        {"code": "ldpc:8/9", "levels": 8, "samples_per_symbol": 4},
        {"source": 65535, "fec": False},
        {"constellation": FOUR, "code": "none", "samples_per_symbol": 12},
        {"constellation": em.design.exact(16, em.Channel(em.Rician(np.inf), snr_db=35))},
        {"code": own_code()},
    ],
    ids=lambda settings: " ".join(settings),
)
def test_each_format_round_trips_in_any_pieces_and_keeps_under_its_peak(settings):
    samples = em.Modem(**settings).modulate(SENT)
    assert abs(samples).max() <= 0.7 * (1 + 1e-6)
    known = {key: settings[key] for key in settings if key == "constellation"}
    known |= {"code": settings["code"]} if isinstance(settings.get("code"), type) else {}
    length = {"samples_per_symbol": settings.get("samples_per_symbol", 8)}
    noisy = air.noisy(air.delayed(samples, 3.4, 80), 35)
    heard = air.receive(noisy, piece=3001, flush=False, expected=Format.of(**known), **length)
    assert (heard.payloads, heard.bad_headers) == (SENT, 0)
    assert heard.metadata[0]["source"] == settings.get("source", 0)


def test_a_frame_has_version_3_only_if_it_needs_it():
    def version(source=0, **settings):
        bits = Framer(Format.of(**settings), source).frame(b"")
        return head.parse_head(np.float32(bits[128:] > 0) - 0.5, Format.of(**settings)).version

    assert [version(), version(code="convolutional"), version(code="none", levels=8)] == [1] * 3
    assert [version(source=1), version(code="ldpc"), version(constellation=FOUR)] == [3] * 3


def test_the_header_is_as_documented_and_a_released_receiver_takes_it_for_a_later_version():
    packed = Header(100, 7, Format.of(4, code="ldpc:3/4"), source=9).pack()
    assert struct.unpack(">BHH", packed[:5]) == (0x31, 100, 7)
    assert struct.unpack(">HBHH", packed[7:14]) == (9, 0x22, 0x33, 0)
    assert len(packed) == 15
    assert headers.is_intact(packed[:7])
    # Its first 376 symbols are those of any frame with these seven bytes.
    bits = head.head_bits(Header(100, 7, source=9))[128:376]
    assert head.parse_head(np.float32(bits) - 0.5, DEFAULT) == 128 + 248 + 210


@pytest.mark.parametrize(
    ("sender", "receiver", "words"),
    [
        ({"constellation": FOUR}, {}, "4 designed levels.*no constellation"),
        (
            {"constellation": FOUR},
            {"constellation": em.Constellation([0, 2], [1], 1)},
            "other levels",
        ),
        ({"code": own_code()}, {}, "same code at both ends"),
        (
            {"code": own_code()},
            {"code": own_code(OWN_CODE.replace("tile(bits", "tile(1 - bits"))},
            "code",
        ),
    ],
)
def test_a_receiver_with_other_levels_or_another_code_says_so_once(sender, receiver, words, caplog):
    samples = np.concatenate([em.Modem(**sender).modulate(SENT[:2]), em.Modem().modulate([b"a"])])
    assert em.Modem(**receiver).demodulate(air.noisy(samples, 20)) == [b"a"]
    assert len(caplog.messages) == 1
    assert re.search(words, caplog.text)


def test_mistakes_are_named():
    for settings, words in [
        ({"fec": False, "code": "ldpc"}, "Leave one"),
        ({"constellation": FOUR, "levels": 8}, "Leave levels out"),
        ({"constellation": em.Constellation([0, 1, 2], [0.5, 1.5], 0)}, "power of two"),
        ({"source": 65536}, "source"),
        ({"burst_symbols": 0}, "burst_symbols"),
    ]:
        with pytest.raises(ValueError, match=words):
            em.Modem(**settings)


def test_frames_of_version_3_never_change():
    digest = hashlib.sha256()
    for settings in {"code": "ldpc"}, {"code": "ldpc:1/5", "levels": 8}, {"constellation": FOUR}:
        framer = Framer(Format.of(**settings), 513)
        for size in 0, 100, 2000:
            digest.update(framer.frame(bytes(i % 251 for i in range(size))).tobytes())
    assert digest.hexdigest() == "afeabb2a8cc3fd96d1ed29c298b9e2d1c5f279eea273d1099a40dacbbccd84c3"


def test_a_recording_of_version_3_decodes():
    parts = np.fromfile(FIXTURES / "packets-v3.sigmf-data", np.int8).astype(np.float32)
    modem = em.Modem(constellation=FOUR, samples_per_symbol=4)
    heard = modem.demodulate(samples := parts.view(np.complex64) / 128)
    assert heard == [b"LDPC at rate 1/2", b"LDPC at rate 1/5", b"Designed levels"]
    assert [each.metadata["source"] for each in heard] == [0, 7, 0]
    values = modem.demodulate_symbols(samples).samples[:, 0]
    np.testing.assert_allclose(values, np.exp(1j * np.arange(200) ** 2), atol=0.1)


def test_the_commands_send_any_code_levels_and_source(energymod):
    Path("sent").write_bytes(content := SENT[2])
    Path("mine.py").write_text(OWN_CODE)
    FOUR.save("four.json")
    for flags, needed in [
        ("--code ldpc:3/4 --source 5", ""),
        ("--code mine.py:Thrice", "--code mine.py:Thrice"),
        ("--constellation four.json --code ldpc", "--constellation four.json"),
    ]:
        assert energymod(f"tx sent air.cs16 {flags}").status == 0
        report = energymod(f"rx air.cs16 got --json {needed}").report
        assert Path("got").read_bytes() == content
        assert report["senders"][0]["source"] == (5 if "source" in flags else 0)
        Path("got").unlink()
        if needed:
            refused = energymod("rx air.cs16 got")
            assert (refused.status, "at both ends" in refused.err) == (1, True)


def test_a_dump_shows_why_nothing_decoded(energymod):
    burst = air.transmit(SENT[1:2] * 6)
    good = free.record([free.FreeRadio(0, 0, 0.1), free.FreeRadio(5000, 50, 0.1)], burst, 10)
    for name, samples in zip("abc", [*good, air.noise(len(burst))], strict=True):
        (samples / 4).astype("F").tofile(f"{name}.cf32")
    outcome = energymod("rx c.cf32 got")
    assert (outcome.status, "no signal on c.cf32" in outcome.err) == (1, True)

    report = energymod("rx a.cf32 b.cf32 c.cf32 got --dump seen --json").report
    assert [each["progress"] for each in report["radios"]] == ["decoded", "decoded", "no signal"]
    events = [json.loads(line) for line in Path("seen/events.jsonl").read_text().splitlines()]
    pinned = json.loads((FIXTURES / "dump-v1.jsonl").read_text())
    assert all((each.keys(), each["version"]) == (pinned.keys(), 1) for each in events)
    assert {each["radio"] for each in events if each["state"] == "locked"} == {0, 1}

    def table(name):
        return np.genfromtxt(f"seen/{name}.csv", delimiter=",", names=True)

    spectrum = table("radio1_spectrum")
    assert spectrum["frequency_hz"][spectrum["mean_db"].argmax()] == pytest.approx(7e5, abs=1e3)
    delays = [table(f"radio{radio}_delay")["delay_seconds"][-1] for radio in (0, 1)]
    assert 2e6 * (delays[1] - delays[0]) == pytest.approx(5005, abs=2)
    assert table("radio2_correlation")["correlation"].max() < 0.2
    assert table("preambles")["header"].sum() >= 6
    first, second = (np.fromfile(f"seen/radio{radio}_envelope.f32", "<f4") for radio in (0, 1))
    assert np.corrcoef(first[:4000], second[1250:5250])[0, 1] > 0.9
