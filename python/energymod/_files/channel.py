# SPDX-License-Identifier: GPL-3.0-or-later
"""Measured channels and covariance matrices from users' files."""

import logging
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _checks
from .._channel import Measured
from .._channel.axes import Axes, shape_text
from .._channel.measured import VALUES, from_arranged, powers
from .._channel.nulls import runs_text
from .._storage import PathLike
from .arrays import read_array
from .snapshots import drop_gaps, read_arranged

_log = logging.getLogger("gnuradio.energymod")
_WIDEST_SPREAD = 1e4
_FEWEST_SNAPSHOTS = 10


def load_channel(
    path: PathLike,
    *,
    values: str | None = None,
    antennas: int | None = None,
    antenna_axis: int | None = None,
    subcarrier_axis: int | None = None,
    tap_axis: int | None = None,
    sum_axis: int | Sequence[int] | None = None,
    snapshot_axis: int | Sequence[int] | None = None,
    pick: Mapping[int, int] | None = None,
    variable: str | None = None,
) -> Measured:
    """Read a measured channel from a .npy, .npz, .mat, HDF5, text or raw complex64 file.

    Axes count from 0, in the order that NumPy or MATLAB shows them. An unnamed axis of two signed
    real numbers is taken as I and Q. Snapshots with gaps are dropped. That, and whatever is
    inferred of the layout, is logged as a warning to the logger `gnuradio.energymod`.

    Args:
        path: The file.
        values: "power", "magnitude" or "db": what a real-valued file holds.
        antennas: How many the link uses, which helps to find their axis. All are returned.
        antenna_axis: The axis of the receive antennas. In a table, 0 means one row an antenna.
        subcarrier_axis: The axis of a frequency response. Null subcarriers are dropped.
        tap_axis: The axis of an impulse response, a sample apart. A leading delay is dropped.
        sum_axis: One or more axes whose gains add up, as paths do in a narrow band.
        snapshot_axis: One or more axes that the snapshots run over, the last moving fastest.
            By default these are all the axes that remain.
        pick: The one index to keep of each of some axes, as {axis: index}.
        variable: Which array of the file to read; `name.field` for a field of a struct, and
            `a+b` for a real and an imaginary part.

    Returns:
        The measurement, which is a fading model for a `Channel`.

    Raises:
        ValueError: The file is damaged, too large or ambiguous. The message names the way out.

    >>> import tempfile
    >>> with tempfile.NamedTemporaryFile(suffix=".npy") as file:
    ...     np.save(file.name, np.ones((500, 30, 4), complex))
    ...     load_channel(file.name, subcarrier_axis=1, antenna_axis=2)
    Measured(500 snapshots × 4 antennas × 30 subcarriers)
    """
    if values is not None:
        values = _checks.choice("values", values, VALUES)
    axes = Axes(
        antenna_axis=antenna_axis,
        subcarrier_axis=subcarrier_axis,
        tap_axis=tap_axis,
        sum_axis=sum_axis,
        snapshot_axis=snapshot_axis,
        pick=pick,
    )
    data = drop_gaps(read_arranged(path, axes, antennas, variable, values), str(path))
    if np.iscomplexobj(data) and values is not None:
        if data.imag.any():
            raise ValueError(
                f"{path} holds complex gains, which are no {values}s. Leave out --values."
            )
        data = data.real
    if not np.iscomplexobj(data):
        _check_real(data, path, values)
    silent = np.count_nonzero(~data.reshape(len(data), -1).any(axis=1))
    if silent == len(data):
        raise ValueError(f"{path} holds only zeros.")
    if silent and data.shape[1] > 1:
        _log.warning(
            "%s: kept %d snapshots that are all zero. If they are gaps, write NaN.", path, silent
        )
    _warn_of_constant_antennas(data, path)
    try:
        measured = from_arranged(data, values, has_taps=tap_axis is not None)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    means = powers(measured).mean(axis=0)
    if np.median(means) * _WIDEST_SPREAD < means.max():
        _log.warning(
            "%s: antenna %d (from 0) is over 40 dB stronger than most. Is it a time or an index?",
            path,
            np.argmax(means),
        )
    return measured


def load_covariance(path: PathLike, *, variable: str | None = None) -> NDArray[Any]:
    """Read the antennas' covariance matrix, for `Channel`'s `correlation`.

    Args:
        path: A .npy, .npz, .mat, HDF5 or text file of antennas × antennas values.
        variable: Which array of the file to read, if it holds several.

    Returns:
        The matrix as it was stored. `Channel` checks that it is a covariance, and scales it.

    >>> np.save("covariance.npy", [[1, 0.5], [0.5, 1]])
    >>> load_covariance("covariance.npy").shape
    (2, 2)
    """
    matrix = read_array(path, variable=variable).data
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise ValueError(
            f"{path} holds {shape_text(matrix.shape)} values, but a covariance matrix is square. "
            "Snapshots of a channel go to --channel-file."
        )
    gaps = np.argwhere(~np.isfinite(matrix)) + 1
    if len(gaps):
        raise ValueError(
            f"{path} has a gap at row {gaps[0, 0]}, column {gaps[0, 1]}. Give the whole matrix."
        )
    return matrix.astype(np.promote_types(matrix.dtype, float))


def _warn_of_constant_antennas(data: NDArray[Any], path: PathLike) -> None:
    constant = (data == data[0]).reshape(*data.shape[:2], -1).all(axis=(0, 2))
    if constant.any() and not constant.all() and len(data) >= _FEWEST_SNAPSHOTS:
        _log.warning(
            "%s: kept antennas that hold only zeros or a constant (counting from 0: %s). If they "
            "are subcarriers, give --subcarrier-axis.",
            path,
            runs_text(np.flatnonzero(constant)),
        )


def _check_real(data: NDArray[Any], path: PathLike, values: str | None) -> None:
    if data.min() < 0:
        raise ValueError(
            f"{path} holds real values down to {data.min():.4g}, and neither a power nor a "
            "magnitude is negative. Give --values db for decibels, or save real and imaginary "
            "parts as complex numbers, as an axis of two, or as columns named re1, im1, re2..."
        )
    if values is None:
        raise ValueError(
            f"{path} holds real values, which may be |h|², |h| or decibels. Give --values power or "
            "--values magnitude, or else --values db."
        )
