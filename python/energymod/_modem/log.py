# SPDX-License-Identifier: GPL-3.0-or-later
"""The receiver's log: each change of a radio's state, and the signals behind it.

Both go through `logging`, so `logging.basicConfig(level=logging.INFO)` shows why a radio does not
lock. A record's `event` or `signal` attribute has the same facts for a program.
"""

from __future__ import annotations

import logging
from enum import Enum
from typing import Any, Generic, NamedTuple, TypeVar

from .units import Tick

EVENTS = logging.getLogger("gnuradio.energymod.receiver")
SIGNALS = logging.getLogger("gnuradio.energymod.signals")
# Below DEBUG, since signals are many and cost time to make.
SIGNAL_LEVEL = 5

State = TypeVar("State", bound=Enum)


class RadioLog(NamedTuple):
    """Speaks for one radio, numbered from 0. Times are given in ticks and logged in seconds."""

    radio: int = 0
    ticks_per_second: float = 1.0

    @property
    def wants_signals(self) -> bool:
        """Whether anyone records signals."""
        return SIGNALS.isEnabledFor(SIGNAL_LEVEL)

    def event(self, stage: str, tick: Tick, state: str, reason: str) -> None:
        """Log that a stage of this radio has entered a state."""
        time = tick / self.ticks_per_second
        event = {"time": time, "radio": self.radio, "stage": stage, "state": state}
        extra = {"event": event | {"reason": reason}}
        EVENTS.info(
            "radio %d at %.4f s: %s, since %s", self.radio, time, state, reason, extra=extra
        )

    def signal(self, name: str, tick: Tick, **values: Any) -> None:
        """Log numbers or arrays that an engineer would plot."""
        signal = {"name": name, "radio": self.radio, "time": tick / self.ticks_per_second}
        SIGNALS.log(SIGNAL_LEVEL, "%s", name, extra={"signal": signal | values})


class StateMachine(Generic[State]):
    """Holds a named state, which only a subclass changes, and logs each change with its reason."""

    def __init__(self, stage: str, state: State, log: RadioLog) -> None:
        self._stage, self._state, self._log = stage, state, log

    @property
    def state(self) -> State:
        """The present state."""
        return self._state

    def _enter(self, state: State, tick: Tick, reason: str) -> None:
        if state is not self._state:
            self._state = state
            self._log.event(self._stage, tick, state.name.lower(), reason)
