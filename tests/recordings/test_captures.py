# SPDX-License-Identifier: GPL-3.0-or-later
"""Captures that are split, packed, described by their name, or tuned beside the link."""

import bz2
import gzip
import itertools
import lzma
import tarfile
import zipfile
from pathlib import Path

import numpy as np
import pytest
from gnuradio.energymod._recordings import names, tuning
from gnuradio.energymod._recordings.recording import Recording
from modem import air
from recordings.recorders import assert_reads, chunk, pack, pipe, saved, sdriq, send, sigmf, wav, wv
from scipy.signal import resample_poly

pytestmark = pytest.mark.usefixtures("scratch")
HEARD = np.rint(0.15 * 2**15 * air.noise(3000, 2)) / 2**15
ONE = HEARD[:, :1]
CUTS = [700, 701, 2000]
WRITERS = {
    "wav": lambda part: wav(part, rate=3e6, after=chunk(b"LIST", b"odd")),
    "unfinished.wav": lambda part: wav(part, "<f4", rate=3e6, size=0) + b"\1",
    "streamed.wav": lambda part: wav(part, rate=3e6, size=2**32 - 1),
    "rf64": lambda part: wav(part, "<i3", rate=3e6, kind="RF64" if len(part) > 999 else "RIFF"),
    "sdriq": lambda part: sdriq(part, 24),
    "wv": wv,
    "npy": lambda part: saved(np.save, part),
    "cs16": lambda part: pack(part, "<i2"),
    "cs16.gz": lambda part: gzip.compress(pack(part, "<i2")),
    "wav.bz2": lambda part: bz2.compress(wav(part, rate=3e6)),
    "npy.xz": lambda part: lzma.compress(saved(np.save, part)),
}


@pytest.mark.parametrize("suffix", WRITERS)
def test_consecutive_files_joined_by_cat_or_by_name(suffix):
    parts = {f"{n}+x.{suffix}": WRITERS[suffix](part) for n, part in enumerate(np.split(ONE, CUTS))}
    for name, raw in parts.items():
        Path(name).write_bytes(raw)
    Path(f"all.{suffix}").write_bytes(b"".join(parts.values()))
    for path in f"all.{suffix}", "+".join(parts):
        assert_reads(path, ONE, rate=None if "npy" in suffix or "cs16" in suffix else 3e6)


def test_joined_files_through_a_pipe_that_cuts_their_headers():
    raw = b"".join(wav(part, size=0) for part in np.split(ONE, CUTS))
    second = raw.index(b"RIFF", 1)
    cuts = [0, second + 2, second + 9, second + 40, len(raw)]
    with pipe("air", [raw[a:b] for a, b in itertools.pairwise(cuts)], pause=0.02):
        read = np.concatenate(list(Recording(["air"]).read()))
    np.testing.assert_array_equal(read, ONE)


def test_arrays_of_one_antenna_after_another_saved_in_turn():
    Path("a.npy").write_bytes(
        b"".join(saved(np.save, each.T.copy()) for each in np.split(HEARD, 3))
    )
    assert_reads("a.npy", HEARD)
    Path("a.npy").write_bytes(saved(np.save, HEARD.T.copy())[:9000])
    with pytest.raises(ValueError, match="ends before the last of its 2 antennas"):
        list(Recording(["a.npy"]).read())


def test_a_packet_across_the_cut_arrives_and_no_part_is_overwritten(energymod):
    content, samples = send(energymod)
    for name, part in zip("ab", np.array_split(0.5 * air.noisy(samples, 20), 2), strict=True):
        sigmf(name, pack(part, "<i2"), "ci16_le")
    assert energymod("rx a+b.sigmf-meta got --json").report["antennas"] == 1
    assert Path("got").read_bytes() == content
    assert "would overwrite" in energymod("rx a+b b.sigmf-data").err


