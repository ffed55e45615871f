# SPDX-License-Identifier: GPL-3.0-or-later
"""The codebook, its decision regions and its labels, and their file format."""

import copy
import json
import math
from functools import cache, lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _checks, _notebook, _overrides, _storage
from ._arrays import Array, frozen

FORMAT = "energymod-constellation"
FORMAT_VERSION = 1
_FILE_LIMIT = 2**20
# Amplitudes and energies must survive single precision.
_LARGEST = 1e30


@cache
def labels(levels: int) -> Array:
    """The byte symbol of each level: a Gray code for a power of two, else the level's index."""
    index = np.arange(levels)
    return frozen(index ^ (index >> 1) if levels & (levels - 1) == 0 else index, np.uint8)


def bits_per_symbol(levels: int) -> int:
    return (levels - 1).bit_length()


def label_bits(levels: int) -> Array:
    """Each level's label as a row of bits, the most significant first."""
    return bits_of(labels(levels), levels)


def bits_of(symbols: Array, levels: int) -> Array:
    """A row for each symbol time: user by user, and the most significant bit first."""
    bits = _bit_table(bits_per_symbol(levels)).take(symbols, axis=0)
    return bits.reshape(len(bits), math.prod(bits.shape[1:]))


@lru_cache(maxsize=8)
def _bit_table(size: int) -> Array:
    return np.unpackbits(np.arange(256, dtype=np.uint8)[:, None], axis=1)[:, -size:].copy()


def bit_distances(levels: int) -> Array:
    """The number of bits in which the labels of two levels differ."""
    bits = label_bits(levels)
    return np.sum(bits[:, None] != bits[None], axis=2)


def ascending(name: str, values: ArrayLike) -> Array:
    """`values` as a read-only list of finite numbers that rise from zero or above."""
    try:
        array = np.asarray(values)
    except ValueError:
        array = np.asarray(None)
    if array.ndim != 1 or array.dtype.kind not in "iuf":
        raise ValueError(f"{name} must be a flat list of real numbers, not {values!r:.60}.")
    array = frozen(array)
    bad = ~((array >= 0) & (array <= _LARGEST))
    if bad.any():
        raise ValueError(f"{name} must be from 0 to {_LARGEST:g}, but one is {array[bad][0]}.")
    if (falls := np.flatnonzero(np.diff(array) <= 0)).size:
        before, after = array[falls[0] : falls[0] + 2]
        raise ValueError(f"{name} must rise strictly, but {after:g} follows {before:g}.")
    return array


class NoDesignError(ValueError):
    """No constellation meets what was asked."""


