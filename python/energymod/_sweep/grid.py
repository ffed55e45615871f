"""From lists of values to the distinct links that they stand for."""

import itertools
import math
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, TypeAlias

import numpy as np

from .. import _checks
from .._channel import correlation
from .._codes.base import is_code
from .._link import Link, cells, counting, parameters
from .._link.description import given_parameters, plan_of, replaced
from .._link.fingerprint import fingerprint
from .._link.parameters import PARAMETERS
from .._schemes.table import SCHEMES, name_of
from . import columns
from .columns import Row

MAX_POINTS = 100_000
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
        names = [name for name in order if given.get(name) is not None]
        bases = {} if links is None else _checked_links(links)
        self.axes = {_LINKS: list(bases.values())} if bases else {}
        self.axes |= {name: _axis(name, given[name]) for name in names}
        sizes = {name: len(values) for name, values in self.axes.items() if len(values) > 1}
        if math.prod(sizes.values()) > MAX_POINTS:
            shape = " × ".join(f"{size:,} {name}" for name, size in sizes.items())
            raise ValueError(
                f"The grid of {shape} is over the limit of {MAX_POINTS:,} points. "
                "Use coarser steps, or split it into several sweeps."
            )
        self._labels = [[_link_labels(*pair, names) for pair in bases.items()]] if bases else []
        self._labels += [_labels(name, given[name], self.axes[name]) for name in names]

    @property
    def has_own_code(self) -> bool:
        """Whether a point may run code that is the user's."""
        return any(_is_own(value) for axis in self.axes.values() for value in axis)

    def link(self, place: Place) -> Link:
        """The point's link, without the parameters that mean nothing there."""
        values = self._values(place)
        idle = parameters.idle(checked := parameters.checked(values))
        if "constellation" in idle and "levels" not in checked:
            values["levels"] = checked["constellation"].levels
        link = Link(**{name: value for name, value in values.items() if name not in idle})
        plan_of(link).name = self._labelled(place).get("receiver", plan_of(link).name)
        return link

    def _labelled(self, place: Place) -> Row:
        each = (labels[at] for labels, at in zip(self._labels, place, strict=True))
        return {name: label for labels in each for name, label in labels.items()}

    def points(self) -> dict[str, Place]:
        """The distinct links, by identity. Checks them all, so that none fails hours later."""
        points: dict[str, Place] = {}
        unused: dict[str, str] | None = None
        for place in self._places():
            try:
                idle = parameters.idle(parameters.checked(self._values(place)))
                points.setdefault(columns.identity(self.parameters(place)), place)
            except ValueError as error:
                values = {"link": self._labelled(place).get("link_label")} | {
                    name: cells.cell_of(value)
                    for name, value in self._values(place).items()
                    if len(self.axes.get(name, ())) > 1
                }
                where = columns.describe(values, list(values))
                raise ValueError(f"At {where}: {error}" if where else str(error)) from None
            idle = {name: user for name, user in idle.items() if name in self.axes}
            unused = idle if unused is None else {k: v for k, v in unused.items() if k in idle}
        for name, user in (unused or {}).items():  # A parameter that no point uses is a slip.
            raise ValueError(f"{name} is for {user}, which this sweep lacks. Leave it out.")
        return points

    def parameters(self, place: Place) -> Row:
        """The columns of a point that are known before it runs."""
        link = self.link(place)
        counting.require_runnable(plan_of(link))
        return link_columns(link, self._labelled(place))

    def _places(self) -> Iterator[Place]:
        return itertools.product(*(range(len(values)) for values in self.axes.values()))

    def _values(self, place: Place) -> dict[str, Any]:
        values = {name: axis[at] for (name, axis), at in zip(self.axes.items(), place, strict=True)}
        return replaced(values.pop(_LINKS, {}), values)


def link_columns(link: Link, labels: Row | None = None) -> Row:
    """The columns that follow from a link, with the labels that a grid has for its values."""
    row = cells.cells(link)
    if labels is None:
        labels = _link_labels(None, _arguments(link), [])
    # What is dropped at a point loses its label too.
    dropped = {f"{name}_label" for name, value in row.items() if value is None}
    labels = dict.fromkeys(columns.LABELS) | labels
    row |= {key: None if key in dropped else text for key, text in labels.items()}
    return row | {"effective_rate": link.effective_rate, "bits_per_sample": link.bits_per_sample}


