# SPDX-License-Identifier: GPL-3.0-or-later
"""The histogram of the latest energies in dB, and the densities that theory gives them."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .. import _checks, _constellation
from .._arrays import Array
from .._channel import Channel
from .._constellation import Constellation
from .._theory.energy import EnergyLaw

_DB_PER_NEPER = 10 / math.log(10)
_MOST_SYMBOLS = 10**6


class Prediction:
    """Where a constellation's energies should fall. With no channel, only roughly."""

    def __init__(
        self,
        constellation: Constellation,
        channel: Channel | None,
        antennas: int,
        samples_per_symbol: int,
    ) -> None:
        self.constellation, self.channel = _constellation.checked(constellation), channel
        samples = _checks.antennas(antennas) * _checks.samples_per_symbol(samples_per_symbol)
        # The standard deviation of a peak of noise alone. Few peaks are narrower.
        self.deviation_db = _DB_PER_NEPER / math.sqrt(samples)
        self._law = None if channel is None else EnergyLaw(channel, antennas, samples_per_symbol)

    @cached_property
    def thresholds_db(self) -> Array:
        return _positive_db(self.constellation.thresholds)

    @cached_property
    def curves(self) -> tuple[Array, Array]:
        """Energies in dB, and their densities per dB with equally likely levels; a row a level."""
        if self._law is None:
            return np.empty((0, 2)), np.empty((0, 2))
        powers = self.constellation.powers[:, None]
        means = powers + self._law.noise_power
        steps = np.minimum(self._law.deviation(powers) / means, 1.25) * np.linspace(-5, 4, 73)
        energies = means * np.exp(steps)
        densities = energies * np.exp(self._law.log_density(powers, energies))
        return 10 * np.log10(energies), densities / (_DB_PER_NEPER * powers.size)

    def total(self, energies_db: Array) -> Array:
        """The sum of the curves, which is what the histogram estimates."""
        each = [np.interp(energies_db, *curve, 0, 0) for curve in zip(*self.curves, strict=True)]
        return sum(each, np.zeros_like(energies_db))


@dataclass(frozen=True)
class Bars:
    edges_db: Array
    densities: Array
    """Per dB. Their area is the share of the energies that lie between the edges."""
    symbols: int
    unusable: int
    """How many of the energies have no value in dB: zero, negative, infinite or NaN."""


class Histogram:
    """One thread may `add` while another sets `prediction` and a third calls `bars`."""

    def __init__(self, prediction: Prediction, symbols: int) -> None:
        self.prediction = prediction
        self._symbols = _checks.integer("symbols", symbols, 1, _MOST_SYMBOLS)
        self._limits_db = 0.0, 0.0
        self.clear()

    def clear(self) -> None:
        self._energies: Array = np.empty(0, np.float32)

    def add(self, energies: Array) -> None:
        self._energies = np.concatenate([self._energies, energies])[-self._symbols :]

    def bars(self, prediction: Prediction) -> Bars:
        energies = self._energies
        energies_db = _positive_db(energies)
        # The limits take in the energies too, so that those on another scale are seen to be so.
        marks = [prediction.thresholds_db, prediction.curves[0].ravel()]
        if energies_db.size:
            marks.append(np.quantile(energies_db, [0.001, 0.999]))
        low, high = self._steady_limits(np.concatenate(marks))
        bins = int(np.clip(4 * (high - low) / prediction.deviation_db, 80, 2000))
        counts, edges = np.histogram(energies_db, bins, (low, high))
        densities = counts / (max(energies.size, 1) * (edges[1] - edges[0]))
        return Bars(edges, densities, energies.size, energies.size - energies_db.size)

    def _steady_limits(self, marks: Array) -> tuple[float, float]:
        """Limits around the marks, which stay as they were unless those have moved far."""
        least, most = (marks.min(), marks.max()) if marks.size else (0, 0)
        low, high = self._limits_db
        slack = 2 + (most - least) / 8
        if not (0 < least - low < slack and 0 < high - most < slack):
            self._limits_db = math.floor(least - 0.5), math.ceil(most + 0.5)
        return self._limits_db


def _positive_db(energies: Array) -> Array:
    return 10 * np.log10(energies[np.isfinite(energies) & (energies > 0)], dtype=float)
