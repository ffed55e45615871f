"""A file to samples, and samples back to a file, wherever the samples go or come from."""

from __future__ import annotations

import contextlib
import os
import shutil
import tempfile
import time
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import IO

import numpy as np

from .. import _storage
from .._arrays import Array
from .._modem import transfer
from .._modem.burst import Burst
from .._modem.packets import Deframer, Framer
from .._modem.synchronizer import Synchronizer
from .._modem.waveform import BurstModulator

# Once packets have come from a live source, this long without one means that the sender is done.
IDLE_SECONDS = 5.0

# Silence at both ends, so that filters on the way give up the last packet.
_PADDING_SAMPLES = 4096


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
        silence = np.zeros(_PADDING_SAMPLES, np.complex64)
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
    missing: list[range]
    intact: bool
    received: int
    failed: int
    missed: int
    bad_headers: int
    foreign: int
    snr_db: float | None
    clipping: float


def receive(
    pieces: Iterable[Array], synchronizer: Synchronizer, path: str, *, timeout: float | None
) -> Reception:
    """Decode samples until the file is whole or they end, and write what arrived to `path`.

    `timeout` is None for a recording. A live source ends after that many seconds with no burst;
    if it is infinite, it waits for the first without limit and IDLE_SECONDS for each later one.
    """
    deframer = Deframer()
    totals = np.zeros(3)
    with contextlib.ExitStack() as stack:
        stack.enter_context(contextlib.suppress(_NothingArrivedError))
        output = stack.enter_context(_storage.atomic_write(path))
        # Pieces come in any order, which a pipe could not take. /tmp may be held in memory.
        folder = (
            None if os.path.exists(path) and not os.path.isfile(path) else Path(output.name).parent
        )
        scratch = stack.enter_context(tempfile.TemporaryFile(dir=folder))
        assembler = transfer.Assembler(scratch)
        for burst in _bursts(pieces, synchronizer, timeout):
            totals += [burst.metadata[key] for key in ("gain", "noise_power", "clipping")]
            if packet := deframer.deframe(burst):
                assembler.add(packet.payload)
            if assembler.complete:
                break
        intact = assembler.complete and assembler.verify()
        if assembler.size is None:
            raise _NothingArrivedError
        scratch.seek(0)
        shutil.copyfileobj(scratch, output)
    gain, noise, clipping = totals / max(deframer.received + deframer.failed, 1)
    return Reception(
        size=assembler.size,
        missing=assembler.missing,
        intact=intact,
        received=deframer.received,
        failed=deframer.failed,
        missed=deframer.missed,
        bad_headers=synchronizer.bad_headers,
        foreign=assembler.foreign,
        snr_db=float(10 * np.log10(gain / noise)) if gain and noise else None,
        clipping=float(clipping),
    )


class _NothingArrivedError(Exception):
    """Abandons the output, so that an existing file is left as it was."""


def _bursts(
    pieces: Iterable[Array], synchronizer: Synchronizer, timeout: float | None
) -> Iterator[Burst]:
    last_heard = None
    for piece in pieces:
        bursts = list(synchronizer.push(piece))
        yield from bursts
        if timeout is None:
            continue
        heard = bool(bursts) or (synchronizer.busy and len(piece) > 0)
        if heard and timeout == np.inf:
            timeout = IDLE_SECONDS
        if heard or last_heard is None:
            last_heard = time.monotonic()
        elif time.monotonic() - last_heard > timeout:
            break
    yield from synchronizer.flush()