@pytest.mark.parametrize(
    ("second", "cause"),
    [(wav(ONE, rate=1e6), "sample rate"), (wav(HEARD), "antennas"), (wav(ONE, "<f4"), "datatype")],
    ids=["rate", "antennas", "datatype"],
)
def test_unlike_files_are_not_joined(second, cause):
    for name, raw in {"1.wav": wav(ONE), "2.wav": second, "all.wav": wav(ONE) + second}.items():
        Path(name).write_bytes(raw)
    for path in "1.wav+2.wav", "all.wav":
        with pytest.raises(ValueError, match=f"differ in .*{cause}"):
            list(Recording([path]).read())


def test_a_missing_part_or_a_cut_within_a_sample_is_named(energymod):
    Path("1.cs16").write_bytes(pack(ONE, "<i2")[:-1])
    assert "1.cs16 ends within a sample" in energymod("rx 1.cs16+1.cs16 got").err
    Path("1.cs16").write_bytes(pack(ONE, "<i2"))
    assert "error: 2.cs16: No such file" in energymod("rx 1.cs16+2.cs16 got").err


def test_a_wav_file_that_split_has_cut_is_for_cat(energymod):
    Path("xaa").write_bytes(wav(ONE)[:4000])
    Path("xab").write_bytes(wav(ONE)[4000:])
    assert "xab has none. If split cut them" in energymod("rx xaa+xab got").err


def test_an_archive_of_one_recording_and_its_companions(energymod):
    Path(name := "g001_433.92M_250k.cs16").write_bytes(pack(ONE, "<i2"))
    with zipfile.ZipFile("a.zip", "w", zipfile.ZIP_DEFLATED) as zipped:
        for companion in "in/", "in/README.md", f"__MACOSX/in/._{name}", "in/.DS_Store":
            zipped.writestr(companion, "")
        zipped.writestr("in/levels.csv", "")
        zipped.write(name, f"in/{name}")
    with tarfile.open("a.tar.bz2", "w:bz2") as tar:
        tar.add(name)
    for path in "a.zip", "a.tar.bz2":
        assert_reads(path, ONE, rate=250e3)
    with zipfile.ZipFile("a.zip", "a") as zipped:
        zipped.writestr("other.cu8", "")
    assert "holds 2 files ('in/g001" in energymod("rx a.zip got").err


@pytest.mark.parametrize("compress", [gzip.compress, bz2.compress, lzma.compress])
def test_a_damaged_compressed_file_is_named(energymod, compress):
    raw = compress(pack(ONE, "<i2"))
    for damaged in raw[:-99], raw[:99] + bytes(99) + raw[198:]:
        Path("a.cs16").write_bytes(damaged)
        assert "a.cs16: it is not a whole compressed file" in energymod("rx a.cs16 got").err


def test_fit_reads_packed_and_joined_files(energymod):
    Path("off.cs16.gz").write_bytes(gzip.compress(pack(ONE / 5, "<i2")))
    with zipfile.ZipFile("on.zip", "w") as zipped:
        zipped.writestr("on.wav", wav(HEARD[:, 1:] / 5 + 0.3))
    line = "fit --noise off.cs16.gz --signal on.zip+on.zip --symbols 0 --json"
    report = energymod(line).report
    assert (report["snapshots"], report["snr_db"]["value"]) == (6000, pytest.approx(20, abs=0.4))


def test_iq_tar():
    Path("a.xml").write_text(
        '<?xml version="1.0"?>\n<RS_IQ_TAR_FileFormat fileFormatVersion="1">'
        '<Samples>3000</Samples><Clock unit="Hz">6.5e+006</Clock><Format>complex</Format>'
        "<DataType>int16</DataType><NumberOfChannels>2</NumberOfChannels>"
        "<DataFilename>a.complex.2ch.int16</DataFilename>"
        '<UserData><CenterFrequency unit="Hz">9e8</CenterFrequency></UserData>'
        "</RS_IQ_TAR_FileFormat>"
    )
    Path("a.complex.2ch.int16").write_bytes(pack(HEARD, "<i2"))
    with tarfile.open("a.iq.tar", "w") as tar:
        tar.add("a.xml")
        tar.add("a.complex.2ch.int16")
    assert_reads("a.iq.tar", HEARD, rate=6.5e6)
    assert Recording(["a.iq.tar"]).frequencies == [9e8]


