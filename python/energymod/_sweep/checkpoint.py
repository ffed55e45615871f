# SPDX-License-Identifier: GPL-3.0-or-later
"""The finished points of a sweep, and the file that keeps them."""

import logging
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager

from .. import _checks, _storage
from . import columns, reading
from .columns import Row
from .grid import Grid, Place
from .results import Results, file_format

# Saving rewrites the file, so the next save waits this many times the processor time of the last.
# Time on the clock would let one stall of the disk hold finished points back.
_PATIENCE = 10
_WAY_OUT = "Choose another output, or start this one afresh with overwrite (--overwrite)."
_SETTING_NAMES = {"error_target": "errors", "symbol_budget": "symbols"}


class Checkpoint:
    """Starts from the points in `path`, provided that this sweep would give just the same."""

    def __init__(
        self,
        path: _storage.PathLike | None,
        grid: Grid,
        settings: Row,
        overwrite: bool,
        shown: bool = False,
    ) -> None:
        if path is not None:
            file_format(path)
        self._path, self.settings = path, dict(settings)
        self.points = grid.points(shown)
        self.rows: dict[str, Row] = {}
        if path is not None and not overwrite and os.path.isfile(path) and os.path.getsize(path):
            try:
                self._resume(path, grid)
            except ValueError as error:
                raise ValueError(f"{error} {_WAY_OUT}") from None
        if self.settings["seed"] is None:
            self.settings["seed"] = _checks.seed(None)
        self._unsaved, self._due = False, 0.0

    @property
    def seed(self) -> int:
        return self.settings["seed"]

    @property
    def remaining(self) -> int:
        return len(self.points) - len(self.rows)

    def missing(self) -> list[Place]:
        return [place for identity, place in self.points.items() if identity not in self.rows]

    def add(self, row: Row) -> None:
        row = row | self.settings
        self._unsaved = True
        self.rows[columns.identity(row)] = columns.complete(row)

    def results(self) -> Results:
        return Results([self.rows[identity] for identity in self.points if identity in self.rows])

    @contextmanager
    def saving(self) -> Iterator[None]:
        """Save at the start, so that a bad path fails at once, and however the block ends."""
        self._save()
        try:
            yield
        except KeyboardInterrupt:
            self._save()
            done = f"{len(self.rows):,} of {len(self.points):,} points"
            logging.getLogger("gnuradio.energymod").warning(
                f"{done} had finished. Give an output (--output) to keep them and resume."
                if self._path is None
                else f"{done} are in {self._path}. Run the same sweep again to resume."
            )
            raise
        finally:
            if self._unsaved:
                self._save()

    def save_if_due(self) -> None:
        if self._unsaved and time.monotonic() >= self._due:
            self._save()

    def _save(self) -> None:
        start = time.thread_time()
        if self._path is not None:
            self.results().save(self._path)
        self._unsaved = False
        self._due = time.monotonic() + _PATIENCE * (time.thread_time() - start)

    def _resume(self, path: _storage.PathLike, grid: Grid) -> None:
        rows, extra_columns = reading.read(path)
        if any(map(columns.is_measured, rows)):
            raise ValueError(f"{path} holds measurements, which a sweep would not keep.")
        if rows and self.settings["seed"] is None:
            self.settings["seed"] = rows[0]["seed"]
        for row in rows:
            for name, wanted in self.settings.items():
                if row[name] != wanted:
                    old, new = ("inf" if value is None else value for value in (row[name], wanted))
                    shown = _SETTING_NAMES.get(name, name)
                    raise ValueError(f"{path} holds a sweep with {shown} {old}, not {new}.")
            place = self.points.get(columns.identity(row))
            if place is None and self._oddity(row).startswith("receiver_hash"):
                raise ValueError(
                    f"The receiver {row['receiver']} has changed, in its code or in a value that "
                    f"it uses, since its results went into {path}."
                )
            if place is None:
                raise ValueError(
                    f"{path} holds a point that this sweep lacks, with {self._oddity(row)}."
                )
            self.add(row | grid.parameters(place))
        if extra_columns and self.remaining:
            raise ValueError(f"Resuming would drop the column {extra_columns[0]!r} from {path}.")

    def _oddity(self, row: Row) -> str:
        """How a row differs from the nearest point."""
        cells = columns.identity(row).split("|")

        def differences(identity: str) -> list[str]:
            pairs = zip(columns.IDENTITY, cells, identity.split("|"), strict=False)
            return [f"{name} {ours or 'unset'}" for name, ours, theirs in pairs if ours != theirs]

        nearest = min(self.points, key=lambda identity: len(differences(identity)))
        return ", ".join(differences(nearest))
