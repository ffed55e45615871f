# SPDX-License-Identifier: GPL-3.0-or-later
"""Running a flowgraph that holds a radio, so that no fault of the driver's can hang the caller.

If a driver throws in `start`, the flowgraph's own `start` never returns. If it throws in `work`,
the other blocks wait for it for ever. If it only returns errors, it is called again for ever.
"""

from __future__ import annotations

import threading
import time

from gnuradio import gr

from .._blocks.workarounds.lifetime import leave_to_caller
from .._blocks.workarounds.native_log import native_log
from . import radio, sharing
from .device import Device
from .rejoining import StuckDriverError

# A LimeSDR calibrates in `start`, and a USRP may wait there for a pulse per second.
_START_SECONDS = 60.0
_STOP_SECONDS = 5.0
# The most samples that a buffer on the way holds back before it passes any on.
_LATENCY_SAMPLES = 2**18
_WARNINGS_SHOWN = 100


class Supervisor:
    """Starts and stops `graph` around a `with` block, in which `check` must be called often."""

    def __init__(self, graph: gr.top_block, device: Device) -> None:
        self._graph, self._device, self._log = graph, device, native_log()
        self._started, self._abandoned = threading.Event(), threading.Event()
        self.finished = threading.Event()
        self._fault: Exception | None = None
        self._progress, self._moved_at = -1, time.monotonic()
        self._warnings_before = self._log.warnings

    def __enter__(self) -> Supervisor:
        leave_to_caller(self._graph)
        threading.Thread(target=self._run, daemon=True).start()
        return self

    def __exit__(self, *exception: object) -> None:
        self._abandoned.set()
        sharing.release(self._device)
        if self._started.is_set():
            self._graph.stop()
        if self._started.is_set() or not self._thrown():
            self.finished.wait(_STOP_SECONDS)

    def check(self, progress: int) -> None:
        """Raise if the driver has thrown, or `progress`, a count, has stood still for too long."""
        place, now, started = self._device.radio.device, time.monotonic(), self._started.is_set()
        if cause := self._thrown() or self._fault:
            cause = str(cause).rstrip(".! ")
            if started:
                raise OSError(f"{place} failed while it streamed: {cause}.")
            raise StuckDriverError(f"{place} could not start its stream: {cause}.")
        if not started:
            if now - self._moved_at > _START_SECONDS:
                raise StuckDriverError(f"{place} did not start within {_START_SECONDS:g} s.")
            return
        if progress != self._progress:
            self._progress, self._moved_at = progress, now
            self._warnings_before = self._log.warnings
        warnings = self._log.warnings - self._warnings_before
        if warnings > _WARNINGS_SHOWN:
            self._device.block.set_log_level("error")
        limit = radio.STALL_SECONDS + _LATENCY_SAMPLES / self._device.radio.sample_rate
        if now - self._moved_at > limit:
            verb = "took" if self._device.transmit else "gave"
            cause = f" ({self._log.last_warning})" if warnings else ""
            raise OSError(f"{place} {verb} no samples for {limit:.0f} s{cause}. Check its cable.")

    def _thrown(self) -> str | None:
        return self._log.thrown_by(self._device.block.identifier())

    def _run(self) -> None:
        try:
            self._graph.start()
            self._started.set()
            if self._abandoned.is_set():
                self._graph.stop()
            self._graph.wait()
        except Exception as fault:  # `check` raises it in the caller's thread.
            self._fault = fault
            return
        self.finished.set()
