# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio.energymod._kernels import link, tracking
from support import normals

WIDTHS = [*range(1, 20), 31, 32, 33, 47, 56, 63, 64, 65, 100, 127, 128, 1001, 4096]


def unit_noise(rows, antennas):
    noise = np.empty((rows, antennas), np.complex64)
    link.complex_normals(1, 0, 11, noise.reshape(-1))
    return noise


@pytest.mark.parametrize(
    ("kernel", "plain"),
    [(link.row_energies, lambda y: np.abs(y) ** 2), (link.row_real_means, lambda y: y.real)],
)
def test_row_statistics(instruction_set, kernel, plain):
    rng = np.random.default_rng(0)
    for width in WIDTHS:
        y, out = normals(rng, 37, width), np.full(38, 99, np.float32)
        kernel(y, out[:-1])
        expected = plain(y.astype(complex)).mean(axis=1)
        np.testing.assert_allclose(out, [*expected, 99], rtol=2e-6, atol=2e-7)
        for start, stop in (0, 0), (0, 1), (3, 20), (5, 37):
            part = np.empty(stop - start, np.float32)
            kernel(y[start:stop].copy(), part)
            np.testing.assert_array_equal(part, out[start:stop])


def test_a_nan_spoils_only_its_own_row(instruction_set):
    for width in WIDTHS:
        y, out = np.ones((40, width), np.complex64), np.empty(40, np.float32)
        y[17] = np.nan
        link.row_energies(y, out)
        assert np.flatnonzero(np.isnan(out)).tolist() == [17]


@pytest.mark.parametrize("count", [1, 7, 1024, 2051])
def test_stream_energies(instruction_set, count):
    streams, out = normals(np.random.default_rng(1), 5, count), np.empty(count, np.float32)
    link.stream_energies(list(streams), out)
    np.testing.assert_allclose(out, np.mean(np.abs(streams) ** 2, axis=0), rtol=2e-6)


def test_fading(instruction_set):
    rng = np.random.default_rng(2)
    for antennas in WIDTHS:
        x, h, noise = normals(rng, 10), normals(rng, 4, antennas), unit_noise(10, antennas)
        y = np.empty_like(noise)
        link.fast_fading(1, 0, 11, x, 0.6, 0.64, 0.1, None, y)
        spread = np.sqrt(0.64 * np.abs(x) ** 2 + 0.1)
        np.testing.assert_allclose(y, 0.6 * x[:, None] + spread[:, None] * noise, atol=3e-6)
        link.block_fading(1, 0, 11, x, h, 2, 3, 0.25, y)
        expected = h[(np.arange(10) + 2) // 3] * x[:, None] + 0.5 * noise
        np.testing.assert_allclose(y, expected, atol=3e-6)


def test_multiply(instruction_set):
    rng = np.random.default_rng(4)
    for rows, inner, columns in [(1, 1, 1), (6, 3, 16), *rng.integers(1, 150, (20, 3))]:
        a = rng.standard_normal((rows, inner), np.float32)
        b = rng.standard_normal((inner, columns), np.float32)
        out, last = np.empty((rows, columns), np.float32), np.empty((1, columns), np.float32)
        link.multiply(a, b, out)
        np.testing.assert_allclose(out, a.astype(float) @ b, atol=5e-5)
        link.multiply(a[-1:], b, last)
        np.testing.assert_array_equal(last, out[-1:])


@pytest.mark.parametrize("levels", [2, 3, 8, 17, 100, 256])
def test_slice_sends_a_tie_to_the_lower_level(instruction_set, levels):
    rng = np.random.default_rng(5)
    thresholds, labels = np.arange(1.0, levels), rng.permutation(levels).astype(np.uint8)
    thresholds[::2] += 0.1  # Not a float32, so its nearest float32 lies to one side.
    near = thresholds.astype(np.float32)
    energies = np.concatenate([near, np.nextafter(near, 0), np.nextafter(near, 999), [0, 3e38]])
    energies = np.append(energies, rng.uniform(0, levels, 333)).astype(np.float32)
    out = np.empty(energies.size, np.uint8)
    assert link.slice_energies(energies, thresholds, labels, out) == energies.size
    np.testing.assert_array_equal(out, labels[np.sum(energies[:, None] > thresholds, axis=1)])
    for place, bad in (0, np.nan), (37, -1e-9), (300, np.inf):
        spoiled = energies.copy()
        spoiled[place] = bad
        assert link.slice_energies(spoiled, thresholds, labels, out) == place


def read_only(array):
    array.flags.writeable = False
    return array


Y, X, OUT = np.ones((4, 6), np.complex64), np.ones(4, np.complex64), np.empty(4, np.float32)
BYTES = np.empty(4, np.uint8)


def track(period=4, pilots=2, phase=0, levels=BYTES[:2], likelihoods=None):
    estimates, energies = np.empty((2, 3), np.float32), np.ones(4, np.float32)
    setup = np.array([0.0, 2.0]), period, pilots, 16, 64
    tracking.track(*setup, tracking.State(), phase, energies, levels, estimates, likelihoods)


@pytest.mark.parametrize(
    "call",
    [
        lambda: link.row_energies(Y.astype(complex), OUT),
        lambda: link.row_energies(Y.astype(">c8"), OUT),
        lambda: link.row_energies(Y.tolist(), OUT),
        lambda: link.row_energies(Y[:, ::2], OUT),
        lambda: link.row_energies(Y[::-1], OUT),
        lambda: link.row_energies(Y[:, :0], OUT),
        lambda: link.row_energies(Y.ravel(), OUT),
        lambda: link.row_energies(Y, OUT[:3]),
        lambda: link.row_energies(Y, read_only(OUT.copy())),
        lambda: link.row_energies(Y, np.zeros(17, np.uint8)[1:].view(np.float32)),
        lambda: link.stream_energies([], OUT),
        lambda: link.stream_energies([X, X[:3]], OUT),
        lambda: link.fast_fading(0, 0, 0, X[:3], 0, 1, 1, None, Y.copy()),
        lambda: link.block_fading(0, 0, 0, X, Y[:2], 1, 2, 1, Y.copy()),
        lambda: link.block_fading(0, 0, 0, X, Y, 0, 0, 1, Y.copy()),
        lambda: link.circular_values(0, 0, 0, np.ones((7, 31), np.float32), X.copy()),
        lambda: link.complex_normals(-1, 0, 0, X.copy()),
        lambda: link.slice_energies(OUT, np.ones(2), BYTES, BYTES),
        lambda: link.multiply(Y.real.copy(), Y.real.copy(), Y.real.copy()),
        lambda: link.use_instruction_set("MMX"),
        lambda: track(period=2),
        lambda: track(phase=4),
        lambda: track(levels=BYTES[:1]),
        lambda: track(likelihoods=np.empty((2, 1), np.float32)),
    ],
)
def test_bindings_refuse_wrong_types_shapes_and_strides(call):
    track()
    with pytest.raises((TypeError, ValueError)):
        call()
