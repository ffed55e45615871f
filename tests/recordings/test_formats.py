# SPDX-License-Identifier: GPL-3.0-or-later
"""Each recorder's format reads back as the samples that went into it."""

import json
import struct
from pathlib import Path

import numpy as np
import pmt
import pytest
import scipy.io
import sigmf
from gnuradio import blocks, gr
from gnuradio import energymod as em
from gnuradio.energymod._recordings import datatypes
from gnuradio.energymod._recordings.layout import Hints
from gnuradio.energymod._recordings.recording import Recording
from modem import air
from recordings.recorders import assert_reads, chunk, pack, saved, sdriq, send, wav
from scipy.io import wavfile
from support import ROOT

HEARD = 0.15 * air.noise(3000, 3)
ONE = HEARD[:, :1]
AUXI = chunk(b"auxi", struct.pack("<8H", 2024, 1, 1, 1, 0, 0, 0, 0) * 2 + bytes(132))
pytestmark = pytest.mark.usefixtures("scratch")
TAGS = chunk(b"LIST", b"INFO" + chunk(b"ISFT", b"a recorder\0"))


@pytest.mark.parametrize("kind", ["RIFF", "RF64", "extensible"])
@pytest.mark.parametrize("part", ["<u1", "<i2", "<i3", "<i4", "<f4", "<f8"])
def test_wav_of_every_type(part, kind):
    Path("a.wav").write_bytes(wav(HEARD, part, rate=2.048e6, kind=kind, before=AUXI, after=TAGS))
    assert_reads("a.wav", HEARD, part, 2.048e6)


@pytest.mark.parametrize(
    "flavour",
    [
        {"size": 0},
        {"size": 0, "before": AUXI},
        {"size": 2**32 - 1},
        {"size": 0x7FFFF000},
        {"size": 1002},
        {"before": chunk(b"auxi", "<?xml?><Definition/>".encode("utf-16-le") + b"\0")},
        {"before": chunk(b"note", b"odd")[:-1]},
        {"before": chunk(b"JUNK", bytes(200_000))},
        {"after": chunk(b"id3 ", bytes(64))},
        {"part": ">i2"},
    ],
    ids=lambda flavour: str(flavour)[:30],
)
def test_wav_flavours_whatever_the_name(flavour):
    Path("a.dat").write_bytes(wav(ONE, **flavour))
    assert_reads("a.dat", ONE, "<i2", 2e6)


def test_wav_in_many_chunks_as_a_kiwisdr_writes_it():
    stamp = chunk(b"kiwi", struct.pack("<BBII", 4, 0, 124366, 595389714))
    rest = b"".join(stamp + chunk(b"data", pack(part, "<i2")) for part in np.split(ONE, 6)[1:])
    Path("a.wav").write_bytes(wav(ONE[:500], rate=12001, before=stamp, after=rest))
    assert_reads("a.wav", ONE, "<i2", 12001)


def test_a_real_kiwisdrs_file(data_dir):
    for path in (data_dir / "dcf77-3-radios").glob("*.wav"):
        chunks = np.fromfile(path, [("header", "V26"), ("iq", "<i2", 1024)], offset=36)
        expected = (chunks["iq"].ravel() / 2**15).view(complex)[:, None]
        assert_reads(str(path), expected, rate=12001)


def test_wav_from_scipy_and_from_gnu_radio():
    wavfile.write("scipy.wav", 2_400_000, ONE.copy().view(np.float32))
    assert_reads("scipy.wav", ONE, rate=2.4e6)
    for container in blocks.FORMAT_WAV, blocks.FORMAT_RF64:
        graph, split = gr.top_block(), blocks.complex_to_float()
        sink = blocks.wavfile_sink("gr.wav", 2, 10**6, container, blocks.FORMAT_PCM_24)
        graph.connect(blocks.vector_source_c(ONE.ravel()), split, sink)
        graph.connect((split, 1), (sink, 1))
        graph.run()
        sink.close()
        assert_reads("gr.wav", ONE, "<i2", 1e6)


