# SPDX-License-Identifier: GPL-3.0-or-later
"""The kernels of echoes, correlation, front ends and phase-aware receivers, against plain NumPy."""

from functools import partial

import numpy as np
import pytest
from gnuradio import energymod as em
from gnuradio.energymod._channel import toeplitz
from gnuradio.energymod._channel.markov import MarkovLikelihood
from gnuradio.energymod._kernels import link
from support import normals

WIDTHS = [1, 2, 3, 7, 8, 9, 16, 17, 31, 32, 33, 47, 100, 131]
NOISE = 1, 0, 11


def unit_noise(*shape):
    noise = np.empty(shape, np.complex64)
    link.complex_normals(*NOISE, noise.reshape(-1))
    return noise


def check(kernel, expected, before=np.nan, atol=5e-6):
    """kernel(out) must give `expected`, and touch nothing on either side of it."""
    memory = np.full(expected.size + 64, 99, np.complex64)
    out = memory[32:-32].reshape(expected.shape)
    out[:] = before
    kernel(out)
    np.testing.assert_allclose(out, expected, atol=atol, rtol=1e-6)
    assert (memory[:32] == 99).all()
    assert (memory[-32:] == 99).all()


@pytest.fixture
def rng(instruction_set):
    return np.random.default_rng(0)


def every_width(test):
    """One test runs them all, since a fixture for each would take longer than the kernels."""

    def run(rng):
        for antennas in WIDTHS:
            test(rng, antennas)

    return run


@every_width
def test_fast_fading_with_echoes(rng, antennas):
    x, echoes = normals(rng, 9), rng.random(9, np.float32)
    spread = np.sqrt(0.64 * np.abs(x) ** 2 + echoes + 0.1)
    expected = 0.6 * x[:, None] + spread[:, None] * unit_noise(9, antennas)
    check(lambda out: link.fast_fading(*NOISE, x, 0.6, 0.64, 0.1, echoes, out), expected)


@pytest.mark.parametrize("antennas", [3, 128, 9000])
def test_fast_fading_energies_are_those_of_its_rows(rng, antennas):
    rows = 20_000 // antennas
    given = 1, 0, 0, normals(rng, rows), 0.6, 0.64, 0.1, rng.random(rows, np.float32)
    y, (direct, summed) = np.empty((rows, antennas), np.complex64), np.empty((2, rows), np.float32)
    link.fast_fading(*given, y)
    link.row_energies(y, summed)
    link.fast_fading_energies(*given, antennas, direct)
    np.testing.assert_array_equal(direct, summed)


@pytest.mark.parametrize("start", [0, 5, 2**41 - 4100])
@pytest.mark.parametrize("wide_aes", [True, False])
def test_rayleigh_energies_need_no_phases(rng, start, wide_aes, request):
    link.allow_wide_aes(wide_aes)
    request.addfinalizer(lambda: link.allow_wide_aes(True))
    for antennas in 8, 9, 16, 24, 25, 48, 49, 100, 128, 5000:
        rows = 10_000 // antennas
        x, echoes = normals(rng, rows), rng.random(rows, np.float32)
        y, (whole, parts) = np.empty((rows, antennas), np.complex64), np.empty((2, rows), "f")
        link.fast_fading(1, 0, start, x, 0, 0.64, 0.1, echoes, y)
        link.fast_fading_energies(1, 0, start, x, 0, 0.64, 0.1, echoes, antennas, whole)
        np.testing.assert_allclose(whole, np.mean(abs(y.astype(complex)) ** 2, axis=1), rtol=2e-6)
        for own in slice(0, 1), slice(1, rows):
            given = start + own.start * antennas, x[own], 0, 0.64, 0.1, echoes[own]
            link.fast_fading_energies(1, 0, *given, antennas, parts[own])
        np.testing.assert_array_equal(parts, whole)


