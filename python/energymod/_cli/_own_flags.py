# SPDX-License-Identifier: GPL-3.0-or-later
"""The user's own code and values, as they are typed after a link's flags."""

import ast
import re
from argparse import ArgumentTypeError
from typing import Any

from .. import _loading
from . import _values


def receiver(flag: str, text: str) -> Any:
    """A built-in scheme's name as it is, or what file.py:Name defines."""
    return _loading.load(flag, text) if _loading.is_reference(text) else text


def stages(flag: str, text: str) -> list[Any]:
    """The functions that file.py:first,file.py:second names, in order."""
    return [] if text == "none" else [_loading.load(flag, each) for each in text.split(",")]


def parameters(texts: list[str], grid: bool) -> dict[str, Any]:
    """From NAME=VALUE. With `grid`, a value may be a list or a range."""
    found: dict[str, Any] = {}
    for item in (item for text in texts for item in re.split(r"[,\s]+(?=\w+=)", text)):
        name, equals, text = item.partition("=")
        if not (equals and text) or name in found:
            raise ValueError(
                f"--parameters takes NAME=VALUE, once for each name, such as back_off_db=3, not "
                f"{item!r}."
            )
        found[name] = _axis(name, text) if grid else _value(text)
    return found


def _axis(name: str, text: str) -> Any:
    values = text.split(",")
    if re.match(r"[-+.\d][^:]*:", text):
        try:
            numbers = _values.several(_values.real)(text)
        except ArgumentTypeError as error:
            raise ValueError(f"--parameters {name}: {error}.") from None
        return [*map(int, numbers)] if all(map(float.is_integer, numbers)) else numbers
    return [*map(_value, values)] if len(values) > 1 else _value(text)


def _value(text: str) -> Any:
    """A Python literal, or else the text itself."""
    try:
        return ast.literal_eval(text.strip())
    except (ValueError, SyntaxError):
        return text.strip()
