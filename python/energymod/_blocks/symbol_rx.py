# SPDX-License-Identifier: GPL-3.0-or-later
"""The block that takes any scheme's symbols off the air."""

import logging
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pmt

from .. import _checks
from .._arrays import Array
from .._modem.format.values import DEFAULT_BURST_SYMBOLS
from .._modem.format.waveform import DEFAULT_SAMPLES_PER_SYMBOL
from .._modem.receiver.burst import Burst
from .._modem.receiver.placer import RowPlacer
from .._modem.receiver.values import BurstValues, ValueReader
from .._modem.symbols import NONE_FOUND
from .base import DONE
from .ports import BUFFER_BYTES, Port
from .receiver import BurstSink
from .workarounds.outlet import Outlet, TwoHalves

_MOST_MEMORY = 10**9
# Bursts wait for seconds of signal while a radio may yet join. If an Error Counter waits for them
# in turn, that signal never comes. So they are released when every input has paused for this long.
_PAUSE_SECONDS = 0.25
_log = logging.getLogger("gnuradio.energymod")


class _Rows(NamedTuple):
    """Time x antennas, and the tags of the first row."""

    samples: Array
    tags: dict[str, Any]


class _RowSource(Outlet):
    """Puts out the queued rows."""

    def __init__(self, antennas: int, buffer_bytes: int) -> None:
        super().__init__("symbol_rx", [], [Port(np.complex64, antennas)])
        self._size_output_buffer(buffer_bytes)

    def open(self, capacity: int) -> None:
        super().open(capacity)
        self._rest: Array = np.empty(0)

    def _step(self, inputs: list[Array], outputs: list[Array]) -> tuple[int, int]:
        if not len(self._rest):
            if (rows := self._take()) is None:
                return 0, DONE if self._exhausted else 0
            self._rest = rows.samples
            for key, value in rows.tags.items():
                self._add_tag(self.gateway.nitems_written(0), pmt.intern(key), value)
        ready, self._rest = np.split(self._rest, [len(outputs[0])])
        outputs[0][: len(ready)] = ready
        return 0, len(ready)


class _RowSink(BurstSink):
    """Queues the rows of each burst, and of each gap."""

    def __init__(self, antennas: int, memory: int, **settings: Any) -> None:
        super().__init__("symbol_rx", antennas, **settings)
        self._memory = _checks.integer("memory", memory, 1, _MOST_MEMORY)
        self._samples_per_symbol = settings["samples_per_symbol"]
        self.writer = _RowSource(self._receiver.antennas, settings["buffer_bytes"])
        self.received = self.missing = 0
        self.symbol_snr_db = float("nan")

    def start(self) -> bool:
        self._reader = ValueReader([each.channels for each in self._receiver.radios], self._memory)
        self._placer = RowPlacer(self._reader, self._samples_per_symbol)
        self.writer.open(DEFAULT_BURST_SYMBOLS)
        return super().start()

    def stop(self) -> bool:
        stopped = super().stop()
        if self._ended:
            self.writer.close()
        return stopped

    def _work(self, *buffers: Any) -> int:
        if self.writer.abandoned:
            return DONE
        return super()._work(*buffers) if self.writer.wait_for_room() else 0

    def _idle(self) -> None:
        super()._idle()
        if self._polled_at - self._active_at > _PAUSE_SECONDS:
            self._deliver(self._receiver.release_held())

    def _emit(self, burst: Burst) -> None:
        if not self._interrupted:
            self._queue(self._placer.place(burst))

    def _end_stream(self) -> None:
        if not self._interrupted:
            self._queue(self._placer.flush())
        if self._consumed and not self.received:
            _log.warning("symbol_rx: %s", NONE_FOUND)

    def _queue(self, pieces: Iterable[BurstValues | int]) -> None:
        for piece in pieces:
            if isinstance(piece, int):
                self.missing += piece
                # However long a gap is, its zeros take no memory.
                samples = np.broadcast_to(np.complex64(0), (piece, self._receiver.antennas))
                tags = {"missing": pmt.from_uint64(piece)}
            else:
                samples, self.symbol_snr_db = self._reader.scaled(piece), self._reader.symbol_snr_db
                self.received += len(samples)
                tags = {
                    "position": pmt.from_uint64(piece.position),
                    "symbol_snr_db": pmt.from_double(self.symbol_snr_db),
                }
            self.writer.put(_Rows(samples, tags), len(samples))


class symbol_rx(TwoHalves):
    """Receives the symbols of `symbol_tx`, and puts out what a channel would have.

    That is a vector with one value an antenna for each value sent, with equal noise on all antennas
    and a mean gain of 1. A burst's first vector has the tags `position`, which counts the values
    sent before it, and `symbol_snr_db`. Values that were lost, or sent before the receiver began,
    come out as zeros, and the first of them has the tag `missing` with their number. A gap of
    over 2²⁷ / `antennas` values is left out, with a warning.

    Args:
        antennas: The output's vector length. It is the input's too, or with `streams` the number
            of inputs.
        samples_per_symbol: The transmitter's.
        streams: Whether to take one stream an antenna, in place of one vector. Streams may come
            from radios that share no clock, and that start apart, stall or end.
        memory: Over about how many bursts the gain and the noise are averaged. Fading that is
            slower than this is evened out.
        sample_rate: The transmitter's, in samples a second. It sets how far apart radios may
            start, and defaults to the first of `input_rates`.
        input_rates: Each input's nominal sample rate, if they are not all `sample_rate`.
        full_scale: Where the converters clip.
        buffer_bytes: The size of the output's buffer, and the least size of each input's.

    >>> symbol_rx(4, streams=True).missing()
    0
    """

    def __init__(
        self,
        antennas: int,
        *,
        samples_per_symbol: int = DEFAULT_SAMPLES_PER_SYMBOL,
        streams: bool = False,
        memory: int = 64,
        sample_rate: float | None = None,
        input_rates: Sequence[float] | None = None,
        full_scale: float = 1.0,
        buffer_bytes: int = BUFFER_BYTES,
    ) -> None:
        listener = self._listener = _RowSink(
            antennas,
            memory,
            samples_per_symbol=samples_per_symbol,
            streams=streams,
            sample_rate=sample_rate,
            input_rates=input_rates,
            full_scale=full_scale,
            buffer_bytes=buffer_bytes,
        )
        super().__init__(listener, listener.writer)
        # The flowgraph fills these in, and from them the listener knows when its inputs end.
        self._senders = listener._senders

    def symbol_snr_db(self) -> float:
        """Return the paper's SNR, as `Link` takes it, or NaN before the first burst."""
        return self._listener.symbol_snr_db

    def received(self) -> int:
        """Return how many values have been heard."""
        return self._listener.received

    def missing(self) -> int:
        """Return how many values were lost, and have zeros in their place."""
        return self._listener.missing

    def bad_headers(self) -> int:
        """Return how many preambles had a damaged header, or one from a later release."""
        return self._listener.bad_headers()
