# SPDX-License-Identifier: GPL-3.0-or-later
"""Values of flags, as people type them: 1e6, -inf, 1_000, lists and ranges."""

import math
from argparse import ArgumentTypeError, Namespace
from collections.abc import Callable, Iterable
from decimal import Decimal, InvalidOperation
from typing import Any, TypeVar

from .. import _checks

T = TypeVar("T")
MOST_VALUES = 100_000


def _decimal(text: str) -> Decimal:
    try:
        value = Decimal(text.strip().replace("−", "-").replace("∞", "inf"))
    except InvalidOperation:
        value = Decimal("nan")
    if value.is_nan():
        raise ArgumentTypeError(f"{text!r} is not a number such as 10, -2.5, 1e6 or -inf")
    return value


def real(text: str) -> float:
    return float(_decimal(text))


def whole(text: str) -> int:
    value = _decimal(text)
    if not value.is_finite() or value.adjusted() > 30 or value != value.to_integral_value():
        raise ArgumentTypeError(f"{text!r} is not a whole number such as 100 or 1e6")
    return int(value)


def refuse(args: Namespace, names: Iterable[str], reason: str) -> None:
    """Raise if any of these flags was given: it would be ignored."""
    for key in names:
        if vars(args)[key] is not None:
            raise ValueError(f"--{key.replace('_', '-')} {reason}. Leave it out.")


def name(options: Iterable[str]) -> Callable[[str], str]:
    """A parser of one of `options`, in any letter case."""

    def parse(text: str) -> str:
        try:
            return _checks.choice("it", text, options)
        except ValueError as error:
            raise ArgumentTypeError(str(error).rstrip(".")) from None

    return parse


def several(parse: Callable[[str], T], *, none: bool = False) -> Callable[[str], list[Any]]:
    """A parser of comma-separated values, and for numbers of START:STOP[:STEP], STOP included.

    A step such as x2 multiplies: 16:256:x2. With `none`, that word stands for None.
    """

    def parse_all(text: str) -> list[Any]:
        items: list[str] = []
        for item in text.split(","):
            items += _expand(item) if ":" in item and parse in (real, whole) else [item]
            if len(items) > MOST_VALUES:
                raise ArgumentTypeError(f"{text!r:.60} has more than {MOST_VALUES:,} values")
        return [None if none and item == "none" else parse(item) for item in items]

    return parse_all


def _expand(text: str) -> list[str]:
    parts = text.lower().split(":")
    if len(parts) > 3:
        raise ArgumentTypeError(f"{text!r} is not a range such as 0:20, 0:20:2.5 or 16:256:x2")
    stride = parts[2].strip() if len(parts) == 3 else "1"
    value, stop, step = map(_decimal, (*parts[:2], stride.removeprefix("x")))
    geometric = stride.startswith("x")
    advances = (value > 0 and step > 1) if geometric else step != 0
    finite = all(math.isfinite(number) for number in (value, stop, step))
    if not (finite and advances) or (stop - value) * step < 0:
        raise ArgumentTypeError(f"the range {text!r} never gets from its start to its stop")
    values: list[str] = []
    while (stop - value) * step >= 0 and len(values) <= MOST_VALUES:
        values.append(str(value))
        value = value * step if geometric else value + step
    return values
