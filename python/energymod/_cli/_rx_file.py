# SPDX-License-Identifier: GPL-3.0-or-later
"""`rx` into a file: how it listens, and what it says of the files that came."""

import argparse
import os
import re
from collections.abc import Iterator
from typing import Any

from .. import _storage
from .._recordings.recording import type_stated
from .._station.reception import Reception
from .._transport.inbox import Inbox, ReceivedFile
from .._transport.store import open_store
from . import _inputs, _radio_flags

_RANGES_SHOWN = _FILES_SHOWN = 20
_SIGMF_SUFFIX = re.compile(r"\.sigmf(-\w+|\.\w+)?$", re.IGNORECASE)


class FileDelivery:
    """Opened, it takes one reception. `StreamDelivery` has the same members."""

    shows_on_terminal = False

    def __init__(self, args: argparse.Namespace) -> None:
        if args.file is None:
            raise ValueError("End the command with the file to write, or give --stream.")
        self.path: str = args.file
        self._keep_all: bool = args.all
        self._inbox: Inbox | None = None
        self._left_live = False
        _radio_flags.check_path(self.path, "/dev/stdout")
        if self._keep_all and _storage.is_stream(self.path):
            raise ValueError(f"--all saves files side by side, and {self.path} can take only one.")
        if os.path.isfile(self.path) and _SIGMF_SUFFIX.search(self.path):
            raise self._forgotten_output()

    @property
    def inbox(self) -> Inbox:
        assert self._inbox is not None
        return self._inbox

    @property
    def began(self) -> bool:
        return self.inbox.chosen.size is not None

    @property
    def complete(self) -> bool:
        wanted = [self.inbox.chosen, *(self.inbox.others if self._keep_all else ())]
        return all(each.complete for each in wanted)

    def open(self, inputs: _inputs.Inputs) -> None:
        if not _storage.is_stream(self.path) and os.path.isfile(self.path):
            # A file is far smaller than the samples that carry it, in any datatype and at any rate.
            # Beside a recording of a wider type or of more antennas, one of samples may look small.
            most = (16 if type_stated(self.path) else 2) * os.path.getsize(self.path)
            files = [each for own in inputs.recordings for each in own.datasets if each.size]
            if files and not any(each.reaches(most * each.layout.channels) for each in files):
                raise self._forgotten_output()
        self._inbox = Inbox(open_store(self.path), keep_all=self._keep_all)

    def receive(self, reception: Reception) -> None:
        """Recordings are read to their end, so that no file in them goes unmentioned."""
        inbox, listener = self.inbox, reception.listener
        try:
            for packet in reception.packets(lambda: inbox.progress):
                inbox.add(packet.metadata.get("source", 0), packet.payload)
                if inbox.chosen.complete and listener.is_live and not self._keep_all:
                    self._left_live = True
                    break
        finally:
            inbox.close()

    def close(self) -> None:
        if self._inbox:
            self._inbox.close()

    def document(self) -> dict[str, Any]:
        inbox = self.inbox
        return _described(inbox.chosen) | {
            "foreign": self._foreign,
            "other_files": len(inbox.others),
            "others": list(map(_described, inbox.others)),
        }

    def lines(self) -> Iterator[str]:
        file = self.inbox.chosen
        if file.complete:
            repaired = f", with {file.repaired:,} of {file.pieces:,} pieces repaired"
            yield f"received {file.size:,} bytes intact{repaired * bool(file.repaired)}"
        elif file.pieces:
            yield f"received {file.pieces:,} of {file.pieces + file.missing_pieces:,} pieces"
        if self._keep_all:
            yield from map(_other, self.inbox.others)
        if self._left_live:
            yield "stopped at the first whole file; --all listens on for another file"

    def problems(self, advice: str) -> Iterator[str]:
        inbox, file = self.inbox, self.inbox.chosen
        if self._refused:
            return
        if self._foreign:
            seen = len(inbox.others) * (not self._keep_all)
            others = f" Other files seen: {seen:,}." if seen else ""
            yield f"packets that are no part of this file were ignored: {self._foreign:,}.{others}"
        if inbox.impossible:
            yield f"a packet {inbox.claim}."
        if inbox.others and not self._keep_all:
            largest = sorted(inbox.others, key=lambda each: (not each.complete, -each.pieces))
            yield from map(_other, largest[:_FILES_SHOWN])
            yield "give --all to save every file."
        if file.size is None:
            if inbox.packets:
                advice = "Send it with energymod tx, or receive plain packets with --stream."
            yield f"no part of a file arrived, so {self.path} was not written. {advice}"
        elif not file.complete:
            yield _shortfall(file)
        if file.output not in (None, self.path):
            yield f"{self.path} is left as it was, and what arrived is in {file.output}."

    def raise_refusal(self) -> None:
        if self._refused:
            raise ValueError(
                f"A packet {self.inbox.claim}, so {self.path} was not written. Send the file with "
                "energymod tx."
            )

    @property
    def _refused(self) -> bool:
        """Whether every packet was an impossible piece. A few among others are someone else's."""
        return 0 < self.inbox.impossible == self.inbox.packets

    @property
    def _foreign(self) -> int:
        saved = [self.inbox.chosen, *(self.inbox.others if self._keep_all else ())]
        return self.inbox.packets - sum(each.packets for each in saved)

    def _forgotten_output(self) -> ValueError:
        return ValueError(
            f"Writing {self.path} would overwrite what looks like a recording. End the command "
            "with the name of the file to write, or delete this one first."
        )


def _described(file: ReceivedFile) -> dict[str, Any]:
    return {
        "size": file.size,
        "complete": file.complete,
        "output": file.output,
        "source": None if file.size is None else file.source,
        "missing": [[gap.start, gap.stop] for gap in file.missing],
        "pieces": file.pieces,
        "missing_pieces": file.missing_pieces,
        "repaired": file.repaired,
    }


def _other(file: ReceivedFile) -> str:
    sender = f" from source {file.source}" if file.source else ""
    pieces = f"{file.pieces:,} of {file.pieces + file.missing_pieces:,} pieces"
    state = "intact" if file.complete else pieces if file.missing else "fails its CRC"
    fate = f"is in {file.output}" if file.output else "was not saved"
    return f"another file{sender} ({file.size:,} bytes, {state}) {fate}."


def _shortfall(file: ReceivedFile) -> str:
    if not file.missing:
        return f"{file.output} fails the file's CRC: it changed while being sent. Send it again."
    ranges = [f"{gap.start}-{gap.stop - 1}" for gap in file.missing[:_RANGES_SHOWN]]
    more = len(file.missing) - len(ranges)
    return (
        f"{sum(map(len, file.missing)):,} of {file.size:,} bytes are missing, and are zeros in "
        f"{file.output}: bytes {', '.join(ranges)}"
        + (f" and {more:,} more ranges, which --json lists." if more else ".")
    )
