# SPDX-License-Identifier: GPL-3.0-or-later
"""A hash of a user's receiver that changes when its code does, and not when it is merely run again.

It covers the code, its constants, defaults and closure, and what it names: the user's other
functions, classes and values. An installed library counts by its name alone.
"""

import contextlib
import dis
import functools
import hashlib
import importlib
import re
import sys
import sysconfig
import types
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

_PLAIN = (type(None), bool, int, float, complex, str, bytes, range, slice, type(...), np.dtype)
# The state of their objects differs from run to run, and says nothing of the results.
_OF_THREADS = ("threading", "queue", "concurrent", "multiprocessing")
_NOT_CODE = re.compile(
    r"__(module|doc|dict|weakref|firstlineno|annotations|slotnames|static_attributes"
    r"|dataclass_.*)__|_abc_impl"
)


def fingerprint(receiver: object) -> str:
    digest = hashlib.sha256()
    for part in _parts(receiver, {}, ()):
        digest.update(hashlib.sha256(part if isinstance(part, bytes) else part.encode()).digest())
    return digest.hexdigest()[:16]


def is_installed(module_name: str | None) -> bool:
    """Whether a module is Python's own, or lies where packages are installed."""
    name = module_name or ""
    if name.partition(".")[0] in sys.stdlib_module_names or name.startswith("gnuradio"):
        return True
    path = Path(getattr(sys.modules.get(name), "__file__", None) or "")
    in_packages = bool({"site-packages", "dist-packages"} & set(path.parts))
    return name != "__main__" and (in_packages or path.is_relative_to(sysconfig.get_path("stdlib")))


def _parts(value: Any, seen: dict[Any, Any], names: tuple[str, ...]) -> Iterator[str | bytes]:
    """`names` are those in the code that refers to `value`: a module's attributes among them."""
    yield type(value).__name__
    if isinstance(value, _PLAIN):
        yield repr(value)
    elif isinstance(value, np.ndarray | np.generic) and value.dtype != object:
        yield from (f"{value.dtype}{value.shape}", value.tobytes())
    elif isinstance(value, set | frozenset):
        yield from sorted(map(fingerprint, value))
    elif (key := (id(value), names if isinstance(value, types.ModuleType) else ())) not in seen:
        if not isinstance(value, tuple):  # Whether equal tuples are one object is up to Python.
            seen[key] = value
        names = _names(value) if isinstance(value, types.FunctionType) else names
        for child in _children(value, names):
            yield from _parts(child, seen, names)


def _codes(function: Any) -> Iterator[types.CodeType]:
    """A function's code, and the code nested in it."""
    codes = [function.__code__]
    while codes:
        yield (code := codes.pop())
        codes += [each for each in code.co_consts if isinstance(each, types.CodeType)]


def _names(function: Any) -> tuple[str, ...]:
    """The global names and attributes that a function mentions."""
    return tuple(name for code in _codes(function) for name in code.co_names)


def _children(value: Any, names: tuple[str, ...]) -> list[Any]:
    if isinstance(value, list | tuple | np.ndarray):
        return [len(value), *value]
    if isinstance(value, dict):
        return [*value.items()]
    if isinstance(value, types.CodeType):
        return [value.co_code, value.co_names, value.co_consts]
    if isinstance(value, types.ModuleType):
        own = {} if is_installed(value.__name__) else vars(value)
        return [value.__name__, *(own[name] for name in names if name in own)]
    if isinstance(value, functools.partial):
        return [value.func, value.args, value.keywords]
    if isinstance(value, types.MethodType):
        return [value.__func__, value.__self__]
    if isinstance(value, staticmethod | classmethod):
        return [value.__func__]
    if isinstance(value, property | functools.cached_property):
        return [value.fget if isinstance(value, property) else value.func]
    if isinstance(value, type):
        if is_installed(value.__module__):
            return [value.__module__, value.__qualname__]
        return [
            value.__bases__,
            {k: v for k, v in vars(value).items() if not _NOT_CODE.fullmatch(k)},
        ]
    if isinstance(value, types.FunctionType):
        return _function_children(value)
    if hasattr(value, "__wrapped__"):
        return [value.__wrapped__]
    return [type(value), getattr(value, "__name__", None), _state(value)]


def _function_children(function: types.FunctionType) -> list[Any]:
    cells = []
    for cell in function.__closure__ or ():
        try:
            cells.append(cell.cell_contents)
        except ValueError:  # The variable has no value yet.
            continue
    scope = function.__globals__
    if is_installed(scope.get("__name__")):
        return [function.__qualname__, function.__code__, cells]
    named = [scope[name] for name in _names(function) if name in scope]
    defaults = function.__defaults__, function.__kwdefaults__
    return [function.__code__, defaults, vars(function), cells, named, _imported(function)]


def _imported(function: types.FunctionType) -> list[types.ModuleType]:
    """The modules that a function imports in its body. It would import them as soon as it ran."""
    modules = []
    for code in _codes(function):
        for step in dis.get_instructions(code):
            if step.opname == "IMPORT_NAME":
                with contextlib.suppress(ImportError, ValueError):
                    modules.append(importlib.import_module(step.argval))
    return modules


def _state(value: Any) -> Any:
    """What pickling would keep of an object, which leaves out its caches."""
    if type(value).__module__.partition(".")[0] in _OF_THREADS:
        return None
    try:
        reduced = value.__reduce_ex__(4)
    except Exception:  # It cannot be pickled, as a file cannot: only its type counts.
        return None
    return reduced if isinstance(reduced, str) else reduced[1:3]
