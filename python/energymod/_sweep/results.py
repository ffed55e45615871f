# SPDX-License-Identifier: GPL-3.0-or-later
"""The results of a sweep, and writing them."""

import csv
import io
import json
import math
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, TextIO

import numpy as np

from .. import _checks, _notebook, _storage
from .._arrays import Array
from . import columns, curves, reading, table, targets, text
from .columns import Row

_VERSION_1 = frozenset(columns.VERSION_1)


class Results:
    """A table with a row for each point, made by `run` or `load`.

    Iterating gives each row as a dictionary, so `pandas.DataFrame(results)` works.
    `results["ser"]` is a column as an array, with NaN for a missing number. `user_ser` has a
    row for each point. Each of your own `parameters` is a column too.

    Args:
        rows: The rows of other results, which are thereby joined into one table.

    >>> results = sweep.run(levels=[2, 4], symbols=0)
    >>> sweep.Results([*results, *sweep.run(levels=8, symbols=0)])["levels"].tolist()
    [2, 4, 8]
    """

    def __init__(self, rows: Iterable[Row]) -> None:
        self._rows = [columns.complete(r) | r if r.keys() >= _VERSION_1 else r for r in rows]

    def __len__(self) -> int:
        return len(self._rows)

    def __iter__(self) -> Iterator[Row]:
        return map(dict, self._rows)

    def __getitem__(self, column: str) -> Array:
        column = self._column(column)
        values, kind = [row.get(column) for row in self._rows], columns.COLUMNS.get(column)
        if kind is tuple:
            width = max((len(each or ()) for each in values), default=0)
            return np.array([[*(v or ()), *[None] * (width - len(v or ()))] for v in values], float)
        if kind is None:  # The user's own.
            is_number = all(type(value) in (int, float) or value is None for value in values)
            kind = object if not is_number else float if float in map(type, values) else int
        if kind is int:
            return np.array(values, float if None in values else None)
        return np.array(values, float if kind is float else object)

    def _column(self, name: str) -> str:
        known = columns.names_of(self._rows)
        return name if name in known else _checks.choice("The column", name, known)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Results) and self._rows == other._rows

    def __repr__(self) -> str:
        axes = ", ".join(curves.headings(self._rows))
        return f"<Results of {len(self):,} points{' over ' if axes else ''}{axes}>"

    def _repr_html_(self) -> str | None:
        rows = self._rows
        if not rows:
            return None
        asked = ("fer", "information_bits")
        rate = next((r for r in asked if all(row[r] is not None for row in rows)), "ser")
        return _notebook.table(table.cells(rows, rate), table.caption(rows))

    def where(self, **values: object) -> "Results":
        """Return the rows that have these values. Letter case and rounding are forgiven.

        Args:
            values: For some columns, the value that is wanted, or a list of them.

        >>> len(sweep.run(levels=[2, 4, 8], symbols=0).where(levels=[2, 8]))
        2
        """
        wanted = {
            self._column(name): set(map(_comparable, np.ravel(np.array(value, object))))
            for name, value in values.items()
        }
        return Results(
            row
            for row in self._rows
            if all(_comparable(row.get(k)) in v for k, v in wanted.items())
        )

    def required(self, target: float, *, x: str | None = None, rate: str = "ser") -> list[Row]:
        """Return the SNR, the antennas or another parameter that each curve needs for a target.

        The logarithm of the rate is interpolated between the two points that first enclose the
        target. Exact rates are used where they exist. If the rate grows along `x`, as it does with
        interference, the value is the most that still meets the target.

        Args:
            target: The error rate, such as 1e-3.
            x: The parameter, such as "snr_db" or "antennas"; by default that of `plot`.
            rate: "ser" or "ber", or with a code "coded_ber" or "fer".

        Returns:
            A dictionary for each curve, with its label as "curve", the value under the name of
            `x`, and "low" and "high". Those cover the counts' 95% intervals and the error of
            interpolation. If no two points enclose the target, the value is None and an end is
            infinite.

        >>> results = sweep.run(levels=4, antennas=range(10, 60, 5), symbols=0)
        >>> results.required(1e-3)[0]["antennas"]
        33
        """
        return targets.required(self._rows, target, x, rate)

    def save(self, path: _storage.PathLike) -> None:
        """Write the table to a file, whole or not at all.

        Args:
            path: A name that ends in .csv or .json.

        >>> sweep.run(symbols=0).save("results.csv")
        """
        write = write_csv if file_format(path) == "csv" else write_json
        with _storage.atomic_write(path) as file:
            stream = io.TextIOWrapper(file, "utf-8", newline="")
            write(self, stream)
            stream.detach()
            if file.seekable() and file.tell() > columns.FILE_LIMIT:
                raise ValueError(
                    f"{path} would be larger than the {columns.FILE_LIMIT >> 20} MiB that can be "
                    "read back. Save it in parts, as CSV, or with shorter labels."
                )

    def plot(
        self,
        axes: Any = None,
        *,
        x: str | None = None,
        rate: str = "ser",
        width: float | None = None,
        grey: bool = False,
    ) -> Any:
        """Draw a curve for each combination of the parameters but one, with a legend.

        It sets Matplotlib to embed TrueType fonts in PDF files, as publishers ask.

        Args:
            axes: The Matplotlib axes to draw on; by default the current ones.
            x: The parameter along the plot, such as "ebn0_db"; by default the numeric one with
                the most values.
            rate: "ser" or "ber", or with a code "coded_ber", "fer" or "throughput", or with
                `information` "information_bits".
            width: The figure's width in inches, such as 3.5 for a journal's column. Without
                `axes`, it is a new figure. Narrow axes get small type, and the legend below them.
            grey: Whether to use no colour. Curves differ in their dashes and markers anyway.

        Returns:
            The axes.

        >>> from matplotlib.figure import Figure
        >>> sweep.run(snr_db=[0, 5], symbols=0).plot(Figure().subplots(), x="ebn0_db").get_xlabel()
        'Eb/N0 (dB)'
        """
        from . import drawing

        return drawing.plot(axes, self._rows, x, rate, width, _checks.flag("grey", grey))


