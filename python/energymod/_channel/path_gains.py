# SPDX-License-Identifier: GPL-3.0-or-later
"""Unequal mean path gains: of users, and of the antennas of a distributed array."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from .. import _checks
from .._arrays import Array, floats
from .channel import Channel, correlation_model, gaussian_powers
from .correlation import Correlation


def checked_gains_db(name: str, fewest: int, most: int, value: object) -> tuple[float, ...]:
    """A list of gains in dB, or the same as text such as "0,-6"."""
    refusal = f"{name} must be a list of gains in dB, such as 0,-6, not {value!r:.60}."
    if isinstance(value, str):
        try:
            value = [float(part) for part in re.split(r"[,\s]+", value.replace("−", "-").strip())]
        except ValueError:
            raise ValueError(refusal) from None
    value = value.tolist() if isinstance(value, np.ndarray) else value
    if not isinstance(value, Iterable) or isinstance(value, bytes | dict | set):
        raise TypeError(refusal)
    limit = _checks.MAX_SNR_DB
    gains = tuple(_checks.number(f"Each of {name}", gain, -limit, limit) for gain in value)
    _checks.integer(f"The number of {name}", len(gains), fewest, most)
    return gains


def powers(gains_db: tuple[float, ...] | None, count: int = 1) -> Array:
    """Power gains. Without any, `count` of 1."""
    return np.ones(count) if gains_db is None else 10 ** (np.array(gains_db) / 10)


@dataclass(frozen=True)
class _Unequal(Correlation):
    """D·R·D, where R is that of antennas with equal gains, and D holds their amplitudes."""

    equal: Correlation | None
    shares: tuple[float, ...]
    """The antennas' powers, with a mean of 1."""

    @property
    def _antennas(self) -> int:
        return len(self.shares)

    def _matrix(self, antennas: int) -> Array:
        equal = np.eye(antennas) if self.equal is None else self.equal._matrix(antennas)
        return equal * np.sqrt(np.outer(self.shares, self.shares))

    def _line_of_sight(self, antennas: int) -> Array:
        return np.sqrt(self.shares) * (self.equal._line_of_sight(antennas) if self.equal else 1)

    def _decompose(self, antennas: int) -> tuple[Array, Array]:
        if self.equal is None:
            return np.array(self.shares), np.eye(antennas)
        return super()._decompose(antennas)

    def __repr__(self) -> str:
        return f"<{len(self.shares)} antennas of unequal gain>"


def mean_gain(channel: Channel, gains_db: tuple[float, ...]) -> float:
    """The array's mean power gain. A covariance may itself give the antennas unequal powers."""
    model = correlation_model(channel)
    own = np.diag(model._matrix(len(gains_db))).real if model and model._antennas else 1
    return float(np.mean(powers(gains_db) * own))


def at_unit_gain(
    channel: Channel, gains_db: tuple[float, ...], gain: float
) -> tuple[Channel, bool]:
    """The channel that is seen once the samples are divided by the root of the mean `gain`.

    The flag says whether its law is exact. Where no Channel has that law, the antennas are taken
    to be equal.
    """
    model, snr_db = correlation_model(channel), channel.snr_db + 10 * math.log10(gain)
    _checks.number("snr_db plus the mean of antenna_gains_db", snr_db, -100, 100)
    is_exact = len(set(gains_db)) == 1
    if (
        not is_exact
        and gaussian_powers(channel)
        and len(gains_db) <= _checks.MAX_CORRELATED_ANTENNAS
    ):
        model, is_exact = _Unequal(model, tuple(floats(powers(gains_db) / gain))), True
    return Channel(channel.fading, snr_db, correlation=model), is_exact  # type: ignore[arg-type]