@pytest.mark.parametrize(("antennas", "start"), [(16, 496), (48, 2**41 - 1920), (48, 2**41 - 960)])
def test_one_pass_over_whole_vectors_gives_the_samples_of_two(rng, antennas, start):
    """The last antennas of a row that starts one value early take two passes."""
    x, h = normals(rng, 40), normals(rng, 40, antennas + 1)
    narrow, rows = h[:, 1:].copy(), rng.integers(0, 40, 40)
    for kernel in (
        lambda at, i, _, out: link.fast_fading(1, 0, at, x[i], 0.6, 0.64, 0.1, None, out),
        lambda at, i, h, out: link.block_fading(1, 0, at, x[i], h[i], 0, 1, 0.1, out),
        lambda at, i, h, out: link.multipath_fading(1, 0, at, x[i, None], h, rows[i], 0.1, out),
    ):
        whole, wide = np.empty_like(narrow), np.empty_like(h)
        kernel(start, slice(None), narrow, whole)
        for row in range(40):
            kernel(start + row * antennas - 1, slice(row, row + 1), h, wide[row : row + 1])
        np.testing.assert_array_equal(whole, wide[:, 1:])


@every_width
def test_multipath_fading(rng, antennas):
    for terms in 1, 3:
        x, h, starts = normals(rng, 21, terms), normals(rng, 8, antennas), rng.integers(0, 6, 21)
        signal = np.einsum("rt,rta->ra", x, h[starts[:, None] + np.arange(terms)])
        expected = signal + 0.5 * unit_noise(21, antennas)
        check(partial(link.multipath_fading, *NOISE, x, h, starts, 0.25), expected)