def _comparable(value: object) -> str:
    """Equal for names in any letter case, and for numbers that differ by rounding."""
    if isinstance(value, float) and math.isfinite(value) and value == round(value):
        value = int(value)
    return columns.cell(value).lower().replace("min-", "min_")


def load(path: _storage.PathLike) -> Results:
    """Read the results of this or an earlier release, even as a spreadsheet saved them again.

    Args:
        path: A CSV or JSON file that `run` or `Results.save` wrote.

    Returns:
        The table. Columns that the file lacks have their defaults.

    >>> results = sweep.run(symbols=0, output="results.json")
    >>> sweep.load("results.json") == results
    True
    """
    return Results(reading.read(path)[0])


def file_format(path: _storage.PathLike) -> str:
    ending = Path(path).suffix.lower().lstrip(".")
    if ending not in ("csv", "json"):
        raise ValueError(f"Cannot tell which format {path} is to have. End it in .csv or .json.")
    return ending


def _version(row: Row) -> int:
    """The first version of the format that can hold the row."""
    return 3 if columns.is_measured(row) or row["parameters"] else 2


def write_csv(results: Results, file: TextIO) -> None:
    writer = csv.writer(file, lineterminator="\n")
    names = columns.names_of(results._rows)
    writer.writerow([*names, "format_version"])
    for row in results._rows:
        values = [" ".join(map(str, v)) if isinstance(v, tuple) else v for v in map(row.get, names)]
        cells = [text.escaped(value) if isinstance(value, str) else value for value in values]
        writer.writerow([*cells, _version(row) if cells == values else 3])


def write_json(results: Results, file: TextIO) -> None:
    """A line for each point. JSON has no infinity, so that is written as text."""
    rows = results._rows
    shared = {
        name: rows[0][name]
        for name in columns.SETTINGS
        if rows and all(row[name] == rows[0][name] for row in rows)
    }
    head = {"format": columns.FORMAT, "version": max(map(_version, rows), default=2), **shared}
    file.write(json.dumps(head, indent=2).removesuffix("\n}") + ',\n  "points": [')
    for index, row in enumerate(rows):
        point = {
            name: str(value) if value in (math.inf, -math.inf) else value
            for name, value in row.items()
            if name not in shared
        }
        file.write(f"{',' if index else ''}\n    {json.dumps(point, allow_nan=False)}")
    file.write("\n  ]\n}\n")
