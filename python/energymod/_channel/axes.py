# SPDX-License-Identifier: GPL-3.0-or-later
"""Arrange a measurement's axes as snapshots × antennas, with its subcarriers or taps last."""

import logging
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from .. import _checks
from .._arrays import Array
from .nulls import drop_leading_delay, drop_null_subcarriers

_log = logging.getLogger("gnuradio.energymod")

# An axis is plainly time when it is this many times the other, or longer than any likely array.
_TIME_AXIS_RATIO = 10
_LARGEST_LIKELY_ARRAY = 1024
_MAX_AXES = 32
_MAX_DECIBELS = 300
_KNOWN_LAYOUTS = {
    4: "QuaDRiGa's axes are antenna, transmitter, path or subcarrier, snapshot.",
    6: "Sionna RT's axes are receiver, antenna, transmitter, its antenna, and then path, time or "
    "time, subcarrier or time, tap.",
    7: "Sionna's axes are batch, receiver, antenna, transmitter, its antenna, and then path, time "
    "or time, subcarrier or time, tap.",
}


@dataclass(frozen=True, kw_only=True)
class Axes:
    """What the user said of an array's axes. `Measured` describes each field."""

    antenna_axis: int | None = None
    subcarrier_axis: int | None = None
    tap_axis: int | None = None
    sum_axis: int | Sequence[int] | None = None
    snapshot_axis: int | Sequence[int] | None = None
    pick: Mapping[int, int] | None = None

    def given(self) -> dict[str, list[int]]:
        """The axes that each keyword names, for those that name any."""
        if not isinstance(self.pick, Mapping | None):
            raise TypeError(
                f"pick must be such as {{1: 0}}, for index 0 of axis 1, not {self.pick!r:.60}."
            )
        found = {}
        for key, value in vars(self).items():
            several = key in ("sum_axis", "snapshot_axis") and np.ndim(value) == 1
            items = [] if value is None else list(value) if several or key == "pick" else [value]
            if items:
                found[key] = [_checks.integer(key, i, -_MAX_AXES, _MAX_AXES - 1) for i in items]
        return found


@dataclass(frozen=True)
class _ArrayLabel:
    """How messages speak of the array: a file has flags, and an array in memory has keywords."""

    name: str
    shape: tuple[int, ...]
    in_file: bool

    def __str__(self) -> str:
        return f"{self.name} holds {shape_text(self.shape)} values"

    def option(self, key: str) -> str:
        return "--" + key.replace("_", "-") if self.in_file else key

    def further_axes(self) -> str:
        """The ways to give a meaning to an axis."""
        pick = "--pick AXIS=INDEX" if self.in_file else "pick={axis: index}"
        return (
            f"{self.option('subcarrier_axis')}, {self.option('tap_axis')}, "
            f"{self.option('sum_axis')} for paths, {self.option('snapshot_axis')} for time, or "
            f"{pick} to keep one index. {_KNOWN_LAYOUTS.get(len(self.shape), '')}"
        ).rstrip()


def shape_text(shape: Sequence[int]) -> str:
    return " x ".join(f"{length:,}" for length in shape) or "1"


def join_parts(real: Array, imaginary: Array) -> Array:
    data = np.empty(real.shape, np.result_type(real.dtype, imaginary.dtype, np.complex64))
    data.real, data.imag = real, imaginary
    return data


def linear(data: Array, values: str | None) -> Array:
    """Magnitudes in place of decibels, and other values as they are."""
    if values != "db":
        return data
    if data.imag.any():
        raise ValueError("The gains are complex, so they are not in decibels. Leave values out.")
    if (highest := np.max(data.real, where=data.real < np.inf, initial=0)) > _MAX_DECIBELS:
        raise ValueError(f"The gains reach {highest:.4g}, so they are not in decibels.")
    return np.asarray(10 ** (data.real.astype(float) / 20))


def arrange(
    data: Array,
    axes: Axes,
    *,
    values: str | None = None,
    antennas: int | None = None,
    file: str | None = None,
) -> Array:
    """The array as snapshots × antennas, or × subcarriers or taps too. Gaps stay in it.

    Decibels come back as magnitudes.

    Args:
        data: Numbers with at least one axis.
        axes: The meanings that were given. What is inferred of the others is logged.
        values: What a real array holds, if that was said.
        antennas: How many are wanted, which helps to find their axis. All are returned.
        file: The name of the file that held the array, if one did.
    """
    label = _ArrayLabel(file or "h", data.shape, file is not None)
    roles = _roles(axes, label)
    if values is not None and "sum_axis" in roles.values():
        raise ValueError(
            f"{label}, and real values have no phase with which to add up. In place of "
            f"{label.option('sum_axis')}, use {label.option('tap_axis')} or "
            f"{label.option('pick')}."
        )
    parts = _axis_of_parts(data, roles, antennas) if values is None else None
    if parts is not None:
        _log.warning("%s: taking axis %d as I and Q.", label, parts)
        data = join_parts(*np.split(data, 2, parts))
    data = _reduced(linear(data, values), axes, roles, label)

    def named(*keys: str) -> list[int]:
        return [axis for axis, key in roles.items() if key in keys]

    free = {axis: length for axis, length in enumerate(data.shape) if axis not in (*roles, parts)}
    across = named("antenna_axis") or _find_antennas(free, label, antennas, bool(roles))
    unnamed = [axis for axis in free if axis not in across and free[axis] > 1]
    if unnamed and len(unnamed + named("snapshot_axis")) > 1:
        _log.warning(
            "%s: no meaning was given for %s, so the snapshots run over %s, the last axis moving "
            "fastest. Settle this with %s",
            label,
            " and ".join(f"axis {axis} (length {free[axis]:,})" for axis in unnamed),
            "them all" if len(unnamed) > 1 else "it too",
            label.further_axes(),
        )
    band = named("subcarrier_axis", "tap_axis")
    last = named("snapshot_axis") + unnamed + across + band
    present = math.prod(data.shape[axis] for axis in across)
    shape = [-1, present, *(data.shape[axis] for axis in band)]
    data = np.moveaxis(data, last, range(-len(last), 0)).reshape(shape)
    if antennas is not None and antennas > present:
        raise ValueError(
            f"{label}: {present} antennas, not {antennas}. Check --antennas and --antenna-axis."
        )
    if antennas is not None and antennas < present:
        _log.warning("%s: using the first %d of its %d antennas.", label, antennas, present)
    if len(data) == 1 and named("sum_axis"):
        _log.warning(
            "%s: its sum leaves one snapshot. If the axis of a single path was squeezed out, "
            "leave out %s.",
            label,
            label.option("sum_axis"),
        )
    if named("tap_axis"):
        return drop_leading_delay(data, label.name, values)
    return drop_null_subcarriers(data, label.name, values) if band else data


