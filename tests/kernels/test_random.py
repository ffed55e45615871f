# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio.energymod._channel.fading import _nakagami_radii
from gnuradio.energymod._kernels import link
from scipy import stats
from support import RISK, assert_mean

pytestmark = pytest.mark.usefixtures("instruction_set")


def times(a, b):
    """The product in AES's field of bytes."""
    product = 0
    for bit in range(8):
        product ^= a * (b >> bit & 1)
        a = a << 1 ^ 0x11B * (a >> 7)
    return product


def substitution():
    table, generator = {0: 0x63}, [1]
    for _ in range(255):
        generator.append(times(generator[-1], 3))
    for value, inverse in zip(generator, reversed(generator), strict=True):
        spread = inverse ^ inverse << 1 ^ inverse << 2 ^ inverse << 3 ^ inverse << 4
        table[value] = (spread ^ spread >> 8 ^ 0x63) & 255
    return np.uint8([table[value] for value in range(256)])


SBOX, DOUBLE = substitution(), np.uint8([times(value, 2) for value in range(256)])


def ars(seed, stream, blocks):
    """ARS-7 from the definition of AES: four words for each block."""

    def as_bytes(low, high):
        return np.array([low % 2**64, high % 2**64], "<u8").view(np.uint8).reshape(4, 4)

    state = np.array([as_bytes(block, stream) for block in blocks]) ^ as_bytes(seed, 0)
    for step in range(1, 8):
        state = np.stack([np.roll(SBOX[state[:, :, row]], -row, axis=1) for row in range(4)], 2)
        if step < 7:
            a, b, c, d = (np.roll(state, -shift, axis=2) for shift in range(4))
            state = DOUBLE[a ^ b] ^ b ^ c ^ d
        state ^= as_bytes(seed + step * 0x9E3779B97F4A7C15, step * 0xBB67AE8584CAA73B)
    return np.ascontiguousarray(state).view("<u4").reshape(-1, 2)


def words(seed, stream, index, count):
    out = np.empty(count, np.uint64)
    link.random_words(seed, stream, index, out)
    return out.view(np.uint32).reshape(-1, 2)


def test_words_are_those_of_the_random123_library():
    assert words(0, 0, 0, 2).ravel().tolist() == [0xDACF61FF, 0xC45798F3, 0x113C7EEB, 0x101E27F3]
    later = words(0x0123456789ABCDEF, 3, 2 * (2**32 + 5), 2)
    assert later.ravel().tolist() == [0xC427E27C, 0xBF8D29F4, 0x01ACDDAD, 0xD04BF327]


@pytest.mark.parametrize("index", [0, 1, 2**33 - 7, 2**41 - 300, 2**63 + 5, 2**64 - 300])
def test_words_match_plain_ars(index):
    seed, blocks = 0xF123456789ABCDEF, [(index // 2 + i) % 2**63 for i in range(266)]
    expected = ars(seed, 3, blocks)[index % 2 :][:531]
    np.testing.assert_array_equal(words(seed, 3, index, 531), expected)


@pytest.mark.parametrize("count", [0, 1, 15, 16, 17, 255, 257, 100_003])
def test_normals_match_plain_box_muller(count):
    first, second = words(7, 1, 5, count).T.astype(np.int64)
    uniform = ((first >> 1) * 512 + second % 512 + 0.5) / 2**40
    turn = (1 - 2 * (first % 2)) * np.exp(1j * np.pi * ((second >> 9) / 2**23 - 0.5))
    out = np.full(count + 1, 99, np.complex64)
    link.complex_normals(7, 1, 5, out[:-1])
    assert out[-1] == 99
    np.testing.assert_allclose(np.abs(out[:-1]) ** 2, -np.log(uniform), rtol=2e-6, atol=2e-7)
    np.testing.assert_allclose(out[:-1], np.abs(out[:-1]) * turn, rtol=1e-6)


@pytest.mark.parametrize("m", [0.5, 0.8, 1.0, 2.5, 40.0, 1e6])
def test_nakagami_power_is_gamma_and_its_phase_uniform(m):
    h = np.empty(60_000, np.complex64)
    link.circular_values(3, 1, 0, _nakagami_radii(m), h)
    power = np.abs(h.astype(complex)) ** 2
    assert stats.kstest(power, stats.gamma(m, scale=1 / m).cdf).pvalue > RISK
    assert stats.kstest(np.angle(h), stats.uniform(-np.pi, 2 * np.pi).cdf).pvalue > RISK
    assert_mean(h, 0)
    assert_mean((power[1:] - 1) * (power[:-1] - 1) * m, 0)


@pytest.mark.parametrize("m", [0.5, 1.0, 2.5, 40.0])
def test_a_nakagami_gain_is_the_quantile_of_the_normal_in_its_place(m):
    h, normal = np.empty((2, 30_001), np.complex64)
    link.circular_values(3, 1, 5, _nakagami_radii(m), h)
    link.complex_normals(3, 1, 5, normal)
    size = np.abs(normal.astype(complex))
    assert size.min() ** 2 < 2**-11, "the table's lower half must be reached"
    expected = np.sqrt(stats.gamma.isf(np.exp(-(size**2)), m) / m) * normal / size
    np.testing.assert_allclose(h, expected, rtol=3e-6)


@pytest.mark.parametrize(
    "draw",
    [
        lambda index, out: link.complex_normals(9, 0, index, out),
        lambda index, out: link.circular_values(9, 0, index, _nakagami_radii(0.7), out),
    ],
)
def test_any_stretch_equals_the_whole_streams(draw):
    whole = np.empty(3000, np.complex64)
    draw(0, whole)
    for start, count in np.random.default_rng(0).integers(0, 1500, (40, 2)):
        part = np.empty(count, np.complex64)
        draw(int(start), part)
        np.testing.assert_array_equal(part, whole[start : start + count])


@pytest.mark.parametrize("start", [0, 29, 505, 2**41 - 700])
def test_wide_and_narrow_aes_give_the_same_bits(start):
    def draw():
        normals, gains = np.empty((2, 1500), np.complex64)
        link.complex_normals(4, 2, start, normals)
        link.circular_values(4, 2, start, _nakagami_radii(2.0), gains)
        return normals.tobytes() + gains.tobytes()

    link.allow_wide_aes(False)
    try:
        assert not link.uses_wide_aes()
        narrow = draw()
    finally:
        link.allow_wide_aes(True)
    assert draw() == narrow
