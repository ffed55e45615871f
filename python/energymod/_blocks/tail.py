"""The output that a block holds back until its stream ends.

GNU Radio does not tell a Python block that its input has ended, so a block cannot empty itself.
The block after it can see that it has finished, and does so in its place.
"""

from collections.abc import Callable

from .._arrays import Array
from .base import Block, QueuedBlock


class Tail(QueuedBlock):
    """Passes on the output of `upstream`, and after it what `held_back` returns."""

    def __init__(self, upstream: Block, held_back: Callable[[], Array]) -> None:
        super().__init__(upstream.name(), upstream._outputs, upstream._outputs)
        self._upstream, self._held_back, self._emptied = upstream, held_back, False

    def _reset(self) -> None:
        super()._reset()
        self._emptied = False

    def _is_due(self) -> bool:
        detail = self._upstream.gateway.detail()
        ended = detail.done() and detail.nitems_written(0) == self._consumed
        return ended and not self._emptied and self._upstream.error is None

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [0] if self._is_due() else super().forecast(noutput_items, ninputs)

    def _convert(self, inputs: list[Array]) -> Array:
        if not self._is_due():
            return inputs[0].copy()
        self._emptied, rest = True, self._held_back()
        for tag in self.gateway.get_tags_in_range(0, self._consumed, self._consumed + len(rest)):
            self._add_tag(tag.offset, tag.key, tag.value, tag.srcid)
        return rest
