# SPDX-License-Identifier: GPL-3.0-or-later
"""`rx --stream`: bytes to standard output as they come, and their gaps to standard error."""

import argparse
import codecs
import contextlib
import os
import select
import sys
from collections.abc import Iterator
from typing import Any

from .. import _storage
from .._modem.format.header import SEQUENCE_MODULUS
from .._sources.source import POLL_SECONDS
from .._station.reception import Reception
from .._transport import pieces
from .._transport.stream import Gap, StreamReader
from . import _inputs


class StreamDelivery:
    """Opened, it takes one reception. `FileDelivery` has the same members."""

    path = "/dev/stdout"

    def __init__(self, args: argparse.Namespace) -> None:
        if args.file is not None:  # There is no file to write, so the last name is an input's.
            args.sources.append(args.file)
        self._listen_on: bool = args.all
        self.shows_on_terminal = os.isatty(1)
        self._decoder = codecs.getincrementaldecoder("utf-8")("backslashreplace")
        self._stream = StreamReader(SEQUENCE_MODULUS, _report_gap, every_sender=args.all)
        self._output = _storage.open_in_place(self.path, "wb", buffering=0)

    @property
    def began(self) -> bool:
        return self._stream.source is not None

    @property
    def complete(self) -> bool:
        return self._stream.ended and not self._stream.gaps

    def open(self, inputs: _inputs.Inputs) -> None:
        """Standard output is open already."""

    def receive(self, reception: Reception) -> None:
        """Whoever types may pause for long, so only the stream's end or --timeout ends the wait."""
        stream = self._stream
        for payload, metadata in reception.packets(self._progress, until_idle=False):
            numbers = metadata.get("source", 0), metadata["sequence"]
            if not self.began:
                _warn_if_piece(payload)
            self._await_reader(reception)
            self._write(stream.add(*numbers, payload, late=reception.ledger.late))
            if stream.ended and reception.listener.is_live and not self._listen_on:
                break

    def close(self) -> None:
        with contextlib.suppress(OSError):
            self._output.close()

    def document(self) -> dict[str, Any]:
        stream = self._stream
        return {
            "size": stream.size,
            "complete": self.complete,
            "source": stream.source,
            "gaps": stream.gaps,
            "lost_packets": stream.lost_packets,
            "foreign": stream.foreign,
        }

    def lines(self) -> Iterator[str]:
        if self.began:
            yield f"received {self._progress()}{' intact' * self.complete}"

    def problems(self, advice: str) -> Iterator[str]:
        stream = self._stream
        if stream.foreign:
            yield (
                f"packets of other senders than source {stream.source} were ignored: "
                f"{stream.foreign:,}. Give --all to write them too."
            )
        if not self.began:
            yield f"no part of a stream arrived. {advice}"
        elif not stream.ended:
            yield "the stream's end was not heard, so its last bytes may be missing."

    def raise_refusal(self) -> None:
        """Any payload can be part of a stream."""

    def _progress(self) -> str:
        return f"{self._stream.size:,} bytes"

    def _await_reader(self, reception: Reception) -> None:
        """A reader that has paused, such as a pager, must not make us deaf to a signal."""
        while not select.select([], [self._output], [], POLL_SECONDS)[1]:
            if reception.listener.stopped_by:
                raise KeyboardInterrupt

    def _write(self, content: bytes) -> None:
        if self.shows_on_terminal:  # Anyone with a radio could otherwise command it.
            content = _storage.printable(self._decoder.decode(content), keep="\n\t").encode()
        with _storage.naming("standard output"):
            _storage.write_all(self._output, content)


def _warn_if_piece(payload: bytes) -> None:
    with contextlib.suppress(ValueError):
        if pieces.parse(payload):
            _warn("these packets look like a file's. Name a file in place of --stream.")


def _warn(message: str) -> None:
    print(f"energymod rx: {message}", file=sys.stderr)


def _report_gap(gap: Gap) -> None:
    lost = "1 packet is" if gap.packets == 1 else f"{gap.packets:,} packets are"
    _warn(f"gap after byte {gap.offset:,}: {lost} missing.")
