# SPDX-License-Identifier: GPL-3.0-or-later
"""The commands on files."""

import json
import os
import resource
import shutil
import signal
import tarfile
import time
import tracemalloc
import zipfile
from pathlib import Path

import numpy as np
import pytest
import sigmf
from gnuradio.energymod._recordings.recording import Recording
from modem import air
from support import FIXTURES, ROOT

CONTENT = air.payloads(100)[0]
DATATYPES = ["ci8", "cu8"] + [
    f"c{kind}_{order}"
    for kind in ("f32", "f64", "i16", "u16", "i32", "u32")
    for order in ("le", "be")
]


def send(energymod, content=CONTENT, flags=""):
    Path("sent").write_bytes(content)
    assert energymod(f"tx sent air.sigmf-meta {flags}").status == 0
    return np.fromfile("air.sigmf-data", np.complex64)


def assert_arrives(energymod, sources, antennas=1, content=CONTENT):
    outcome = energymod(f"rx {sources} got --json")
    assert (outcome.status, outcome.err) == (0, "")
    assert (Path("got").read_bytes(), outcome.report["antennas"]) == (content, antennas)
    return outcome.report


def encode(samples, datatype):
    kind, _, order = datatype[1:].partition("_")
    dtype = np.dtype(f"{'>' if order == 'be' else '<'}{kind[0]}{int(kind[1:]) // 8}")
    parts = np.ascontiguousarray(samples, complex).view(float)
    if dtype.kind != "f":
        parts = np.rint((parts + (dtype.kind == "u")) * 2.0 ** (8 * dtype.itemsize - 1))
    return parts.astype(dtype).tobytes()


def save(stem, samples, datatype="cf32_le", captures=(), **fields):
    fields = {"datatype": datatype, "num_channels": samples.shape[1], "version": "1.2.0"} | fields
    document = {
        "global": {f"core:{key}": value for key, value in fields.items()},
        "captures": list(captures),
        "annotations": [],
    }
    Path(f"{stem}.sigmf-meta").write_text(json.dumps(document, indent=1))
    Path(f"{stem}.sigmf-data").write_bytes(encode(samples, datatype))


@pytest.fixture
def heard(energymod):
    """Three antennas, the first of them dead."""
    return 0.5 * air.noisy(send(energymod), 10, [0, 1, 0.5j])


@pytest.mark.parametrize(
    ("size", "flags"),
    [
        (0, ""),
        (1487, "--no-fec --shaping 1"),
        (4000, "--levels 8 --samples-per-symbol 1.2e1 --peak 0.3 --repeat 2"),
    ],
)
def test_tx_and_rx_work_together(energymod, size, flags):
    content = air.payloads(size)[0]
    send(energymod, content, flags)
    for name in "air.sigmf-meta", "air.sigmf-data", "air":
        assert_arrives(energymod, name, content=content)
    sigmf.fromfile("air.sigmf-meta").validate()


@pytest.mark.parametrize("name", ["packets-v1", "packets-v1-uncoded-8-levels"])
def test_recordings_of_the_first_release_decode(energymod, name):
    for path in FIXTURES.glob(f"{name}.sigmf-*"):
        shutil.copy(path, ".")
    assert_arrives(energymod, name, content=b"Recordings decode in every later release.\n")


def test_the_transmitter_still_sends_version_one(energymod):
    samples = send(energymod, b"Recordings decode in every later release.\n")
    pinned = np.fromfile(FIXTURES / "packets-v1.sigmf-data", np.int8) / 128
    np.testing.assert_allclose(samples[4096:-4096].view(np.float32), pinned, atol=1 / 128)


@pytest.mark.parametrize("datatype", DATATYPES)
def test_every_complex_datatype_reads_and_decodes_alike(energymod, heard, datatype):
    save("heard", heard, datatype)
    read = np.concatenate(list(Recording(["heard.sigmf-meta"]).read()))
    np.testing.assert_allclose(read, heard, atol=2**-7 if "8" in datatype else 2**-15)
    report = assert_arrives(energymod, "heard.sigmf-meta", 3)
    assert report["snr_db"] == pytest.approx(10 + 10 * np.log10(1.25 / 3), abs=1)