@every_width
def test_ofdm_fading(rng, antennas):
    for spread, groups, coherence in (1, 5, 1), (3, 1, 2), (8, 4, 1), (11, 3, 7), (70, 2, 1):
        x, h, by_copy = normals(rng, 40), normals(rng, 3, 41, antennas), normals(rng, 3, spread)
        by_group, places = normals(rng, groups, 3), np.arange(1, 41)
        by_group = (by_group + by_group[::-1].conj()) / 2
        taps, turns = h[:, places // (groups * coherence)], by_group[places % groups]
        signal = np.einsum("r,lra,rl,ls->ras", x, taps, turns, by_copy).reshape(40, -1)
        kernel = partial(link.ofdm_fading, *NOISE, x, [*h], by_group, by_copy, 1, coherence, 0.25)
        check(kernel, signal + 0.5 * unit_noise(*signal.shape), atol=2e-5)
        y, (direct, summed) = np.empty_like(signal), np.empty((2, 40), np.float32)
        for start in 11, 32:  # Whole vectors are summed as they are drawn.
            for out in y, direct:
                link.ofdm_fading(1, 0, start, *kernel.args[3:], out)
            link.row_energies(y, summed)
            np.testing.assert_allclose(direct, summed, rtol=2e-6)


@every_width
def test_correlate_neighbours(rng, antennas):
    for coefficient in 0.9, -1, 0.6 + 0.5j:
        white = normals(rng, 5, antennas)
        h, fresh = white.astype(complex), np.sqrt(1 - abs(coefficient) ** 2)
        for a in range(1, antennas):
            h[:, a] = coefficient * h[:, a - 1] + fresh * h[:, a]
        check(lambda out, c=coefficient: link.correlate_neighbours(out, c), h, white)


@every_width
def test_fast_correlated_fading(rng, antennas):
    x, starts, echoes = normals(rng, 5), normals(rng, 5), rng.random(5, np.float32)
    power, white = 0.64 * np.abs(x.astype(complex)) ** 2 + echoes, unit_noise(5, antennas)
    for coefficient in 0.9, 0.6 + 0.5j:
        unknown, kept = power, abs(coefficient) ** 2
        for _ in range(100):  # The Riccati recursion, run to its fixed point.
            left = unknown * 0.1 / (unknown + 0.1)
            unknown = kept * left + (1 - kept) * power
        estimate, y = np.sqrt(power - left) * starts, np.empty((5, antennas), complex)
        for a in range(antennas):
            innovation = np.sqrt(unknown + 0.1) * white[:, a]
            y[:, a] = 0.6 * x + coefficient * estimate + innovation
            estimate = coefficient * estimate + unknown / (unknown + 0.1) * innovation
        arguments = *NOISE, starts, coefficient, x, 0.6, 0.64, 0.1, echoes
        check(partial(link.fast_correlated_fading, *arguments), y)


@every_width
def test_mirrored_product(rng, antennas):
    z, half = normals(rng, 13, 5), normals(rng, 5, 80)
    half[:, antennas // 2].imag = 0
    matrix = np.hstack([half[:, : (antennas + 1) // 2], half[:, : antennas // 2][:, ::-1].conj()])
    panels = np.stack([half.real, half.imag], axis=1).reshape(5, 2, 5, 16).transpose(2, 0, 1, 3)
    basis = panels.repeat(2, axis=3).reshape(5, -1)
    check(partial(link.mirrored_product, z, basis), z.astype(complex) @ matrix)


@pytest.mark.parametrize("levels", [1, 3, 8])
def test_least_costs_takes_the_first_of_a_tie(rng, levels):
    costs = rng.integers(-2, 3, (99, levels)).astype(np.float32)
    labels, out = rng.permutation(levels).astype(np.uint8), np.empty(99, np.uint8)
    link.least_costs(costs, labels, out)
    np.testing.assert_array_equal(out, labels[costs.argmin(axis=1)])


@pytest.mark.parametrize("antennas", [1, 8, 43])
def test_overlap_segment(rng, antennas):
    lines, overlap = normals(rng, 257, antennas) / 16, normals(rng, 1024, antennas)
    spectrum = np.zeros((2048, antennas), complex)
    sizes = rng.uniform(0, 1, 257).astype(np.float32)
    spectrum[np.arange(-128, 129)] = lines * sizes[:, None]
    window = np.sin(np.pi * (np.arange(2048) + 0.5) / 2048)[:, None]
    first, second = np.split(window * np.fft.ifft(spectrum, axis=0, norm="forward"), 2)
    check(partial(link.overlap_segment, lines, sizes, overlap.copy()), first + overlap)
    check(
        lambda kept: link.overlap_segment(lines, sizes, kept, np.empty_like(kept)), second, overlap
    )


@every_width
def test_interpolate_rows(rng, antennas):
    cubic, places = normals(rng, 4, antennas), np.append(rng.uniform(0, 3, 9), [0, 2])
    knots = np.vander(np.arange(6) / 5, 4) @ cubic
    expected = np.vander((places + 1) / 5, 4) @ cubic
    check(partial(link.interpolate_rows, knots.astype(np.complex64), places), expected)


@every_width
def test_rotate(rng, antennas):
    starts, slopes = rng.uniform(-0.5, 0.5, (2, 3, antennas)).astype(np.float32)
    y, white = normals(rng, 101, antennas), unit_noise(96 * antennas).view(np.float32)
    for step in 0, 0.1:
        steps = white.reshape(3, 64, -1).astype(float) * step * np.sqrt(2)
        steps += slopes[:, None] - steps.mean(axis=1, keepdims=True)
        turns = (starts[:, None] + steps.cumsum(axis=1) - steps).reshape(192, -1)[60:161]
        expected = y * np.exp(2j * np.pi * turns)
        check(partial(link.rotate, *NOISE, step, starts, slopes, 60), expected, y, atol=5e-4)


@every_width
def test_quantise(rng, antennas):
    y = normals(rng, 5, antennas)
    y[:4, 0] = np.nan, complex(np.inf, -np.inf), 0.25 - 0.5j, 0
    expected = (np.clip(np.floor(4 * y.view(np.float32)), -4, 3) + 0.5) / 4
    check(lambda out: link.quantise(out, 0.25, 3), expected.view(np.complex64), y, atol=0)


@every_width
def test_inner_products(rng, antennas):
    y, others = normals(rng, 3, 6, antennas)[::-1, 2:], normals(rng, 3, antennas)
    expected = np.sum(y.astype(complex) * others[:, None].conj(), axis=2)
    check(partial(link.inner_products, y, others), expected, atol=2e-5)


@every_width
def test_markov_costs_are_the_gaussian_log_likelihoods(rng, antennas):
    y, powers = normals(rng, 19, antennas), np.array([0, 0.1, 0.5, 1, 3])
    for k_db, coefficient in (-np.inf, 0.9), (0, 0.6 - 0.5j), (0, 1):
        channel, direct = em.Channel(em.Rician(k_db), 0, correlation=coefficient), (k_db == 0) / 2
        likelihood = MarkovLikelihood(channel, antennas, powers, 0.2)
        costs, scatter = likelihood.costs(y), toeplitz.matrix(coefficient ** np.arange(antennas))
        for power, cost in zip(powers, costs.T, strict=True):
            covariance = power * (1 - direct) * scatter + 0.2 * np.eye(antennas)
            centred = y - np.sqrt(power * direct)
            form = np.sum(centred.conj() * np.linalg.solve(covariance, centred.T).T, axis=1).real
            expected = form + np.linalg.slogdet(covariance)[1]
            np.testing.assert_allclose(cost, expected, atol=2e-5 * antennas)
        np.testing.assert_array_equal(likelihood.costs(y[3:5]), costs[3:5])


Y, X, F = np.ones((4, 6), np.complex64), np.ones(4, np.complex64), np.ones((1, 6), np.float32)
ROWS, ONE = np.arange(4), np.ones((1, 1), np.complex64)


@pytest.mark.parametrize(
    "call",
    [
        lambda out: link.fast_fading(*NOISE, X, 0, 1, 1, F[0, :3], out),
        lambda out: link.fast_fading_energies(*NOISE, X, 0, 1, 1, None, 0, F[0, :4].copy()),
        lambda out: link.fast_fading_energies(*NOISE, X, 0, 1, 1, None, 4, F[0, :3].copy()),
        lambda out: link.fast_correlated_fading(*NOISE, X[:3], 0.5, X, 0, 1, 1, None, out),
        lambda out: link.multipath_fading(*NOISE, Y[:, :2].copy(), Y, ROWS, 1, out),
        lambda out: link.multipath_fading(*NOISE, Y[:, :1].copy(), Y, ROWS - 1, 1, out),
        lambda out: link.multipath_fading(*NOISE, Y, Y, 0 * ROWS, 1, out),
        lambda out: link.ofdm_fading(*NOISE, X, [Y], ONE, ONE, 0, 1, 1, out[:3]),
        lambda out: link.ofdm_fading(*NOISE, X, [Y[:3]], ONE, ONE, 0, 1, 1, out),
        lambda out: link.ofdm_fading(*NOISE, X, [Y], ONE, Y[:1], 0, 1, 1, out),
        lambda out: link.ofdm_fading(*NOISE, X, [Y, Y], ONE, ONE, 0, 1, 1, out),
        lambda out: link.ofdm_fading(*NOISE, X, [Y], ONE, ONE, 0, 0, 1, out),
        lambda out: link.overlap_segment(Y, F[0, :4], Y.copy(), out),
        lambda out: link.mirrored_product(Y, np.ones((1, 383), np.float32), out),
        lambda out: link.interpolate_rows(Y, np.array([0, 0, 0, 1.0]), out),
        lambda out: link.interpolate_rows(Y, np.array([0, 0, 0, np.nan]), out),
        lambda out: link.rotate(*NOISE, 0, F, F, 61, out),
        lambda out: link.quantise(out, 0, 3),
        lambda out: link.inner_products(Y[None], Y, out),
        lambda out: link.inner_products(Y[None, ::2], Y[:1], out[:1, :2]),
        lambda out: link.innovation_costs(
            Y, 0.5, X, X, F[0, :1], F, F, F[0, :1], F[:, :4].T.copy()
        ),
        lambda out: link.least_costs(F, np.zeros(1, np.uint8), np.zeros(len(F), np.uint8)),
    ],
)
def test_bindings_refuse_what_would_reach_outside_an_array(call):
    with pytest.raises(ValueError, match=r"must|shapes"):
        call(Y.copy())