@pytest.mark.parametrize(
    ("part", "names"),
    [
        ("<u1", "cu8 CU8 uc8 complex16u"),
        ("<i1", "cs8 ci8 sc8 c8 complex16s"),
        ("<i2", "cs16 sc16 ci16 ci16_le C16 complex32s"),
        (">i2", "ci16_be"),
        ("<u2", "cu16"),
        ("<i4", "cs32 sc32"),
        ("<f4", "cf32 fc32 cfile complex complex64 c64 f32"),
        ("<f8", "cf64 fc64 complex128"),
    ],
)
def test_raw_channels_by_suffix_and_by_name(part, names):
    Path("a.bin").write_bytes(pack(HEARD, part) + b"\0")
    for name in names.split():
        Path(f"a.{name}").write_bytes(pack(HEARD, part))
        assert_reads(f"a.{name}", HEARD, part, channels=3)
        assert_reads("a.bin", HEARD, part, channels=3, datatype=datatypes.parse(name))


@pytest.mark.parametrize("bits", [16, 24])
def test_sdriq(bits):
    Path("a.sdriq").write_bytes(sdriq(ONE, bits))
    assert_reads("a.sdriq", ONE, f"<i{bits // 8}", 3e6)


PAIRS = np.frombuffer(pack(HEARD, "<i2"), "<i2").reshape(-1, 3, 2)
LONG = 0.15 * air.noise(150_000, 2)


@pytest.mark.parametrize(
    ("array", "expected"),
    [
        (ONE[:, 0], ONE),
        (ONE.T, ONE),
        (HEARD.astype(">c16"), HEARD),
        (HEARD.T, HEARD),
        (HEARD.T.copy(), HEARD),
        (np.asfortranarray(HEARD), HEARD),
        (LONG.T.copy(), LONG),
        (PAIRS, HEARD),
        (PAIRS[:, 0], ONE),
        (PAIRS.view([("re", "<i2"), ("im", "<i2")]), HEARD),
    ],
)
def test_npy_in_any_arrangement(array, expected):
    np.save("a.npy", array)
    assert_reads("a.npy", expected, "<f4" if array.dtype.kind == "c" else "<i2")


def record(values, vlen, *, detached=False, kind=blocks.GR_FILE_FLOAT, is_complex=True):
    tag = gr.tag_utils.python_to_tag([1500, pmt.intern("rx_freq"), pmt.from_double(1e9)])
    make = {"c": blocks.vector_source_c, "i": blocks.vector_source_s, "f": blocks.vector_source_f}
    extra = pmt.dict_add(pmt.make_dict(), pmt.intern("size_of_room"), pmt.from_long(7))
    size = values.itemsize * vlen
    sink = blocks.file_meta_sink(size, "a.dat", 2.4e6, 1, kind, is_complex, 700, extra, detached)
    graph = gr.top_block()
    graph.connect(make[values.dtype.kind](values.ravel().tolist(), False, vlen, [tag]), sink)
    graph.run()
    sink.close()


@pytest.mark.parametrize("detached", [False, True])
def test_file_meta_sink(detached):
    record(HEARD, 3, detached=detached)
    assert_reads("a.dat", HEARD, rate=2.4e6)
    record(PAIRS[:, 0], 2, detached=detached, kind=blocks.GR_FILE_SHORT, is_complex=False)
    assert_reads("a.dat.hdr" if detached else "a.dat", ONE, "<i2", 2.4e6)


def test_file_meta_sink_that_was_killed_or_is_real():
    record(ONE, 1)
    raw = Path("a.dat").read_bytes()
    last = raw.rindex(b"\x05bytes\x0b") + 7
    Path("a.dat").write_bytes(raw[:last] + bytes(8) + raw[last + 8 : -11])
    assert_reads("a.dat", ONE[:-2], rate=2.4e6)
    record(ONE.copy().view(np.float32), 1, is_complex=False)
    with pytest.raises(ValueError, match=r"real-valued.*--datatype cf32_le"):
        Recording(["a.dat"])
    assert_reads("a.dat", ONE, rate=2.4e6, datatype=datatypes.COMPLEX64)


