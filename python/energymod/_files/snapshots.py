"""Arrange an array from a file as snapshots x antennas, and drop its gaps."""

import logging
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _checks
from .._storage import PathLike
from .arrays import FileArray, read_array
from .arrays.catalogue import shape_text

_log = logging.getLogger("gnuradio.energymod")

# An axis is plainly time when it is this many times the other, or longer than any likely array.
_PLAIN_RATIO = 10
_LARGEST_LIKELY_ARRAY = 1024
_MAX_AXES = 32


def read_snapshots(
    path: PathLike, *, antennas: int | None, antenna_axis: int | None, variable: str | None
) -> NDArray[Any]:
    """The file's array as snapshots x antennas, gaps included. It has `antennas` or more."""
    if antennas is not None:
        antennas = _checks.antennas(antennas)
    if antenna_axis is not None:
        antenna_axis = _checks.integer("antenna_axis", antenna_axis, -_MAX_AXES, _MAX_AXES - 1)
    return _arrange(read_array(path, variable=variable), str(path), antennas, antenna_axis)


def _arrange(
    array: FileArray, name: str, antennas: int | None, antenna_axis: int | None
) -> NDArray[Any]:
    data = array.data
    if array.interleaved or (
        data.shape[1:] in ((), (1,)) and antennas is not None and antenna_axis is None
    ):
        return _deinterleave(array, name, antennas)
    data = np.atleast_1d(data)
    held = f"{name} holds {shape_text(data.shape)} values"
    if antenna_axis is None:
        antenna_axis = _find_axis(array, held, antennas)
        if antenna_axis is None:
            return data.reshape(-1, 1)
    elif not -data.ndim <= antenna_axis < data.ndim:
        raise ValueError(
            f"{held}, so --antenna-axis must be 0 to {data.ndim - 1}, not {antenna_axis}."
        )
    data = np.moveaxis(data, antenna_axis, -1)
    if sum(length > 1 for length in data.shape[:-1]) > 1:
        _log.warning("%s: the other axes are joined into snapshots, the last moving fastest.", held)
    data = data.reshape(-1, data.shape[-1])
    present = data.shape[1]
    if antennas is not None and antennas > present:
        raise ValueError(
            f"{held}: {present} antennas, not {antennas}. Check --antennas and --antenna-axis."
        )
    if antennas is not None and antennas < present:
        _log.warning("%s: using the first %d of its %d antennas.", held, antennas, present)
    return data


def _deinterleave(array: FileArray, name: str, antennas: int | None) -> NDArray[Any]:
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


def _find_axis(array: FileArray, held: str, antennas: int | None) -> int | None:
    """The antenna axis, or None for the series of a single antenna."""
    shape = np.atleast_1d(array.data).shape
    if array.antenna_axis is not None:
        return array.antenna_axis
    if shape.count(antennas) == 1:
        return shape.index(antennas)
    long_axes = sorted(
        (axis for axis in range(len(shape)) if shape[axis] > 1), key=shape.__getitem__
    )
    if len(long_axes) == 2:
        short, long = (shape[axis] for axis in long_axes)
        if long >= _PLAIN_RATIO * short or long > _LARGEST_LIKELY_ARRAY >= 2 * short:
            _log.warning(
                "%s: taking %d as the antennas. --antenna-axis overrides this.", held, short
            )
            return long_axes[0]
    elif len(long_axes) < 2 and max(shape) > _LARGEST_LIKELY_ARRAY and antennas is None:
        _log.warning("%s: taking them as one antenna's. --antennas overrides this.", held)
        return None
    choices = ", ".join(f"{axis} for {length:,} antennas" for axis, length in enumerate(shape))
    alternative = "--antennas or " if antennas is None and len(set(shape)) == len(shape) else ""
    raise ValueError(
        f"{held}, and the antennas' axis is not plain. Give {alternative}--antenna-axis "
        f"({choices})."
    )


def drop_gaps(data: NDArray[Any], name: str) -> NDArray[Any]:
    """Remove antennas that hold nothing, then snapshots with a missing or infinite value."""
    finite = np.isfinite(data)
    alive = finite.any(axis=0)
    if alive.any() and not alive.all():
        dead = ", ".join(map(str, np.flatnonzero(~alive)[:20]))
        _log.warning(
            "%s: dropped the antennas with no values at all (counting from 0: %s).", name, dead
        )
        data, finite = data[:, alive], finite[:, alive]
    whole = finite.all(axis=1)
    if not whole.any():
        raise ValueError(
            f"{name} has a gap in every snapshot. Remove the antennas with the most gaps."
        )
    if whole.all():
        return data
    dropped = f"{np.count_nonzero(~whole):,} of {len(whole):,}"
    _log.warning("%s: dropped %s snapshots, which have gaps.", name, dropped)
    return np.asarray(data[whole])
