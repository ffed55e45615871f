# SPDX-License-Identifier: GPL-3.0-or-later
"""What Wi-Fi cards, sounders and channel generators save, beside the channel or in its place."""

import numpy as np
import pytest
import scipy.io
from gnuradio import energymod as em
from support import normals

RNG = np.random.default_rng(0)
H = normals(RNG, 60, 4)


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def assert_holds(measured, h):
    assert measured.h.shape == h.shape
    np.testing.assert_allclose(measured.h / abs(measured.h).max(), h / abs(h).max(), atol=1e-5)


def responses(rng, snapshots, bins, taps=4):
    return np.fft.fft(normals(rng, snapshots, 2, taps), bins) / np.sqrt(taps)


def band(h, **options):
    return em.Measured(h, antenna_axis=1, subcarrier_axis=2, **options)


@pytest.mark.parametrize("bins", [128, 256, 512])
@pytest.mark.parametrize("filling", ["noise 50", "noise 18", "one value", "words"])
def test_bins_beside_narrow_frames_are_dropped(bins, filling):
    used = np.r_[70:96, 97:123]
    h = normals(RNG, 60, 2, bins) * 10 ** (-(18 if "18" in filling else 50) / 20)
    if filling == "one value":
        h[:] = 1
    elif filling == "words":
        h[:, :, [0, 1, 96, -1]] = 300 * normals(RNG, 4)
    h[:, :, used] = responses(RNG, 60, 64)[:, :, :52]
    assert_holds(band(h), h[:, :, used])


def test_no_bin_of_a_channel_is_dropped():
    rng = np.random.default_rng(1)
    for _ in range(100):
        bins, snapshots = rng.choice([8, 30, 64, 256]), rng.choice([1, 12, 60])
        h = responses(rng, 1 if rng.random() < 0.5 else snapshots, bins, rng.integers(1, 9))
        h = h + rng.choice([0, 0.01, 0.3]) * normals(rng, snapshots, 2, bins)
        kept = band(h).subcarriers
        assert kept == bins
        assert band(abs(h) ** 2, values="power").subcarriers == bins


@pytest.mark.parametrize("values", [None, "power"])
def test_a_leading_delay_is_dropped(values, caplog):
    h = normals(RNG, 60, 32, 9) * ([0.03] * 6 + [1, 0.2, 0.01])
    measured = em.Measured(abs(h) ** 2 if values else h, values=values, tap_axis=2)
    assert_holds(measured, abs(h[..., 6:]) if values else h[..., 6:])
    assert [message[:34] for message in caplog.messages] == ["h: dropped the first 6 of 9 taps, "]
    assert em.Link(fading=measured, levels=2).simulate(2000, seed=1).ser < 0.01


def test_strong_precursors_are_kept_and_pointed_out(caplog):
    sinc = np.sinc(np.arange(-6, 7) - 0.3)
    assert em.Measured(H[:, :, None] * sinc, tap_axis=2).taps == 9
    assert "strongest tap lags the first by 2" in caplog.text


def test_measured_taps_under_ofdm_are_their_frequency_response():
    taps = normals(RNG, 20, 8, 3)
    by_taps = em.Link(fading=em.Measured(taps, tap_axis=2), subcarriers=4, levels=2, snr_db=0)
    by_bins = em.Link(fading=band(np.fft.fft(taps, 4)), levels=2, snr_db=0)
    assert by_taps.exact_ser == pytest.approx(by_bins.exact_ser, rel=1e-4)
    rates = by_taps.simulate(40_000, seed=1)
    assert abs(rates.ser - by_bins.exact_ser) < 4 * np.sqrt(by_bins.exact_ser / 40_000)


def test_csikits_decibels():
    h = 300 * abs(normals(RNG, 60, 16, 2, 1))
    h[:, 7:9] = 0
    names = ",".join(f"Sub {k} RXTX {rx}/0" for k in range(16) for rx in range(2))
    with np.errstate(divide="ignore"):
        np.savetxt(
            "a.csv", 20 * np.log10(h).reshape(60, -1), "%.6f", ",", header=names, comments=""
        )
    with pytest.raises(ValueError, match=r"-inf.*decibels.*--values db"):
        em.load_channel("a.csv", values="magnitude")
    expected = np.delete(h[..., 0], [7, 8], axis=1).swapaxes(1, 2)
    assert_holds(em.load_channel("a.csv", values="dB"), expected)


def test_decibels_are_noticed_by_their_name_or_their_distribution(caplog):
    levels = 20 * np.log10(3000 * abs(normals(RNG, 400, 4)))
    np.savez("named.npz", H_dB=levels[:40])
    np.save("unnamed.npy", levels)
    for path, sign in ("named.npz", "'H_dB' suggests decibels"), ("unnamed.npy", "as decibels do"):
        em.load_channel(path, values="power")
        assert sign in caplog.text
    caplog.clear()
    np.savetxt("a.csv", levels - 90, delimiter=",", header="ant1 (dBm),ant2 dBm,ant3_db,ant4 [dB]")
    assert_holds(em.load_channel("a.csv", values="db"), 10 ** (levels / 20))
    for k in 0, 1, 3, 30:
        for scale in 1, 5, 30:
            np.save("linear.npy", scale * abs(k + normals(RNG, 400, 4)))
            em.load_channel("linear.npy", values="magnitude", antenna_axis=1)
    assert not caplog.text


