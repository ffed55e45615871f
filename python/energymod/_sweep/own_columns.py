# SPDX-License-Identifier: GPL-3.0-or-later
"""The columns of the user's own parameters. A row's `parameters` cell says which it has."""

import contextlib
import math
from collections.abc import Iterable, Mapping
from typing import Any

_WORDS = {"None": None, "True": True, "False": False}


def values(cell: str | None) -> dict[str, Any]:
    """From a cell such as "extra=0.1 model=rapp". What it holds as a hash stays that hash."""
    pairs = (piece.partition("=") for piece in (cell or "").split())
    return {name: _value(text) for name, _, text in pairs}


def _value(text: str) -> Any:
    for kind in int, float:
        with contextlib.suppress(ValueError):
            # NaN equals nothing, and larger numbers overflow in a plot.
            if abs(number := kind(text)) < 1e300 or text.lstrip("-") == str(math.inf):
                return number
    return _WORDS.get(text, text)


def columns(cell: str | None, texts: Mapping[str, Any]) -> dict[str, Any]:
    """With the labels, and the text that the cell has only as a hash, from `texts`."""
    row = {}
    for name, value in values(cell).items():
        is_text = str(value).startswith(("str:", "str_:"))
        row[name] = str(texts.get(name) or "") if is_text else value
        if label := texts.get(f"{name}_label"):
            row[f"{name}_label"] = str(label)
    return row


def names(rows: Iterable[Mapping[str, Any]]) -> list[str]:
    cells = dict.fromkeys(row["parameters"] for row in rows)
    return list(dict.fromkeys(name for cell in cells for name in values(cell)))


def require_free(own: Iterable[str], taken: Iterable[str]) -> None:
    """Letter case does not count, because a spreadsheet may change it."""
    used = {"format_version", "links", "curve", "low", "high", *taken}
    for name in own:
        if name.lower() in used or name.lower().endswith("_label"):
            raise ValueError(
                f"Your parameter {name} has the name of another column of the results. Call it "
                f"{name}_own, say."
            )
        used.add(name.lower())
