# SPDX-License-Identifier: GPL-3.0-or-later
"""The flags that describe a link. They follow from its parameters, and mean the same everywhere."""

import argparse
import os
from collections.abc import Callable, Collection
from functools import partial
from typing import Any

from .. import _loading
from .._channel import OneRing
from .._constellation import Constellation
from .._design.codebooks import NAMES, is_name
from .._link.declaration import Parameter
from .._link.parameters import PARAMETERS
from .._link.stages import SIDES
from . import _own_flags, _values
from ._measurement_flags import add_measurement_flags, load_measurement
from ._values import real, whole

_FILES = ("constellation", "correlation", "design_correlation")
_FLAG_HELP = {
    "receiver": "Your own function or subclass of Scheme is file.py:Name.",
    **dict.fromkeys(SIDES, "Write file.py:name, with commas between several."),
    "codebook": "A .npy, .mat or text file may hold your own.",
    "parameters": "Give the flag once for each.",
    "fading": "Beside --channel-file, the model that the design assumes.",
    "correlation": "Write 0.9, one-ring:ANGLE:SPREAD[:SPACING] in degrees and wavelengths, or "
    "the name of a file.",
}


def add_link_flags(
    parser: argparse.ArgumentParser, *, grid: bool = False, without: Collection[str] = ()
) -> None:
    """With `grid`, each flag takes a list or a range. `without` names groups to leave out."""
    groups: dict[str, Any] = {}
    for declared in PARAMETERS.values():
        if declared.group not in without:
            if declared.group not in groups:
                groups[declared.group] = parser.add_argument_group(declared.group)
            add_link_flag(groups[declared.group], declared, grid=grid)
    add_measurement_flags(parser)


def add_link_flag(group: Any, declared: Parameter[Any], *, grid: bool = False) -> None:
    text = f"{declared.help.partition(' In Python')[0]} {_FLAG_HELP.get(declared.name, '')}"
    group.add_argument(
        declared.flag, metavar=declared.metavar, help=text, **_parsing(declared, grid)
    )


def _parsing(declared: Parameter[Any], grid: bool) -> dict[str, Any]:
    if declared.kind is bool:
        return {"action": "store_const", "const": [True] if grid else True}
    if grid and declared.name in ("taps", "codebook"):
        return {"action": "extend", "type": _profiles if declared.name == "taps" else _codebooks}
    if declared.kind is str and not declared.choices:  # Its value may hold commas.
        return {"action": "append" if grid or declared.name == "parameters" else "store"}
    by_kind: dict[type, Callable[[str], Any]] = {int: whole, float: real, object: correlation}
    parse = by_kind.get(declared.kind) or _values.name(declared.choices)
    if declared.name == "code":  # The link checks it: it may have a rate, or name a file.
        parse = str
    if declared.name == "receiver":
        parse = _receiver
    has_none = declared.kind in (int, float) and declared.impairment and declared.default is None
    return {"type": _values.several(parse, none=has_none) if grid else parse}


def _profiles(text: str) -> list[str]:
    """Commas lie between one profile's powers, or between the names of several."""
    parts = text.split(",")
    return parts if all(":" in part or part == "none" for part in parts) else [text]


def _codebooks(text: str) -> list[str]:
    return [text] if os.path.exists(text) else text.split(",")


def _receiver(text: str) -> str:
    named = _values.name(PARAMETERS["receiver"].choices)
    return text if _loading.is_reference(text) else named(text)


def correlation(text: str) -> complex | OneRing | str:
    """A coefficient, a one-ring model, or else the name of a covariance file."""
    kind, *numbers = text.split(":")
    if kind.lower().replace("_", "-") == "one-ring":
        if len(numbers) not in (2, 3):
            raise argparse.ArgumentTypeError("write one-ring:ANGLE:SPREAD, such as one-ring:30:10")
        try:
            return OneRing(*map(real, numbers))
        except ValueError as error:
            raise argparse.ArgumentTypeError(str(error).rstrip(".")) from None
    try:
        value = complex(text.replace("−", "-").replace("i", "j"))
    except ValueError:
        return text
    return value if value.imag else value.real