REFUSED = [
    ("a.cf32", pack(ONE, "<u1"), "not hold complex64 samples, but integers"),
    ("a.bin", pack(ONE / 50, "<i2"), "but integers"),
    ("a.iq", pack(ONE, "<f8"), "but 64-bit floats"),
    ("a.raw", pack(ONE, ">f4"), "but big-endian 32-bit floats"),
    ("a.cs16", pack(ONE, "<f4"), "but 32-bit floats"),
    ("a.cu8", pack(ONE, "<f4"), "but 32-bit floats"),
    ("a.cs8", pack(ONE, "<u1"), "but unsigned integers"),
    ("a.cu8", pack(ONE, "<i1"), "but signed integers"),
    ("a.cs8", pack(ONE, "<i2"), "but 16-bit integers"),
    ("a.s16", pack(ONE, "<i2"), "different things"),
    ("a.cs12", pack(ONE, "<i2"), "different things"),
    ("a.cf32", b"0.25,-0.125\n" * 99, "it is text"),
    ("a.txt", "0.25\t1\r\n".encode("utf-16"), "it is text"),
    ("a.mat", saved(scipy.io.savemat, {"y": ONE}), "a MATLAB file"),
    ("a.npz", saved(np.savez, ONE), ".npz"),
    ("a.npy", saved(np.save, np.abs(HEARD)), "real-valued"),
    ("a.npy", saved(np.save, np.zeros((4, 5, 6), complex)), "shape is (4, 5, 6)"),
    ("a.npy", saved(np.save, np.array([{}])), "object values"),
    ("a.npy", saved(np.save, ONE).replace(b"descr", b"(((cr"), "damaged"),
    ("a.wav", saved(wavfile.write, 48_000, np.zeros(99, "i2")), "1 channel, so it holds audio"),
    ("a.wav", wav(ONE).replace(b"\x10\0\0\0\x01", b"\x10\0\0\0\x11", 1), "compressed audio"),
    ("a.wav", wav(ONE)[:30], "ends within its header"),
    ("a.wav", pack(ONE, "<i2"), "no WAV header"),
]


@pytest.mark.parametrize(("name", "raw", "cause"), REFUSED, ids=[row[2] for row in REFUSED])
def test_what_is_not_samples_of_that_type_is_refused_by_name(energymod, name, raw, cause):
    Path(name).write_bytes(raw)
    outcome = energymod(f"rx {name} got")
    assert (outcome.status, outcome.err.count("\n"), Path("got").exists()) == (2, 1, False)
    assert f"Cannot use {name}: " in outcome.err
    assert cause in outcome.err


def test_a_doubted_type_that_the_user_gave_is_used(caplog):
    Path("a.bin").write_bytes(pack(ONE, "<u1"))
    assert Recording(["a.bin"], Hints(datatypes.parse("cs8"))).antennas == 1
    assert "read as ci8, but seems to hold unsigned" in caplog.text


def test_a_damaged_header_gives_samples_or_a_reason():
    rng = np.random.default_rng(2)
    record(ONE, 1)
    for whole in wav(ONE, kind="RF64"), saved(np.save, HEARD.T.copy()), Path("a.dat").read_bytes():
        outcomes = set()
        for _ in range(150):
            raw = np.frombuffer(whole, np.uint8).copy()
            raw[rng.integers(150, size=2)] = rng.integers(256)
            raw = raw[: rng.choice([len(raw), rng.integers(160)])]
            raw.tofile("b.dat")
            try:
                outcomes.add(sum(map(len, Recording(["b.dat"]).read())) <= len(whole))
            except ValueError as error:
                outcomes.add(str(error).partition(":")[0])
        assert outcomes == {True, "Cannot use b.dat"}


def test_a_real_dongles_file(energymod, data_dir):
    path = next((data_dir / "ism-868").glob("*.cu8"))
    assert energymod(f"rx {path} got --json").report["received"] == 0
    for suffix, cause in ("cf32", "but integers"), ("cs8", "unsigned"), ("cs16", "unsigned"):
        Path(f"a.{suffix}").symlink_to(path)
        assert cause in energymod(f"rx a.{suffix} got").err


