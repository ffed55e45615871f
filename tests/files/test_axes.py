# SPDX-License-Identifier: GPL-3.0-or-later
"""Measurements with more than two axes, which files and arrays in memory describe alike."""

import argparse
import pickle

import numpy as np
import pytest
import scipy.io
from gnuradio import energymod as em
from gnuradio.energymod._channel.measured import digest, part_of, powers, spread_over
from gnuradio.energymod._cli._measurement_flags import add_measurement_flags, load_measurement
from support import normals

RNG = np.random.default_rng(0)
H = normals(RNG, 50, 4, 12)  # snapshots, antennas, subcarriers or taps


@pytest.fixture(params=["memory", "file"])
def measure(request, tmp_path):
    def load(data, **options):
        np.save(tmp_path / "h.npy", data)
        return em.load_channel(tmp_path / "h.npy", **options)

    return em.Measured if request.param == "memory" else load


def assert_holds(measured, h, taps=1):
    assert measured.h.shape == h.shape
    scale = np.sqrt(taps * np.mean(np.abs(h) ** 2))
    np.testing.assert_allclose(measured.h, h / scale, rtol=1e-4, atol=1e-6)


def test_any_order_of_axes(measure, caplog):
    rng = np.random.default_rng(1)
    whole = normals(rng, 5, 10, 4, 12, 3, 2)  # batch, time, antenna, band, path, transmitter
    expected = whole[..., 1].sum(axis=-1).reshape(50, 4, 12)
    for _ in range(20):
        order = rng.permutation(6)
        at = np.argsort(order) - 6 * rng.integers(2, size=6)
        band = rng.choice(["subcarrier_axis", "tap_axis"])
        options = {"antenna_axis": at[2], band: at[3], "sum_axis": at[4], "pick": {at[5]: 1}}
        measured = measure(whole.transpose(order), snapshot_axis=at[:2], **options)
        sizes = (None, 12) if band == "tap_axis" else (12, None)
        assert (measured.subcarriers, measured.taps) == sizes
        assert_holds(measured, expected, taps=measured.taps or 1)
    assert not caplog.text


def test_the_layouts_of_sionna_and_quadriga(measure):
    response = normals(RNG, 6, 2, 4, 1, 2, 14, 12)
    measured = measure(response, antenna_axis=2, subcarrier_axis=6, pick={1: 1, 4: 0})
    assert_holds(measured, response[:, 1, :, 0, 0].transpose(0, 2, 1, 3).reshape(84, 4, 12))
    coeff = normals(RNG, 16, 1, 8, 30)
    assert_holds(measure(coeff, antenna_axis=0, sum_axis=2), coeff[:, 0].sum(axis=1).T)


def test_an_axis_without_a_meaning_is_named(measure, caplog):
    measured = measure(normals(RNG, 16, 1, 8, 30), antenna_axis=0)
    assert (measured.snapshots, measured.subcarriers, measured.taps) == (240, None, None)
    text = caplog.text.replace("-", "_")
    assert "axis 2 (length 8) and axis 3 (length 30)" in text
    for word in ("subcarrier_axis", "tap_axis", "sum_axis", "pick", "QuaDRiGa"):
        assert word in text


def test_the_antennas_are_found_among_the_axes_that_remain(measure):
    assert_holds(measure(H.transpose(0, 2, 1), subcarrier_axis=1), H)
    assert_holds(measure(H[:, 0], subcarrier_axis=1, snapshot_axis=0), H[:, :1])


@pytest.mark.parametrize("kind", ["f4", "i2"])
def test_a_last_axis_of_i_and_q(measure, kind, caplog):
    parts = (1000 * np.stack([H.real, H.imag], axis=-1)).astype(kind)
    assert_holds(measure(parts, subcarrier_axis=2), parts @ [1, 1j])
    assert_holds(measure(parts[:, :, 0]), parts[:, :, 0] @ [1, 1j])
    assert "I and Q" in caplog.text


def test_two_real_antennas_are_not_i_and_q(measure):
    gains = np.abs(H[:, :2]).transpose(0, 2, 1)
    assert_holds(measure(gains, values="magnitude", subcarrier_axis=1), np.abs(H[:, :2]))


@pytest.mark.parametrize("shift", [0, 32], ids=["centred", "in the FFT's order"])
@pytest.mark.parametrize(
    ("floor", "dc"), [(0, 0), (np.nan, np.nan), (0.003, 0.003), (0.05, 0.05), (0.05, 10)]
)
def test_null_subcarriers_are_dropped(measure, shift, floor, dc, caplog):
    scale = np.ones(64)
    scale[:4], scale[61:], scale[32] = floor, floor, dc
    scale[20] = 0.04  # a notch of the channel, as deep as the noise of the guard bands
    used = np.roll(np.isin(np.arange(64), [*range(4, 32), *range(33, 61)]), shift)
    h = normals(RNG, 50, 4, 64) * np.roll(scale, shift)
    assert_holds(measure(h, subcarrier_axis=2), h[:, :, used])
    assert "dropped 8 null subcarriers of 64" in caplog.text
    assert shift or "0 to 3, 32, 61 to 63" in caplog.text


