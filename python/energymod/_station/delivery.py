"""A file to samples, and samples back to a file, wherever the samples go or come from."""

from __future__ import annotations

import contextlib
import os
import shutil
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import IO

import numpy as np

from .. import _storage
from .._arrays import Array, floats
from .._modem.format.waveform import PADDING_SAMPLES, BurstModulator
from .._modem.packets import Deframer, Framer
from .._modem.receiver.burst import decibels
from .._transport import transfer
from .listener import Listener


class Transmission:
    """The bursts of an open file, sent `repeat` times. `packets` and `samples` count as they go."""

    def __init__(
        self, file: IO[bytes], framer: Framer, modulator: BurstModulator, repeat: int
    ) -> None:
        self._file, self._framer, self._modulator, self._repeat = file, framer, modulator, repeat
        self.size = os.fstat(file.fileno()).st_size
        if self.size > transfer.MAX_FILE_BYTES:
            raise ValueError(
                f"{file.name} has {self.size:,} bytes, over the limit of "
                f"{transfer.MAX_FILE_BYTES:,} for one transfer. Split it."
            )
        self.planned = repeat * len(transfer.offsets(self.size))
        self.packets = self.samples = 0

    @property
    def complete(self) -> bool:
        """Whether every piece of the file has gone at least once."""
        return self.packets >= len(transfer.offsets(self.size))

    def pieces(self) -> Iterator[Array]:
        silence = np.zeros(PADDING_SAMPLES, np.complex64)
        self.samples = 2 * len(silence)
        yield silence
        for _ in range(self._repeat):
            for payload in transfer.split(self._file, self.size):
                burst = self._modulator.modulate(self._framer.frame(payload))
                yield burst
                self.packets += 1
                self.samples += len(burst)
        yield silence


@dataclass(frozen=True)
class Reception:
    """What came of `receive`. `size` is None if no part of a file came: nothing was written."""

    size: int | None
    complete: bool
    missing: list[range]
    pieces: int
    missing_pieces: int
    received: int
    failed: int
    missed: int
    bad_headers: int
    foreign: int
    other_files: int
    probes: int
    snr_db: float | None
    antenna_snr_db: list[float] | None
    clipping: float


def receive(listener: Listener, path: str) -> Reception:
    """Decode bursts until a file is whole or they end, and write the fullest file to `path`."""
    deframer = Deframer()
    snr, clipping, bursts = np.zeros(listener.antennas), 0.0, 0
    with contextlib.ExitStack() as stack:
        stack.enter_context(contextlib.suppress(_NothingArrivedError))
        output = stack.enter_context(_storage.atomic_write(path))
        # Pieces come in any order, which a pipe could not take. /tmp may be held in memory.
        folder = (
            None if os.path.exists(path) and not os.path.isfile(path) else Path(output.name).parent
        )
        inbox = transfer.Inbox(lambda: tempfile.TemporaryFile(dir=folder))  # noqa: SIM115
        stack.callback(inbox.close)
        for burst in listener.bursts():
            bursts += 1
            snr += 10 ** (burst.metadata["antenna_snr_db"] / 10)
            clipping += burst.metadata["clipping"]
            if packet := deframer.deframe(burst):
                inbox.add(packet.payload)
            listener.progress = _progress(deframer, inbox.best)
            if inbox.best and inbox.best.full:
                break
        best = inbox.best
        complete = best is not None and best.verify()
        if best is None:
            raise _NothingArrivedError
        best.file.seek(0)
        shutil.copyfileobj(best.file, output)
    return Reception(
        size=best.size if best else None,
        complete=complete,
        missing=best.missing if best else [],
        pieces=best.pieces if best else 0,
        missing_pieces=best.missing_pieces if best else 0,
        received=deframer.received,
        failed=deframer.failed,
        missed=deframer.missed,
        bad_headers=listener.bad_headers,
        foreign=inbox.packets - (best.packets if best else 0),
        other_files=max(inbox.files - 1, 0),
        probes=deframer.probes,
        snr_db=decibels(snr.mean() / bursts) if bursts else None,
        antenna_snr_db=floats(np.array(list(map(decibels, snr / bursts)))) if bursts else None,
        clipping=clipping / max(bursts, 1),
    )


def _progress(deframer: Deframer, best: transfer.Assembler | None) -> str:
    held = "" if best is None else f"; {best.held:,} of {best.size:,} bytes"
    return (
        f"packets: {deframer.received:,} received, {deframer.failed:,} failed, "
        f"{deframer.missed:,} missed{held}"
    )


class _NothingArrivedError(Exception):
    """Abandons the output, so that an existing file is left as it was."""
