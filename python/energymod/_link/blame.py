# SPDX-License-Identifier: GPL-3.0-or-later
"""Errors that name the user's own code."""

import functools
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from .._arrays import Array

_NOT_THE_USERS = str(Path(__file__).parents[1]), functools.__file__


class SchemeError(ValueError):
    """A scheme or a stage raised, or broke its contract. The message names it."""


@contextmanager
def blamed(
    name: str, passing: type[Exception] = SchemeError, role: str = "receiver"
) -> Iterator[None]:
    """Name the code in what it raises, and the line: a worker's traceback may never be seen."""
    try:
        yield
    except (passing, MemoryError):
        raise
    except Exception as fault:
        lines = traceback.extract_tb(fault.__traceback__)[2:]
        own = [line for line in lines if not line.filename.startswith(_NOT_THE_USERS)]
        where = f" at line {own[0].lineno} of {Path(own[0].filename).name}" if own else ""
        message = f"The {role} {name} raised {type(fault).__name__}{where}: {fault}"
        raise SchemeError(message) from fault


def describe(result: Array) -> str:
    """What was returned in place of an array of the right shape."""
    return "None" if result.shape == () and result.item() is None else f"the shape {result.shape}"