@pytest.mark.parametrize(
    ("header", "row", "separator"),
    [
        ("type,role,mac,rssi,len,CSI_DATA", "CSI_DATA,STA,02:00:00:00:00:01,-60,128,[{} ]", " "),
        ("type,id,mac,len,first_word,data", 'CSI_DATA,7,02:00:00:00:00:01,128,0,"[{}]"', ","),
        ("I (310) boot: ready", 'CSI_DATA,7,02:00:00:00:00:01,128,0,"[{}]"', ", "),
    ],
)
def test_an_esp32s_log(tmp_path, header, row, separator, caplog):
    h = np.rint(20 * responses(RNG, 40, 64)[:, :1])
    h[:, :, 27:38], h[:, :, 0] = 0, 48 + 67j
    parts = np.stack([h.imag, h.real], axis=-1).reshape(40, -1).astype(int)
    rows = [row.format(separator.join(map(str, each))) for each in [*parts, parts[0, :64]]]
    (tmp_path / "a.csv").write_text("\r\n".join([header, *rows, rows[0][:99]]))
    for flags in {}, {"subcarrier_axis": 1}:
        assert_holds(em.load_channel("a.csv", **flags), h[:, :, np.r_[1:27, 38:64]])
    assert "ignored 2 of 43 lines" in caplog.text


@pytest.mark.parametrize("axis", [0, 1, 2])
def test_parts_along_any_axis(axis):
    np.save("a.npy", np.stack([H.real, H.imag], axis))
    assert_holds(em.load_channel("a.npy"), H)
    assert_holds(em.load_channel("a.npy", antenna_axis=1 if axis == 2 else 2), H)


@pytest.mark.parametrize(
    "names", ["h_real h_imag", "Hr Hi", "I Q", "ReH ImH", "real_1 imaginary_1"]
)
def test_parts_in_two_arrays(names):
    arrays = dict(zip(names.split(), (H.real, H.imag), strict=True))
    np.savez("a.npz", **dict(reversed(arrays.items())), rate=1e3)
    scipy.io.savemat("a.mat", arrays)
    for path in "a.npz", "a.mat":
        assert_holds(em.load_channel(path), H)


def test_any_two_arrays_are_joined_by_name():
    np.savez("a.npz", H.real, H.imag, H)
    assert_holds(em.load_channel("a.npz", variable="arr_0+arr_1"), H)
    with pytest.raises(ValueError, match="no real and imaginary parts"):
        em.load_channel("a.npz", variable="arr_0+arr_2")


@pytest.mark.parametrize("shape", [(4, 2), (4, 1, 1, 60), (1, 1, 1, 60)])
def test_quadriga_with_one_path(shape):
    coeff = normals(RNG, *shape)
    channel = {"coeff": coeff, "delay": np.ones(shape), "rx_position": np.ones((3, 60))}
    scipy.io.savemat("a.mat", {"Channel_1_1_1_1": channel})
    measured = em.load_channel("a.mat", antenna_axis=0, pick={1: 0}, sum_axis=2)
    assert_holds(measured, coeff[:, 0].reshape(shape[0], -1).T)


def test_doubtful_layouts_are_pointed_out(caplog):
    em.Measured(normals(RNG, 4, 2, 60), antenna_axis=0, pick={1: 0}, sum_axis=2)
    assert "its sum leaves one snapshot" in caplog.text
    np.save("a.npy", H * [0, 1, 1, 0])
    em.load_channel("a.npy")
    assert "only zeros or a constant (counting from 0: 0, 3)" in caplog.text
    with open("a.npy", "ab") as file:
        np.save(file, H)
    with pytest.raises(ValueError, match="saved one after another"):
        em.load_channel("a.npy")


@pytest.mark.parametrize("header", ["", "time,rssi,amplitudes\n"])
@pytest.mark.parametrize(("quote", "mark"), [("", ";"), ("", " "), ("", "|"), ('"', ", ")])
def test_a_list_without_brackets_keeps_its_first_value(tmp_path, header, quote, mark):
    cells = (quote + mark.join(map(str, row)) + quote for row in abs(H))
    rows = (f"{index},-50,{cell}\n" for index, cell in enumerate(cells))
    (tmp_path / "log.csv").write_text(header + "".join(rows))
    assert_holds(em.load_channel("log.csv", values="magnitude"), abs(H))


def test_a_magnitude_and_a_phase_are_not_joined_as_real_and_imaginary():
    np.savez("h.npz", amp=abs(H), csi_phase=np.angle(H), in_phase=H.real, quadrature=H.imag)
    with pytest.raises(ValueError, match="holds phases in 'csi_phase'"):
        em.load_channel("h.npz", variable="amp+csi_phase")
    assert_holds(em.load_channel("h.npz", variable="in_phase+quadrature"), H)


def test_taps_that_an_inverse_fft_wrapped_round_are_pointed_out(caplog):
    h = np.pad(normals(RNG, 60, 2, 4) * [0.8, 1, 0.5, 0.3], ((0, 0), (0, 0), (0, 60)))
    em.Measured(h, antenna_axis=1, tap_axis=2)
    assert not caplog.text
    em.Measured(np.roll(h, -1, axis=2), antenna_axis=1, tap_axis=2)
    assert "an echo 63 samples late" in caplog.text


def test_a_decimal_comma_or_a_time_is_no_list(tmp_path):
    counts = RNG.integers(1, 99, (60, 6))
    for start, mark in ("{},5;", ";"), ("a,2024 01 02 03 {},", ","):
        rows = (start.format(n) + mark.join(map(str, row)) for n, row in enumerate(counts))
        (tmp_path / "log.csv").write_text("\n".join(rows))
        assert_holds(em.load_channel("log.csv", values="magnitude"), counts)
