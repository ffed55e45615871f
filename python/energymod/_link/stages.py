# SPDX-License-Identifier: GPL-3.0-or-later
"""The user's own stages: functions of (samples, link, rng), before the channel or behind it."""

import copy
from collections.abc import Callable
from typing import Any

import numpy as np

from .._arrays import Array
from .._schemes.table import check_arguments, name_of
from .blame import SchemeError, blamed, describe
from .fingerprint import fingerprint

Stage = Callable[[Array, Any, np.random.Generator], Any]
SIDES = ("tx_stage", "rx_stage")
_DRAWS = frozenset(dir(np.random.Generator)) - {"bit_generator", "spawn"}
# A stage that draws in a loop must not make a generator for each turn.
_MOST_GENERATORS = 32


def checked(side: str, value: object) -> tuple[Stage, ...] | None:
    stages = tuple(value) if isinstance(value, list | tuple) else (value,)
    for stage in stages:
        if not callable(stage) or isinstance(stage, type):
            raise TypeError(
                f"{side} must be a function of (samples, link, rng), an object that is called so, "
                f"or a list of them, not {stage!r:.60}."
            )
        check_arguments(side, stage, ("samples", "link", "rng"))
    return stages or None


def cell(stages: tuple[Stage, ...]) -> str:
    """Their names, and a hash that changes when their code does."""
    return f"{'+'.join(map(name_of, stages))}:{fingerprint(stages)}"


class StageGenerator(np.random.Generator):
    """Gives a stage's first draw in every chunk from one generator, its second from another, and so
    on. Draws with a row for each sample then do not depend on where the chunks end."""

    def __init__(self, key: list[int]) -> None:
        super().__init__(np.random.PCG64([*key, _MOST_GENERATORS]))
        self._key, self._draws = key, 0
        self._generators: list[np.random.Generator] = []

    def start_chunk(self) -> None:
        self._draws = 0

    def __getattribute__(self, name: str) -> Any:
        if name.startswith("_") or name not in _DRAWS:
            return super().__getattribute__(name)
        return lambda *args, **options: getattr(self._next(), name)(*args, **options)

    def _next(self) -> np.random.Generator:
        index = min(self._draws, _MOST_GENERATORS - 1)
        self._draws += 1
        if index == len(self._generators):
            self._generators.append(np.random.default_rng([*self._key, index]))
        return self._generators[index]


class Stages:
    """One side's stages, for the stream that starts at `position`."""

    def __init__(self, link: Any, side: str, seed: int, position: int) -> None:
        self._link, self._side = link, side
        self._stages = [
            (_own_copy(stage), StageGenerator([seed, SIDES.index(side), index, position]))
            for index, stage in enumerate(getattr(link, side) or ())
        ]

    def __bool__(self) -> bool:
        return bool(self._stages)

    def __call__(self, samples: Array) -> Array:
        for stage, rng in self._stages:
            rng.start_chunk()
            with blamed(name_of(stage), role=self._side):
                result = np.asarray(stage(samples.copy(), self._link, rng))
            samples = _checked_result(f"The {self._side} {name_of(stage)}", result, samples.shape)
        return samples


def _own_copy(stage: Stage) -> Stage:
    """An object may keep a stream's state, which must not leak into the next stream."""
    try:
        return copy.deepcopy(stage)
    except (TypeError, copy.Error):  # It holds a file or a lock, and is shared as a function is.
        return stage


def _checked_result(name: str, result: Array, shape: tuple[int, ...]) -> Array:
    if result.shape != shape or result.dtype.kind not in "biufc":
        raise SchemeError(
            f"{name} returned {describe(result)} for samples of the shape {shape}. It must return "
            "complex samples in the shape that it is given."
        )
    with np.errstate(over="ignore"):
        samples = np.ascontiguousarray(result, np.complex64)
    if not np.isfinite(samples.view(np.float32)).all():
        raise SchemeError(
            f"{name} returned NaN or infinity. Look for a division by a sample that is 0."
        )
    return samples
