# SPDX-License-Identifier: GPL-3.0-or-later
"""A sink whose inputs run at their own pace, and may stall, end or begin late.

GNU Radio ends a sink as soon as one input is empty and its sender is done, and does not tell Python
which senders are. So a history of two keeps every input from being empty, and the sink watches the
blocks that were connected to it. It cannot see into a hierarchical block, nor where `has_ended` has
no answer. It can still ask about one sender, by forecasting more than that input has, but the
answer "done" ends it. It asks only when every input has been idle for a while, and asks of the one
that delivered last.
"""

import math
import time
from collections.abc import Sequence
from typing import Any

from .. import _checks
from .._arrays import Array
from .._kernels import scheduler
from .._sources.pace import STALLED_SECONDS
from .base import DONE, Block
from .ports import MAX_BUFFER_BYTES, Port
from .workarounds.stream_end import has_ended

# An input is stalled once it has given nothing for STALLED_SECONDS while it lags by this much.
_STALL_SAMPLES = 1024
# Inputs that end on the same sample are unlikely to have merely paused.
_EVEN_END_SECONDS = 0.25
_POLL_SECONDS = 0.005
# Files are read at any speed, so no input may lead another by more than this much signal.
_LEAD_SECONDS = 0.4
# A lead is forgiven faster than any two clocks part, so that it never holds a live radio back.
_CLOCK_TOLERANCE = 1e-3
# Each input costs a fixed time a call, so up to this many have a whole buffer each.
_WHOLE_BUFFERS = 8


class IndependentSink(Block):
    """Hands `_accept` whatever each input has. `rates` are the inputs', in samples a second."""

    def __init__(
        self, name: str, inputs: Sequence[Port], rates: Sequence[float], buffer_bytes: int
    ) -> None:
        super().__init__(name, inputs, [])
        each = _checks.integer("buffer_bytes", buffer_bytes, 1, MAX_BUFFER_BYTES)
        self._buffer_bytes = min(each * min(len(inputs), _WHOLE_BUFFERS), MAX_BUFFER_BYTES)
        # A call takes at most half of a buffer, so that the sender can fill the other meanwhile.
        self._max_items = max(
            inputs[0].items_in(self._buffer_bytes, len(inputs)) // 2, _STALL_SAMPLES
        )
        self._rates = rates
        # By input, a block and its port. The block is None if it is a hierarchical one.
        self._senders: dict[int, tuple[Any, int]] = {}
        self.set_history(2)
        self._size_input_buffers(self._buffer_bytes)

    def _accept(self, pieces: list[Array]) -> None:
        """Take each input's next items, of which some inputs may have none."""
        raise NotImplementedError

    def _stalled(self, port: int) -> None:
        """Called once when an input stalls or ends. It may deliver again later."""
        raise NotImplementedError

    def _idle(self) -> None:
        """Called again and again for a while when the inputs have nothing to give."""
        raise NotImplementedError

    def _is_behind(self) -> bool:
        """Whether work is left for `_idle`. A sink of one input is otherwise not polled."""
        return False

    def start(self) -> bool:
        # With these, a forecast is asked for as many items as the fullest input has.
        self.set_relative_rate(1, 1)
        self.set_max_noutput_items(2**30)
        ports = range(len(self._inputs))
        # In seconds of signal, how far each input that is not stalled lags behind the leader.
        self._lags = dict.fromkeys(ports, 0.0)
        self._taken = [0 for _ in ports]
        self._awaited_since: dict[int, float] = {}
        self._latest = 0
        self._active_at = self._polled_at = time.monotonic()
        return super().start()

    def stop(self) -> bool:
        self._size_input_buffers(self._buffer_bytes)
        return super().stop()

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        needed = [0] * ninputs
        if noutput_items == 1 and not self._awaited_since and self._may_end():
            needed[self._latest] = 2
        return needed

    def _work(
        self,
        space: int,
        available: list[int],
        input_items: list[object],
        output_items: list[object],
    ) -> int:
        fresh = [min(count - 1, self._max_items) for count in available]
        if len(fresh) > 1 and not all(fresh):
            ended = [
                port for port, count in enumerate(fresh) if not count and self._has_ended(port)
            ]
            if len(ended) == len(fresh):
                return DONE
            for port in self._lags.keys() & ended:
                self._mark_stalled(port)
        counts = self._counts_within_lead(fresh) if len(fresh) > 1 else fresh
        if not any(counts):
            self._polled_at = time.monotonic()
            if self._polled_at > self._active_at + _POLL_SECONDS:
                self._idle()
            time.sleep(_POLL_SECONDS)
            return 0
        ports = zip(input_items, counts, self._input_layouts, strict=True)
        self._accept([scheduler.buffer_views([at], n + 1, [form])[0][1:] for at, n, form in ports])
        self._consume(counts)
        return 0

    def _has_ended(self, port: int) -> bool:
        """Whether an input's sender is known to have finished, and all that it sent is taken."""
        sender, own_port = self._senders.get(port, (None, 0))
        if sender is None or not has_ended(sender):
            return False
        return bool(sender.nitems_written(own_port) == self.gateway.nitems_read(port))

    def _mark_stalled(self, port: int) -> None:
        del self._lags[port]
        self._awaited_since.pop(port, None)
        self._stalled(port)

    def _counts_within_lead(self, fresh: list[int]) -> list[int]:
        """How many items to take of each input."""
        now, lags = time.monotonic(), self._lags
        for port, count in enumerate(fresh):
            if count:
                lags.setdefault(port, 0.0)
                self._awaited_since.pop(port, None)
            elif now - self._awaited_since.get(port, now) > STALLED_SECONDS:
                self._mark_stalled(port)
        free = _LEAD_SECONDS - max(lags.values(), default=0)
        return [
            count and max(min(count, math.floor((free + lags[port]) * self._rates[port])), 0)
            for port, count in enumerate(fresh)
        ]

    def _consume(self, counts: list[int]) -> None:
        now, lags = time.monotonic(), self._lags
        moved = [port for port, count in enumerate(counts) if count]
        for port in moved:
            self.gateway.consume(port, counts[port])
            self._taken[port] += counts[port]
            lags[port] -= counts[port] / self._rates[port]
        leader = min(lags.values())
        forgiven = leader + _CLOCK_TOLERANCE * abs(leader)
        self._lags = {port: max(lag - forgiven, 0) for port, lag in lags.items()}
        for port, lag in self._lags.items():
            if lag * self._rates[port] > _STALL_SAMPLES:
                self._awaited_since.setdefault(port, now)
            else:
                self._awaited_since.pop(port, None)
        self._consumed = self._taken[0]
        self._latest, self._active_at = min(moved, key=lags.__getitem__), now

    def _may_end(self) -> bool:
        """Whether every input had been idle for long enough at the last call of `_work`."""
        even = min(self._taken) == max(self._taken) > 0
        idle = self._polled_at - self._active_at
        if len(self._taken) == 1:
            return not self._is_behind()
        return idle > (_EVEN_END_SECONDS if even else STALLED_SECONDS)