def _checked_links(links: object) -> dict[str, dict[str, Any]]:
    """Each link's arguments, by its label."""
    if not isinstance(links, Mapping) or not links:
        raise TypeError(
            'links must be a dictionary from labels to links, such as {"ours": Link(levels=4)}, '
            f"not {links!r:.60}."
        )
    checked = {
        _checked_label(label): _checks.instance(f"links[{label!r}]", link, Link, "Link(levels=4)")
        for label, link in links.items()
    }
    if len(checked) < len(links):
        raise ValueError("Two links have the same label. Give each a name of its own.")
    return {label: _arguments(link) for label, link in checked.items()}


def _arguments(link: Link) -> dict[str, Any]:
    """With a code that was named by its file already loaded."""
    return given_parameters(link) | ({"code": link.code} if link.code else {})


def _link_labels(label: str | None, given: dict[str, Any], swept: list[str]) -> Row:
    each = (_labels(name, None, [value])[0] for name, value in given.items() if name not in swept)
    return {"link_label": label} | {name: text for row in each for name, text in row.items()}


def _is_own(value: object) -> bool:
    if isinstance(value, Mapping):
        return any(map(_is_own, value.values()))
    if isinstance(value, list | tuple):
        return any(map(_is_own, value))
    return callable(value) or not type(value).__module__.startswith(_KNOWN_MODULES)


def _axis(name: str, given: Any) -> list[Any]:
    single = isinstance(given, str | bytes) or not isinstance(given, Iterable)
    if isinstance(given, Mapping):
        values = list(given.values())
    elif single or getattr(given, "ndim", 1) == 0:
        values = [given.item() if isinstance(given, np.ndarray) else given]
    else:
        values = list(itertools.islice(given, MAX_POINTS + 1))
    if not values:
        raise ValueError(f"{name} is an empty list. Give it a value, or leave it out.")
    if name == "taps" and all(isinstance(value, int | float | np.number) for value in values):
        return [values]  # The powers of one profile.
    if name == "code":  # A file is loaded here, once, so that workers get its class.
        return [None if code is None else PARAMETERS[name].checked(code) for code in values]
    if name.endswith("correlation"):
        values = [values] if np.ndim(values[0]) == 1 else values  # The rows of one matrix.
        return [correlation.from_argument(v) if np.ndim(v) else v for v in values]
    return values


def _labels(name: str, given: Any, values: list[Any]) -> list[Row]:
    """For each of an axis's values, the columns that name it."""
    keys: list[Any] = [_checked_label(key) for key in given] if isinstance(given, Mapping) else []
    if name == "receiver":
        return [
            _receiver_columns(*pair)
            for pair in zip(values, keys or [None] * len(values), strict=True)
        ]
    if name == "code":
        return list(map(_code_columns, values, keys or [None] * len(values)))
    if PARAMETERS[name].labelled:
        return [{f"{name}_label": label or None} for label in keys or map(cells.own_label, values)]
    if keys:
        labelled = ", ".join(["receiver", *(n for n, each in PARAMETERS.items() if each.labelled)])
        raise TypeError(f"{name} takes a value or a list. Labels are for {labelled}.")
    return [{}] * len(values)


def _receiver_columns(receiver: Any, label: str | None) -> Row:
    if receiver is None or isinstance(receiver, str):
        return {"receiver_label": label}
    name = label or name_of(PARAMETERS["receiver"].checked(receiver))
    # A user's function must not pass for the built-in scheme whose name it has.
    name = f"{name} (own)" if name.lower() in SCHEMES else name
    return {
        "receiver": name,
        "receiver_hash": f"code:{fingerprint(receiver)}",
        "receiver_label": label,
    }


def _code_columns(code: Any, label: str | None) -> Row:
    """The hash is taken before the code runs, which may change what an instance holds."""
    if not is_code(code):
        return {"code_label": label}
    name = cells.cell_of(code)
    return {"code": f"{name}:{fingerprint(code)}", "code_label": label or name}


def _checked_label(key: object) -> str:
    label = " ".join(str(key).split())
    if not label:
        raise ValueError("A label is empty. Give each value of a dictionary a name.")
    return label