@pytest.mark.parametrize(
    ("name", "rate", "frequency", "guessed"),
    [
        ("gqrx_20240102_030405_433920000_1800000_fc.raw", 1.8e6, 433.92e6, False),
        ("g001_433.92M_1000k.cu8", 1e6, 433.92e6, False),
        ("2024-01-02_03-04-05_1000000SPS_433920000Hz.s16", 1e6, 433.92e6, False),
        ("RTL-SDR-20240102_030405-433_920MHz-2_4MSps-1MHz.complex16s", 2.4e6, 433.92e6, False),
        ("sigdigger_20240102_030405Z_250000_433920000_float32_iq.raw", 25e4, 433.92e6, False),
        ("name-f9.150000e+08-s2.000000e+06-t20240102030405.cfile", 2e6, 915e6, False),
        ("20171127T104156Z_77500_DF0KL_iq.wav", None, 77500, False),
        ("rtlsdr_868.950M_1M6_samples2.cu8", 1.6e6, 868.95e6, True),
        ("hackrf_97000000Hz_2.4Msps.iq", 2.4e6, 97e6, True),
        ("run_2_2p048MSPS.cs8", 2.048e6, None, True),
        ("fs_2e6sps.cs8", 2e6, None, True),
        ("a_fs2.4e6.cf32", 2.4e6, None, True),
        ("a_sr_2400000.cf32", 2.4e6, None, True),
        ("fc915MHz_samp_rate=2.4MHz.cs8", 2.4e6, 915e6, True),
        ("fs8M.cs8", 8e6, None, True),
        ("a_2.4MS-s.cf32", 2.4e6, None, True),
        ("usr2400000_fs2.cf32", None, None, True),
        ("door_250k.cu8", 250e3, None, True),
        ("HDSDR_20240102_030405Z_7100kHz_RF.wav", None, 7.1e6, True),
        ("baseband_915000000Hz_03-04-05_02-01-2024.wav", None, 915e6, True),
        ("2Msps/file_500k.cf32", None, None, True),
        ("bpsk_8sps.cf32", None, None, True),
        ("from_8Msps_to_2Msps.cf32", None, None, True),
    ],
)
def test_what_a_name_says(name, rate, frequency, guessed):
    assert names.parse(name) == names.Named(rate, frequency, guessed)


def test_the_rate_in_a_name_is_used_and_a_guess_is_told(energymod, caplog):
    fast = resample_poly(0.5 * air.noisy(send(energymod)[1], 20), 2, 1)
    for name in "2024-01-02_03-04-05_4000000SPS_433920000Hz.s16", "mine_4Msps.cs16":
        assert not caplog.text
        Path(name).write_bytes(pack(fast, "<i2"))
        assert energymod(f"rx {name} got --sample-rate 2e6").status == 0
    assert "taking its rate as 4000000 S/s, from its name" in caplog.text
    caplog.clear()
    Path(name).rename("wrong_9Msps.cs16")
    line = "rx wrong_9Msps.cs16 air.cf32 got --sample-rate 2e6 --input-rate 4e6,2e6 --json"
    assert energymod(line).report["radios"][0]["locked"]
    assert not caplog.text


def test_the_shift_runs_on_across_pieces():
    shifted = np.concatenate(list(tuning.shifted(np.split(HEARD, [0, *CUTS]), 0.123)))
    expected = HEARD * np.exp(-2j * np.pi * 0.123 * np.arange(3000))[:, None]
    np.testing.assert_allclose(shifted, expected, atol=1e-6)


