# SPDX-License-Identifier: GPL-3.0-or-later
"""Tables of numbers in CSV and other text, with their titles, headers and comments."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import accumulate
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._storage import read_text
from .catalogue import FileArray, Variable, check_size, check_variable_count, choose
from .cells import SPREADSHEET_ERROR, Dialect, Line, detect_dialect, is_value
from .columns import TextTable, are_units, interpret_columns
from .lists import holds_lists, read_lists, with_bare_lists_bracketed

MAX_TEXT_BYTES = 2**28
MAX_LINES = 2**22
MAX_COLUMNS = 2**20

_COMMENT = re.compile(rf"\s*\"?(?!{SPREADSHEET_ERROR.pattern})(?:#|%|//)\s*")
_DECLARED_DELIMITER = re.compile(r"\s*\"?sep=(.)", re.IGNORECASE)
_OCTAVE_NAME = re.compile(r"^# name: (\w+)\s*$", re.MULTILINE)
_OCTAVE_SHAPE = re.compile(
    r"# type: (?:float )?(?:complex )?matrix\s+# rows: (\d+)\s+# columns: (\d+)"
)
_SUMMARY = re.compile(
    r"\W*(?:(?:grand |sub)?totals?|sum|mean|average|avg|median|std|min|max)\b", re.I
)
_DECIBELS = re.compile(r"(?<![a-z])(?:dBm?|dBFS|decibels?)(?![a-z])", re.IGNORECASE)
# A spreadsheet quotes a cell that holds a line break.
_QUOTED_CELL = re.compile(r'(?<![^,;|\t\n])"(?:[^"]++|"")*+"(?![^,;|\t\n])')
_COLOUR_CODE = re.compile(r"\x1b\[[\d;]*m")  # as a log copied from a terminal has
_JSON_OBJECT = re.compile(r'[\s\[]*\{\s*"')
_BREAK_IN_CELL = "\v"
_BRACKETS = str.maketrans("", "", "[]")
_MAX_TEXT_LINES = 1000
_MAX_HEADER_LINES = 4


def read_text_array(path: Path, variable: str | None) -> FileArray:
    text = _COLOUR_CODE.sub("", read_text(path, limit=MAX_TEXT_BYTES))
    if text.count("\n") > MAX_LINES:
        raise ValueError(f"has over {MAX_LINES:,} lines. Save it as .npy.")
    if _OCTAVE_NAME.search(text, 0, 1000):
        return choose(_octave_entries(text), variable)
    lines, comments, delimiter = _content_lines(text)
    if holds_lists(listed := with_bare_lists_bracketed(lines)):
        return read_lists(listed, variable)
    if _JSON_OBJECT.match(text):
        raise ValueError("is a JSON document, which is not read. Save its array as .npy or CSV.")
    if variable is not None:
        raise ValueError(f"is a table, with no array named {variable!r}. Leave out --variable.")
    return interpret_columns(_read_table(text, lines, comments, delimiter))


def _octave_entries(text: str) -> list[Variable]:
    """The matrices in what Octave's `save` writes by default."""
    _, *parts = _OCTAVE_NAME.split(text)
    check_variable_count(len(parts) // 2)
    entries = []
    for name, section in zip(parts[::2], parts[1::2], strict=True):
        if shape := _OCTAVE_SHAPE.search(section):

            def load(section: str = section) -> NDArray[Any]:
                return _read_table(section, *_content_lines(section)).data

            entries.append(Variable(name, (int(shape[1]), int(shape[2])), load))
    return entries


def _read_table(
    text: str, lines: list[Line], comments: list[str], delimiter: str | None
) -> TextTable:
    lines = [(number, _without_brackets(line)) for number, line in lines]
    dialect = detect_dialect([line for _, line in lines], delimiter)
    first = _first_row(lines, dialect)
    end = len(lines) - _first_row(lines[::-1], dialect)
    rows = lines[first:end]
    widths = Counter(len(dialect.split(line)) for _, line in rows[:: max(1, len(rows) // 200)])
    width = max(widths, key=lambda each: (widths[each], each))
    check_size((len(rows), width))

    above = [*comments, *(line for _, line in lines[:first])]
    names, units, header = _header(above, dialect, width, commented=not first)
    table = TextTable(np.full((len(rows), width), np.nan), names, units)
    if _DECIBELS.search("\n".join(text.split("\n", rows[0][0] - 1)[:-1])):
        table.decibel_sign = "its title mentions decibels"
    if any(_counts(line, dialect)[0] for _, line in lines[:first]):
        table.remarks.append(f"read the lines before line {rows[0][0]} as a title or header.")
    if end < len(lines):
        table.remarks.append(f"ignored the text from line {lines[end][0]} on.")
    _fill(table, [row for row in rows if row[1] not in header], dialect)
    return table


def _header(
    above: list[str], dialect: Dialect, width: int, *, commented: bool
) -> tuple[list[str], list[str], list[str]]:
    """The columns' names and units, and the last of the lines `above` that these take up."""
    rows = [
        [cell.strip().strip("\"'") for cell in dialect.split(line)]
        for line in above[-_MAX_HEADER_LINES:] or [""]
    ]
    top = len(rows) - 1
    while top and are_units(rows[top]) and sum(map(bool, rows[top - 1])) >= max(width - 1, 2):
        top -= 1
    header = rows[top:]
    for cells in header:
        if len(cells) == width - 1 and not commented:  # R gives no name to its column of row names
            cells.insert(0, "")
        if len(cells) < width or any(cells[width:]):
            cells[:] = [""] * width
    units = [" ".join(cells[column] for cells in header[1:]) for column in range(width)]
    return header[0][:width], units, above[-len(header) :]


def _content_lines(text: str) -> tuple[list[Line], list[str], str | None]:
    """The numbered lines with content, the comments above them, and a declared delimiter."""
    lines: list[Line] = []
    comments, delimiter = [], None
    for number, line in _records(text.rstrip("\0")):
        if len(line) > MAX_COLUMNS and max(map(line.count, ",;|\t ")) > MAX_COLUMNS:
            raise ValueError(f"has over {MAX_COLUMNS:,} columns on line {number}. Save it as .npy.")
        if not lines and (declared := _DECLARED_DELIMITER.match(line)):
            delimiter = declared[1]
        elif mark := _COMMENT.match(line):
            comments += [] if lines else [line[mark.end() :].translate(_BRACKETS)]
        elif line.strip(" \t,;|\"'[]\xa0"):
            lines.append((number, line))
    return lines, comments, delimiter


def _records(text: str) -> Iterable[Line]:
    """The numbered lines, each with those that a quoted cell of it runs over."""
    lines = text.split("\n")
    if not any(line.count('"') % 2 for line in lines):
        return enumerate(lines, 1)
    lines = _QUOTED_CELL.sub(lambda cell: cell[0].replace("\n", _BREAK_IN_CELL), text).split("\n")
    numbers = accumulate((1 + line.count(_BREAK_IN_CELL) for line in lines), initial=1)
    return zip(numbers, (line.replace(_BREAK_IN_CELL, " ") for line in lines), strict=False)


def _without_brackets(line: str) -> str:
    return line.translate(_BRACKETS).rstrip(", ") if "]" in line or "[" in line else line


def _first_row(lines: Sequence[Line], dialect: Dialect) -> int:
    """How many lines of titles, settings and headers come before the numbers."""
    sample = lines[len(lines) // 2 :: max(1, len(lines) // 40)]
    counts = sorted(_counts(line, dialect) for _, line in sample)
    usual_values, usual_words = counts[-1 - len(counts) // 4] if counts else (0, 0)
    for index, (_, line) in enumerate(lines[:_MAX_TEXT_LINES] if usual_values else []):
        values, words = _counts(line, dialect)
        # A title has a word where the numbers should start, such as "Antennas: 16".
        titled = dialect.number(dialect.split(line)[0]) is None and words > usual_words
        if values and not (titled and (values < usual_values - 1 or values <= words)):
            return index
    raise ValueError("holds no table of numbers.")


def _counts(line: str, dialect: Dialect) -> tuple[int, int]:
    numbers = dialect.numbers(dialect.split(line))
    return sum(map(is_value, numbers)), sum(number is None for number in numbers)


def _fill(table: TextTable, rows: Sequence[Line], dialect: Dialect) -> None:
    """Parse the rows into the table. A column may hold numbers or labels, never both."""
    width = len(table.names)
    first_words: dict[int, tuple[int, str]] = {}
    count = 0
    for number, line in rows:
        cells = dialect.split(line)
        if any(cell.strip() for cell in cells[width:]):
            raise ValueError(
                f"has {len(cells)} values on line {number}, where most lines have {width}. "
                "Give each line the same columns."
            )
        values = dialect.numbers(cells[:width])
        if values[0] is None and number == rows[-1][0] and _SUMMARY.match(cells[0]):
            table.remarks.append(f"ignored line {number}, a summary row ({cells[0].strip()!r}).")
            continue
        if None in values:
            for column, value in enumerate(values):
                if value is None:
                    first_words.setdefault(column, (number, cells[column].strip()))
            values = [np.nan if value is None else value for value in values]
        if table.data.dtype.kind == "f" and complex in map(type, values):
            table.data = table.data.astype(complex)
        table.data[count, : len(values)] = values
        count += 1
    table.data = table.data[:count]
    table.first_row = [cell.strip().strip('"') for cell in dialect.split(rows[0][1])]
    for column, (number, word) in first_words.items():
        if not np.isnan(table.data[:, column]).all():
            raise ValueError(
                f"has {word[:40]!r} on line {number}, column {column + 1}, among numbers written "
                f"like 1{dialect.decimal}5. Correct it, or leave the cell empty to mark a gap."
            )
        table.labels[column] = word
