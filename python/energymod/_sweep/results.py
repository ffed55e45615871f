"""The results of a sweep, and writing them."""

import csv
import io
import json
import math
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, TextIO

import numpy as np

from .. import _checks, _storage
from .._arrays import Array
from . import columns, reading
from .columns import Row


class Results:
    """A table with a row for each point, made by `run` or `load`.

    Iterating gives each row as a dictionary, so `pandas.DataFrame(results)` works.
    `results["ser"]` is a column as an array, with NaN for a missing number.
    """

    def __init__(self, rows: Iterable[Row]) -> None:
        self._rows = list(rows)

    def __len__(self) -> int:
        return len(self._rows)

    def __iter__(self) -> Iterator[Row]:
        return map(dict, self._rows)

    def __getitem__(self, column: str) -> Array:
        column = _checks.choice("The column", column, columns.COLUMNS)
        values, kind = [row[column] for row in self._rows], columns.COLUMNS[column]
        if kind is int:
            return np.array(values, float if None in values else None)
        return np.array(values, float if kind is float else object)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Results) and self._rows == other._rows

    def __repr__(self) -> str:
        axes = ", ".join(columns.varying(self._rows))
        return f"<Results of {len(self):,} points{' over ' if axes else ''}{axes}>"

    def where(self, **values: object) -> "Results":
        """The rows with these values, such as `where(method="ask", snr_db=[5, 10])`."""
        wanted = {
            _checks.choice("The column", name, columns.COLUMNS): set(
                map(_comparable, np.ravel(np.array(value, object)))
            )
            for name, value in values.items()
        }
        return Results(
            row for row in self._rows if all(_comparable(row[k]) in v for k, v in wanted.items())
        )

    def save(self, path: _storage.PathLike) -> None:
        """Write CSV or JSON, as the name ends, whole or not at all."""
        write = write_csv if file_format(path) == "csv" else write_json
        with _storage.atomic_write(path) as file:
            text = io.TextIOWrapper(file, "utf-8", newline="")
            write(self, text)
            text.detach()

    def plot(self, axes: Any = None, *, x: str | None = None, rate: str = "ser") -> Any:
        """Draw "ser" or "ber" on Matplotlib axes, by default the current ones, and return them.

        `x` is a parameter, by default the numeric one with the most values.
        """
        from . import drawing

        return drawing.plot(axes, self._rows, x, rate)


def _comparable(value: object) -> str:
    """Equal for names in any letter case, and for numbers that differ by rounding."""
    if isinstance(value, float) and math.isfinite(value) and value == round(value):
        value = int(value)
    return columns.cell(value).lower().replace("min-", "min_")


def load(path: _storage.PathLike) -> Results:
    """Read a sweep's CSV or JSON, even after a spreadsheet or an editor has saved it again."""
    return Results(reading.read(path)[0])


def file_format(path: _storage.PathLike) -> str:
    ending = Path(path).suffix.lower().lstrip(".")
    if ending not in ("csv", "json"):
        raise ValueError(f"Cannot tell which format {path} is to have. End it in .csv or .json.")
    return ending


def write_csv(results: Results, file: TextIO) -> None:
    writer = csv.writer(file, lineterminator="\n")
    writer.writerow([*columns.COLUMNS, "format_version"])
    writer.writerows([*row.values(), columns.FORMAT_VERSION] for row in results._rows)


def write_json(results: Results, file: TextIO) -> None:
    """A line for each point. JSON has no infinity, so that is written as text."""
    rows = results._rows
    shared = {
        name: rows[0][name]
        for name in columns.SETTINGS
        if rows and all(row[name] == rows[0][name] for row in rows)
    }
    head = {"format": columns.FORMAT, "version": columns.FORMAT_VERSION, **shared}
    file.write(json.dumps(head, indent=2).removesuffix("\n}") + ',\n  "points": [')
    for index, row in enumerate(rows):
        point = {
            name: str(value) if value in (math.inf, -math.inf) else value
            for name, value in row.items()
            if name not in shared
        }
        file.write(f"{',' if index else ''}\n    {json.dumps(point, allow_nan=False)}")
    file.write("\n  ]\n}\n")
