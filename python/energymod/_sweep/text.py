# SPDX-License-Identifier: GPL-3.0-or-later
"""Users' text in a CSV cell, so that a spreadsheet runs no formula and a reader gets it back."""

import json
import unicodedata

_MARK = "'"
_FORMULA_STARTS = ("=", "+", "-", "@")


def needs_escape(text: str) -> bool:
    first = unicodedata.normalize("NFKC", text[:1])
    return (
        first.startswith((_MARK, *_FORMULA_STARTS))
        or text != text.strip()
        or not text.isprintable()
    )


def escaped(text: str) -> str:
    """An apostrophe, and then the text as in a JSON string. Plain text stays as it is."""
    if not needs_escape(text):
        return text
    body = "".join(json.dumps(c, ensure_ascii=not c.isprintable())[1:-1] for c in text)
    return _MARK + (body[:-1] + r"\u0020" if body.endswith(" ") else body)


def unescaped(cell: str) -> str:
    if not cell.startswith(_MARK):
        return cell
    try:
        return str(json.loads(f'"{cell[1:]}"'))
    except ValueError:  # Someone has typed it.
        return cell
