# SPDX-License-Identifier: GPL-3.0-or-later
"""A measured channel, replayed."""

import hashlib
import logging
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._arrays import Array, frozen
from .axes import Axes, arrange
from .fading import Draws, Fading
from .law import GainLaw, empirical_law

VALUES = ("power", "magnitude", "db")
_log = logging.getLogger("gnuradio.energymod")


class Measured(Fading):
    """Snapshots of a real array, replayed in order and from the start again at their end.

    The whole array is scaled once, so differences between antennas and between snapshots are kept.
    Its mean power is then 1 for each antenna and subcarrier, or for each antenna's taps together.
    A link with fewer antennas than were measured uses the first ones.

    Axes count from 0 in the array as it is given. An unnamed axis of two signed real numbers is
    taken as I and Q. Whatever is inferred or dropped is logged to `gnuradio.energymod`.

    Args:
        h: The gains: snapshots × antennas, or any layout that the other arguments describe.
        values: "power" if the array holds |h|², "magnitude" if |h|, or "db" if either is in
            decibels. By default it is h itself.
        antenna_axis: The axis of the receive antennas.
        subcarrier_axis: The axis of a frequency response. Null subcarriers are dropped.
        tap_axis: The axis of an impulse response, a sample apart. A leading delay is dropped.
        sum_axis: One or more axes whose gains add up, as paths do in a narrow band.
        snapshot_axis: One or more axes that the snapshots run over, the last moving fastest.
            By default these are all the axes that remain.
        pick: The one index to keep of each of some axes, as {axis: index}.

    >>> coeff = np.ones((16, 2, 8, 100), complex)  # antennas × transmitters × paths × time
    >>> Measured(coeff, antenna_axis=0, pick={1: 0}, sum_axis=2)
    Measured(100 snapshots × 16 antennas)
    """

    def __init__(
        self,
        h: ArrayLike,
        *,
        values: str | None = None,
        antenna_axis: int | None = None,
        subcarrier_axis: int | None = None,
        tap_axis: int | None = None,
        sum_axis: int | Sequence[int] | None = None,
        snapshot_axis: int | Sequence[int] | None = None,
        pick: Mapping[int, int] | None = None,
    ) -> None:
        axes = Axes(
            antenna_axis=antenna_axis,
            subcarrier_axis=subcarrier_axis,
            tap_axis=tap_axis,
            sum_axis=sum_axis,
            snapshot_axis=snapshot_axis,
            pick=pick,
        )
        if values is not None:
            values = _checks.choice("values", values, VALUES)
        self._scale(_arranged(np.asarray(h), axes, values), values, tap_axis is not None)

    def _scale(self, array: Array, values: str | None, has_taps: bool) -> None:
        gains = _checked_gains(array, values)
        self._has_phase, self._has_taps = gains.dtype.kind == "c", has_taps
        gains = gains / np.abs(gains).max()
        power = np.mean(np.abs(gains) ** 2) * (gains.shape[2] if has_taps else 1)
        self._h = frozen(gains / np.sqrt(power), np.complex64)

    @property
    def h(self) -> Array:
        """The scaled gains: snapshots × antennas, and × subcarriers or taps if it has them."""
        return self._h

    @property
    def snapshots(self) -> int:
        """How many snapshots there are before the replay starts again."""
        return self._h.shape[0]

    @property
    def antennas(self) -> int:
        """How many antennas were measured."""
        return self._h.shape[1]

    @property
    def subcarriers(self) -> int | None:
        """How many subcarriers there are, without the null ones; None without such an axis."""
        return self._h.shape[2] if self._h.ndim == 3 and not self._has_taps else None

    @property
    def taps(self) -> int | None:
        """How many taps each impulse response has; None without such an axis."""
        return self._h.shape[2] if self._has_taps else None

    def sample(self, rng: np.random.Generator, shape: tuple[int, int]) -> Array:
        """Return gains drawn at random from all the measured ones; of taps, their joint magnitude.

        Args:
            rng: The generator to draw with.
            shape: The shape of the result, draws × antennas.
        """
        gains = np.sqrt(powers(self)).astype(np.complex64) if self._has_taps else self._h
        return rng.choice(gains.reshape(-1), shape)

    def log_mgf(self, s: Array) -> Array:
        """Return ln E exp(s|h|²) over all the measured gains.

        Args:
            s: Real or complex values, in an array of any shape.
        """
        return self._law.log_mgf(s)

    @property
    def fourth_moment(self) -> float:
        """E|h|⁴ over all the measured gains."""
        each = powers(self)
        return max(float(np.mean(each**2) / np.mean(each) ** 2), 1.0)

    def _check(self) -> None:
        """The constructor has scaled the gains."""

    def _gains(self, antennas: int) -> Array:
        return array_gains(self, antennas)

    @cached_property
    def _law(self) -> GainLaw:
        each = powers(self).ravel()
        return empirical_law(each / each.mean(), 1)

    @cached_property
    def _digest(self) -> str:
        kind = f"{self._h.shape}{self._has_phase}{'taps' if self._has_taps else ''}"
        return hashlib.sha256(kind.encode() + self._h.data).hexdigest()

    def _draws(self, seed: int, antennas: int) -> Draws:
        h = spread_over(self, 1).h if self.subcarriers else self._h
        gains = np.ascontiguousarray(h[:, :antennas])
        return lambda first, count: gains.take(np.arange(first, first + count) % len(gains), axis=0)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Measured) and self._digest == other._digest

    def __hash__(self) -> int:
        return hash(self._digest)

    def __repr__(self) -> str:
        names = ("snapshots", "antennas", "taps" if self._has_taps else "subcarriers")
        sizes = (f"{size} {name}" for size, name in zip(self._h.shape, names, strict=False))
        return f"Measured({' × '.join(sizes)})"