def test_raw_files_one_an_antenna_of_unequal_lengths(energymod, heard):
    for datatype in "cf32_le", "ci16_le":
        for index, length in enumerate([8, -1003, None]):
            Path(f"{index}.raw").write_bytes(encode(heard[:, index], datatype)[:length])
        assert_arrives(energymod, f"--datatype {datatype.upper()} 0.raw 1.raw 2.raw", 3)
    assert energymod("tx sent out.cf32").status == 0
    assert_arrives(energymod, "out.cf32")


@pytest.mark.parametrize("suffix", [".sigmf", ".sigmf.gz", ".sigmf.xz", ".sigmf.zip"])
def test_archives_that_the_library_writes(energymod, heard, suffix):
    save("heard", heard, "ci16_le")
    sigmf.fromfile("heard.sigmf-meta").tofile(f"packed{suffix}")
    assert_arrives(energymod, f"packed{suffix}", 3)


def test_collections_loose_and_archived(energymod, heard):
    save("left", heard[:, :1])
    save("right", heard[:, 1:], "ci8")
    sigmf.SigMFCollection(["left.sigmf-meta", "right.sigmf-meta"]).tofile("array")
    assert_arrives(energymod, "array.sigmf-collection", 3)
    with tarfile.open("array.sigmf", "w") as tar:
        tar.add("array.sigmf-collection")
        for path in [*Path().glob("left.*"), *Path().glob("right.*")]:
            tar.add(path, f"./{path.stem}/{path}")
            path.unlink()
    assert_arrives(energymod, "array.sigmf", 3)


def test_an_archive_writes_nothing_and_its_links_are_not_followed(energymod, heard, tmp_path):
    save("heard", heard)
    os.mkdir("inner")
    with tarfile.open("inner/up.sigmf", "w") as tar, zipfile.ZipFile("inner/up.zip", "w") as zipped:
        for suffix in ".sigmf-meta", ".sigmf-data":
            tar.add(f"heard{suffix}", f"../escaped{suffix}")
            zipped.write(f"heard{suffix}", f"../escaped{suffix}")
    os.symlink(tmp_path / "heard.sigmf-data", "link")
    with tarfile.open("inner/link.sigmf", "w") as tar:
        tar.add("heard.sigmf-meta")
        tar.add("link", "heard.sigmf-data")
    before = set(Path().rglob("*"))
    assert_arrives(energymod, "inner/up.sigmf", 3)
    assert_arrives(energymod, "inner/up.zip", 3)
    assert "No such file" in energymod("rx inner/link.sigmf got").err
    assert set(Path().rglob("*")) == before | {Path("got")}


def test_headers_and_a_trailer_within_the_dataset(energymod, heard):
    captures = [{"core:sample_start": start, "core:header_bytes": 5} for start in (0, 9000)]
    save("heard", heard, captures=captures, dataset="other.bin", trailing_bytes=48)
    parts = [b"", encode(heard[:9000], "cf32_le"), encode(heard[9000:], "cf32_le")]
    Path("other.bin").write_bytes(b"HEAD:".join(parts) + bytes(48))
    read = np.concatenate(list(Recording(["heard.sigmf-meta"]).read()))
    assert np.array_equal(read, heard.astype(np.complex64))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_metadata_as_editors_save_it(energymod, heard, encoding):
    save("heard", heard, author="AUTHOR", num_channels="3")
    path = Path("heard.sigmf-meta")
    text = path.read_text().replace("AUTHOR", "Zoë").replace("cf32_le", "CF32_LE")
    path.write_text(text, encoding=encoding, newline="\r\n")
    assert_arrives(energymod, path, 3)


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"datatype": "rf32_le"}, "real-valued"),
        ({"datatype": "xf32"}, "not one of SigMF's"),
        ({"num_channels": 0}, "core:num_channels"),
        ({"num_channels": 1e12}, "core:num_channels"),
        ({"num_channels": [2]}, "core:num_channels"),
        ({"num_channels": 60_000}, "limit of 32768"),
        ({"trailing_bytes": 1e12}, "core:trailing_bytes"),
        ({"dataset": "absent.bin"}, "absent.bin: No such file"),
        ({"metadata_only": True}, "no samples"),
        ({"metadata_only": True, "dataset": "absent.bin"}, "no samples"),
        ({"sample_rate": 1e300}, "its sample rate is 1e+300 Hz"),
        ({"sample_rate": 10**400}, "its sample rate is inf Hz"),
        ({"offset": 10**400}, "core:offset must be"),
        ({"num_channels": "9" * 5000}, "65,536, not inf."),
        ({"captures": [{"core:frequency": -1e99}]}, "its centre frequency is -1e+99 Hz"),
        ({"captures": [{"core:sample_start": 10**30}]}, "not 1e+30."),
    ],
)
def test_unusable_metadata_names_its_cause(energymod, fields, cause):
    save("bad", np.zeros((4, 1)), **fields)
    outcome = energymod("rx bad.sigmf-meta got")
    assert (outcome.status, outcome.err.count("\n")) == (2, 1)
    assert cause in outcome.err