def _listed(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def input_files(args: argparse.Namespace) -> list[str]:
    """The files that these flags read, which no output may overwrite."""
    values = [item for key in ("channel_file", *_FILES) for item in _listed(vars(args).get(key))]
    values += [path for path in _listed(vars(args).get("codebook") or []) if not is_name(path)]
    return [value for value in values if isinstance(value, str)]


def parameters(args: argparse.Namespace, *, grid: bool = False) -> dict[str, Any]:
    """The arguments of a link, or with `grid` of a sweep, with their files loaded."""
    given = {key: vars(args)[key] for key in PARAMETERS if vars(args).get(key) is not None}
    if args.variable is not None and not set(input_files(args)) - {*_listed(args.constellation)}:
        raise ValueError("--variable picks an array in a file. Name one with --channel-file.")
    given |= _own(given, grid)
    if "constellation" in given:
        _refuse_unused_assumptions(given)
    for key in given.keys() & _FILES:
        written = _listed(given[key])
        loaded = [
            Constellation.load(v) if key == "constellation" else _covariance(v, args)
            for v in written
        ]
        given[key] = _by_name(written, loaded) if grid else loaded[0]
    if "codebook" in given:
        written = _listed(given["codebook"])
        loaded = [_codebook(text, args) for text in written]
        given["codebook"] = _by_name(written, loaded) if grid else loaded[0]
    most = max(_listed(given["antennas"])) if "antennas" in given else None
    if (measured := load_measurement(args, most)) is None:
        return given
    for key in {"fading", "k_db", "m"} & set(given):
        if f"design_{key}" in given:
            flag = key.replace("_", "-")
            raise ValueError(f"Beside --channel-file, --{flag} is --design-{flag}. Give just one.")
        given[f"design_{key}"] = given.pop(key)
    return given | {"fading": _by_name([args.channel_file], [measured]) if grid else measured}


def _own(given: dict[str, Any], grid: bool) -> dict[str, Any]:
    """The user's own receiver, stages and values, loaded."""
    loaded: dict[str, Any] = {}
    for key in given.keys() & {"receiver", *SIDES}:
        load = partial(
            _own_flags.stages if key in SIDES else _own_flags.receiver, PARAMETERS[key].flag
        )
        loaded[key] = [*map(load, given[key])] if grid else load(given[key])
    if "parameters" in given:
        loaded["parameters"] = _own_flags.parameters(given["parameters"], grid)
    return loaded


def _by_name(written: list[Any], loaded: list[Any]) -> Any:
    """Files go by their names in a legend, unless they hold labels that tell them apart."""
    labels = {getattr(value, "method", None) for value in loaded} - {None}
    if len(labels) == len(loaded) or not all(isinstance(path, str) for path in written):
        return loaded
    names = [os.path.basename(path) for path in written]
    return dict(zip(names if len(set(names)) == len(names) else written, loaded, strict=True))


def _refuse_unused_assumptions(given: dict[str, Any]) -> None:
    """Beside a saved constellation, a receiver of hard energies assumes no channel."""
    receivers = _listed(given.get("receiver", "energy"))
    if not given.keys() & {"code", "information"} and set(receivers) <= {"energy", "tracking"}:
        for key in given:
            if key.startswith("design_"):
                flag = PARAMETERS[key].flag
                raise ValueError(f"{flag} has no use beside --constellation. Leave it out.")


def _codebook(text: str, args: argparse.Namespace) -> object:
    from .._files.arrays import read_array

    if is_name(text):
        return text
    if not os.path.exists(text):
        raise ValueError(f"The codebook {text!r} is not {NAMES}, or a file that exists.")
    return read_array(text, variable=args.variable).data


def _covariance(value: object, args: argparse.Namespace) -> object:
    if not isinstance(value, str):
        return value
    from .._files.channel import load_covariance

    try:
        return load_covariance(value, variable=args.variable)
    except FileNotFoundError:
        raise ValueError(
            f"The correlation {value!r} is not a number such as 0.9, a model such as "
            "one-ring:30:10, or a file that exists."
        ) from None
