# SPDX-License-Identifier: GPL-3.0-or-later
"""What every block shares: its dealings with the scheduler, tags and faults."""

import logging
import math
import threading
import traceback
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from .. import _checks
from .._arrays import Array
from .._cores import cores
from .._dsp.faults import BadItemError
from .._kernels import link, scheduler
from .ports import Port
from .workarounds.lifetime import keep_alive, thread_ended

LENGTH_TAG_KEY = "packet_len"
DONE = -1
END_OF_BURST = pmt.intern("tx_eob")
# A flowgraph has one reader for what a block writes, and more threads would only outrun it.
_MOST_THREADS = 4
_log = logging.getLogger("gnuradio.energymod")


class Block(gr.basic_block):
    """A block that takes any number of items at a time, so no buffer is too small for it.

    Subclasses define `_step`. A fault in it is logged, kept in `error`, and ends the stream.
    A setter is safe while the flowgraph runs if it builds its new state, then assigns it once.

    Attributes:
        error: None, or a ValueError that says where the block stopped and why. Its `__cause__` is
            the original exception, with its traceback.
    """

    error: Exception | None = None
    # A runner that raises `error` turns this off, so that the user reads it once.
    _logs_faults = True
    _large_output_items = 0

    def __init__(
        self,
        name: str,
        inputs: Sequence[Port],
        outputs: Sequence[Port],
        length_tag_key: str | None = None,
    ) -> None:
        super().__init__(name, [port.item for port in inputs], [port.item for port in outputs])
        self._inputs, self._outputs = inputs, outputs
        self._input_layouts = [port.layout for port in inputs]
        self._output_layouts = [port.layout for port in outputs]
        if length_tag_key is not None:
            _checks.instance("length_tag_key", length_tag_key, str, '"packet_len"')
        self._length_key = pmt.intern(length_tag_key) if length_tag_key else None
        self._tagged_ports = range(len(inputs) if outputs else 0)
        self._alignment = 1
        self._consumed = 0
        self._thread: int | None = None
        self._stopped = threading.Event()
        self.set_tag_propagation_policy(gr.TPP_DONT)

    def _step(self, inputs: list[Array], outputs: list[Array]) -> tuple[int, int]:
        """Work on inputs of equal length. Return the items consumed, and those produced or DONE."""
        raise NotImplementedError

    def _output_offset(self, offset: int) -> int:
        """The first output item that the input item at `offset` belongs to."""
        return offset

    def _size_input_buffers(self, buffer_bytes: object) -> None:
        # GNU Radio gives an upstream buffer 2 * (decimation + history) items or more. Forecasts and
        # tags are our own, so the rate has no other effect, except on a sink, which must undo it.
        items = self._inputs[0].items_in(buffer_bytes, len(self._inputs))
        self.set_relative_rate(1, max(items // 2 - self.history(), 1))

    def _size_output_buffer(self, buffer_bytes: object) -> None:
        items = self._outputs[0].items_in(buffer_bytes)
        self.set_min_output_buffer(0, items)
        # The minimum is ignored where it is below the default size, and the maximum where above.
        if items * np.dtype(self._outputs[0].item).itemsize < 2**16:
            self.set_max_output_buffer(0, items)
        else:
            self._large_output_items = items

    def _size_both_buffers(self, buffer_bytes: object) -> None:
        """For one item out for each item in: a shorter input buffer would shorten every call."""
        self._size_output_buffer(buffer_bytes)
        items = self._outputs[0].items_in(buffer_bytes)
        self._size_input_buffers(items * np.dtype(self._inputs[0].item).itemsize)

    def _reset(self) -> None:
        """Forget the stream so far: the next item is a new stream's first."""

    def to_basic_block(self) -> Any:
        """Called on connection, which is when the flowgraph can be made to hold the block."""
        keep_alive(self)
        return super().to_basic_block()

    def start(self) -> bool:
        # On a restart or an unlock, GNU Radio empties the buffers and counts items from 0 again.
        count = self.gateway.nitems_read if self._inputs else self.gateway.nitems_written
        if (self._inputs or self._outputs) and count(0) == 0:
            self._consumed = 0
            self._reset()
        # It also notes a buffer's size as the maximum, and would then ignore the minimum next time.
        if self._large_output_items and self.max_output_buffer(0) >= self._large_output_items:
            self.set_max_output_buffer(0, -1)
        self.error = None
        self._stopped.clear()
        if self._thread is None:
            self._thread, self._alignment = threading.get_ident(), self.gateway.alignment()
            scheduler.hold_thread_state()
            link.use_threads(min(len(self.processor_affinity()) or cores(), _MOST_THREADS))
        return True

    def stop(self) -> bool:
        self.gateway.set_alignment(self._alignment)
        if self._thread == threading.get_ident():
            self._thread = None
            link.use_threads(1)
            scheduler.release_thread_state()
        self._stopped.set()
        thread_ended(self)
        return True

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [1] * ninputs

    def handle_forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        """Replaces the gateway's own, so that a block with no input is asked only once.

        The scheduler would halve its request down to the alignment, and take the GIL each time.
        So the forecast of a block with outputs must not depend on the request. Free space never
        shrinks while a block waits, so this alignment cannot hold it back; the next work undoes it.
        """
        if self._outputs:
            self.gateway.set_alignment(noutput_items)
        return self.forecast(noutput_items, ninputs)

    def handle_general_work(
        self,
        space: int,
        available: list[int],
        input_items: list[object],
        output_items: list[object],
    ) -> int:
        """Replaces the gateway's own, which defines a new class for every port on every call."""
        self.gateway.set_alignment(self._alignment)
        try:
            return self._work(space, available, input_items, output_items)
        except Exception as fault:  # Anything that escaped would leave the flowgraph hanging.
            self._fail(fault)
            return DONE

    def _work(
        self,
        space: int,
        available: list[int],
        input_items: list[object],
        output_items: list[object],
    ) -> int:
        outputs = scheduler.buffer_views(output_items, space, self._output_layouts)
        inputs = scheduler.buffer_views(input_items, min(available, default=0), self._input_layouts)
        try:
            consumed, produced = self._step(inputs, outputs)
        except BadItemError as fault:
            if fault.index == 0:
                raise
            # Pass on the good items; the next call meets the bad one first.
            consumed, produced = self._step([items[: fault.index] for items in inputs], outputs)
        if consumed:
            self._move_tags(consumed)
            self._consumed += consumed
            self.gateway.consume_each(consumed)
        return produced

    def _fail(self, fault: Exception) -> None:
        error = ValueError(f"{self.name()} stopped at input item {self._consumed}: {fault}")
        error.__cause__ = fault
        # The frames' variables include views of buffers that GNU Radio is about to free.
        traceback.clear_frames(fault.__traceback__)
        self.error = error
        if self._logs_faults:
            _log.error("%s", error, exc_info=not isinstance(fault, ValueError | OSError))

    def _move_tags(self, count: int) -> None:
        ports = [self.gateway.get_tags_in_window(port, 0, count) for port in self._tagged_ports]
        for tag in ports[0] if len(ports) == 1 else _unique_tags(ports):
            start, value = self._output_offset(tag.offset), tag.value
            if self._length_key and pmt.eq(tag.key, self._length_key) and pmt.is_integer(value):
                value = pmt.from_long(self._output_end(tag.offset + pmt.to_long(value) - 1) - start)
            elif pmt.eq(tag.key, END_OF_BURST):
                start = self._output_end(tag.offset) - 1
            self._add_tag(start, tag.key, value, tag.srcid)

    def _output_end(self, offset: int) -> int:
        """One past the last output item that the input item at `offset` belongs to."""
        return max(self._output_offset(offset + 1), self._output_offset(offset) + 1)

    def _add_tag(self, offset: int, key: Any, value: Any, source: Any = pmt.PMT_F) -> None:
        self.gateway.add_item_tag(0, offset, key, value, source)


def _unique_tags(ports: list[list[Any]]) -> Iterator[Any]:
    """The tags that no earlier port has: the channels of one radio all carry the same ones."""
    seen: dict[tuple[int, str, str], list[tuple[int, Any]]] = {}
    for port, tags in enumerate(ports):
        for tag in tags:
            # PMTs have no hash. Their text stands in for one, but it rounds numbers.
            value = tag.value
            alike = seen.setdefault((tag.offset, str(tag.key), pmt.write_string(value)), [])
            if not any(earlier < port and pmt.equal(value, other) for earlier, other in alike):
                alike.append((port, value))
                yield tag


class QueuedBlock(Block):
    """A block with one output, made by `_convert`. What does not fit waits for the next call."""

    # The most output items that one input item makes, on average; it bounds the queue.
    _expansion = 1.0
    _queue: Array = np.empty(0)

    def _convert(self, inputs: list[Array]) -> Array:
        """The output for these inputs, all of which are then consumed."""
        raise NotImplementedError

    def _reset(self) -> None:
        self._queue = np.empty(0)

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [0 if self._queue.size else 1] * ninputs

    def _step(self, inputs: list[Array], outputs: list[Array]) -> tuple[int, int]:
        out, consumed = outputs[0], 0
        if not self._queue.size:
            consumed = min(len(inputs[0]), math.ceil(len(out) / self._expansion))
            self._queue = self._convert([items[:consumed] for items in inputs])
        ready, self._queue = self._queue[: len(out)], self._queue[len(out) :]
        out[: len(ready)] = ready
        return consumed, len(ready)
