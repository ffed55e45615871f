# SPDX-License-Identifier: GPL-3.0-or-later
"""A block that compares the symbols sent with those decided."""

import logging
import math
import threading
from collections.abc import Sequence

import numpy as np
import pmt

from .. import _checks, _constellation
from .._arrays import Array
from .._dsp.faults import BadItemError
from .._dsp.tally import Counter
from .base import Block
from .ports import BYTES, FLOATS

_RATES, _RESET = pmt.intern("rates"), pmt.intern("reset")
# Random symbols leave their top bit unset this many times in a row once in 2**64 runs.
_LEAST_SYMBOLS_JUDGED = 64
# While the stream runs, a preamble is given time to end.
_SYMBOLS_JUDGED = 1000
_log = logging.getLogger("gnuradio.energymod")
_NOTHING_COUNTED: dict[str, float] = {
    "symbols": 0,
    "symbol_errors": 0,
    "ser": math.nan,
    "ser_low": 0.0,
    "ser_high": 1.0,
    "bits": 0,
    "bit_errors": 0,
    "ber": math.nan,
    "ber_low": 0.0,
    "ber_high": 1.0,
}


class error_counter(Block):
    """Count symbol and bit errors, and give their rates with 95% confidence intervals.

    Input 0 takes the byte symbols that were sent, and input 1 those that were decided, in step
    with them. The rates cover every symbol since the start or the last `reset`. Read them with
    `summary`, on float outputs, or as a dictionary from the message port "rates". Any message to
    the port "reset" resets the count. Tags end here.

    Args:
        levels: The size of the alphabet. A symbol carries log2(levels) bits, rounded up. A larger
            symbol ends the stream, and a stream that needs fewer bits brings a warning.
        span: The number of consecutive symbols whose errors depend on each other, such as the data
            symbols of one fading block. The intervals treat spans as independent, so they are too
            narrow if this is too small.
        period: The number of symbols counted between two messages, and two output items.
        outputs: The entries of `summary` to put out, one float stream each, such as
            `("ser", "ser_low", "ser_high")`.

    >>> from gnuradio import blocks, gr
    >>> graph, counter = gr.top_block(), em.error_counter(4)
    >>> graph.connect(blocks.vector_source_b([0, 1, 2, 3]), (counter, 0))
    >>> graph.connect(blocks.vector_source_b([0, 1, 2, 0]), (counter, 1))
    >>> graph.run()
    >>> counter.ser(), counter.ber()
    (0.25, 0.25)
    """

    def __init__(
        self, levels: int, *, span: int = 1, period: int = 1000, outputs: Sequence[str] = ()
    ) -> None:
        if isinstance(outputs, str):
            outputs = [outputs]
        if not isinstance(outputs, Sequence):
            raise TypeError(f'outputs must be a list such as ["ser", "ber"], not {outputs!r:.60}.')
        self._streamed = [_checks.choice("Each output", name, _NOTHING_COUNTED) for name in outputs]
        super().__init__("error_counter", [BYTES, BYTES], [FLOATS] * len(outputs))
        self._tagged_ports = range(0)
        self._period = _checks.integer("period", period, 1, _checks.MAX_SYMBOLS)
        self._lock = threading.Lock()
        self._running = False
        self._levels = _checks.levels(levels)
        self.set_span(span)
        self.message_port_register_out(_RATES)
        self.message_port_register_in(_RESET)
        # By name, since a stored bound method would be a cycle that keeps the buffers alive.
        self.gateway.set_msg_handler_pybind(_RESET, "reset")

    def summary(self) -> dict[str, float]:
        """Return the counts, the rates and their intervals so far, from any thread.

        Returns:
            `symbols`, `symbol_errors`, `ser`, `ser_low` and `ser_high`, and likewise `bits`,
            `bit_errors`, `ber`, `ber_low` and `ber_high`. The rates are NaN until a symbol has
            been counted.
        """
        with self._lock:
            tally = self._counter.tally()
        return tally.summary() if tally.symbols else dict(_NOTHING_COUNTED)

    def ser(self) -> float:
        """Return the symbol error rate so far, or NaN before the first symbol."""
        return self.summary()["ser"]

    def ber(self) -> float:
        """Return the bit error rate so far, or NaN before the first symbol."""
        return self.summary()["ber"]

    def reset(self, cause: object = None) -> None:
        """Start the count again. Call it after changing the link.

        In a running flowgraph, symbols that are already on their way have met the link's old
        settings, or a mixture of old and new. The count starts after them.

        Args:
            cause: Not used. It lets GRC call this method whenever a variable changes.
        """
        with self._lock:
            self._counter = Counter(_constellation.bits_per_symbol(self._levels), self._span)
            # The first symbol to count. None leaves it to the scheduler's thread.
            self._first: int | None = None if self._running else 0
            self._buffers_seen = False
            self._largest_sent, self._judged = 0, False

    def set_levels(self, levels: int) -> None:
        """Change the size of the alphabet, and reset the count.

        Args:
            levels: The number of different symbols, from 2 to 256.
        """
        self._levels = _checks.levels(levels)
        self.reset()

    def set_span(self, span: int) -> None:
        """Change the number of symbols whose errors depend on each other, and reset the count.

        Args:
            span: The new span in symbols, such as the data symbols of one fading block.
        """
        self._span = _checks.integer("span", span, 1, _checks.MAX_COHERENCE)
        self.reset()

    def start(self) -> bool:
        self._running = False
        started = super().start()
        self._running = True
        return started

    def stop(self) -> bool:
        self._running = False
        with self._lock:
            self._judge_levels(_LEAST_SYMBOLS_JUDGED)
        return super().stop()

    def _reset(self) -> None:
        self.reset()

    def handle_general_work(
        self,
        space: int,
        available: list[int],
        input_items: list[object],
        output_items: list[object],
    ) -> int:
        with self._lock:
            # The first call after a reset may have measured the buffers before it.
            if self._first is None and self._buffers_seen:
                self._first = -(-(self._consumed + available[0]) // self._span) * self._span
            self._buffers_seen = True
        return super().handle_general_work(space, available, input_items, output_items)

    def _step(self, inputs: list[Array], outputs: list[Array]) -> tuple[int, int]:
        sent, decided = inputs
        # An interval costs as much as counting many thousands of symbols: skip those nobody reads.
        reporting = bool(outputs) or not pmt.is_null(self.message_subscribers(_RATES))
        with self._lock:
            if self._first is None:
                return 0, 0
            if self._consumed < self._first:
                return min(sent.size, self._first - self._consumed), 0
            due = self._period - self._counter.symbols % self._period
            count = min(sent.size, due) if reporting else sent.size
            self._require_symbols(sent[:count], decided[:count])
            self._counter.add(sent[:count], decided[:count])
            if not self._judged:
                self._largest_sent = max(self._largest_sent, int(sent[:count].max(initial=0)))
                self._judge_levels(_SYMBOLS_JUDGED)
            if count < due or not reporting:
                return count, 0
            summary = self._counter.tally().summary()
        self.message_port_pub(_RATES, pmt.to_pmt(summary))
        for out, name in zip(outputs, self._streamed, strict=True):
            out[0] = summary[name]
        return count, int(bool(outputs))

    def _judge_levels(self, least_symbols: int) -> None:
        """Too many levels break nothing, but divide the bit errors by too many bits."""
        if self._judged or self._counter.symbols < least_symbols:
            return
        self._judged = True
        bits = _constellation.bits_per_symbol(self._levels)
        if (used := max(self._largest_sent.bit_length(), 1)) < bits:
            _log.warning(
                "error_counter has %d levels, but the first %d symbols sent are all below %d. If "
                "that is the alphabet's size, the bit error rate is too low by a factor of %.3g: "
                "set levels to it.",
                self._levels,
                self._counter.symbols,
                2**used,
                bits / used,
            )

    def _require_symbols(self, sent: Array, decided: Array) -> None:
        largest = np.maximum(sent, decided)
        if largest.max(initial=0) >= self._levels:
            index = int(np.argmax(largest >= self._levels))
            raise BadItemError(
                index,
                f"the byte {largest[index]} is not one of the {self._levels} symbols 0 to "
                f"{self._levels - 1}. Set levels to the size of the alphabet. For packed bytes "
                "that is 256, or put Repack Bits before both inputs.",
            )
