# SPDX-License-Identifier: GPL-3.0-or-later
"""Results that are kept, because GRC evaluates every block again at each edit of a flowgraph."""

import functools
from collections.abc import Callable, Hashable
from typing import Any, ParamSpec, TypeVar

import numpy as np

from .. import _channel
from .._channel import Channel, Fading, Nakagami, Rayleigh, Rician
from .._channel.correlation import Covariance
from .._channel.digests import digest, fading_digest
from .._constellation import Constellation, NoDesignError

P = ParamSpec("P")
T = TypeVar("T")

# For each function: more than the blocks of a flowgraph.
_KEPT = 128


def remembered(function: Callable[P, T]) -> Callable[P, T]:
    """Keeps what a function returns, which must not change, and where it finds no design.

    Arguments count by their content, and are not held: a measurement may be large.
    """

    @functools.lru_cache(maxsize=_KEPT)
    def outcomes(key: Hashable) -> list[T | NoDesignError]:
        return []

    @functools.wraps(function)
    def recall(*args: P.args, **kwargs: P.kwargs) -> T:
        try:
            known = outcomes(_key([args, sorted(kwargs.items())]))
        except Exception:  # The function has the better words for a bad argument.
            known = []
        if not known:
            try:
                known.append(function(*args, **kwargs))
            except NoDesignError as error:
                known.append(NoDesignError(*error.args))
        if isinstance(known[0], NoDesignError):
            raise NoDesignError(*known[0].args)
        return known[0]

    return recall


def _key(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return tuple(map(_key, value))
    if isinstance(value, np.ndarray) and value.dtype != object:
        return value.shape, value.dtype, digest(value)
    if isinstance(value, Constellation):
        return Constellation, _key([value.powers, value.thresholds, value.noise_power])
    if isinstance(value, Channel):
        return Channel, _key([value.fading, value.snr_db, _channel.correlation_model(value)])
    if isinstance(value, Fading) and type(value) not in (Rayleigh, Rician, Nakagami):
        return fading_digest(value), value.fourth_moment
    if isinstance(value, Covariance):
        return Covariance, hash(value)
    return type(value), value