def test_a_wide_notch_in_the_middle_is_no_guard_band(measure):
    two_rays = 1 + 0.95 * np.exp(2j * np.pi * np.arange(256) / 256)
    assert measure(H[:, :, :1] * two_rays, subcarrier_axis=2).subcarriers == 256


def test_gaps_in_a_wideband_file(tmp_path):
    holed = H.copy()
    holed[3, 0, 5] = holed[:, 2] = np.nan
    np.save(tmp_path / "h.npy", holed)
    measured = em.load_channel(tmp_path / "h.npy", subcarrier_axis=2)
    assert_holds(measured, np.delete(np.delete(H, 3, 0), 2, 1))


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (H, {}, "Name the others with .*subcarrier.axis"),
        (H, {"subcarrier_axis": 3}, "0 to 2, not 3"),
        (H, {"subcarrier_axis": 2, "tap_axis": 0}, "not both"),
        (H, {"antenna_axis": 2, "sum_axis": -1}, "axis 2 is named by"),
        (H, {"pick": {2: 12}}, "index of axis 2 .* to 11, not 12"),
        (H, {"pick": 2}, "index 0 of axis 1"),
        (H, {"tap_axis": [1, 2]}, "tap_axis must be a number"),
        (np.abs(H), {"values": "power", "sum_axis": 2}, "no phase"),
        (H * 0, {"subcarrier_axis": 2}, "zeros"),
    ],
)
def test_faults_name_the_way_out(measure, data, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        measure(data, **options)


@pytest.mark.parametrize("spread", [1, 3, 5, 12])
def test_a_symbol_spread_over_subcarriers(spread):
    measured = em.Measured(H, subcarrier_axis=2)
    groups = 12 // spread
    expected = [
        [snapshot[antenna, group + k * groups] for antenna in range(3) for k in range(spread)]
        for snapshot in measured.h
        for group in range(groups)
    ]
    flat = spread_over(measured, spread, antennas=3)
    np.testing.assert_array_equal(flat.h, expected)
    assert flat.subcarriers is None


def test_taps_and_subcarriers_are_told_apart():
    single = [em.Measured(H[:, :, :1], **{key: 2}) for key in ("tap_axis", "subcarrier_axis")]
    assert digest(single[0]) != digest(single[1])
    taps = em.Measured(H, tap_axis=2)
    assert pickle.loads(pickle.dumps(taps)) == taps
    assert repr(taps) == "Measured(50 snapshots × 4 antennas × 12 taps)"
    assert powers(taps).mean() == pytest.approx(1)
    np.testing.assert_array_equal(part_of(taps, slice(5), 2).h, taps.h[:5, :2])


def test_flags(tmp_path):
    def load(*flags):
        parser = argparse.ArgumentParser()
        add_measurement_flags(parser)
        return load_measurement(parser.parse_args(flags), None)

    coeff = normals(RNG, 4, 2, 3, 5, 2, 6)
    scipy.io.savemat(tmp_path / "h.mat", {"coeff": coeff})
    file = ["--channel-file", str(tmp_path / "h.mat"), "--antenna-axis", "0"]
    measured = load(*file, "--pick", "1=1", "--pick", "4=0", "--sum-axis", "2,3")
    assert_holds(measured, coeff[:, 1, :, :, 0].sum(axis=(1, 2)).T)
    assert load() is None
    with pytest.raises(ValueError, match="twice"):
        load(*file, "--pick", "1=0,1=1")
    with pytest.raises(ValueError, match="--tap-axis describes a measurement"):
        load("--tap-axis", "0")


def test_public_wifi_as_published(data_dir):
    folder = data_dir / "wifi-4-antennas"
    measured = em.load_channel(folder / "csi_data_4.mat", subcarrier_axis=1)
    assert measured.h.shape == (987, 4, 242)
    cleaned = np.load(folder / "h.npy")
    np.testing.assert_allclose(
        measured.h[:500] * abs(cleaned[0, 0, 0] / measured.h[0, 0, 0]), cleaned, rtol=1e-5
    )
    assert em.Measured(cleaned, subcarrier_axis=2).subcarriers == 242
    assert em.load_channel(data_dir / "wifi-3-antennas/h.npy", subcarrier_axis=2).subcarriers == 30
