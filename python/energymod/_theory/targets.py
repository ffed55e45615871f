"""The least antenna count or SNR that reaches an error rate."""

import math
from collections.abc import Callable
from functools import cache

import numpy as np

from .. import _channel, _checks
from .._channel import Channel
from .._constellation import Constellation, NoDesignError
from .._roots import rising_root
from . import errors


class UnreachableError(ValueError):
    """No antenna count or SNR gives the target. `floor` is the least error rate found."""

    floor: float = 1.0

    def __init__(self, message: str, floor: float) -> None:
        super().__init__(message, floor)
        self.floor = floor

    def __str__(self) -> str:
        return str(self.args[0])


def min_antennas(
    constellation: Constellation | Callable[[int], Constellation],
    channel: Channel,
    *,
    ser: float | None = None,
    ber: float | None = None,
    samples_per_symbol: int = 1,
) -> int:
    """The fewest antennas at which the exact `ser` or `ber` is at most the given one.

    `constellation` may be a function of the antenna count, for designs that depend on it.
    Raises UnreachableError if the error rate has a floor above the target.

    >>> channel = Channel(Rayleigh(), snr_db=10)
    >>> min_antennas(design.exact(4, channel), channel, ber=1e-3)
    29
    """
    name, measure, target = _target(ser, ber)

    def error_rate(antennas: int) -> float:
        used = constellation(antennas) if callable(constellation) else constellation
        return measure(used, channel, antennas, samples_per_symbol=samples_per_symbol)

    fewest, most = _channel.antenna_range(_channel.checked(channel))
    return fewest_antennas(error_rate, name, target, fewest, most)


def fewest_antennas(
    error_rate: Callable[[int], float], name: str, target: float, fewest: int, most: int
) -> int:
    """The first count from `fewest` to `most` at which `error_rate` is at most `target`."""
    rate = cache(error_rate)
    low, high, floor = fewest - 1, fewest, 1.0
    while rate(high) > target:
        floor = min(floor, rate(high))
        if high == most:
            raise UnreachableError(
                f"No count up to {most:,} antennas reaches {name} {target:g}: the least found is "
                f"{floor:.3g}. Design for this channel, or use fewer levels or a higher SNR.",
                floor,
            )
        low, high = high, min(2 * high, most)
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if rate(middle) > target else (low, middle)
    return high


def min_snr_db(
    constellation: Constellation | Callable[[Channel], Constellation],
    channel: Channel,
    antennas: int,
    *,
    ser: float | None = None,
    ber: float | None = None,
    samples_per_symbol: int = 1,
) -> float:
    """The least SNR, from −40 to 80 dB, at which the exact `ser` or `ber` is at most the given one.

    The SNR of `channel` is ignored. `constellation` may be a function of the channel, which then
    redesigns at each SNR; a fixed one keeps its thresholds, so too high an SNR harms it too.
    Raises UnreachableError if the error rate has a floor above the target.
    """
    from scipy.optimize import minimize_scalar

    name, measure, target = _target(ser, ber)
    _channel.checked(channel)

    def excess(snr_db: float) -> float:
        link = _channel.at_snr(channel, snr_db)
        try:
            used = constellation(link) if callable(constellation) else constellation
        except NoDesignError:
            return -math.log(target)
        rate = measure(used, link, antennas, samples_per_symbol=samples_per_symbol)
        return math.log(max(rate, 1e-320) / target)

    grid = np.arange(-40.0, 81.0, 5.0).tolist()
    if isinstance(constellation, Constellation) and 1e-8 < constellation.noise_power < 1e4:
        grid = sorted([*grid, -10 * math.log10(constellation.noise_power)])
    values: list[float] = []
    for snr_db in grid:
        values.append(excess(snr_db))
        if values[-1] <= 0:
            break
    best = int(np.argmin(values))
    if best == 0 and values[0] <= 0:
        return grid[0]
    start, enough = grid[max(best - 1, 0)], grid[best]
    if values[best] > 0:  # The dip may lie between two points of the grid.
        dip = minimize_scalar(
            excess, bounds=(start, grid[min(best + 1, len(grid) - 1)]), method="bounded"
        )
        if dip.fun > 0:
            floor = target * math.exp(min(dip.fun, values[best]))
            raise UnreachableError(
                f"No SNR reaches {name} {target:g} with {antennas} antennas: the error rate has a "
                f"floor of {floor:.3g}. Use more antennas or fewer levels.",
                floor,
            )
        enough = float(dip.x)
    return rising_root(lambda snr_db: -excess(snr_db), start, enough - start, 1e-6, enough - start)


def _target(ser: float | None, ber: float | None) -> tuple[str, Callable[..., float], float]:
    if (ser is None) == (ber is None):
        raise ValueError("Give one target: either ser or ber, such as ber=1e-3.")
    if ser is None:
        return "BER", errors.ber, _checks.number("ber", ber, 1e-300, 1)
    return "SER", errors.ser, _checks.number("ser", ser, 1e-300, 1)
