# SPDX-License-Identifier: GPL-3.0-or-later
"""Payloads to samples: those of a file, or those of a stream as they come."""

from __future__ import annotations

import time
from collections.abc import Iterable, Iterator

import numpy as np

from .._arrays import Array
from .._modem.format.waveform import PADDING_SAMPLES, BurstModulator
from .._modem.packets import Framer

# How long a stream's sender waits for input before it sends more silence.
WAIT_SECONDS = 0.01
# Silence is kept this far ahead of the clock. More would delay the next packet, and less would not
# push a burst out of a driver that sends only full buffers (65 ms on a HackRF at 2 MS/s).
_LEAD_SECONDS = 0.08
# It is sent a little slowly, so that it cannot pile up in a radio whose clock is slower than ours.
_CLOCK_TOLERANCE = 1e-4
# A radio is given this much silence first, to settle, which must not stay in its queue for good.
_SETTLING_SECONDS = 0.1
# A receiver that misses a stream's end waits for ever, so that one burst is sent several times.
_END_COPIES = 3


class Transmission:
    """Makes bursts of payloads. `packets`, `bytes` and `samples` count those that have gone."""

    def __init__(self, framer: Framer, modulator: BurstModulator, sample_rate: float) -> None:
        self._framer, self._modulator, self._sample_rate = framer, modulator, sample_rate
        self.packets = self.bytes = self.samples = 0
        self.ended = False

    @property
    def seconds(self) -> float:
        return self.samples / self._sample_rate

    def of_file(self, payloads: Iterable[bytes]) -> Iterator[Array]:
        """Yield the bursts back to back."""
        yield from self._silence(PADDING_SAMPLES)
        for payload in payloads:
            yield from self._bursts(payload)
        yield from self._silence(PADDING_SAMPLES)

    def of_stream(self, payloads: Iterable[bytes | None], *, paced: bool) -> Iterator[Array]:
        """Yield the bursts and then the stream's end. None stands for a wait with no payload.

        If it is `paced`, silence fills those waits in real time, as a radio's receiver would hear.
        """
        yield from self._silence(PADDING_SAMPLES)
        aired_at, in_burst = time.monotonic() + _SETTLING_SECONDS, False
        for payload in payloads:
            now, before = time.monotonic(), self.seconds
            aired_at = max(aired_at, now)
            if payload is not None:
                yield from self._bursts(payload)
            elif paced:
                seconds = _LEAD_SECONDS if in_burst else now + _LEAD_SECONDS - aired_at
                # GNU Radio leaves a source that gives no sample asleep for a quarter of a second.
                yield from self._silence(max(int(seconds * self._sample_rate), 1))
            aired_at += (self.seconds - before) * (1 + _CLOCK_TOLERANCE)
            in_burst = payload is not None
        self.ended = True
        yield from self._bursts(b"", _END_COPIES)
        yield from self._silence(PADDING_SAMPLES)

    def _bursts(self, payload: bytes, copies: int = 1) -> Iterator[Array]:
        burst = self._modulator.modulate(self._framer.frame(payload))
        for _ in range(copies):
            yield burst
            self.packets += 1
            self.bytes += len(payload)
            self.samples += len(burst)

    def _silence(self, samples: int) -> Iterator[Array]:
        yield np.zeros(samples, np.complex64)
        self.samples += samples
