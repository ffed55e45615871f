# SPDX-License-Identifier: GPL-3.0-or-later
"""What is not samples of the stated type is refused, and what a radio could record never is."""

import json
import struct
from pathlib import Path

import numpy as np
import pytest
from gnuradio.energymod._files import containers, sample_types
from gnuradio.energymod._recordings import datatypes
from gnuradio.energymod._recordings.recording import Recording
from modem import air
from recordings.recorders import assert_reads, pack, pipe, send, sigmf, wav

pytestmark = pytest.mark.usefixtures("scratch")
PARTS = {
    "ci8": "<i1",
    "cu8": "<u1",
    "ci16_le": "<i2",
    "ci16_be": ">i2",
    "cu16_le": "<u2",
    "ci32_le": "<i4",
    "cf32_le": "<f4",
    "cf32_be": ">f4",
    "cf64_le": "<f8",
}
NOISE = air.noise(6000)


def suspicion(raw, part):
    kept = sample_types.excerpt([raw])
    return sample_types.other_datatype(kept, part[1], int(part[2]), part[0] == ">")


def any_recording(rng, part, bursts):
    """Strong, weak, clipped, real-valued or mostly silent, from a converter of any width."""
    count, time = 6000, np.arange(6000)[:, None]
    signal = [
        bursts[rng.integers(len(bursts) - count) :][:count],
        np.exp(
            2j * np.pi * (rng.choice([0, 1e-4, 0.01, 0.5]) * rng.random() * time + rng.random())
        ),
        rng.choice([1 + 1j, 1 - 1j, -1 + 1j, -1 - 1j], (count, 1)),
        rng.choice([1, -1], (count, 1)),
        0 * time,
    ][rng.integers(5)]
    signal = signal * 10 ** rng.uniform(rng.choice([-3, -0.6]), rng.choice([0, 1.5]))
    signal[: rng.choice([0, 0, 5000])] = 0
    noise = rng.choice([0, 1, 1]) * 10 ** rng.uniform(-4.5, 0.5) * rng.normal(size=(count, 2))
    samples = signal + noise.view(complex) + rng.choice([0, 0.2]) * rng.uniform(-1, 1, 2) @ [1, 1j]
    samples = samples.real + 0j if rng.random() < 0.1 else samples
    if rng.random() < 0.2:  # beside a dead antenna, or two
        samples = np.hstack([samples, 1e-4 * NOISE, 0 * NOISE][: rng.integers(2, 4)])
    if rng.random() < 0.5:
        half = 2 ** (rng.choice([8, 10, 12, 14, 16]) - 1)
        parts = np.rint(samples.view(float) * half).clip(-half, half - 1)
        scale = (
            rng.choice([1 / half, 2.0**-15, 32767 / 32768 / half]) if part[2] > "1" else 1 / half
        )
        samples = (parts * scale).view(complex)
    samples[: rng.choice([0, 0, 0, 5900])] = 0
    if part[1] == "f":
        samples = samples.astype(np.complex64) if rng.random() < 0.5 else samples
        samples *= rng.choice([1, 2**15, 10 ** rng.uniform(-20, 20)])
        samples[: rng.choice([0, 900])] = np.nan
    return pack(samples, part)


@pytest.mark.parametrize("part", [*PARTS.values(), "<i3"])
def test_nothing_that_a_radio_could_record_is_doubted(energymod, part):
    rng, bursts = np.random.default_rng(1), send(energymod)[1][:, None]
    for trial in range(100):
        raw = any_recording(rng, part, bursts)
        assert (trial, suspicion(raw, part), containers.other_format(raw)) == (trial, None, None)