def from_arranged(array: Array, values: str | None, *, has_taps: bool) -> Measured:
    """The measurement of an array that `arrange` has laid out."""
    measured = Measured.__new__(Measured)
    measured._scale(array, values, has_taps)
    return measured


def part_of(
    measured: Measured, snapshots: slice | Array, antennas: int | None = None, *, gain: float = 1
) -> Measured:
    """Some of the snapshots, of the first antennas, at `gain` times their power in the whole."""
    return with_gains(
        measured, measured.h[snapshots, :antennas] * gain**0.5, has_taps=measured._has_taps
    )


def spread_over(measured: Measured, spread: int, antennas: int | None = None) -> Measured:
    """The flat channel that a symbol meets on `spread` subcarriers, evenly spaced across the band.

    There are G = subcarriers // spread groups, and group g holds subcarriers g, g + G, g + 2G…
    Row t·G + g of the result is group g of snapshot t. Column a·spread + k is antenna a on that
    group's subcarrier k. The gains keep their scale, though some subcarriers may be left over.
    """
    if measured.subcarriers is None:
        raise ValueError(f"{measured!r} has no subcarriers. Name their axis: --subcarrier-axis.")
    spread = _checks.integer("spread", spread, 1, measured.subcarriers)
    groups = measured.subcarriers // spread
    h = measured.h[:, :antennas, : groups * spread]
    branches = _checks.integer("antennas × spread", h.shape[1] * spread, 1, _checks.MAX_ANTENNAS)
    flat = h.reshape(len(h), branches, groups).transpose(0, 2, 1).reshape(-1, branches)
    return with_gains(measured, flat)


def digest(measured: Measured) -> str:
    """A SHA-256, in hexadecimal, that differs between any two measurements that are not equal."""
    return measured._digest


def has_phase(measured: Measured) -> bool:
    """Whether complex gains were measured, and not only powers or magnitudes."""
    return measured._has_phase


def powers(measured: Measured, antennas: int | None = None) -> Array:
    """|h|² of the first antennas, a column each. Taps are summed; each subcarrier is a row."""
    h = (spread_over(measured, 1) if measured.subcarriers else measured).h
    each = np.abs(h[:, :antennas].astype(complex)) ** 2
    return each.sum(axis=2) if measured.taps else each


def array_gains(measured: Measured, antennas: int) -> Array:
    """‖h‖²/n of each row of `powers`."""
    return powers(measured, antennas).mean(axis=1)


def with_gains(like: Measured, h: Array, *, has_taps: bool = False) -> Measured:
    """Gains that were derived from a measurement, at the scale that they have."""
    measured = Measured.__new__(Measured)
    measured._has_phase, measured._has_taps = like._has_phase, has_taps
    measured._h = frozen(h, np.complex64)
    return measured


def _arranged(array: Array, axes: Axes, values: str | None) -> Array:
    given = axes.given()
    if array.dtype.kind not in "iufc" or array.ndim < (1 if given else 2) or array.size == 0:
        raise ValueError(
            f"h must be numbers laid out as snapshots × antennas, not {array.dtype} of shape "
            f"{array.shape}. load_channel reads a file."
        )
    band = [axis for key in ("subcarrier_axis", "tap_axis") for axis in given.pop(key, [])]
    if not given and (array.ndim, band) in ((2, []), (3, [2]), (3, [-1])):  # as `Measured.h` is
        axes = replace(axes, antenna_axis=1)
        if array.shape[1] > max(4 * array.shape[0], 1024):
            shape = array.shape[:2]
            _log.warning("Taking h as %d snapshots of %d antennas. Transpose it if not.", *shape)
    return arrange(array, axes, values=values)


def _checked_gains(array: Array, values: str | None) -> Array:
    _checks.integer(
        "The number of antennas (columns) in h", array.shape[1], 1, _checks.MAX_ANTENNAS
    )
    if not np.isfinite(array).all():
        row = np.argwhere(~np.isfinite(array))[0, 0]
        raise ValueError(f"Snapshot {row} of h holds NaN or infinity. Drop such rows first.")
    if not array.any():
        raise ValueError("h is all zeros, so it cannot be scaled to unit power.")
    array = array.astype(np.result_type(array.dtype, np.float64))
    if values is None:
        if array.dtype.kind != "c":
            _log.warning(
                'Taking the real array as h itself. Give values="power" if it holds |h|², or '
                'values="magnitude" to confirm |h|, or values="db" for decibels.'
            )
        return array
    if array.imag.any() or array.real.min() < 0:
        raise ValueError(
            f"h holds complex or negative numbers, which cannot be a {values}. Leave values out "
            'for complex gains, or give values="db" for decibels.'
        )
    return np.sqrt(array.real) if values == "power" else array.real
