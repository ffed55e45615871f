# SPDX-License-Identifier: GPL-3.0-or-later
"""The least antenna count or SNR that reaches an error rate."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from .. import _channel, _checks
from .._arrays import floats
from .._channel import Channel, Measured
from .._channel.front_end import DEFAULT_HEADROOM_DB
from .._constellation import Constellation, NoDesignError
from . import errors
from .search import first_reaching

_LOWEST_SNR_DB, _HIGHEST_SNR_DB = -40.0, 80.0
_JAGGED_COUNTS = 512


class UnreachableError(ValueError):
    """No antenna count or SNR gives the target error rate.

    Args:
        message: What was asked, and what would help.
        floor: The least error rate over the whole range that was searched. It is kept as `floor`.

    >>> channel = Channel(Rayleigh(), snr_db=7.7)
    >>> try:
    ...     min_antennas(design.exact(4, Channel(Rayleigh(), snr_db=10)), channel, ser=0.1)
    ... except UnreachableError as error:
    ...     print(f"{error.floor:.4f}")
    0.1330
    """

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
    adc_bits: int | None = None,
    adc_headroom_db: float = DEFAULT_HEADROOM_DB,
    taps: Sequence[float] | str | None = None,
) -> int:
    """Return the fewest antennas at which the energy receiver's exact error rate meets a target.

    A larger array need not meet the target too. With thresholds made for another SNR the rate
    falls and then rises again, and each measured antenna may help or harm. Every count of a
    measured channel is therefore tried in turn, as is every count up to 512 behind a quantiser.

    Args:
        constellation: The levels and thresholds, or a function that designs them for a count.
        channel: The fading, SNR and correlation.
        ser: The target symbol error rate. Give this or `ber`.
        ber: The target bit error rate.
        samples_per_symbol: The samples that the receiver averages for each symbol.
        adc_bits: The bits of a uniform mid-rise quantiser on I and on Q, or None for none.
        adc_headroom_db: How far its full scale lies above the rms of I at the mean received power.
        taps: The mean powers at delays of 0, 1, 2… samples, or "exponential:RMS_SAMPLES". A
            measured channel brings its own.

    Raises:
        UnreachableError: No count meets the target. Its `floor` is the least rate of any count.
        NoExactRateError: The link has no exact rate, as for `ser`.

    >>> channel = Channel(Rayleigh(), snr_db=10)
    >>> min_antennas(design.exact(4, channel), channel, ber=1e-3)
    29
    """
    name, measure, target = _target(ser, ber)
    measure = partial(
        measure,
        samples_per_symbol=samples_per_symbol,
        taps=taps,
        adc_bits=adc_bits,
        adc_headroom_db=adc_headroom_db,
    )

    def error_rate(antennas: int) -> float:
        used = constellation(antennas) if callable(constellation) else constellation
        return measure(used, channel, antennas)

    fewest, most = _channel.antenna_range(_channel.checked(channel))
    # A fixed threshold meets a quantiser's lattice of energies differently at each count.
    jagged_to = _JAGGED_COUNTS if adc_bits and not callable(constellation) else 0
    if isinstance(channel.fading, Measured):
        jagged_to = most
    return fewest_antennas(error_rate, name, target, fewest, most, jagged_to=jagged_to)


def fewest_antennas(
    error_rate: Callable[[int], float],
    name: str,
    target: float,
    fewest: int,
    most: int,
    *,
    jagged_to: int = 0,
) -> int:
    """The first count from `fewest` to `most` at which `error_rate` is at most `target`.

    The rate may fall and rise. Every count up to `jagged_to` is tried; beyond, it must be smooth.
    """
    counts = [fewest]
    while counts[-1] < most:
        step = 1 if counts[-1] < jagged_to else counts[-1]
        # The last count but one shows whether a dip lies just before the end.
        counts.append(max(min(counts[-1] + step, most - 1), counts[-1] + 1))
    count, rate = first_reaching(lambda n: error_rate(int(n)), target, counts, whole=True)
    if rate > target:
        raise UnreachableError(
            f"No count up to {most:,} antennas reaches {name} {target:g}: the least is {rate:.4g}, "
            f"with {count:,}. Design for this channel, or use fewer levels or a higher SNR.",
            rate,
        )
    return int(count)


def min_snr_db(
    constellation: Constellation | Callable[[Channel], Constellation],
    channel: Channel,
    antennas: int,
    *,
    ser: float | None = None,
    ber: float | None = None,
    samples_per_symbol: int = 1,
    adc_bits: int | None = None,
    adc_headroom_db: float = DEFAULT_HEADROOM_DB,
    taps: Sequence[float] | str | None = None,
) -> float:
    """Return the least SNR in dB, from −40 to 80, at which the exact error rate meets a target.

    A fixed constellation keeps its thresholds, so too high an SNR harms it as too low a one does.

    Args:
        constellation: The levels and thresholds, or a function that designs them for a channel.
        channel: The fading and correlation. Its own SNR is ignored.
        antennas: The number of receive antennas.
        ser: The target symbol error rate. Give this or `ber`.
        ber: The target bit error rate.
        samples_per_symbol: The samples that the receiver averages for each symbol.
        adc_bits: The bits of a uniform mid-rise quantiser on I and on Q, or None for none.
        adc_headroom_db: How far its full scale lies above the rms of I at the mean received power.
        taps: The mean powers at delays of 0, 1, 2… samples, or "exponential:RMS_SAMPLES". A
            measured channel brings its own.

    Raises:
        UnreachableError: No SNR meets the target. Its `floor` is the least rate at any SNR.
        NoExactRateError: The link has no exact rate, as for `ser`.

    >>> channel = Channel(Rayleigh(), snr_db=0)
    >>> round(min_snr_db(lambda at: design.exact(4, at), channel, antennas=64, ser=1e-3), 1)
    5.9
    """
    name, measure, target = _target(ser, ber)
    measure = partial(
        measure,
        samples_per_symbol=samples_per_symbol,
        taps=taps,
        adc_bits=adc_bits,
        adc_headroom_db=adc_headroom_db,
    )
    _channel.checked(channel)

    def error_rate(snr_db: float) -> float:
        link = _channel.at_snr(channel, snr_db)
        try:
            used = constellation(link) if callable(constellation) else constellation
        except NoDesignError:
            return 1.0
        return measure(used, link, antennas)

    grid = floats(np.arange(_LOWEST_SNR_DB, _HIGHEST_SNR_DB + 1, 5))
    if isinstance(constellation, Constellation):
        grid = sorted({*grid, *_favoured_snrs_db(constellation)})
    snr_db, rate = first_reaching(error_rate, target, grid, whole=False)
    if rate > target:
        raise UnreachableError(
            f"No SNR reaches {name} {target:g} with {antennas} antennas: the error rate has a "
            f"floor of {rate:.4g}, at {snr_db:.1f} dB. Use more antennas or fewer levels.",
            rate,
        )
    return snr_db


def _favoured_snrs_db(constellation: Constellation) -> list[float]:
    """The ends and middle of each range of SNR in which an endless array's errors dip.

    A level is right while the noise power keeps its mean energy between its thresholds, so a
    large array's dips can be narrower than any fixed grid.
    """
    powers, thresholds = constellation.powers, constellation.thresholds
    enters, leaves = np.append(0, thresholds) - powers, np.append(thresholds, np.inf) - powers
    extremes = 10 ** (-_HIGHEST_SNR_DB / 10), 10 ** (-_LOWEST_SNR_DB / 10)
    edges = np.unique(np.clip([*enters, *leaves], *extremes))
    middles = (edges[:-1] + edges[1:])[:, None] / 2
    right = np.pad(np.sum((enters < middles) & (middles < leaves), axis=1), 1)
    dips = (right[1:-1] >= right[:-2]) & (right[1:-1] >= right[2:])
    noise_powers = np.concatenate([edges[:-1][dips], middles[dips, 0], edges[1:][dips]])
    return floats(np.round(-10 * np.log10(noise_powers), 9))


def _target(ser: float | None, ber: float | None) -> tuple[str, Callable[..., float], float]:
    if (ser is None) == (ber is None):
        raise ValueError("Give one target: either ser or ber, such as ber=1e-3.")
    if ser is None:
        return "BER", errors.ber, _checks.number("ber", ber, 1e-300, 1)
    return "SER", errors.ser, _checks.number("ser", ser, 1e-300, 1)
