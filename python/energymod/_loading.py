# SPDX-License-Identifier: GPL-3.0-or-later
"""A user's own receiver or code, named as `file.py:Name` or `module:Name`.

Loading runs the user's code. So pass only what the user typed, and never a name that was received
or read from a data file.
"""

import functools
import importlib
import re
import sys
import types
from pathlib import Path
from typing import Any

_IDENTIFIERS = r"[^\W\d]\w*(?:\.[^\W\d]\w*)*"
_REFERENCE = re.compile(rf"(.+\.py|{_IDENTIFIERS}):({_IDENTIFIERS})")


def is_reference(text: object) -> bool:
    """Whether `text` has the form `file.py:Name` or `module:Name`."""
    return isinstance(text, str) and _REFERENCE.fullmatch(text.strip()) is not None


def load(argument: str, reference: str) -> Any:
    """Return what `reference` names, or raise a ValueError that blames `argument`."""
    match = _REFERENCE.fullmatch(reference.strip())
    if match is None:
        raise ValueError(f"{argument} must be file.py:Name or module:Name, not {reference!r}.")
    place, name = match.groups()
    path = Path(place).expanduser().resolve()
    if place.endswith(".py") and not path.is_file():
        raise ValueError(f"{argument} is {reference}, but there is no file {path}.")
    try:
        module = _run(path, path.read_bytes()) if place.endswith(".py") else _import(place)
    except (Exception, SystemExit) as error:  # The user's code may raise anything.
        raise ValueError(
            f"{argument} is {reference}, but loading {place} failed with "
            f"{type(error).__name__}: {error}"
        ) from error
    try:
        return functools.reduce(getattr, name.split("."), module)
    except AttributeError:
        own = [k for k, v in vars(module).items() if getattr(v, "__module__", 0) == module.__name__]
        raise ValueError(
            f"{argument} is {reference}, but {place} defines no {name}. "
            f"It defines {', '.join(own) or 'no class or function'}."
        ) from None


def _import(name: str) -> types.ModuleType:
    _search_last(Path.cwd())
    importlib.invalidate_caches()
    return importlib.import_module(name)


@functools.cache
def _run(path: Path, source: bytes) -> types.ModuleType:
    """Run a file once for each text that it has had. It may import the files beside it."""
    _search_last(path.parent)
    module = types.ModuleType(f"_energymod_user_{path.stem}")
    module.__file__ = str(path)
    # Dataclasses look their module up while they are made. Once it is gone again, cloudpickle sends
    # the file's classes by value, so that a worker does not need the file.
    sys.modules[module.__name__] = module
    try:
        exec(compile(source, path, "exec"), vars(module))
    finally:
        del sys.modules[module.__name__]
    return module


def _search_last(folder: Path) -> None:
    if str(folder) not in sys.path:
        sys.path.append(str(folder))
