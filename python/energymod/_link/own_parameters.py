# SPDX-License-Identifier: GPL-3.0-or-later
"""The user's own values, which a link carries to the user's stages and receiver."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from .fingerprint import fingerprint


class OwnParameters(Mapping[str, Any]):
    """A dictionary that does not change, as a link does not."""

    def __init__(self, values: Mapping[str, Any]) -> None:
        self._values = dict(values)

    def __getitem__(self, name: str) -> Any:
        if name not in self._values:
            raise KeyError(f"{name} is not among the link's parameters, {self._values!r:.80}")
        return self._values[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)

    def __repr__(self) -> str:
        return repr(self._values)


def checked(value: object) -> OwnParameters | None:
    if not isinstance(value, Mapping):
        raise TypeError(
            f'parameters must be a dictionary such as {{"extra": 0.1}}, not {value!r:.60}.'
        )
    for name in value:
        if not (isinstance(name, str) and name.isidentifier()):
            raise ValueError(
                f"parameters has the name {name!r:.60}. Use letters, digits and underscores, as "
                "in back_off_db."
            )
    return OwnParameters(value) if value else None


def cell(values: Mapping[str, Any]) -> str | None:
    """Such as "extra=0.1 model=rapp". It changes whenever a value does."""
    return " ".join(f"{name}={value_cell(values[name])}" for name in sorted(values)) or None


def value_cell(value: object) -> str:
    """A number or a plain word as it is, and anything else by a hash."""
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, float) and value.is_integer() and abs(value) < 2**53:
        value = int(value)  # A finer grid turns 2 into 2.0, and must still resume.
    if value is None or isinstance(value, int | float | complex):
        return repr(value)
    if isinstance(value, str) and re.fullmatch(r"[a-z][a-z0-9_-]*", value):
        return value
    return f"{type(value).__name__}:{fingerprint(value)}"
