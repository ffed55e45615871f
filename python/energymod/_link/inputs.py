# SPDX-License-Identifier: GPL-3.0-or-later
"""Checks of the arrays that a user gives to a link's methods."""

import numpy as np
from numpy.typing import ArrayLike

from .._arrays import Array
from .._codes.base import as_bits
from . import known_gains
from .plan import Plan


def numbers(name: str, values: ArrayLike) -> Array:
    array = np.asarray(values)
    if array.dtype.kind not in "biufc" or array.ndim == 0:
        raise TypeError(f"{name} must be an array of numbers, not {values!r:.60}.")
    with np.errstate(over="ignore"):
        return np.ascontiguousarray(array, np.complex64)


def with_gains(plan: Plan, received: Array, gains: ArrayLike | None) -> Array:
    due = known_gains.shape(plan, len(received))
    if gains is None or (known := numbers("gains", gains)).shape != due:
        raise ValueError(
            f"The {plan.name} receiver needs the true gains, in the shape {due}. Write "
            "link.detect(*link.propagate(samples, gains=True))."
        )
    both = np.empty((len(received), plan.columns), np.complex64)
    known_gains.beside(plan, 0, received, known, both)
    return both


def checked_bits(bits: ArrayLike, frame_bits: int, users: int) -> Array:
    """Flat, with the users' bits in turn."""
    array = np.asarray(bits)
    rows = [(users,)] if users > 1 else [(), (frame_bits,)]
    if array.ndim == 0 or array.shape[1:] not in rows or array.dtype.kind not in "biuf":
        due = f"bits × {users} users" if users > 1 else f"a flat list or as frames × {frame_bits}"
        raise ValueError(
            f"bits must be zeros and ones, as {due}. These have the shape {array.shape} and the "
            f"type {array.dtype}."
        )
    return as_bits("bits", array).ravel()


def checked_symbols(symbols: ArrayLike, levels: int, users: int) -> Array:
    array = np.frombuffer(symbols, np.uint8) if isinstance(symbols, bytes) else np.asarray(symbols)
    if users > 1 and array.shape == (0,):
        array = array.reshape(0, users)
    last, due = ((users,), f"time × {users} users") if users > 1 else ((), "a flat list")
    if array.ndim == 0 or array.shape[1:] != last or array.dtype.kind not in "biuf":
        raise ValueError(f"symbols must be {due} of whole numbers, not {symbols!r:.60}.")
    for bad in np.argwhere(~((array >= 0) & (array < levels) & (array == np.floor(array)))):
        raise ValueError(
            f"symbols{bad.tolist()} is {array[tuple(bad)]}, which is not one of the {levels} "
            f"symbols 0 to {levels - 1}. Packed bytes must be split into symbols first."
        )
    return np.ascontiguousarray(array, np.uint8)
