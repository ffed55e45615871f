# SPDX-License-Identifier: GPL-3.0-or-later
"""From lists of values to the distinct links that they stand for."""

import itertools
import math
from collections.abc import Iterator, Mapping
from typing import Any, TypeAlias

from .._link import Link, cells, counting, parameters, sizes
from .._link.description import plan_of, replaced
from .._link.parameters import PARAMETERS
from . import axes, columns, own_columns
from .axes import MAX_POINTS
from .columns import Row

# Each counts faster than the one before, so a curve over antennas or SNR has adjacent rows.
_LAST = ("levels", "snr_db", "ebn0_db", "antennas")
_FIRST = ("fading", "k_db", "m", "correlation", "method", "uncertainty_db", "constellation")
_LINKS = "links"
_KNOWN_MODULES = ("builtins", "numpy", "gnuradio.energymod.")

Place: TypeAlias = tuple[int, ...]
"""A point's index along each axis."""


class Grid:
    """Every combination of the parameters, each given as a value, a list or a dictionary.

    With `links`, the first axis holds their arguments, which the other axes replace.
    """

    def __init__(self, given: dict[str, Any], links: Mapping[str, Link] | None = None) -> None:
        parameters.require_known(given, "A sweep")
        order = [*_FIRST, *(name for name in PARAMETERS if name not in _FIRST + _LAST), *_LAST]
        names = [name for name in order if given.get(name) is not None and name != "parameters"]
        own = PARAMETERS["parameters"].checked(given.get("parameters") or {}) or {}
        own_columns.require_free(own, columns.COLUMNS)
        self.axes = {} if links is None else {_LINKS: axes.of_links(links, names)}
        self.axes |= {name: axes.of_own_parameter(name, own[name]) for name in own}
        self.axes |= {name: axes.of_parameter(name, given[name]) for name in names}
        self._columns: dict[Place, Row] = {}
        counts = {
            name: len(axis.values) for name, axis in self.axes.items() if len(axis.values) > 1
        }
        if math.prod(counts.values()) > MAX_POINTS:
            shape = " × ".join(f"{size:,} {name}" for name, size in counts.items())
            raise ValueError(
                f"The grid of {shape} is over the limit of {MAX_POINTS:,} points. "
                "Use coarser steps, or split it into several sweeps."
            )

    def __getstate__(self) -> dict[str, Any]:
        """A worker needs no columns."""
        return vars(self) | {"_columns": {}}

    @property
    def has_own_code(self) -> bool:
        """Whether a point may run code that is the user's."""
        return any(_is_own(value) for axis in self.axes.values() for value in axis.values)

    def link(self, place: Place) -> Link:
        """The point's link, without the parameters that mean nothing there."""
        values = self._values(place)
        idle = _idle(checked := parameters.checked(values))
        if "constellation" in idle and "levels" not in checked:
            values["levels"] = checked["constellation"].levels
        link = Link(**{name: value for name, value in values.items() if name not in idle})
        plan_of(link).name = self._labelled(place).get("receiver", plan_of(link).name)
        return link

    def _labelled(self, place: Place) -> Row:
        each = (axis.labels[at] for axis, at in zip(self.axes.values(), place, strict=True))
        return {name: label for labels in each for name, label in labels.items()}

    def points(self, shown: bool = False) -> dict[str, Place]:
        """The distinct links, by identity. Checks them all, so that none fails hours later."""
        points: dict[str, Place] = {}
        unused: dict[str, str] | None = None
        for place in self._places(shown):
            try:
                idle = _idle(parameters.checked(self._values(place)))
                points.setdefault(columns.identity(self.parameters(place)), place)
            except ValueError as error:
                where = self._where(place)
                raise ValueError(f"At {where}: {error}" if where else str(error)) from None
            idle = {name: user for name, user in idle.items() if name in self.axes}
            unused = idle if unused is None else {k: v for k, v in unused.items() if k in idle}
        for name, user in (unused or {}).items():  # A parameter that no point uses is a slip.
            raise ValueError(f"{name} is for {user}, which this sweep lacks. Leave it out.")
        return points

    def _where(self, place: Place) -> str:
        swept = {"link": self._labelled(place).get("link_label")}
        for (name, axis), at in zip(self.axes.items(), place, strict=True):
            if len(axis.values) > 1 and name != _LINKS:
                swept[name] = axis.labels[at].get(f"{name}_label") or cells.cell_of(axis.values[at])
        return columns.describe(swept, list(swept))

    def parameters(self, place: Place) -> Row:
        """The columns of a point that are known before it runs.

        They are kept, because running the user's code may change what its hash covers.
        """
        if place not in self._columns:
            link = self.link(place)
            counting.require_runnable(plan_of(link))
            row = self._columns[place] = link_columns(link, labels := self._labelled(place))
            # None that was asked for keeps its label, as in code={"uncoded": None}.
            off = (f"{name}_label" for name, value in self._values(place).items() if value is None)
            row |= {name: labels[name] for name in off if name in row and name in labels}
        return self._columns[place]

    def _places(self, shown: bool) -> Iterator[Place]:
        """With a bar, if it is `shown` and they take a while."""
        sizes = [len(axis.values) for axis in self.axes.values()]
        places = itertools.product(*map(range, sizes))
        if not shown:
            return places
        from tqdm import tqdm

        class Bar(tqdm):  # type: ignore[type-arg]
            monitor_interval = 0  # No thread may be left running when the workers are forked.

        return iter(Bar(places, "Checking the points", math.prod(sizes), leave=False, delay=1))

    def _values(self, place: Place) -> dict[str, Any]:
        pairs = zip(self.axes.items(), place, strict=True)
        values = {name: axis.values[at] for (name, axis), at in pairs}
        base = values.pop(_LINKS, {})
        if own := {name: values.pop(name) for name in list(values) if name not in PARAMETERS}:
            values["parameters"] = {**base.get("parameters", {}), **own}
        return replaced(base, values)


def _idle(checked: dict[str, Any]) -> dict[str, str]:
    idle = parameters.idle(checked)
    return idle if "codebook" in idle else idle | sizes.overruled(checked)


def link_columns(link: Link, labels: Row | None = None) -> Row:
    """The columns that follow from a link, with the labels that a grid has for its values."""
    own_columns.require_free(link.parameters, columns.COLUMNS)
    row, labels = cells.cells(link), axes.labels_of(link) if labels is None else labels
    row |= dict.fromkeys(columns.LABELS) | {k: v for k, v in labels.items() if k in columns.COLUMNS}
    # What is dropped at a point loses its label too.
    row |= {f"{k}_label": None for k in PARAMETERS if row[k] is None and f"{k}_label" in row}
    row |= own_columns.columns(row["parameters"], {**link.parameters, **labels})
    return row | {"effective_rate": link.effective_rate, "bits_per_sample": link.bits_per_sample}


def _is_own(value: object) -> bool:
    if isinstance(value, Mapping):
        return any(map(_is_own, value.values()))
    if isinstance(value, list | tuple):
        return any(map(_is_own, value))
    return callable(value) or not type(value).__module__.startswith(_KNOWN_MODULES)