@pytest.mark.parametrize("level", [0.03, 0.2])
@pytest.mark.parametrize(
    ("true", "stated", "cause"),
    [
        ("cf32_le", "cf64_le", "32-bit floats"),
        ("cf64_le", "cf32_le", "64-bit floats"),
        ("cf32_be", "cf32_le", "big-endian 32-bit floats"),
        ("cf32_le", "ci32_le", "32-bit floats"),
        ("cf64_le", "ci16_le", "64-bit floats"),
        ("ci16_le", "cf32_le", "integers"),
        ("ci16_be", "ci16_le", "big-endian 16-bit"),
        ("ci16_le", "ci16_be", "little-endian 16-bit"),
        ("ci16_le", "ci8", "16-bit integers"),
        ("ci32_le", "ci16_le", "32-bit integers"),
        ("ci16_le", "ci32_le", "16-bit integers"),
        ("ci8", "ci16_le", "8-bit integers"),
        ("cu8", "ci16_le", "8-bit unsigned"),
        ("cu8", "ci8", "unsigned"),
        ("ci8", "cu8", "hold signed"),
        ("cu16_le", "ci16_le", "unsigned"),
    ],
)
def test_a_wrong_header_is_refused_until_a_datatype_overrules_it(
    true, stated, cause, level, caplog
):
    samples = np.vstack([level * NOISE, 0.03 * NOISE[:2000]])
    sigmf("a", pack(samples, PARTS[true]), stated)
    with pytest.raises(ValueError, match=f"are {stated}, but seems.*{cause}.*--datatype"):
        Recording(["a"])
    assert_reads("a", samples, PARTS[true], datatype=datatypes.parse(true), overrule=True)
    assert not caplog.text


@pytest.mark.parametrize(("true", "stated"), [(">i2", "<i2"), ("<i2", "<i1"), ("<f8", "<f4")])
def test_a_weak_signal_of_a_few_counts_shows_its_type_too(true, stated):
    counts = np.rint(6 * NOISE) * (1 if true[1] == "f" else 2.0**-15)
    found = suspicion(bytes(10**6) + pack(counts, true), stated)
    assert datatypes.parse(found.datatype).part == np.dtype(true)


@pytest.mark.parametrize(("true", "stated"), [("<i1", "<u1"), ("<i2", "<i3"), ("<f4", "<i4")])
def test_rx_and_fit_overrule_a_wav_header(energymod, true, stated):
    content, samples = send(energymod)
    heard = 0.3 * air.noisy(samples, 20)
    head = wav(heard[:0], stated, size=0)
    Path("a.dat").write_bytes(head + pack(heard, true))
    name = f"c{true[1]}{8 * int(true[2])}"
    refused = energymod("rx a.dat got")
    assert (refused.status, f"such as {name}," in refused.err) == (2, True)
    with pipe("air", [Path("a.dat").read_bytes()]):
        assert f"such as {name}," in energymod("rx air got").err
    assert energymod(f"rx a.dat got --datatype {name}").status == 0
    assert Path("got").read_bytes() == content
    Path("off.dat").write_bytes(head + pack(0.03 * NOISE, true))
    Path("on.dat").write_bytes(head + pack(0.03 * NOISE[::-1] + 0.3, true))
    fitted = energymod(f"fit --noise off.dat --signal on.dat --symbols 0 --json --datatype {name}")
    assert fitted.report["snr_db"]["value"] == pytest.approx(20, abs=0.4)


def test_one_datatype_for_several_inputs_leaves_their_headers_alone(energymod):
    heard = 0.3 * air.noisy(send(energymod)[1], 20, [1, 1])
    Path("raw.dat").write_bytes(pack(heard[:, :1], "<u1"))
    with pipe("air", [wav(heard[:, 1:])]):
        report = energymod("rx raw.dat air got --datatype cu8 --json").report
    assert [radio["locked"] for radio in report["radios"]] == [True, True]


def test_sigmf_as_other_programs_write_it(caplog):
    raw = pack(0.1 * NOISE, "<i2")
    sigmf("a", raw, "ci16")
    assert_reads("a", 0.1 * NOISE, "<i2")
    assert "no byte order, so it is read as ci16_le" in caplog.text
    sigmf("b", b"", "ci16_le", dataset="a.sigmf-data", metadata_only=True)
    assert_reads("b", 0.1 * NOISE, "<i2")
    sigmf("c", raw, "ri16_le", num_channels=2)
    assert_reads("c", 0.1 * NOISE, "<i2", datatype=datatypes.parse("cs16"), overrule=True)
    sigmf("d", wav(0.1 * NOISE), "ci16_le")
    with pytest.raises(ValueError, match="it is a WAV file, but its metadata"):
        Recording(["d"])


