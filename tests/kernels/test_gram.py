# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio.energymod._kernels import gram
from support import normals


def entries(left, right, length, pairs):
    out = np.full((len(left) // length + 1, len(pairs)), 99, np.complex64)
    gram.entries(left, right, length, pairs, out[:-1])
    assert (out[-1] == 99).all()
    return out[:-1]


def test_entries_are_those_of_plain_products_at_any_size_and_chunking(instruction_set):
    rng = np.random.default_rng(0)
    for antennas in [*range(1, 20), 31, 32, 33, 100, 127, 1001]:
        length = int(rng.integers(1, 7))
        pairs = rng.integers(length, size=(rng.integers(1, 20), 2), dtype=np.uint32)
        pairs[: antennas % 2 * 8, 0] = 0  # Pairs that share a row have a path of their own.
        left, right = normals(rng, 2, 5 * length, antennas)
        a, b = (each.reshape(5, length, antennas).astype(complex) for each in (left, right))
        plain = np.sum(a[:, pairs[:, 0]] * b[:, pairs[:, 1]].conj(), axis=2)
        found = entries(left, right, length, pairs)
        np.testing.assert_allclose(found, plain, atol=1e-6 * antennas)
        later = (each[2 * length :].copy() for each in (left, right))
        np.testing.assert_array_equal(entries(*later, length, pairs), found[2:])


@pytest.mark.parametrize(("rows", "length", "pair"), [(4, 2, 2), (5, 2, 0), (2, 2, 0), (4, 0, 0)])
def test_shapes_that_would_reach_outside_are_refused(rows, length, pair):
    y, out = np.ones((rows, 3), np.complex64), np.empty((2, 1), np.complex64)
    with pytest.raises(ValueError, match="must"):
        gram.entries(y, y, length, np.uint32([[0, pair]]), out)
