"""A measured channel, replayed."""

import hashlib
import logging
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._arrays import Array, frozen
from .fading import Draws, Fading
from .law import GainLaw, empirical_law

VALUES = ("power", "magnitude")
_log = logging.getLogger("gnuradio.energymod")


class Measured(Fading):
    """Snapshots of a real array, replayed in order and from the start again at their end.

    Args:
        h: gains, snapshots × antennas. The whole array is scaled once to unit mean power, so
            differences between antennas and between snapshots are kept.
        values: "power" if the array holds |h|², "magnitude" if |h|; by default it is h itself.

    A link with fewer antennas than were measured uses the first ones.
    """

    def __init__(self, h: ArrayLike, *, values: str | None = None) -> None:
        gains = _checked_gains(np.asarray(h), values)
        self._has_phase = gains.dtype.kind == "c"
        gains = gains / np.abs(gains).max()
        self._h = frozen(gains / np.sqrt(np.mean(np.abs(gains) ** 2)), np.complex64)

    @property
    def h(self) -> Array:
        """The scaled gains, snapshots × antennas."""
        return self._h

    @property
    def snapshots(self) -> int:
        return self._h.shape[0]

    @property
    def antennas(self) -> int:
        return self._h.shape[1]

    def sample(self, rng: np.random.Generator, shape: tuple[int, int]) -> Array:
        return rng.choice(self._h.reshape(-1), shape)

    def log_mgf(self, s: Array) -> Array:
        return self._law.log_mgf(s)

    @property
    def fourth_moment(self) -> float:
        powers = self._powers(self.antennas)
        return max(float(np.mean(powers**2) / np.mean(powers) ** 2), 1.0)

    def _check(self) -> None:
        """The constructor has scaled the gains."""

    def _powers(self, antennas: int) -> Array:
        return np.abs(self._h[:, :antennas].astype(complex)) ** 2

    def _gains(self, antennas: int) -> Array:
        """‖h‖²/n of each snapshot."""
        return self._powers(antennas).mean(axis=1)

    @cached_property
    def _law(self) -> GainLaw:
        powers = self._powers(self.antennas).ravel()
        return empirical_law(powers / powers.mean(), 1)

    @cached_property
    def _digest(self) -> str:
        return hashlib.sha256(
            f"{self._h.shape}{self._has_phase}".encode() + self._h.data
        ).hexdigest()

    def _draws(self, seed: int, antennas: int) -> Draws:
        gains = np.ascontiguousarray(self._h[:, :antennas])
        return lambda first, count: gains[np.arange(first, first + count) % self.snapshots]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Measured) and self._digest == other._digest

    def __hash__(self) -> int:
        return hash(self._digest)

    def __repr__(self) -> str:
        return f"Measured({self.snapshots} snapshots × {self.antennas} antennas)"


def _checked_gains(array: Array, values: str | None) -> Array:
    if array.dtype.kind not in "iufc" or array.ndim != 2 or array.size == 0:
        raise ValueError(
            f"h must be numbers laid out as snapshots × antennas, not {array.dtype} of shape "
            f"{array.shape}. load_channel reads a file."
        )
    _checks.integer(
        "The number of antennas (columns) in h", array.shape[1], 1, _checks.MAX_ANTENNAS
    )
    if not np.isfinite(array).all():
        row = np.flatnonzero(~np.isfinite(array).all(axis=1))[0]
        raise ValueError(f"Snapshot {row} of h holds NaN or infinity. Drop such rows first.")
    if not array.any():
        raise ValueError("h is all zeros, so it cannot be scaled to unit power.")
    array = array.astype(np.result_type(array.dtype, np.float64))
    if array.shape[1] > max(4 * array.shape[0], 1024):
        _log.warning("Taking h as %d snapshots of %d antennas. Transpose it if not.", *array.shape)
    if values is None:
        if array.dtype.kind != "c":
            _log.warning(
                'Taking the real array as h itself. Give values="power" if it holds |h|², or '
                'values="magnitude" to confirm |h|; decibels must be made linear first.'
            )
        return array
    values = _checks.choice("values", values, VALUES)
    if array.imag.any() or array.real.min() < 0:
        raise ValueError(
            f"h holds complex or negative numbers, which cannot be a {values}. Leave values out "
            "for complex gains, and convert decibels to linear first."
        )
    return np.sqrt(array.real) if values == "power" else array.real
