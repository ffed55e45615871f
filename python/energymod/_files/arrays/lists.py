# SPDX-License-Identifier: GPL-3.0-or-later
"""Tables that keep each row's values as a list within one cell, as an ESP32 and pandas do."""

import re
from collections import Counter
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._channel.axes import Axes, join_parts
from .catalogue import FileArray, Variable, check_variable_count, choose
from .cells import Dialect, Line

_LIST = re.compile(r"\[(?:[^\[\]]++|\[[^\[\]]*+\])*+\]|\{[^{}\[\]]*+\}")
_TWO_NUMBERS = re.compile(r"\d[.ij)]*[\s,;]+(?:np\.\w+)?[-+(.]*\d")
_MAC_ADDRESS = re.compile(r"(?:[\da-f]{2}:){5}[\da-f]{2}", re.IGNORECASE)
_ESP32_ROW = "CSI_DATA"
_ESP32_FIELD_SUBCARRIERS = 64
_PARENTHESES = str.maketrans("()", "  ")
_ITEMS, _CSV = Dialect(" ", "."), Dialect(",", ".")
_ITEM = r"\(?[-+]?\d[\d.]*+(?:[eE][-+]?\d++)?(?:[-+]\d[\d.]*+(?:[eE][-+]?\d++)?[ij])?\)?"
# Four or more, since a date has three, and thousands may be set apart.
_BARE_LIST = re.compile(rf"{_ITEM}(?:[ ;,|]++{_ITEM}){{3,}}+")


def with_bare_lists_bracketed(lines: list[Line]) -> list[Line]:
    """A cell of a CSV file may list its numbers with no brackets, as `7,0.4;0.9;1.2` does."""
    if len(lines) < 2 or "," not in lines[0][1]:
        return lines
    top, (first, *others) = (_CSV.split(line) for _, line in (lines[0], lines[-1]))
    bare = max((cell for cell in others if _BARE_LIST.fullmatch(cell.strip())), key=len, default="")
    # Without a point or a heading, the comma may be a decimal one.
    is_csv = len(top) == 1 + len(others) and ("." in bare or not re.match(r"\W*\d", top[0]))
    # A short list beside many columns is a label, such as a time.
    if not is_csv or _BARE_LIST.fullmatch(first) or len(re.findall(_ITEM, bare)) <= len(top):
        return lines
    return [(number, ",".join(map(_bracketed, _CSV.split(line)))) for number, line in lines]


def _bracketed(cell: str) -> str:
    return (
        f"[{cell.replace('|', ' ')}]"
        if _BARE_LIST.fullmatch(cell.strip())
        else cell.replace(",", " ")
    )


def holds_lists(lines: Sequence[Line]) -> bool:
    """Whether rows have a list of numbers beside other cells. A row that is one list is plain."""
    sample = [line for _, line in lines[:: max(1, len(lines) // 50)]]
    listed = [line for line in sample if _lists(line) and re.search(r"\w", _LIST.sub("", line))]
    return 2 * len(listed) > len(sample) > 1 or any(_ESP32_ROW in line for line in listed)


def read_lists(lines: Sequence[Line], variable: str | None) -> FileArray:
    """The lists of one column, a row each. `variable` names the column if there are several."""
    rows = [(number, line, cells) for number, line in lines if (cells := _lists(line))]
    count = Counter(len(cells) for _, _, cells in rows).most_common(1)[0][0]
    check_variable_count(count)
    rows = [row for row in rows if len(row[2]) == count]
    columns = [
        [_items(number, cells[index]) for number, _, cells in rows] for index in range(count)
    ]
    lengths = [tuple(map(len, row)) for row in zip(*columns, strict=True)]
    usual = Counter(lengths).most_common(1)[0][0]
    kept = [index for index, each in enumerate(lengths) if each == usual]
    header = [line for number, line in lines if number < rows[0][0]][-1:]
    entries = [
        Variable(name, (len(kept), length), partial(_numbers, column, kept))
        for name, length, column in zip(_names(header, rows[0][1]), usual, columns, strict=True)
    ]
    beside = len(re.findall(r"\d\.\d", _LIST.sub("", rows[0][1])))
    if variable is None and beside >= max(usual):
        raise ValueError(
            f"has both columns of numbers and a list in a cell, {entries[0]}. Remove the list, or "
            "choose it with --variable."
        )
    array = choose(entries, variable)
    array.remarks.append("read the list within a cell of each row, and ignored the other cells.")
    if skipped := len(lines) - len(kept) - len(header):
        array.remarks.append(
            f"ignored {skipped:,} of {len(lines):,} lines, whose list is missing or has not the "
            f"usual {usual[0]:,} numbers."
        )
    if _ESP32_ROW in rows[0][1] and array.data.min() < 0 and usual[0] % 2 == 0:
        _as_esp32(array, [rows[index][1] for index in kept], "first_word" in "".join(header))
    return array


def _lists(line: str) -> list[str]:
    return [each for each in _LIST.findall(line) if _TWO_NUMBERS.search(each)]


def _items(number: int, cell: str) -> list[complex | float | None]:
    if "[" in cell[1:]:
        raise ValueError(f"has lists within the list in a cell on line {number}. Save it as .npy.")
    words = _ITEMS.split(re.sub(r"np\.\w+|[,;]", " ", cell[1:-1]).translate(_PARENTHESES))
    values = list(_ITEMS.numbers(words))
    if None in values:
        word = words[values.index(None)]
        cause = (
            "NumPy shortened it for printing" if word == "..." else f"{word[:40]!r} is no number"
        )
        raise ValueError(f"has a list in a cell on line {number}, but {cause}. Save it as .npy.")
    return values


def _numbers(column: list[list[Any]], kept: list[int]) -> NDArray[Any]:
    return np.array([column[index] for index in kept])


def _names(header: list[str], row: str) -> list[str]:
    """Each list's heading, or else list1, list2..."""
    count = len(_lists(row))
    marked = _LIST.sub(lambda each: "[]" if _TWO_NUMBERS.search(each[0]) else "", row)
    for dialect in (Dialect(delimiter, ".") for delimiter in ",;\t|"):
        headings, cells = dialect.split("".join(header)), dialect.split(marked)
        if len(headings) == len(cells):
            pairs = zip(headings, cells, strict=True)
            names = [heading.strip("\"' ") for heading, cell in pairs if "[]" in cell]
            if len(set(filter(None, names))) == count:
                return names
    return [f"list{index + 1}" for index in range(count)]


def _as_esp32(array: FileArray, lines: list[str], flags_first_word: bool) -> None:
    """An ESP32 lists the imaginary and then the real part of each subcarrier of its one antenna."""
    h = join_parts(array.data[:, 1::2], array.data[:, 0::2])
    if flags_first_word and any(re.search(r",1,\"?\[", line) for line in lines):
        h[:, :2] = 0  # The chip says that its first four bytes are invalid.
    array.data, array.axes = h[:, :, None], Axes(subcarrier_axis=1, antenna_axis=2)
    array.remarks.append(f"read as an ESP32's log of {h.shape[1]} subcarriers.")
    if h.shape[1] > _ESP32_FIELD_SUBCARRIERS:
        array.remarks.append("these may be several training fields, each across the same band.")
    senders = {found[0].lower() for line in lines if (found := _MAC_ADDRESS.search(line))}
    if len(senders) > 1:
        array.remarks.append(f"it mixes packets from {len(senders)} senders. Keep one's lines.")