def test_a_link_that_is_off_the_recordings_centre(energymod):
    content, samples = send(energymod)
    wide = resample_poly(0.3 * air.noisy(samples, 15), 4, 1)
    wide = wide * np.exp(-2j * np.pi * 2.3 / 8 * np.arange(len(wide)))[:, None] + 0.2
    raw, centre = pack(wide, "<i2"), 917_300_000
    sigmf("a", raw, "ci16_le", [{"core:frequency": centre}], sample_rate=8e6)
    auxi = chunk(b"auxi", bytes(32) + centre.to_bytes(4, "little") + bytes(128))
    Path("a.wav").write_bytes(wav(wide, rate=8e6, before=auxi))
    Path(f"SDRSharp_{centre}Hz_IQ.wav").write_bytes(wav(wide, rate=8e6))
    Path("a.cs16").write_bytes(raw)
    tuned, told = "got --sample-rate 2e6 --frequency 915e6", f"--input-frequency {centre}"
    for place in "a", "a.wav", f"SDRSharp_{centre}Hz_IQ.wav", f"a.cs16 --input-rate 8e6 {told}":
        outcome = energymod(f"rx {place} {tuned}")
        assert (outcome.status, Path("got").read_bytes()) == (0, content)
    assert "states none" in energymod(f"rx a.cs16 {tuned}").err
    assert "covers 913300000 to 921300000 Hz" in energymod("rx a got --frequency 868e6").err
    sigmf("a", raw, "ci16_le", [{"core:frequency": each} for each in (centre, 914e6)])
    assert "was retuned" in energymod(f"rx a {tuned}").err


@pytest.mark.parametrize(("name", "raw"), [("a.cu8", b""), ("a.wav", wav(ONE[:0]))])
def test_a_file_with_no_samples_says_so(energymod, caplog, name, raw):
    Path(name).write_bytes(raw)
    assert energymod(f"rx {name} got").status == 1
    assert caplog.messages == [f"{name} holds no samples."]


@pytest.mark.parametrize(
    ("name", "flags"),
    [
        ("a.cu8", "--datatype cu8 --input-rate 4e6"),
        ("a.cs8", "--datatype cu8 --input-rate 4e6"),
        ("g001_915M_4000k.cu8", "--input-rate 4e6"),
        ("g001_915M_3000k.cu8", "--input-rate 4e6"),
        ("a_4Msps.cu8", ""),
    ],
)
def test_one_value_is_for_the_raw_file_and_leaves_the_header_beside_it(energymod, name, flags):
    heard = 0.3 * air.noisy(send(energymod)[1], 20, [1, 1])
    Path(name).write_bytes(pack(resample_poly(heard[:, :1], 2, 1), "<u1"))
    Path("b.wav").write_bytes(wav(heard[:, 1:]))
    report = energymod(f"rx b.wav {name} got {flags} --json").report
    assert (report["sample_rate"], report["clipping"]) == (2e6, 0)
    assert [radio["locked"] for radio in report["radios"]] == [True, True]


@pytest.mark.parametrize("beside", ["--sample-rate 2e6", "b.wav"])
def test_a_number_in_a_name_that_cannot_be_the_rate_is_passed_over(energymod, caplog, beside):
    heard = 0.3 * air.noisy(send(energymod)[1], 20, [1, 1])
    Path("run_500k_915MHz.cs16").write_bytes(pack(heard[:, :1], "<i2"))
    Path("b.wav").write_bytes(wav(heard[:, 1:]))
    report = energymod(f"rx run_500k_915MHz.cs16 {beside} got --json").report
    assert (report["complete"], report["sample_rate"]) == (True, 2e6)
    assert all(radio["locked"] for radio in report["radios"])
    assert "the 500000 in its name could not hold" in caplog.text


def test_the_advice_finds_a_link_that_swapped_i_and_q_have_mirrored(energymod):
    wide = resample_poly(0.3 * air.noisy(send(energymod)[1], 15), 4, 1)
    wide = np.conj(wide * 1j ** (np.arange(len(wide)) % 4)[:, None])
    sigmf("a", pack(wide, "<i2"), "ci16_le", [{"core:frequency": 913e6}], sample_rate=8e6)
    line, advice = "rx a got --sample-rate 2e6 --frequency 915e6", "--input-frequency 917000000"
    assert f"give {advice}." in energymod(line).err
    assert energymod(f"{line} {advice}").status == 0


def test_an_earlier_copy_is_no_recording_beside_a_file_that_packs_well(energymod):
    raw = pack(send(energymod)[1], "<i1")
    Path("a.cs8.xz").write_bytes(packed := lzma.compress(raw))
    for size, status in (len(packed), 0), (len(raw), 2):
        Path("got").write_bytes(bytes(size))
        assert energymod("rx a.cs8.xz got").status == status
