# SPDX-License-Identifier: GPL-3.0-or-later
"""From an array in a file to snapshots x antennas: axes, kinds of value and gaps."""

import gzip

import numpy as np
import pytest
from gnuradio import energymod as em
from gnuradio.energymod._files.channel import load_covariance

H = np.random.default_rng(0).normal(size=(60, 8)).view(complex)


@pytest.fixture
def load(tmp_path):
    def load(data, **options):
        np.save(tmp_path / "h.npy", data)
        return em.load_channel(tmp_path / "h.npy", **options)

    return load


def assert_holds(channel, h):
    np.testing.assert_allclose(channel.h, h / np.sqrt(np.mean(np.abs(h) ** 2)), rtol=1e-6)


@pytest.mark.parametrize(
    "stored", [H, H.T, H.T[:, None, :]], ids=["tall", "wide", "with a spare axis"]
)
def test_a_plain_axis_is_inferred_aloud(load, stored, caplog):
    assert_holds(load(stored), H)
    assert "taking 4 as the antennas" in caplog.text


@pytest.mark.parametrize("options", [{"antennas": 4}, {"antenna_axis": 0}, {"antenna_axis": -2}])
def test_a_stated_axis_needs_no_warning(load, options, caplog):
    assert_holds(load(H[:6].T, **options), H[:6])
    assert not caplog.text


def test_flags_override_the_inference(load):
    assert_holds(load(H, antennas=60), H.T)


def test_fewer_antennas_do_not_change_the_scale(load, caplog):
    assert_holds(load(H, antennas=3), H)
    assert "first 3 of its 4" in caplog.text


def test_further_axes_become_snapshots(load):
    assert_holds(load(H.reshape(6, 10, 4).transpose(0, 2, 1), antennas=4), H)


def test_what_measure_saves_needs_no_flag(load, caplog):
    magnitudes = np.abs(np.resize(H, (64, 100)))
    assert_holds(load(magnitudes.astype(np.complex64)), magnitudes)
    assert not caplog.text


def test_one_axis(load):
    assert_holds(load(H[0], antennas=4), H[:1])
    assert_holds(load(H.reshape(-1, 1), antennas=4), H)
    assert_holds(load(H[:, 0], antennas=1), H[:, :1])
    assert_holds(load(np.tile(H[:, 0], 20)), np.tile(H[:, :1], (20, 1)))


def test_raw_complex64(tmp_path, caplog):
    for name in ("h.cf32", "h.dat"):
        H.astype("c8").tofile(tmp_path / name)
        assert_holds(em.load_channel(tmp_path / name, antennas=4), H)
        assert ("read as complex64" in caplog.text) == (name == "h.dat")
    for antennas in (None, 7):
        with pytest.raises(ValueError, match="--antennas"):
            em.load_channel(tmp_path / "h.cf32", antennas=antennas)


@pytest.mark.parametrize("name", ["log.dat", "log.cf32"])
def test_what_is_plainly_not_samples_is_refused(tmp_path, name):
    rng = np.random.default_rng(1)
    # An Intel 5300 logs a length, a code, a header, and then packed 8-bit gains.
    log = b"".join(b"\x00\xd5\xbb" + bytes(20) + rng.bytes(193) for _ in range(100))
    integers = rng.normal(0, 300, 4000).astype("i2").tobytes()
    for content in (log, integers, gzip.compress(log)[:8000], H.tobytes()):
        (tmp_path / name).write_bytes(content)
        with pytest.raises(ValueError, match=r"not complex64|gzip"):
            em.load_channel(tmp_path / name, antennas=4)


def test_a_header_of_antennas_gives_the_axis(tmp_path):
    np.savetxt(tmp_path / "h.csv", H[:3], delimiter=",", header="rx1,rx2,rx3,rx4")
    assert_holds(em.load_channel(str(tmp_path / "h.csv")), H[:3])


def test_powers_and_magnitudes(load):
    assert_holds(load(np.abs(H) ** 2, values="power"), np.abs(H))
    assert_holds(load(np.abs(H), values="Magnitude"), np.abs(H))
    assert_holds(load(np.abs(H) + 0j, values="magnitude"), np.abs(H))


@pytest.mark.parametrize("transposed", [False, True])
def test_gaps_are_dropped_and_counted(load, transposed, caplog):
    holed = H.copy()
    holed[3, 0], holed[9, 3], holed[:, 1] = np.nan, np.inf, np.nan
    assert_holds(load(holed.T if transposed else holed), np.delete(np.delete(H, [3, 9], 0), 1, 1))
    assert "dropped 2 of 60 snapshots" in caplog.text
    assert "counting from 0: 1" in caplog.text


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (H[:12], {}, "--antennas or --antenna-axis"),
        (H[:4], {"antennas": 4}, "Give --antenna-axis"),
        (H[:, 0], {}, "--antenna-axis"),
        (H.reshape(6, 10, 4), {}, "--antenna-axis"),
        (H, {"antennas": 5}, "4 antennas, not 5"),
        (H, {"antennas": 0}, "antennas"),
        (H, {"antenna_axis": 2}, "0 to 1, not 2"),
        (H, {"values": "power"}, "Leave out --values"),
        (H, {"variable": "h"}, "Leave out --variable"),
        (np.abs(H), {}, "--values power or --values magnitude"),
        (np.abs(H), {"values": "watts"}, "watts"),
        (H.real, {"values": "power"}, "decibels"),
        (H * 0, {}, "only zeros"),
        (H * np.nan, {}, "gap in every snapshot"),
        (H[:0], {}, "empty"),
    ],
)
def test_faults_name_the_way_out(load, data, options, message):
    with pytest.raises(ValueError, match=message):
        load(data, **options)


def test_wrong_types_and_missing_files(load, tmp_path):
    with pytest.raises(TypeError, match="file name"):
        em.load_channel(H)
    with pytest.raises(TypeError, match="antenna_axis"):
        load(H, antenna_axis="rows")
    for path in (tmp_path, tmp_path / "absent.npy"):
        with pytest.raises(OSError, match=path.name):
            em.load_channel(path)


def test_covariance(tmp_path):
    path = tmp_path / "r.csv"
    path.write_text(",0,1,2\n0,1,0.5+0.1i,0\n1,0.5-0.1i,2,0\n2,0,0,3\n")
    assert load_covariance(path).tolist() == [[1, 0.5 + 0.1j, 0], [0.5 - 0.1j, 2, 0], [0, 0, 3]]
    path.write_text("1,0.5\n,1\n")
    with pytest.raises(ValueError, match="row 2, column 1"):
        load_covariance(path)
    path.write_text("1,0.5\n")
    with pytest.raises(ValueError, match="square"):
        load_covariance(path)


@pytest.mark.parametrize(
    "content", ["1 2\n2 5\n", "1 2 3\n2 9 0\n3 0 20\n"], ids=["like a header", "like an index"]
)
def test_a_square_table_is_taken_whole(tmp_path, content):
    (tmp_path / "r.txt").write_text(content)
    np.testing.assert_array_equal(
        load_covariance(tmp_path / "r.txt"), np.loadtxt(tmp_path / "r.txt")
    )


def test_public_gains(data_dir):
    path = data_dir / "gains-16-antennas/channel_coefficients_abs_squared.npy"
    assert_holds(em.load_channel(path, values="power"), np.sqrt(np.load(path).T.astype(float)))
