# SPDX-License-Identifier: GPL-3.0-or-later
"""Moments of a recording, block by block, and the channel statistics that follow from them."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray


class Moments(NamedTuple):
    """Time averages of samples y. All but the last have one entry an antenna."""

    mean: NDArray[Any]  # y
    neighbour: NDArray[Any]  # y times the conjugate of the next antenna's
    power: NDArray[Any]  # |y|²
    power_squared: NDArray[Any]  # |y|⁴
    total_squared: NDArray[Any]  # (Σ|y|²)²

    @property
    def power_variance(self) -> NDArray[Any]:
        return np.asarray(self.power_squared - self.power**2)

    @property
    def total_variance(self) -> float:
        return float(self.total_squared - self.power.sum() ** 2)


NO_NOISE = Moments(*(np.zeros(()) for _ in Moments._fields))


class BlockMoments:
    """The moments of snapshots x antennas: whole, and with each block of snapshots left out."""

    def __init__(self, samples: NDArray[Any], blocks: int) -> None:
        parts = np.array_split(samples, blocks)
        self._sizes = [len(part) for part in parts]
        self._sums = [_sums(part) for part in parts]
        self._totals = [np.sum(field, axis=0) for field in zip(*self._sums, strict=True)]
        self.whole = Moments(*(total / len(samples) for total in self._totals))

    def replicates(self) -> Iterator[Moments]:
        for size, sums in zip(self._sizes, self._sums, strict=True):
            rest = sum(self._sizes) - size
            yield Moments(
                *((total - part) / rest for total, part in zip(self._totals, sums, strict=True))
            )


def power_of(samples: NDArray[Any]) -> NDArray[np.float64]:
    return np.asarray(np.square(np.abs(samples), dtype=float))


def _sums(samples: NDArray[Any]) -> Moments:
    power = power_of(samples)
    return Moments(
        mean=samples.sum(axis=0, dtype=complex),
        neighbour=(samples[:, :-1] * samples[:, 1:].conj()).sum(axis=0, dtype=complex),
        power=power.sum(axis=0),
        power_squared=np.square(power).sum(axis=0),
        total_squared=np.square(power.sum(axis=1)).sum(),
    )


def channel_statistics(signal: Moments, noise: Moments) -> dict[str, float]:
    """Statistics of h from those of y = h + v and of v, taking v as circular and independent of h.

    A statistic that the data leave undefined, such as the correlation of a fixed channel, is NaN.
    """
    gain = signal.power - noise.power
    antennas, total = len(gain), gain.sum()
    beat = 2 * gain * noise.power  # the variance that the product of signal and noise adds
    variance = signal.power_variance - noise.power_variance - beat
    total_variance = signal.total_variance - noise.total_variance - beat.sum()
    with np.errstate(all="ignore"):
        antenna_alpha1 = variance.sum() / np.square(gain).sum()
        gain_variance = total_variance / total**2
        spread = np.sqrt(np.maximum(variance, 0))
        scattered = np.maximum(gain - np.abs(signal.mean) ** 2, 0)
        neighbour = signal.neighbour - noise.neighbour - signal.mean[:-1] * signal.mean[1:].conj()
        statistics = {
            "signal_power": total,
            "snr": total / np.sum(noise.power),
            "alpha1": antennas * (variance + gain**2).sum() / total**2 - 1,
            "imbalance": antennas * np.square(gain).sum() / total**2 - 1,
            "antenna_alpha1": antenna_alpha1,
            "array_alpha1": antennas * gain_variance,
            "inverse_effective_antennas": gain_variance / antenna_alpha1,
            "power_correlation": (total_variance - variance.sum())
            / (spread.sum() ** 2 - np.square(spread).sum()),
            # Squared antenna by antenna, so that the radios' unknown phase offsets drop out.
            "squared_correlation": np.sum(np.abs(neighbour) ** 2)
            / np.sum(scattered[:-1] * scattered[1:]),
        }
    return {name: float(value) for name, value in statistics.items()}