@pytest.mark.parametrize(
    ("place", "part"),
    [("a.cs8", "<i1"), ("a.CU8", "<u1"), ("a.sc16", "<i2"), ("a.bin --datatype ci16_be", ">i2")],
)
def test_tx_writes_integers_and_rx_reads_them(energymod, place, part):
    content, samples = send(energymod)
    assert energymod(f"tx sent {place}").status == 0
    assert Path(place.split()[0]).read_bytes() == pack(samples, part)
    assert (energymod(f"rx {place} got").status, Path("got").read_bytes()) == (0, content)


def test_tx_writes_integer_sigmf_that_the_extension_describes(energymod):
    samples = send(energymod)[1]
    assert energymod("tx sent a.sigmf-meta --datatype sc16").status == 0
    (written := sigmf.fromfile("a.sigmf-meta")).validate()
    np.testing.assert_allclose(written.read_samples(), samples, atol=2**-15)
    page = (ROOT / "docs" / "energymod.sigmf-ext.md").read_text()
    example = json.loads(page.partition("```json")[2].partition("```")[0])["global"]
    ours = {key for key in written.get_global_info() if not key.startswith("core:")}
    assert ours == {key for key in example if not key.startswith("core:")}
    assert written.get_global_field("core:extensions") == example["core:extensions"]


def test_integers_clip_without_wrapping():
    assert list(datatypes.parse("cu8").encode(np.array([1 - 1j, 9 - 9j]))) == [255, 0, 255, 0]


@pytest.mark.parametrize(
    ("extensions", "warned"),
    [
        ([{"name": "packed", "version": "1.0.0", "optional": False}], "'packed 1.0.0'"),
        ([{"name": "energymod", "version": "2.0.0", "optional": False}], "'energymod 2.0.0'"),
        ({"packed": "v0.1", "other": "optional"}, "'packed'"),
        ([{"name": "energymod", "version": "1.1.0", "optional": False}], None),
        ([{"name": "packed", "version": "1.0.0", "optional": True}, 7], None),
    ],
)
def test_a_required_extension_that_is_unknown_is_warned_of(caplog, extensions, warned):
    fields = {"core:datatype": "cf32_le", "core:extensions": extensions}
    Path("a.sigmf-meta").write_text(json.dumps({"global": fields}))
    ONE.tofile("a.sigmf-data")
    assert_reads("a", ONE)
    assert [warned in message for message in caplog.messages] == [True] * bool(warned)


@pytest.mark.parametrize(("encoding", "label"), [("cp932", "試験表"), ("cp950", "成功")])
def test_metadata_whose_characters_end_in_a_backslash(encoding, label):
    fields = {"core:datatype": "cf32_le", "core:description": label}
    raw = json.dumps({"global": fields}, ensure_ascii=False).encode(encoding)
    assert b'\\"' in raw
    Path("a.sigmf-meta").write_bytes(raw)
    ONE.tofile("a.sigmf-data")
    assert_reads("a", ONE)
    Path("a.sigmf-meta").write_bytes(raw[:-1])
    with pytest.raises(ValueError, match="encoding is not UTF-8"):
        Recording(["a"])


@pytest.mark.parametrize(
    ("names", "flags"),
    [
        ("{}.wav", ""),
        ("{}.cs16", "--antennas 3"),
        ("{}.bin", "--antennas 3 --datatype sc16"),
        ("{0}0.cs16 {0}1.wav {0}2.cs16", ""),
        ("{0}0.cs16 {0}1.wav {0}2.npy", ""),
    ],
)
def test_fit_takes_the_same_recordings(energymod, names, flags):
    whole = {"noise": 0.2 * air.noise(600, 3, 1), "signal": HEARD[:900] + 0.4}
    for name, samples in whole.items():
        whole[name] = samples = np.rint(samples * 2**15) / 2**15
        for stem, part in [(name, samples)] + [(f"{name}{n}", samples[:, [n]]) for n in range(3)]:
            Path(f"{stem}.wav").write_bytes(wav(part))
            Path(f"{stem}.cs16").write_bytes(pack(part, "<i2"))
            Path(f"{stem}.bin").write_bytes(pack(part, "<i2"))
            np.save(stem, part)
    line = f"fit --noise {names.format('noise')} --signal {names.format('signal')} {flags} --json"
    expected = em.fit_recordings(**whole).snr_db.value
    assert energymod(line).report["snr_db"]["value"] == pytest.approx(expected, abs=1e-4)
