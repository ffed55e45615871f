# SPDX-License-Identifier: GPL-3.0-or-later
"""The output that a block holds back until its stream ends.

Fault: GNU Radio ends a block when its input ends, with no last call in which it could write.
Report: https://github.com/gnuradio/gnuradio/issues/1293
Versions: all.

The block after it can see that it has finished, and writes the rest in its place.
"""

from collections.abc import Callable

from ..._arrays import Array
from ..base import DONE, Block, QueuedBlock
from .stream_end import has_ended

_POLL_SECONDS = 0.002


class Tail(QueuedBlock):
    """Passes on the output of `upstream`, and after it what `held_back` returns."""

    def __init__(self, upstream: Block, held_back: Callable[[], Array]) -> None:
        super().__init__(upstream.name(), upstream._outputs, upstream._outputs)
        self._upstream, self._held_back, self._emptied = upstream, held_back, False

    def _reset(self) -> None:
        super()._reset()
        self._emptied = False

    def _is_drained(self) -> bool:
        """Whether `upstream` has finished, and all that it wrote has been passed on."""
        gateway = self._upstream.gateway
        if (ended := has_ended(gateway)) is None:
            ended = self._upstream._stopped.is_set()
        return ended and gateway.nitems_written(0) == self._consumed

    def _is_due(self) -> bool:
        return self._is_drained() and not self._emptied and self._upstream.error is None

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        # `upstream` stops only after the scheduler has ended whoever waits for it, so a tail that
        # has nothing else to go by must poll.
        if has_ended(self._upstream.gateway) is None or self._is_due():
            return [0]
        return super().forecast(noutput_items, ninputs)

    def _step(self, inputs: list[Array], outputs: list[Array]) -> tuple[int, int]:
        if not len(inputs[0]) and not self._queue.size:
            if not self._is_drained():
                self._upstream._stopped.wait(_POLL_SECONDS)
                return 0, 0
            if not self._is_due():
                return 0, DONE
        return super()._step(inputs, outputs)

    def _convert(self, inputs: list[Array]) -> Array:
        if not self._is_due():
            return inputs[0].copy()
        self._emptied, rest = True, self._held_back()
        for tag in self.gateway.get_tags_in_range(0, self._consumed, self._consumed + len(rest)):
            self._add_tag(tag.offset, tag.key, tag.value, tag.srcid)
        return rest
