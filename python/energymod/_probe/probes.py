"""The probes that follow each other in a recording, of either version."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Mapping
from typing import TypeAlias

from .._modem.format.header import Kind
from .._modem.receiver.burst import Burst
from .capture import Capture
from .links.capture import LinkCapture

AnyCapture: TypeAlias = Capture | LinkCapture


class Probes:
    """Tells them apart, and keeps number `wanted`, from 1, or the first with the most symbols.

    Args:
        makers: What makes an empty capture, for each kind of burst that is to be measured.

    Attributes:
        current: The one that was heard last.
        count: How many have been heard.
        ignored: The bursts of each kind that belong to none of them.
    """

    def __init__(self, makers: Mapping[Kind, Callable[[], AnyCapture]], wanted: int | None) -> None:
        self._makers, self._wanted, self.count = makers, wanted, 1
        self._kind = next(iter(makers))
        self.current = makers[self._kind]()
        self._open = {self._kind: self.current}
        self._earlier: tuple[int, AnyCapture] | None = None
        self.ignored: Counter[Kind] = Counter()

    @property
    def chosen(self) -> tuple[int, AnyCapture]:
        """Its number, and its bursts."""
        earlier = self._earlier
        if earlier is None or self.count == self._wanted:
            return self.count, self.current
        if earlier[0] == self._wanted or earlier[1].symbols >= self.current.symbols:
            return earlier
        return self.count, self.current

    @property
    def foreign(self) -> int:
        """How many of those that were ignored are a probe's."""
        return self.ignored[Kind.PROBE] + self.ignored[Kind.HELD_PROBE]

    @property
    def other(self) -> object:
        """The description of a probe that is of another link or a later version, if any."""
        return next((each.other for each in self._open.values() if each.other), None)

    def add(self, burst: Burst) -> None:
        kind = Kind.PACKET if burst.header is None else burst.header.kind
        if kind in self._makers and kind not in self._open:
            self._open[kind] = self._makers[kind]()
        if kind not in self._open or not self._open[kind].takes(burst):
            self.ignored[kind] += 1
            return
        if kind != self._kind or self.current.begins_another(burst):
            if self.current.description is not None:
                self._earlier, self.count = self.chosen, self.count + 1
            self._kind = kind
            self.current = self._open[kind] = self._makers[kind]()
        if not self.current.full:
            self.current.add(burst)
