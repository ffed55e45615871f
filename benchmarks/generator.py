# SPDX-License-Identifier: GPL-3.0-or-later
"""Distribution, tail and independence tests on 10⁹ complex normals."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
from gnuradio.energymod._channel.streams import FADING, NOISE, normal_rows
from harness import ANTENNAS, CORES, require, table
from scipy import stats

ROWS, SEED, CELLS = 2**11, 0, 64
CHUNKS = -(-(10**9) // (ROWS * ANTENNAS))
TAILS = np.array([8, 12, 16, 18, 20])
LAGS = 1, 2, 16, ANTENNAS
SUM_EDGES = stats.gamma.ppf([1e-6, 1e-4, 0.01, 0.1, 0.5, 0.9, 0.99, 1 - 1e-4, 1 - 1e-6], ANTENNAS)
LEAST_P = 1e-4


def draw(chunk: int, seed: int = SEED, stream: int = NOISE) -> np.ndarray:
    return normal_rows(seed, stream, chunk * ROWS, ROWS, ANTENNAS).ravel()


def cell(uniform: np.ndarray, cells: int = CELLS) -> np.ndarray:
    return np.minimum((uniform * cells).astype(np.int32), cells - 1)


def tallies(chunk: int) -> dict[str, np.ndarray]:
    z = draw(chunk)
    power = z.real**2 + z.imag**2
    size, turn = np.exp(-power), np.angle(z) / (2 * np.pi) + 0.5
    sizes, turns = cell(size), cell(turn)

    def pairs(first: np.ndarray, second: np.ndarray) -> np.ndarray:
        return np.bincount(first * CELLS + second, minlength=CELLS**2)

    counts = {
        "power is exponential (4,096 cells)": np.bincount(cell(size, CELLS**2), minlength=CELLS**2),
        "phase is uniform (4,096 cells)": np.bincount(cell(turn, CELLS**2), minlength=CELLS**2),
        "power and phase are independent": pairs(sizes, turns),
    }
    for lag in LAGS:  # Pairs that share no sample, so that the cells' counts are multinomial.
        for name, cells in ("powers", sizes), ("phases", turns):
            counts[f"{name} {lag} apart"] = pairs(
                *(cells.reshape(-1, 2, lag)[:, k].ravel() for k in (0, 1))
            )
    for name, other in ("seeds", draw(chunk, SEED + 1)), ("streams", draw(chunk, stream=FADING)):
        counts[f"neighbouring {name}"] = pairs(sizes, cell(np.exp(-(np.abs(other) ** 2))))
    sums = power.reshape(ROWS, -1).sum(axis=1, dtype=float)
    counts["sums"] = np.bincount(np.searchsorted(SUM_EDGES, sums), minlength=SUM_EDGES.size + 1)
    counts["tails"] = np.sum(power[power > TAILS[0], None] > TAILS, axis=0)
    return counts


def report() -> None:
    totals: dict[str, np.ndarray] = {}
    with ThreadPoolExecutor(CORES) as pool:
        for counts in pool.map(tallies, range(CHUNKS)):
            totals = {name: totals.get(name, 0) + value for name, value in counts.items()}
    draws, tails, sums = CHUNKS * ROWS * ANTENNAS, totals.pop("tails"), totals.pop("sums")
    results = {name: stats.chisquare(counts).pvalue for name, counts in totals.items()}
    shares = np.diff(stats.gamma.cdf([0, *SUM_EDGES, np.inf], ANTENNAS))
    results[f"sums over {ANTENNAS} antennas are gamma"] = stats.chisquare(
        sums, shares * sums.sum()
    ).pvalue
    for edge, count in zip(TAILS, tails, strict=True):
        name = f"power above {edge}: {count:,} seen, {draws * np.exp(-edge):,.1f} due"
        results[name] = stats.binomtest(int(count), draws, np.exp(-edge)).pvalue
    for name, p in results.items():
        require(p > LEAST_P, f"{name}: p = {p:.2g}")
    table([f"test on {draws:,} draws", "p"], ([name, f"{p:.3f}"] for name, p in results.items()))
