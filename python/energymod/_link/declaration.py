# SPDX-License-Identifier: GPL-3.0-or-later
"""How a link parameter is declared."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar, overload

from .. import _checks

T = TypeVar("T")
Values = Mapping[str, Any]


@dataclass(frozen=True)
class Need:
    """A condition on the other parameters, without which one means nothing."""

    text: str
    holds: Callable[[Values], bool]


@dataclass(eq=False)
class Parameter(Generic[T]):
    """A flag of the commands, an argument and attribute of Link, a column and a field in GRC."""

    kind: type
    """Of its column: int, float, bool, str, or object for a number or a name."""
    group: str
    metavar: str
    help: str
    limits: tuple[float, float] | None = None
    choices: Collection[str] = ()
    check: Callable[[Any], Any] | None = None
    """Takes the place of `limits` and `choices`, and returns the value that is kept."""
    default: Any = None
    """None where there is none, or where it follows from other parameters."""
    off: Any = None
    """A value that switches it off, and so is allowed even where the parameter has no meaning."""
    needs: tuple[Need, ...] = ()
    impairment: bool = False
    """Whether theory that does not know of it is wrong when it is on."""
    labelled: bool = False
    """Whether it takes objects, for which results keep a label beside the content's hash."""
    dimensions: int = 0
    """1 if a flat list is a single value, and 2 if a list of lists is."""
    cell: Callable[[Any], Any] | None = None
    """How a table shows the value that is kept, if the value's type does not say."""
    title: str = ""
    """Its name in plots, where that is not its own."""
    unit: str = ""
    name: str = field(default="", init=False)

    def __set_name__(self, owner: type, name: str) -> None:
        self.name, self.__doc__ = name, self.help
        self.title = self.title or name.replace("_", " ")

    @overload
    def __get__(self, link: None, owner: type) -> "Parameter[T]": ...
    @overload
    def __get__(self, link: object, owner: type) -> T: ...
    def __get__(self, link: object, owner: type) -> Any:
        """A link's own value hides this one."""
        return self if link is None else self.default

    @property
    def flag(self) -> str:
        return f"--{self.name.replace('_', '-')}"

    def checked(self, value: object) -> Any:
        if self.check is not None:
            return self.check(value)
        if self.limits is None:
            return _checks.choice(self.name, value, self.choices)
        low, high = self.limits
        if self.kind is int:
            return _checks.integer(self.name, value, int(low), int(high))
        return _checks.number(self.name, value, low, high)

    def is_on(self, value: object) -> bool:
        return value is not None and not (isinstance(value, int | float) and value == self.off)

    def unmet(self, values: Values) -> str | None:
        """What this parameter is for, if the others rule that out."""
        return next((need.text for need in self.needs if not need.holds(values)), None)
