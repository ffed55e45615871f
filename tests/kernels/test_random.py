import numpy as np
import pytest
from gnuradio.energymod._kernels import link
from scipy import stats
from support import RISK, assert_mean

pytestmark = pytest.mark.usefixtures("instruction_set")
MASK = 2**32 - 1


def philox(counter, key):
    """Philox4x32-10 in Python integers."""
    c, k = list(counter), list(key)
    for _ in range(10):
        first, second = 0xD2511F53 * c[0], 0xCD9E8D57 * c[2]
        c = [second >> 32 ^ c[1] ^ k[0], second & MASK, first >> 32 ^ c[3] ^ k[1], first & MASK]
        k = [k[0] + 0x9E3779B9 & MASK, k[1] + 0xBB67AE85 & MASK]
    return c


def words(seed, stream, index, count):
    out = np.empty(count, np.uint64)
    link.random_words(seed, stream, index, out)
    return out.view(np.uint32).reshape(-1, 2)


def test_philox_gives_its_published_answer():
    assert words(0, 0, 0, 2).ravel().tolist() == [0x6627E8D5, 0xE169C58D, 0xBC57AC4C, 0x9B00DBD8]


@pytest.mark.parametrize("index", [0, 1, 2**33 - 7, 2**63 + 5])
def test_words_match_plain_philox(index):
    seed = 0x0123456789ABCDEF
    expected = [
        philox([i // 2 & MASK, i >> 33, 3, 0], [seed & MASK, seed >> 32])[i % 2 * 2 :][:2]
        for i in range(index, index + 531)
    ]
    assert words(seed, 3, index, 531).tolist() == expected


@pytest.mark.parametrize("count", [0, 1, 15, 16, 17, 511, 513, 100_003])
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
    link.nakagami_gains(3, 1, 0, m, h)
    power = np.abs(h.astype(complex)) ** 2
    assert stats.kstest(power, stats.gamma(m, scale=1 / m).cdf).pvalue > RISK
    assert stats.kstest(np.angle(h), stats.uniform(-np.pi, 2 * np.pi).cdf).pvalue > RISK
    assert_mean(h, 0)
    assert_mean((power[1:] - 1) * (power[:-1] - 1) * m, 0)


@pytest.mark.parametrize(
    "draw",
    [
        lambda index, out: link.complex_normals(9, 0, index, out),
        lambda index, out: link.nakagami_gains(9, 0, index, 0.7, out),
        lambda index, out: link.nakagami_gains(9, 0, index, 1.0, out),
    ],
)
def test_any_stretch_equals_the_whole_streams(draw):
    whole = np.empty(3000, np.complex64)
    draw(0, whole)
    for start, count in np.random.default_rng(0).integers(0, 1500, (40, 2)):
        part = np.empty(count, np.complex64)
        draw(int(start), part)
        np.testing.assert_array_equal(part, whole[start : start + count])
