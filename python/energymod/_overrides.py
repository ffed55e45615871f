# SPDX-License-Identifier: GPL-3.0-or-later
"""What a user's subclass overrides, so that no override is ignored in silence."""

import inspect
from typing import TypeVar

T = TypeVar("T")


def overridden(subclass: type, base: type) -> set[str]:
    """The names of `base` to which `subclass`, or a mix-in of it, gives another meaning.

    Special names are left out, but for `__init__`.
    """
    return {
        name
        for name in dir(base)
        if (name == "__init__" or not name.startswith("_"))
        and inspect.getattr_static(subclass, name) is not inspect.getattr_static(base, name)
    }


def origin(subclass: type, name: str, root: type[T]) -> type[T]:
    """The first subclass of `root` to have had the `name` that `subclass` has."""
    found = inspect.getattr_static(subclass, name)
    family = (each for each in reversed(subclass.__mro__) if issubclass(each, root))
    return next(each for each in family if inspect.getattr_static(each, name, None) is found)


def built_in_base(subclass: type) -> type:
    """The nearest of this package's own classes."""
    return next(each for each in subclass.__mro__ if each.__module__.startswith(f"{__package__}."))


def refuse(subclass: type, names: set[str], advice: str) -> None:
    """Raise if there are any `names`, which nothing would call."""
    if names:
        raise TypeError(
            f"{subclass.__name__} overrides {' and '.join(sorted(names))} of "
            f"{built_in_base(subclass).__name__}, which simulations would ignore. {advice}"
        )
