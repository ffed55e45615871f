# SPDX-License-Identifier: GPL-3.0-or-later
"""What the packet and probe receivers share: radios in, and a message for each burst out."""

import time
from collections.abc import Callable, Iterable, Sequence
from contextlib import closing
from typing import Any

import numpy as np
import pmt

from .. import _checks
from .._arrays import Array
from .._modem.downconverter import RadioSpec
from .._modem.format.format import DEFAULT, Format
from .._modem.receiver import ArrayReceiver
from .._modem.receiver.burst import Burst, Metadata
from .._modem.receiver.receiver import DEFAULT_SAMPLE_RATE
from .independent import IndependentSink
from .pdus import NOT_DONE, OUT, SYSTEM
from .ports import antenna_ports
from .timestamps import Timestamps
from .workarounds.stream_end import has_ended

# A stock block that is told "done" just after a message can finish without handling the message.
_HANDLING_SECONDS = 0.02
_BATCH_SAMPLES, _MAX_BATCH_SAMPLES = 2**16, 2**22
# So many samples at once have queued up, and more will follow before they could be decoded.
_BACKLOG_SAMPLES = 2**17


class BurstSink(IndependentSink):
    """Samples to bursts, each of which goes to `_emit`, which may `_send` a message.

    Each input is one radio: a vector's antennas share a clock, and streams need not.

    GNU Radio tells a block's subscribers that it is done before it calls `stop`, and only `stop`
    learns that the stream has ended. So the subscribers are hidden from it, and told here.
    """

    def __init__(
        self,
        name: str,
        antennas: int,
        *,
        samples_per_symbol: int,
        streams: bool,
        sample_rate: float | None,
        input_rates: Sequence[float] | None,
        full_scale: float,
        buffer_bytes: int,
        expected: Format = DEFAULT,
    ) -> None:
        antennas = _checks.antennas(antennas)
        ports = antenna_ports(antennas, _checks.flag("streams", streams))
        link_rate, rates = _rates(sample_rate, input_rates, len(ports))
        self._ratios = [rate / link_rate if rate and link_rate else 1.0 for rate in rates]
        radios = [RadioSpec(antennas // len(ports), ratio, full_scale) for ratio in self._ratios]
        self._receiver = ArrayReceiver(
            radios, samples_per_symbol=samples_per_symbol, sample_rate=link_rate, expected=expected
        )
        super().__init__(name, ports, [rate or DEFAULT_SAMPLE_RATE for rate in rates], buffer_bytes)
        self._timestamps = [Timestamps(rate) for rate in rates]
        self._subscribers: list[Any] = []
        self._last_sent = 0.0
        self._batch: list[list[Array]] = []
        self._batch_samples = 0
        self._ended = self._interrupted = False
        self.message_port_register_out(OUT)

    def bad_headers(self) -> int:
        """Return how many preambles had a damaged header, or one from a later release."""
        return self._receiver.bad_headers

    def start(self) -> bool:
        # GNU Radio subscribes them anew at every start and unlock.
        listed = self.gateway.message_subscribers(OUT)
        self._subscribers = [pmt.nth(index, listed) for index in range(pmt.length(listed))]
        self._tell(self._subscribers, lambda: None)
        if self._ended:
            # One that was stopped before it could read our "done" would finish at once.
            systems = [pmt.cons(pmt.car(each), SYSTEM) for each in self._subscribers]
            self._tell(systems, lambda: self.gateway.message_port_pub(OUT, NOT_DONE))
        self._ended = self._interrupted = False
        return super().start()

    def stop(self) -> bool:
        """End the stream, so that a burst that it cut is counted, and the next starts afresh."""
        # In doubt the subscribers are told, or they would wait for ever. `start` takes it back.
        self._interrupted = has_ended(self.gateway) is False
        self._ended = not self._interrupted
        try:
            self._idle()
            self._deliver(self._receiver.flush())
            self._end_stream()
        except Exception as fault:  # Anything that escaped would end the process.
            self._fail(fault)
        if self._ended and self._subscribers:
            time.sleep(max(self._last_sent + _HANDLING_SECONDS - time.monotonic(), 0))
            self._tell(self._subscribers, self.gateway.notify_msg_neighbors)
        for timestamps in self._timestamps:
            timestamps.reset()
        return super().stop()

    def _emit(self, burst: Burst) -> None:
        raise NotImplementedError

    def _end_stream(self) -> None:
        """Called after a stream's last burst."""

    def _accept(self, pieces: list[Array]) -> None:
        for port, (piece, timestamps) in enumerate(zip(pieces, self._timestamps, strict=True)):
            if len(piece):
                tags = self.gateway.get_tags_in_window(port, 0, len(piece))
                timestamps.add(tags, self.gateway.nitems_read(port), len(piece))
        enough = min(_BATCH_SAMPLES * len(pieces), _MAX_BATCH_SAMPLES)
        count = sum(map(len, pieces))
        if len(pieces) == 1 or 2 * count >= enough:
            self._push_batch()
            self._push(pieces, defer=count >= _BACKLOG_SAMPLES)
            return
        # Each radio costs the receiver a fixed time a call, and many streams have short buffers.
        self._batch.append([piece.copy() for piece in pieces])
        self._batch_samples += count
        if self._batch_samples >= enough:
            self._push_batch()

    def _push(self, pieces: list[Array], defer: bool) -> None:
        with closing(self._receiver.push_all(pieces, defer=defer)) as bursts:
            self._deliver(bursts)

    def _push_batch(self) -> None:
        batch, self._batch, self._batch_samples = self._batch, [], 0
        if batch:
            self._push([np.concatenate(pieces) for pieces in zip(*batch, strict=True)], defer=True)

    def _is_behind(self) -> bool:
        return self._receiver.behind

    def _idle(self) -> None:
        self._push_batch()
        self._deliver(self._receiver.catch_up())

    def _stalled(self, port: int) -> None:
        self._idle()
        self._deliver(self._receiver.end(port))

    def _deliver(self, bursts: Iterable[Burst]) -> None:
        timed = any(self._timestamps)
        for burst in bursts:
            if timed and (instant := self._time_of(burst.metadata)) is not None:
                burst.metadata["rx_time"] = instant
            self._emit(burst)

    def _time_of(self, metadata: Metadata) -> Any:
        """When the preamble began, by the first radio that heard it and has a clock."""
        for port in np.flatnonzero(metadata["radio_locked"]):
            sample = float(metadata["sample_offset"] + metadata["radio_delay"][port])
            if (instant := self._timestamps[port].at(sample * self._ratios[port])) is not None:
                return instant
        return None

    def _send(self, message: Any) -> None:
        self._tell(self._subscribers, lambda: self.gateway.message_port_pub(OUT, message))
        self._last_sent = time.monotonic()

    def _tell(self, subscribers: list[Any], tell: Callable[[], object]) -> None:
        """Call `tell` while these are subscribed, and leave them unsubscribed."""
        for subscriber in subscribers:
            self.gateway.message_port_sub(OUT, subscriber)
        tell()
        for subscriber in subscribers:
            self.gateway.message_port_unsub(OUT, subscriber)


def _rates(
    sample_rate: object, input_rates: object, inputs: int
) -> tuple[float | None, Sequence[float | None]]:
    """The link's rate and each input's, where they are known."""
    link = None if sample_rate is None else _checks.number("sample_rate", sample_rate, 1, 1e12)
    if input_rates is None:
        return link, [link] * inputs
    if np.shape(input_rates) != (inputs,):  # type: ignore[arg-type, call-overload]
        raise ValueError(
            f"input_rates must be a list with one rate for each of the {inputs} inputs, not "
            f"{input_rates!r:.60}. Only with streams=True is each antenna an input."
        )
    rates = [_checks.number("input_rates", rate, 1, 1e12) for rate in np.ravel(input_rates)]  # type: ignore[call-overload]
    return link or rates[0], rates