@pytest.mark.parametrize("suffix", [".sigmf-meta", ".sigmf-collection", ".sigmf", ".sigmf.zip"])
@pytest.mark.parametrize("content", [b"", b"[]", b'{"global": ', b"PK\x03\x04", b"\x1f\x8b" * 400])
def test_files_that_are_not_what_they_are_named(energymod, suffix, content):
    Path(f"bad{suffix}").write_bytes(content)
    outcome = energymod(f"rx bad{suffix} got")
    assert (outcome.status, outcome.err.count("\n")) == (2, 1)
    assert f"bad{suffix}" in outcome.err


def test_a_collection_at_different_rates_is_refused(energymod, heard):
    save("slow", heard, sample_rate=1e6)
    save("fast", heard, sample_rate=2e6)
    sigmf.SigMFCollection(["slow.sigmf-meta", "fast.sigmf-meta"]).tofile("both")
    assert "differ in sample_rate" in energymod("rx both.sigmf-collection got").err


def test_missing_bytes_are_named_and_the_rest_is_kept(energymod):
    content = air.payloads(5000)[0]
    samples = send(energymod, content)
    samples[250_000:260_000] = np.nan
    samples[200_000:390_000] = 0
    samples[:-20_000].tofile("air.sigmf-data")
    outcome = energymod("rx air.sigmf-meta got --json")
    assert outcome.status == 1
    assert "2,026 of 5,000 bytes are missing" in outcome.err
    assert "bytes 1487-2973, 4461-4999" in outcome.err
    assert outcome.report["missing"] == [[1487, 2974], [4461, 5000]]
    assert Path("got").read_bytes() == content[:1487] + bytes(1487) + content[2974:4461] + bytes(
        539
    )


def test_absent_first_and_last_packets_show_in_the_count_of_pieces(energymod):
    send(energymod, bytes(5000))[100_000:-20_000].tofile("air.sigmf-data")
    assert "received 2 of 4 pieces" in energymod("rx air got").out


def test_the_end_of_an_earlier_transfer_does_not_lose_the_file(energymod):
    earlier = send(energymod, bytes(1500))[-30_000:]
    np.concatenate([earlier, send(energymod)]).tofile("air.sigmf-data")
    outcome = energymod("rx air got")
    assert (outcome.status, Path("got").read_bytes()) == (0, CONTENT)
    assert "ignored: 1. Other files seen: 1." in outcome.err


def test_a_loud_dead_antenna_shows_in_its_own_snr_only(energymod):
    save("heard", air.noisy(send(energymod), 20, [1, 0]) * [0.01, 1])
    report = assert_arrives(energymod, "heard", 2)
    live, dead = report["antenna_snr_db"]
    assert (live, report["snr_db"]) == pytest.approx((20, 17), abs=2)
    assert float(dead) < -8
    assert f"each antenna (dB): {live:.1f}, {float(dead):.1f}" in energymod("rx heard got").out


