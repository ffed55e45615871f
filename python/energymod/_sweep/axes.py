# SPDX-License-Identifier: GPL-3.0-or-later
"""One argument of a sweep as an axis: its values, and the columns that name each."""

import itertools
import numbers
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import _checks, _overrides
from .._channel import correlation
from .._codes.base import is_code
from .._link import Link, cells
from .._link.description import given_parameters
from .._link.fingerprint import fingerprint
from .._link.parameters import PARAMETERS
from .._schemes.table import SCHEMES, name_of
from .columns import Row

MAX_POINTS = 100_000


@dataclass(frozen=True)
class Axis:
    values: list[Any]
    labels: list[Row]


def of_parameter(name: str, given: Any) -> Axis:
    values, keys = _listed(name, given, PARAMETERS[name].dimensions)
    if name == "code":  # A file is loaded here, once, so that workers get its class.
        values = [None if code is None else PARAMETERS[name].checked(code) for code in values]
    if name.endswith("correlation"):
        if not any(keys) and np.ndim(values[0]) == 1:  # The rows of one matrix.
            values, keys = [values], [None]
        values = [correlation.from_argument(v) if np.ndim(v) else v for v in values]
    if any(keys) and name != "receiver" and not PARAMETERS[name].labelled:
        labelled = ", ".join(["receiver", *(n for n, each in PARAMETERS.items() if each.labelled)])
        raise TypeError(f"{name} takes a value or a list. Labels are for {labelled}.")
    return Axis(values, [_labels(name, *pair) for pair in zip(values, keys, strict=True)])


def of_own_parameter(name: str, given: Any) -> Axis:
    values, keys = _listed(name, given, 0)
    return Axis(values, [{f"{name}_label": key} for key in keys])


def of_links(links: object, swept: Iterable[str]) -> Axis:
    """Its values are the links' arguments."""
    if not isinstance(links, Mapping) or not links:
        raise TypeError(
            'links must be a dictionary from labels to links, such as {"ours": Link(levels=4)}, '
            f"not {links!r:.60}."
        )
    checked = {
        _checked_label(label): _checks.instance(f"links[{label!r}]", link, Link, "Link(levels=4)")
        for label, link in links.items()
    }
    for kind in map(type, checked.values()):
        own = _overrides.overridden(kind, Link) & {"simulate"}
        _overrides.refuse(kind, own, "A sweep counts by itself: give it a plain Link.")
    if len(checked) < len(links):
        raise ValueError("Two links have the same label. Give each a name of its own.")
    labels = [labels_of(link, swept) | {"link_label": label} for label, link in checked.items()]
    return Axis([*map(_arguments, checked.values())], labels)


def labels_of(link: Link, without: Iterable[str] = ()) -> Row:
    given = _arguments(link)
    each = (_labels(name, given[name], None) for name in given.keys() - set(without))
    return {name: text for row in each for name, text in row.items()}


def _arguments(link: Link) -> dict[str, Any]:
    """With a code that was named by its file already loaded."""
    return given_parameters(link) | ({"code": link.code} if link.code else {})


def _listed(name: str, given: Any, dimensions: int) -> tuple[list[Any], list[str | None]]:
    """The values, and the user's label for each."""
    if isinstance(given, Mapping) and given:
        return list(given.values()), [*map(_checked_label, given)]
    if not _is_list(given):
        return [given.item() if isinstance(given, np.ndarray) else given], [None]
    values = list(itertools.islice(given, MAX_POINTS + 1))
    if dimensions and _has_depth(values, dimensions):
        return [values], [None]
    if not values:
        raise ValueError(f"{name} is an empty list. Give it a value, or leave it out.")
    return values, [None] * len(values)


def _is_list(value: Any) -> bool:
    is_single = isinstance(value, str | bytes) or callable(value) or getattr(value, "ndim", 1) == 0
    return isinstance(value, Iterable) and not is_single


def _has_depth(value: Any, depth: int) -> bool:
    """Whether it is lists, so deep, of numbers or of functions."""
    if not depth:
        return isinstance(value, numbers.Number) or callable(value)
    return _is_list(value) and all(_has_depth(item, depth - 1) for item in value)


def _labels(name: str, value: Any, label: str | None) -> Row:
    if name == "receiver":
        return _receiver_columns(value, label)
    if name == "code" and is_code(value):
        shown = cells.cell_of(value)
        return {"code": f"{shown}:{fingerprint(value)}", "code_label": label or shown}
    if PARAMETERS[name].labelled:
        return {f"{name}_label": label or cells.own_label(value) or None}
    return {}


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


def _checked_label(key: object) -> str:
    label = " ".join(str(key).split())
    if not label:
        raise ValueError("A label is empty. Give each value of a dictionary a name.")
    return label
