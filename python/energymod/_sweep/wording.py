# SPDX-License-Identifier: GPL-3.0-or-later
"""Parameters in the words of a plot: the user's labels, units, and never a hash."""

import re
from typing import Any

from .._link.declaration import Parameter
from .._link.parameters import PARAMETERS
from . import columns
from .columns import Row

HASH = re.compile(r":[0-9a-f]{16}$")
# Their values say what they are.
_BARE = ("receiver", "fading", "method", "constellation")


def _declared(name: str) -> Parameter[Any]:
    """The user's own parameter is worded after its name."""
    if name in PARAMETERS:
        return PARAMETERS[name]
    title, unit = name.removesuffix("_db").replace("_", " "), "dB" * name.endswith("_db")
    return Parameter(object, "", "", "", title=title, unit=unit)


def axis_label(name: str) -> str:
    declared = _declared(name)
    return f"{declared.title} ({declared.unit})" if declared.unit else declared.title


class Wording:
    """Different values that would read the same are numbered, in the order of the rows."""

    def __init__(self, rows: list[Row]) -> None:
        self._rows = rows
        self._words: dict[str, dict[Any, str]] = {}

    def value(self, row: Row, name: str) -> str:
        if name not in self._words:
            words = {columns.key(each, name): _word(each, name) for each in self._rows}
            alike = {word: [key for key in words if words[key] == word] for word in words.values()}
            self._words[name] = {
                key: f"{word} #{number}" if len(keys) > 1 else word
                for word, keys in alike.items()
                for number, key in enumerate(keys, 1)
            }
        return self._words[name][columns.key(row, name)]

    def describe(self, row: Row, names: list[str]) -> str:
        """Such as "dpsk, levels 4, SNR 10 dB"."""
        ordered = sorted(names, key=lambda name: name != "receiver")
        said = (name for name in ordered if columns.labelled(row, name) is not None)
        return ", ".join(self._phrase(row, name) for name in said)

    def _phrase(self, row: Row, name: str) -> str:
        declared, value = _declared(name), self.value(row, name)
        bare = name in _BARE or row.get(f"{name}_label")
        return value if bare else f"{declared.title} {value} {declared.unit}".strip()


def _word(row: Row, name: str) -> str:
    value = columns.labelled(row, name)
    if isinstance(value, float):
        return f"{value + 0.0:.6g}".replace("-", "−").replace("inf", "∞").replace("e−", "e-")
    return "none" if value is None else HASH.sub("", str(value))