def test_the_json_keys_are_those_of_the_manual(energymod):
    send(energymod)
    manual = (ROOT / "docs" / "recordings.md").read_text().partition("## The JSON report")[2]
    sent, received = (energymod(f"{line} --json").report for line in ("tx sent a", "rx air got"))
    listed = set(manual.split("`")[1::2]) - {"tx", "rx", "packet_rx"}
    assert {*sent, *received} <= listed <= {*sent, *received, *received["radios"][0]}


def test_a_dataset_named_twice_is_one_antenna(energymod):
    send(energymod)
    assert_arrives(energymod, "air.sigmf-data ./air.sigmf-meta air")


def test_a_dataset_with_no_metadata_is_raw_given_its_datatype(energymod):
    Path("lone.sigmf-data").write_bytes(encode(send(energymod), "ci16_le"))
    assert "Give --datatype" in energymod("rx lone.sigmf-data got").err
    assert_arrives(energymod, "--datatype ci16_le lone.sigmf-data")


def test_samples_per_symbol_come_from_the_flag_before_the_metadata(energymod):
    send(energymod)
    meta = Path("air.sigmf-meta")
    text = meta.read_text()
    meta.write_text(text.replace('symbol": 8', 'symbol": 16'))
    assert energymod("rx air got").status == 1
    assert_arrives(energymod, "--samples-per-symbol 8 air")
    meta.write_text(text.replace('symbol": 8', 'symbol": 260'))
    assert "energymod:samples_per_symbol" in energymod("rx air got").err


def test_a_recording_trimmed_to_the_packet(energymod):
    np.trim_zeros(send(energymod)).tofile("air.sigmf-data")
    assert_arrives(energymod, "air.sigmf-meta")


def test_an_empty_recording_says_so_and_leaves_the_output_alone(energymod, caplog):
    save("empty", np.zeros((0, 2)), "ci16_le")
    Path("got").write_text("earlier")
    outcome = energymod("rx empty.sigmf-meta got")
    assert (outcome.status, Path("got").read_text()) == (1, "earlier")
    assert "empty.sigmf-data holds no samples" in caplog.text


def test_clipping_is_reported(energymod):
    save("loud", (1.42 * send(energymod))[:, None], "ci8")
    assert "reach full scale" in energymod("rx loud got").err


