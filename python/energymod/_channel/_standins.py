"""Plain NumPy versions of the emulator's inner loops."""

import numpy as np

from .._arrays import Array
from .._kernels import link


def combine(weights: Array, table: Array, starts: Array, out: Array) -> None:
    out[:] = 0
    for term in range(weights.shape[1]):
        out += weights[:, term, None].astype(complex) * table[starts + term]


def mix(
    seed: int,
    stream: int,
    index: int,
    weights: Array,
    table: Array,
    starts: Array,
    noise_power: float,
    out: Array,
) -> None:
    noise = np.empty_like(out)
    link.complex_normals(seed, stream, index, noise.reshape(-1))
    combine(weights, table, starts, out)
    out += np.float32(noise_power**0.5) * noise


def rotate(
    seed: int,
    stream: int,
    index: int,
    step: float,
    starts: Array,
    slopes: Array,
    skipped: int,
    rows: Array,
) -> None:
    normals = np.empty(starts.size * 32, np.complex64)
    link.complex_normals(seed, stream, index, normals)
    steps = normals.view(np.float32).reshape(len(starts), 64, -1) * np.float64(step * 2**0.5)
    steps = steps.astype(float)
    steps += slopes[:, None] - steps.mean(axis=1, keepdims=True)
    turns = (starts[:, None] + steps.cumsum(axis=1) - steps).reshape(-1, rows.shape[1])
    rows *= np.exp(2j * np.pi * turns[skipped : skipped + len(rows)])


def quantise(rows: Array, step: float, bits: int) -> None:
    values, half = rows.view(np.float32), 2 ** (bits - 1)
    values[:] = (np.clip(np.floor(values * np.float32(1 / step)), -half, half - 1) + 0.5) * step
