# SPDX-License-Identifier: GPL-3.0-or-later
"""What the figures share."""

import csv
import io
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import _storage, sweep
from .._arrays import Array
from .._sweep.columns import Row


@dataclass(frozen=True)
class Effort:
    """How the Monte Carlo is run."""

    seed: int
    errors: float
    symbols: int
    workers: int | None = None
    scheduler: str | None = None

    def sweep(self, **parameters: Any) -> sweep.Results:
        return sweep.run(**vars(self), **parameters)


class Table(list[Row]):
    """The data of a figure that is not a sweep."""

    def where(self, **values: object) -> "Table":
        return Table(row for row in self if all(row[k] == v for k, v in values.items()))

    def column(self, name: str) -> Array:
        return np.array([row[name] for row in self], float)

    def save(self, path: _storage.PathLike) -> None:
        text = io.StringIO()
        writer = csv.DictWriter(text, list(self[0]), lineterminator="\n")
        writer.writeheader()
        writer.writerows(self)
        with _storage.atomic_write(path) as file:
            file.write(text.getvalue().encode())


def distinct(rows: Iterable[Row], *names: str) -> list[Row]:
    """The combinations of these columns, in order of appearance."""
    combinations = dict.fromkeys(tuple(row[name] for name in names) for row in rows)
    return [dict(zip(names, values, strict=True)) for values in combinations]


def db_label(value: float) -> str:
    return f"{value:g} dB".replace("-", "−").replace("inf", "∞")