class Constellation:
    """Power levels, and the thresholds that divide the received energy between them.

    A constellation does not change. The functions of `design` make good ones.

    Args:
        powers: The L transmit powers (the paper's p_k), ascending. They are used as given, so an
            SNR means what it says only if their mean is 1.
        thresholds: The L − 1 boundaries (c_k) on the mean received energy, with the noise included.
            An energy exactly on one goes to the lower level.
        noise_power: The σ² that the thresholds were placed for.
        method: A label that says where the levels came from. Legends show it.
        design_exponent: The error exponent that the design aimed at, if it had one.

    >>> Constellation(powers=[0, 1, 2, 3], thresholds=[0.6, 1.6, 2.6], noise_power=0.1).labels
    array([0, 1, 3, 2], dtype=uint8)
    """

    def __init__(
        self,
        powers: ArrayLike,
        thresholds: ArrayLike,
        noise_power: float,
        *,
        method: str = "custom",
        design_exponent: float | None = None,
    ) -> None:
        self._powers = ascending("powers", powers)
        self._thresholds = ascending("thresholds", thresholds)
        _checks.integer("The number of powers", self.levels, 2, _checks.MAX_LEVELS)
        if self._thresholds.size != self.levels - 1:
            raise ValueError(
                f"{self.levels} powers need {self.levels - 1} thresholds, not "
                f"{self._thresholds.size}. design.from_powers can place them for you."
            )
        self._noise_power = _checks.number("noise_power", noise_power, 0, _LARGEST)
        self._method = _checks.instance("method", method, str, '"custom"')
        if design_exponent is not None:
            design_exponent = _checks.number("design_exponent", design_exponent, 0, _LARGEST)
        self._design_exponent = design_exponent

    @property
    def powers(self) -> Array:
        """The transmit powers, as a read-only array of L ascending values."""
        return self._powers

    @property
    def thresholds(self) -> Array:
        """The boundaries on received energy, as a read-only array of L − 1 ascending values."""
        return self._thresholds

    @property
    def noise_power(self) -> float:
        """The σ² that the thresholds were placed for."""
        return self._noise_power

    @property
    def method(self) -> str:
        """The label that says where the levels came from."""
        return self._method

    @property
    def design_exponent(self) -> float | None:
        """The error exponent that the design aimed at, or None."""
        return self._design_exponent

    @property
    def levels(self) -> int:
        """The number of levels, L."""
        return self._powers.size

    @property
    def bits_per_symbol(self) -> int:
        """The bits in a label: log2 L, rounded up."""
        return bits_per_symbol(self.levels)

    @property
    def labels(self) -> Array:
        """The byte symbol of each level: a Gray code if L is a power of two, else the index."""
        return labels(self.levels)

    def save(self, path: _storage.PathLike) -> None:
        """Write the constellation as versioned JSON, whole or not at all.

        Args:
            path: The file's name.

        >>> Constellation([0, 2], [0.3], 0.1).save("levels.json")
        """
        content = json.dumps(to_document(self), indent=2).encode() + b"\n"
        if len(content) > _FILE_LIMIT:
            raise ValueError(f"{path} would be too large to load. Use a shorter method label.")
        with _storage.atomic_write(path) as file:
            file.write(content)

    @staticmethod
    def load(path: _storage.PathLike) -> "Constellation":
        """Return the constellation in a file that this release or an earlier one saved.

        Args:
            path: The file's name.

        >>> Constellation([0, 2], [0.3], 0.1).save("levels.json")
        >>> Constellation.load("levels.json").levels
        2
        """
        document = _storage.read_json(path, limit=_FILE_LIMIT)
        try:
            return from_document(document)
        except (TypeError, ValueError) as error:
            raise ValueError(f"{path} is not a usable constellation: {error}") from None

    def __reduce__(self) -> tuple[Any, ...]:
        return from_document, (to_document(self),)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Constellation) and to_document(self) == to_document(other)

    def __hash__(self) -> int:
        return hash((*self._powers, *self._thresholds))

    def __str__(self) -> str:
        """Short, because GRC shows it on the block."""
        return f"{self.levels}-level {self._method}"

    def _repr_html_(self) -> str:
        limits = [*(f"{each:.4g}" for each in self._thresholds), ""]
        powers = (f"{power:.4g}" for power in self._powers)
        rows = zip(self.labels, powers, limits, strict=True)
        table = _notebook.table([("symbol", "power", "threshold above"), *rows], str(self))
        return table + _notebook.levels_picture(self._powers + self._noise_power, self._thresholds)

    def __repr__(self) -> str:
        return (
            f"Constellation(powers={self._powers.tolist()}, "
            f"thresholds={self._thresholds.tolist()}, "
            f"noise_power={self._noise_power}, method={self._method!r}, "
            f"design_exponent={self._design_exponent})"
        )


def checked(constellation: object) -> Constellation:
    kept = _checks.instance(
        "constellation", constellation, Constellation, "design.exact(4, channel)"
    )
    if type(kept) is not Constellation:
        # Modulators and theory use the Gray labels, whatever a subclass says.
        changed = _overrides.overridden(type(kept), Constellation) & {"labels", "bits_per_symbol"}
        _overrides.refuse(type(kept), changed, "Define points in a subclass of Scheme instead.")
    return kept


def with_thresholds(like: Constellation, thresholds: Array, noise_power: float) -> Constellation:
    """The same levels, of the same class."""
    twin = copy.copy(like)
    twin._thresholds, twin._noise_power = ascending("thresholds", thresholds), noise_power
    return twin


def to_document(constellation: Constellation) -> dict[str, Any]:
    return {
        "format": FORMAT,
        "version": FORMAT_VERSION,
        "method": constellation.method,
        "powers": constellation.powers.tolist(),
        "thresholds": constellation.thresholds.tolist(),
        "noise_power": constellation.noise_power,
        "design_exponent": constellation.design_exponent,
    }


def from_document(document: object) -> Constellation:
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise ValueError(f'it lacks "format": "{FORMAT}". Make one with energymod design --output.')
    for key in ("version", "powers", "thresholds", "noise_power"):
        if key not in document:
            raise ValueError(f'it lacks "{key}".')
    _checks.format_version(document["version"], FORMAT_VERSION)
    return Constellation(
        document["powers"],
        document["thresholds"],
        document["noise_power"],
        method=document.get("method", "custom"),
        design_exponent=document.get("design_exponent"),
    )