def _roles(axes: Axes, label: _ArrayLabel) -> dict[int, str]:
    """The keyword that names each axis, counted from 0."""
    given, count = axes.given(), len(label.shape)
    if "subcarrier_axis" in given and "tap_axis" in given:
        raise ValueError(
            "Subcarriers and taps are two views of the same echoes. Give "
            f"{label.option('subcarrier_axis')} or {label.option('tap_axis')}, not both."
        )
    roles: dict[int, str] = {}
    for key, named in given.items():
        for axis in named:
            if not -count <= axis < count:
                what = f"the axis of {label.option(key)}" if key == "pick" else label.option(key)
                raise ValueError(f"{label}, so {what} must be 0 to {count - 1}, not {axis}.")
            if axis % count in roles:
                raise ValueError(
                    f"{label}, and axis {axis % count} is named by "
                    f"{label.option(roles[axis % count])} and again by {label.option(key)}. "
                    "Give each axis one meaning."
                )
            roles[axis % count] = key
    return roles


def _axis_of_parts(data: Array, roles: dict[int, str], antennas: int | None) -> int | None:
    """The axis of I and Q, if one pairs real numbers of both signs, as no powers are."""
    pairs = [axis for axis, length in enumerate(data.shape) if length == 2 and axis not in roles]
    if data.dtype.kind == "c" or data.ndim < (2 if antennas == 1 else 3) or not pairs:
        return None
    if not ((data < 0).any() and (data > 0).any()):
        return None
    # NumPy stacks a pair first and PyTorch last. Between those, only a lone axis of two is plain.
    ends = [axis for axis in (data.ndim - 1, 0) if axis in pairs]
    return ends[0] if ends else pairs[0] if len(pairs) == 1 else None


def _reduced(data: Array, axes: Axes, roles: dict[int, str], label: _ArrayLabel) -> Array:
    """The array with its picked and summed axes at length 1, so that all keep their numbers."""
    for given, wanted in (axes.pick or {}).items():
        axis = int(given) % len(label.shape)
        length = data.shape[axis]
        name = f"{label}, so the index of axis {axis} in {label.option('pick')}"
        data = data.take([_checks.integer(name, wanted, -length, length - 1)], axis)
    summed = tuple(axis for axis, key in roles.items() if key == "sum_axis")
    with np.errstate(invalid="ignore"):  # infinities are gaps
        return data.sum(axis=summed, keepdims=True) if summed else data


def _find_antennas(
    free: dict[int, int], label: _ArrayLabel, antennas: int | None, others_named: bool
) -> list[int]:
    """The antennas' axis among the free ones, or none for the series of a single antenna."""
    matching = [axis for axis, length in free.items() if length == antennas]
    long_axes = sorted((axis for axis in free if free[axis] > 1), key=free.__getitem__)
    if len(matching) == 1:
        return matching
    if (others_named and not long_axes) or (antennas == 1 and len(long_axes) == 1):
        return []
    flag = label.option("antenna_axis")
    if len(long_axes) == 2:
        short, long = (free[axis] for axis in long_axes)
        if long >= _TIME_AXIS_RATIO * short or long > _LARGEST_LIKELY_ARRAY >= 2 * short:
            _log.warning("%s: taking %d as the antennas. %s overrides this.", label, short, flag)
            return long_axes[:1]
    elif len(long_axes) == 1 and free[long_axes[0]] > _LARGEST_LIKELY_ARRAY and antennas is None:
        _log.warning("%s: taking them as one antenna's. %s overrides this.", label, flag)
        return []
    choices = ", ".join(f"{axis} for {length:,} antennas" for axis, length in free.items())
    if label.in_file and antennas is None and len(set(free.values())) == len(free):
        flag = f"--antennas or {flag}"
    further = f" Name the others with {label.further_axes()}" if len(long_axes) > 2 else ""
    raise ValueError(
        f"{label}, and the antennas' axis is not plain. Give {flag} ({choices}).{further}"
    )