def test_public_recordings(energymod, data_dir):
    os.symlink(data_dir / "sigmf", "public")
    beacon = energymod("rx public/V16-beacon-NB-IoT-uplink.sigmf-meta got --json")
    assert beacon.status == 1
    assert [beacon.report[key] for key in ("received", "failed", "bad_headers")] == [0, 0, 0]
    logo = energymod("rx public/sigmf_logo.sigmf-meta got")
    assert logo.status == 2
    assert "real-valued" in logo.err


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("rx air.sigmf-meta air.sigmf-data", "would overwrite"),
        ("rx air air.sigmf-meta", "would overwrite"),
        ("rx 0.cf32 1.cf32", "looks like a recording"),
        ("rx 0.cf32 b.1", "looks like a recording"),
        ("rx air.sigmf-meta b.1", "looks like a recording"),
        ("rx air.sigmf-meta small.sigmf-data", "looks like a recording"),
        ("rx 0.cf32 small.SigMF.gz", "looks like a recording"),
        ("rx ipc://air small.sigmf-data --timeout 0", "looks like a recording"),
        ("rx air got --input-frequency 1e9", "as --frequency"),
        ("rx 0.cf32 b.cu8", "looks like a recording"),
        ("tx sent out.s16", "different things"),
        ("tx sent out.CU8 --datatype cs8", "its suffix means cu8"),
        ("tx sent out.raw --datatype cs7", "not one such as"),
        ("tx sent ipc://air --datatype cs8", "is for files and pipes"),
        ("tx sent out.wav", "only read"),
        ("rx 0.cf32 1.cf32 got --antennas 4", "2 in all"),
        ("rx 0.cf32 1.cf32 got --input-rate 1e6,2e6,3e6", "3 values for 2 inputs"),
        ("rx 0.cf32 got --input-rate 0", "--input-rate must be"),
        ("rx 0.cf32 got --timeout 1", "is for pipes"),
        ("rx ipc://air ipc://air got", "named twice"),
        ("tx sent -", "/dev/stdout"),
        ("tx - out.cf32", "folder, pipe or device"),
        ("rx air -", "/dev/stdout"),
        ("rx - got", "/dev/stdin"),
        ("tx sent udp://127.0.0.1:5555", "is an address"),
        ("rx udp://127.0.0.1:5555 got", "is an address"),
        ("rx air ipc://got", "is an address"),
        ("tx air.sigmf-data air.sigmf-meta", "would overwrite"),
        ("tx sent sent", "would overwrite"),
        ("tx sent ipc://sent", "would delete"),
        ("rx air got --frequency 1e9", "is for a radio"),
        ("tx sent out.sigmf", "only read"),
        ("tx sent absent/out.sigmf-meta", "folder does not exist"),
        ("tx sent /dev/full", "disk is full"),
        ("rx air /dev/full", "disk is full"),
        ("tx huge out.cf32", "over the limit"),
        ("tx . out.cf32", "folder, pipe or device"),
        ("tx sent out.cf32 --gain-db -3", "is for a radio"),
        ("tx sent out.cf32 --samples-per-symbol 6", "multiple of 4"),
        ("rx air got --antennas 2", "recording has 1"),
        ("tx sent soapy:driver=energymod_test", "needs --frequency and --gain-db"),
    ],
)
def test_refusals_change_no_file(energymod, line, cause):
    samples = send(energymod)
    samples.tofile("0.cf32")
    samples.tofile("1.cf32")
    samples.tofile("b.1")
    Path("b.cu8").write_bytes(encode(samples, "cu8"))
    for name in "small.sigmf-data", "small.SigMF.gz":
        Path(name).write_text("small")
    with open("huge", "wb") as file:
        file.truncate(2**30 + 1)
    before = {path: path.stat().st_mtime_ns for path in Path().iterdir()}
    outcome = energymod(line)
    assert outcome.status == 2
    assert cause in outcome.err
    assert {path: path.stat().st_mtime_ns for path in Path().iterdir()} == before


def test_a_write_that_fails_keeps_the_earlier_recording(energymod, spawn):
    earlier = send(energymod)
    Path("large").write_bytes(bytes(10**7))
    process = spawn("-m gnuradio.energymod tx large air.sigmf-meta")
    resource.prlimit(process.pid, resource.RLIMIT_FSIZE, (2**22, 2**22))
    assert "Cannot write air.sigmf-data" in process.communicate(timeout=60)[1]
    assert np.array_equal(np.fromfile("air.sigmf-data", np.complex64), earlier)


@pytest.mark.parametrize("line", ["tx large out.sigmf-meta", "rx /dev/zero got"])
def test_ctrl_c_leaves_no_file(spawn, tmp_path, line):
    (tmp_path / "large").write_bytes(bytes(10**7))
    process = spawn(f"-m gnuradio.energymod {line}")
    while not list(tmp_path.glob(".*.partial")):
        assert process.poll() is None
        time.sleep(0.01)
    time.sleep(0.05)
    process.send_signal(signal.SIGINT)
    assert process.communicate(timeout=20)[1] == "energymod: interrupted\n"
    assert os.listdir(tmp_path) == ["large"]


def test_memory_is_flat_in_the_length_of_a_compressed_archive(energymod):
    peaks = []
    for size in 4000, 20_000:
        Path("sent").write_bytes(bytes(size))
        energymod("tx sent air.sigmf-meta")
        with tarfile.open("air.sigmf.gz", "w:gz", compresslevel=1) as tar:
            tar.add("air.sigmf-meta")
            tar.add("air.sigmf-data")
        tracemalloc.start()
        assert_arrives(energymod, "air.sigmf.gz", content=bytes(size))
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] - peaks[0] < 0.1 * os.path.getsize("air.sigmf-data")
