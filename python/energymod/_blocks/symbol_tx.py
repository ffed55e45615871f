# SPDX-License-Identifier: GPL-3.0-or-later
"""The block that puts any scheme's symbols on the air."""

import logging
import time
from collections.abc import Callable
from functools import partial

import numpy as np

from .._arrays import Array
from .._dsp.faults import require_finite
from .._modem.format.values import DEFAULT_BURST_SYMBOLS, DEFAULT_HEADROOM_DB, ValueModulator
from .._modem.format.waveform import DEFAULT_PEAK, DEFAULT_SAMPLES_PER_SYMBOL
from .._modem.symbols import clipping_message
from .base import DONE, LENGTH_TAG_KEY, Block
from .packet_base import BurstSource
from .ports import BUFFER_BYTES, SAMPLES
from .workarounds.outlet import Outlet, TwoHalves
from .workarounds.stream_end import has_ended

# An Error Counter that waits for lost values holds their source back. So after a pause this long
# a burst goes out, even an empty one, from which the receiver learns how far the stream has got.
_PAUSE_SECONDS = 1.0
_log = logging.getLogger("gnuradio.energymod")


class _ValueSource(BurstSource, Outlet):
    """Cuts the queued values into bursts."""

    def __init__(
        self, make: Callable[[], ValueModulator], pad_to: int, buffer_bytes: int, length_key: str
    ) -> None:
        self._make, self._modulator = make, make()
        super().__init__("symbol_tx", pad_to, buffer_bytes, length_key)
        self._clipped_earlier = 0

    @property
    def clipped(self) -> int:
        return self._clipped_earlier + self._modulator.clipped

    def open(self, capacity: int) -> None:
        super().open(capacity)
        self._clipped_earlier, self._modulator = self.clipped, self._make()
        self._held: Array = np.empty(0, complex)
        self._finished, self._active_at = False, time.monotonic()

    def stop(self) -> bool:
        if self._modulator.clipped:
            _log.warning("symbol_tx, in all: %s", clipping_message(self._modulator))
        return super().stop()

    def _step(self, inputs: list[Array], outputs: list[Array]) -> tuple[int, int]:
        if filled := super()._step(inputs, outputs)[1]:
            self._active_at = time.monotonic()
        return 0, filled or (DONE if self._finished else 0)

    def _next_burst(self, offset: int) -> tuple[Array, bool] | None:
        size, modulator = self._modulator.burst_symbols, self._modulator
        while len(self._held) < 2 * size and (values := self._take()) is not None:
            self._held, self._active_at = np.append(self._held, values), time.monotonic()
        exhausted = self._exhausted
        paused = time.monotonic() > self._active_at + _PAUSE_SECONDS
        if self._finished or not (len(self._held) >= size or exhausted or paused):
            return None
        # The stream ends in an empty burst, so that the last values are marked if they are lost.
        self._finished = exhausted and not len(self._held)
        if not (modulator.sent or len(self._held)):
            return None
        own, self._held = np.split(self._held, [size])
        clipped, self._active_at = modulator.clipped, time.monotonic()
        burst = modulator.burst(own)
        if modulator.clipped and not clipped:
            _log.warning("symbol_tx: %s", clipping_message(modulator))
        return burst, len(self._held) >= size


class _Intake(Block):
    """Checks the values, and queues them."""

    def __init__(self, sender: _ValueSource) -> None:
        super().__init__("symbol_tx", [SAMPLES], [])
        self._sender = sender

    def start(self) -> bool:
        self._sender.open(DEFAULT_BURST_SYMBOLS)
        return super().start()

    def stop(self) -> bool:
        if has_ended(self.gateway) is not False:
            self._sender.close()
        return super().stop()

    def _step(self, inputs: list[Array], outputs: list[Array]) -> tuple[int, int]:
        if self._sender.abandoned:
            return 0, DONE
        if not self._sender.wait_for_room():
            return 0, 0
        require_finite(values := inputs[0][:DEFAULT_BURST_SYMBOLS])
        self._sender.put(values.copy(), len(values))
        return len(values), 0


class symbol_tx(TwoHalves):
    """Sends any scheme's symbols by radio. With `symbol_rx`, it stands where a channel stands.

    It takes complex values with a mean power of 1, and sends each in one symbol of a root raised
    cosine. They go in bursts, which are tagged as those of `packet_tx` are. A short burst takes the
    last values of the stream, or those that wait when the input has paused for a second. The
    input's tags are not sent.

    Args:
        burst_symbols: How many values go in a burst, up to 32,768. Each burst takes 906 more
            symbols. A shorter one arrives sooner, and less is lost with it.
        samples_per_symbol: A multiple of 4, which the receiver must be told.
        peak: The largest amplitude, below the full scale of 1.
        headroom_db: How far below `peak` a value of magnitude 1 is sent. This scale never changes,
            so a value that would exceed `peak` is limited, and counted by `clipped`.
        pad_to: For a radio that sends only full buffers, their length in samples. 0 adds no zeros.
        buffer_bytes: The size of the buffer after this block.
        length_tag_key: The name of the length tag.

    >>> symbol_tx(burst_symbols=1000).clipped()
    0
    """

    def __init__(
        self,
        *,
        burst_symbols: int = DEFAULT_BURST_SYMBOLS,
        samples_per_symbol: int = DEFAULT_SAMPLES_PER_SYMBOL,
        peak: float = DEFAULT_PEAK,
        headroom_db: float = DEFAULT_HEADROOM_DB,
        pad_to: int = 0,
        buffer_bytes: int = BUFFER_BYTES,
        length_tag_key: str = LENGTH_TAG_KEY,
    ) -> None:
        make = partial(
            ValueModulator,
            samples_per_symbol=samples_per_symbol,
            peak=peak,
            burst_symbols=burst_symbols,
            headroom_db=headroom_db,
        )
        self._sender = _ValueSource(make, pad_to, buffer_bytes, length_tag_key)
        super().__init__(_Intake(self._sender), self._sender)

    def clipped(self) -> int:
        """Return how many values were limited to `peak`.

        A warning is logged at the first, and another with the count when the stream ends.
        """
        return self._sender.clipped
