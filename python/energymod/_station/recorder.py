# SPDX-License-Identifier: GPL-3.0-or-later
"""Keeps the samples of live inputs as SigMF, so that a run can be replayed."""

from __future__ import annotations

import glob
import logging
import os
from collections.abc import Generator
from contextlib import ExitStack, closing
from functools import partial

from .. import _storage
from .._arrays import Array
from .._recordings import datatypes, sigmf_metadata
from .._recordings.sigmf_metadata import DATA, META
from .._sources.source import Source
from .journal import Journal

_STEM = "input"

_log = logging.getLogger("gnuradio.energymod")


def prepare_folder(folder: str) -> str:
    """Make it, or raise if it holds a run's recordings. Return a name to claim it by."""
    stem = os.path.join(folder, _STEM)
    if earlier := glob.glob(f"{glob.escape(stem)}[0-9]*.sigmf-*"):
        raise ValueError(
            f"{min(earlier)} is an earlier run's recording. Give --record another folder, or "
            "delete that run's files."
        )
    if os.path.exists(folder) and not os.path.isdir(folder):
        raise ValueError(f"{folder} is a file. Give --record a folder, which need not exist yet.")
    os.makedirs(folder, exist_ok=True)
    return stem


class Recorder:
    """Writes each live source's samples as they arrive, exactly, to `input0`, `input1` and so on.

    They need no finishing, so they outlive a run that is killed. If the disk fills, the run goes
    on, and `fault` holds the error.

    Attributes:
        replay: For each input, the recording that stands for it; or a file's own name; or None for
            a node, which sends no samples, and for a source that has given none.
    """

    def __init__(
        self, folder: str, sources: list[Source], link_rate: float, samples_per_symbol: int
    ) -> None:
        self._link_rate = link_rate
        self._metadata = partial(
            sigmf_metadata.metadata,
            datatypes.COMPLEX64,
            samples_per_symbol=samples_per_symbol,
            frequency=None,
        )
        # The library is slow to load, which must not happen while a radio streams.
        self._metadata(description="", sample_rate=link_rate)
        self.replay = [None if source.live else source.name for source in sources]
        self.fault: OSError | None = None
        for radio, source in enumerate(sources):
            if source.reduced:
                _log.warning("%s sends no samples to record. Give that node --record.", source.name)
            elif source.live:
                stem = os.path.join(folder, f"{_STEM}{radio}")
                source.pieces = self._recording(radio, source, source.pieces, stem)

    def _recording(
        self, radio: int, source: Source, pieces: Generator[Array, None, None], stem: str
    ) -> Generator[Array, None, None]:
        with ExitStack() as stack:
            stack.enter_context(closing(pieces))
            journal, begun = None, False
            for piece in pieces:
                if len(piece) and not begun:  # A pipe may state its rate as late as this.
                    journal, begun = self._begin(source, stem, stack), True
                    self.replay[radio] = stem + META if journal else None
                if journal:
                    journal.add(datatypes.COMPLEX64.encode(piece))
                    self.fault = self.fault or journal.fault
                yield piece

    def _begin(self, source: Source, stem: str, stack: ExitStack) -> Journal | None:
        metadata = self._metadata(
            description=f"Received from {source.name}, on a link at {self._link_rate:.12g} S/s",
            sample_rate=source.sample_rate or self._link_rate,
            channels=source.channels,
        )
        try:
            with _storage.atomic_write(stem + META) as file:
                file.write(metadata)
            return stack.enter_context(closing(Journal(stem + DATA)))
        except OSError as error:
            self.fault = error
            _log.warning("going on without a recording of %s: %s", source.name, error)
            return None
