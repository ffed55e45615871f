# SPDX-License-Identifier: GPL-3.0-or-later
"""Cut lines of text into cells, and read a cell as a number."""

import csv
import math
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass

_BLANKS = " "
_DELIMITERS = (";", "\t", "|", ",", _BLANKS)
_GAPS = {"", "-", "--", "?", ".", "na", "n/a", "null", "none", "missing", "<na>"}
SPREADSHEET_ERROR = re.compile(r"#(?:N/A|NV|[A-Z/0]{3,12}[!?])", re.IGNORECASE)
_MAX_CELL_LENGTH = 200

_NUMBER = r"(?:[\d.,]{1,60}(?:e[+-]?\d+)?|nan|inf)"
_IMAGINARY_PART = re.compile(
    rf"(?<=[\d.nf]) {{0,4}}([+-]) {{0,4}}(?={_NUMBER}\*?[ij])", re.IGNORECASE
)
_PAIR = re.compile(r"\(([^(),]{1,60}),([^(),]{1,60})\)")
_PAIR_SPACE = re.compile(r"(\([^(),]{1,60},) +")
_GROUPED = {
    ".": re.compile(r"[+-]?[1-9]\d{0,2}(?:[,' ]\d{3})+\.\d+"),
    ",": re.compile(r"[+-]?[1-9]\d{0,2}(?:[.' ]\d{3})+,\d+"),
}
_TYPOGRAPHY = str.maketrans({"\u2212": "-", "\u2013": "-", "\u2019": "'"})

Line = tuple[int, str]  # its number in the file, and its text


@dataclass(frozen=True)
class Dialect:
    """How a table separates its cells and marks its decimals."""

    delimiter: str
    decimal: str

    def split(self, line: str) -> list[str]:
        if not line.isascii():
            line = unicodedata.normalize("NFKC", line).translate(_TYPOGRAPHY)
        if self.delimiter == _BLANKS:
            if "(" in line:
                line = _PAIR_SPACE.sub(r"\1", line)
            if any(unit in line for unit in "ijIJ"):
                line = _IMAGINARY_PART.sub(r"\1", line)
            return line.rstrip("; ").split()
        if '"' in line:
            try:
                return next(csv.reader([line], delimiter=self.delimiter, skipinitialspace=True))
            except csv.Error:
                return [line]
        if self.delimiter == ",":
            line = line.rstrip("; ")  # MATLAB's end of a row
            if "(" in line:
                line = _PAIR.sub(lambda pair: f"({pair[1]}\0{pair[2]})", line)
                return [cell.replace("\0", ",") for cell in line.split(",")]
        return line.split(self.delimiter)

    def number(self, cell: str) -> complex | float | None:
        """The cell's value, NaN for a gap, or None for text."""
        cell = cell.strip().strip("\"'").strip().lower()
        if cell in _GAPS or SPREADSHEET_ERROR.fullmatch(cell):
            return math.nan
        if len(cell) > _MAX_CELL_LENGTH or "_" in cell or cell in ("i", "j"):
            return None
        try:
            if self.decimal == "." and (pair := _PAIR.fullmatch(cell)):
                return complex(float(pair[1]), float(pair[2]))
            if _GROUPED[self.decimal].fullmatch(cell):
                cell = re.sub(rf"[^\d{self.decimal}-]", "", cell)
            if self.decimal == ",":
                if "." in cell:
                    return None
                cell = cell.replace(",", ".")
            cell = cell.removeprefix("(").removesuffix(")") if cell.endswith(("i)", "j)")) else cell
            if cell.endswith(("i", "j")):
                cell = _IMAGINARY_PART.sub(r"\1", cell)[:-1].rstrip("*")
                return complex(cell.replace("+-", "-") + "j")
            return float(cell)
        except ValueError:
            return None

    def numbers(self, cells: Sequence[str]) -> Sequence[complex | float | None]:
        """The same as :meth:`number` on each cell, but quick on a row of plain numbers."""
        joined = "\n".join(cells)
        if "_" not in joined and (self.decimal == "." or "." not in joined):
            plain = joined.replace(self.decimal, ".").split("\n")
            try:
                return list(map(float, plain))
            except ValueError:
                pass
        return [self.number(cell) for cell in cells]


def is_value(number: complex | float | None) -> bool:
    """Whether a cell held a number, rather than text or a gap."""
    return number is not None and number == number


def detect_dialect(lines: Sequence[str], delimiter: str | None) -> Dialect:
    """The dialect under which most of a sample of the text reads as numbers."""
    # The first line is often a header, where "Antenna 1" would speak for blanks as the delimiter.
    body = lines[1:] or lines
    sample = [line[:1000] for line in body[:: max(1, len(body) // 50)]]

    def characters_read(dialect: Dialect) -> int:
        cells = (cell for line in sample for cell in dialect.split(line))
        return sum(len(cell.strip("\"' \t")) for cell in cells if is_value(dialect.number(cell)))

    delimiters = _DELIMITERS if delimiter is None else (delimiter,)
    best = max((Dialect(each, mark) for each in delimiters for mark in ".,"), key=characters_read)
    if delimiter is None and best.decimal == ",":
        rows = [line for line in sample if is_value(best.number(line)) and "," in line]
        if rows and not any('"' in line or "." in line for line in rows):
            return _one_column_or_two(lines[0], rows[0], best)
    return best


def _one_column_or_two(first_line: str, example: str, one_column: Dialect) -> Dialect:
    if one_column.number(first_line) is not None:
        raise ValueError(
            f"has rows such as {example!r}: one number with a decimal comma, or two columns? "
            "Add a first line 'sep=;' for one number, or 'sep=,' for two."
        )
    return Dialect(",", ".") if "," in first_line else one_column