BODY = pack(0.1 * NOISE, "<i2")


def vita_49(order):
    context = struct.pack(f"{order}8I", 0x4000_0008, 7, *range(6))
    heads = (struct.pack(f"{order}II", 0x1000_0102 | n % 16 << 16, 7) for n in range(11, 31))
    return context + b"".join(head + BODY[:1024] for head in heads)


CONTAINERS = [
    (b"RSASIQHT:1024,1\r\n".ljust(1024), "Tektronix"),
    (b'<DataFile offset="000001024" version="1.0">', "Tektronix"),
    (b"{TYPE: SMU-MWV,0}{CLOCK:1e6}", "Rohde & Schwarz"),
    (b"{TYPE: SMU-WV,0}{WWAVEFORM-9:#", "encrypted"),
    (b"AG10" + struct.pack("<II", 24_164, 1), "Keysight"),
    (b"BLUEEEEIEEEI".ljust(512, b"\0"), "Midas BLUE file, not samples. Convert it with sigmf"),
    (b"ZIQ_\0\x10", "SatDump"),
    (b"riff\x2e\x91\xcf\x11", "Wave64"),
    (b"\x28\xb5\x2f\xfd", "Zstandard file, not samples. Unpack"),
    (b"7z\xbc\xaf\x27\x1c", "7z"),
    (b"\x4d\x3c\xb2\xa1\x02\x00", "pcap"),
    (b"#524000", "488.2"),
    (vita_49(">"), "VITA 49"),
    (vita_49("<"), "VITA 49"),
    (b"ACME 9000 dump, rev B\r\n", "text header ('ACME 9000"),
    (b"IQ v2\nfs 2e6\nEND\n", "text header"),
    (b"IQDATA 2000000\r\n", "text header ('IQDATA"),
    (b"[IQ]\r\nFs=2e6\r\n", "text header ('[IQ]"),
    (b"# rx\n# 2e6\n", "text header ('# rx"),
    (b"---\nfs: 2000000\n...\n", "text header ('---"),
    (b"SIGLENT".ljust(256, b"\0"), "text header ('SIGLENT"),
    (bytes(600) + b"SampleRate=2000000\n\0", "text header ('SampleRate=2"),
    (b"fs=2e6;fc=915e6;", "text header"),
    (json.dumps({"fs": 2e6, "n": 6000}).encode(), "text header"),
    (b"\x01\x00\x00\x00" * 8 + b"SampleRate=2000000\0", "text header ('SampleRate"),
    ("Center frequency: 915 MHz\r\n".encode("utf-16"), "text header ('Center"),
]


@pytest.mark.parametrize(("head", "cause"), CONTAINERS, ids=[row[1] for row in CONTAINERS])
def test_a_container_is_never_taken_for_raw_samples(head, cause):
    for name in "a.cs16", "a.bin":
        Path(name).write_bytes(head + BODY)
        with pytest.raises(ValueError, match=f"Cannot use {name}: it is") as refusal:
            Recording([name])
        assert cause in str(refusal.value)


def test_a_binary_header_before_floats_is_refused():
    Path("a.cf32").write_bytes(b"IQdt" + struct.pack("<Id", 1, 2e6) + pack(NOISE, "<f4"))
    with pytest.raises(ValueError, match="a binary header"):
        Recording(["a.cf32"])


@pytest.mark.parametrize("start", [b"Cu@n>iChEmFhH`MULV@rAtEz>", b"~ ISnN^,M$`'I>NWG_0TD])j?i\n"])
def test_samples_that_happen_to_be_printable_are_no_header(start):
    Path("a.cs8").write_bytes(raw := start + pack(0.2 * NOISE, "<i1")[len(start) :])
    assert sum(map(len, Recording(["a.cs8"]).read())) == len(raw) // 2
