# SPDX-License-Identifier: GPL-3.0-or-later
"""Stream data that a stage cannot take."""

import numpy as np

from .._arrays import Array
from .._constellation import bits_per_symbol


class BadItemError(ValueError):
    """Item `index` of the chunk is unusable. The stage's state is as it was before the chunk."""

    def __init__(self, index: int, cause: str) -> None:
        super().__init__(cause)
        self.index = index

    def __reduce__(self) -> tuple[type, tuple[int, str]]:
        return BadItemError, (self.index, str(self))


def bad_energy(energies: Array, index: int) -> BadItemError:
    return BadItemError(
        index,
        f"{energies[index]} is not an energy. Feed this block from the energy detector, and look "
        "for NaN or overflow in the samples before it.",
    )


def require_energies(energies: Array) -> None:
    """Raise unless all are finite and not negative."""
    good = (energies >= 0) & (energies < np.inf)
    if not good.all():
        raise bad_energy(energies, int(np.argmin(good)))


def require_finite(energies: Array) -> None:
    """Raise unless the rows of samples that have these energies are all finite."""
    good = np.isfinite(energies)
    if not good.all():
        raise BadItemError(
            int(np.argmin(good)), "a sample is NaN or too large. Check the blocks before this one."
        )


def require_symbols(symbols: Array, levels: int) -> None:
    """Raise unless all these bytes are symbols of an alphabet of `levels`."""
    if symbols.size and symbols.max() >= levels:
        index = int(np.argmax(symbols >= levels))
        bits = bits_per_symbol(levels + 1) - 1
        raise BadItemError(
            index,
            f"the byte {symbols[index]} is not one of the {levels} symbols 0 to {levels - 1}. "
            f"If these are packed bytes, put Repack Bits (8 to {bits}) before this block.",
        )
