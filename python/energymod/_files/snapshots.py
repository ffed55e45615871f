# SPDX-License-Identifier: GPL-3.0-or-later
"""Read a file's array as snapshots x antennas, and drop its gaps."""

import logging
from dataclasses import replace

import numpy as np

from .. import _checks
from .._arrays import Array
from .._channel.axes import Axes, arrange, linear
from .._storage import PathLike
from .arrays import FileArray, read_array
from .decibels import check_linear

_log = logging.getLogger("gnuradio.energymod")
_FEWEST_SAVED = 64
_QUADRIGA_LAST_AXIS = 3  # of one path in one snapshot, MATLAB saves only axes 0 and 1


def read_snapshots(
    path: PathLike, *, antennas: int | None, antenna_axis: int | None, variable: str | None
) -> Array:
    """The file's array as snapshots x antennas, gaps included. It has `antennas` or more."""
    return read_arranged(path, Axes(antenna_axis=antenna_axis), antennas, variable)


def read_arranged(
    path: PathLike,
    axes: Axes,
    antennas: int | None,
    variable: str | None,
    values: str | None = None,
) -> Array:
    """The file's array as `arrange` lays it out."""
    if antennas is not None:
        antennas = _checks.antennas(antennas)
    given = axes.given()
    array = read_array(path, variable=variable, decibels=values == "db")
    data = np.atleast_1d(array.data)
    if array.interleaved and set(given) - {"antenna_axis"}:
        raise ValueError(f"{path} is raw, so it has no axes to name. Save it as .npy.")
    if array.interleaved or (data.shape[1:] in ((), (1,)) and antennas is not None and not given):
        return linear(_deinterleave(array, str(path), antennas), values)
    named = [axis for each in given.values() for axis in each]
    if array.drops_last_axes and min(named, default=0) >= 0:
        data = data.reshape(
            data.shape + (1,) * (min(max(named, default=0), _QUADRIGA_LAST_AXIS) + 1 - data.ndim)
        )
    if not given and antennas != len(data) and _is_saved_channel(data):
        axes = replace(axes, antenna_axis=1)
    for key, (axis,) in array.axes.given().items():
        if key not in given and axis not in [each % data.ndim for each in named]:
            axes = replace(axes, **{key: axis})  # type: ignore[arg-type]
    if not np.iscomplexobj(data) and values != "db":
        check_linear(data, str(path))
    return arrange(data, axes, values=values, antennas=antennas, file=str(path))


def _is_saved_channel(data: Array) -> bool:
    """Whether this is what `measure` saves: snapshots × antennas, magnitudes of a complex type."""
    if data.ndim != 2 or data.dtype != np.complex64 or data.imag.any():
        return False
    return len(data) >= _FEWEST_SAVED and data.shape[1] < min(10 * len(data), 1025)


def _deinterleave(array: FileArray, name: str, antennas: int | None) -> Array:
    size = array.data.size
    if antennas is None:
        raise ValueError(f"{name} does not say how many antennas it interleaves. Give --antennas.")
    if size % antennas:
        raise ValueError(
            f"{name} holds {size:,} values, which is no whole number of snapshots of {antennas} "
            "antennas. Check --antennas."
        )
    if not array.interleaved and antennas not in (1, size):
        _log.warning("%s has one axis: reading each %d values as one snapshot.", name, antennas)
    return array.data.reshape(-1, antennas)


def drop_gaps(data: Array, name: str) -> Array:
    """Remove antennas that hold nothing, then snapshots with a missing or infinite value."""
    finite = np.isfinite(data).reshape(*data.shape[:2], -1)
    alive = finite.any(axis=(0, 2))
    if alive.any() and not alive.all():
        dead = ", ".join(map(str, np.flatnonzero(~alive)[:20]))
        _log.warning(
            "%s: dropped the antennas with no values at all (counting from 0: %s).", name, dead
        )
        data, finite = data[:, alive], finite[:, alive]
    whole = finite.all(axis=(1, 2))
    if not whole.any():
        raise ValueError(
            f"{name} has a gap in every snapshot. Remove the antennas with the most gaps."
        )
    if whole.all():
        return data
    dropped = f"{np.count_nonzero(~whole):,} of {whole.size:,}"
    _log.warning("%s: dropped %s snapshots, which have gaps.", name, dropped)
    return np.asarray(data[whole])
