# SPDX-License-Identifier: GPL-3.0-or-later
"""energymod node"""

import argparse
import contextlib
import re
import sys
import time
from collections.abc import Iterator
from typing import Any

import numpy as np

from .._arrays import Array
from .._modem.downconverter import Baseband, Downconverter, RadioSpec, RepeatDetector
from .._radios import nodes
from .._sources.feed import Feed
from .._sources.source import POLL_SECONDS, Source
from . import _inputs, _output, _radio_flags, _values

DEFAULT_PORT = 5600
# A message for this many samples spends under 1% of its bytes on headers.
_BLOCK_SAMPLES = 2**15


def add_arguments(parser: argparse.ArgumentParser) -> None:
    _inputs.add_arguments(parser)
    parser.conflict_handler = "resolve"
    add = parser.add_argument_group("node").add_argument
    add(
        "--bind",
        default=str(DEFAULT_PORT),
        metavar="ADDRESS",
        help="a port on loopback (default %(default)s), or a ZeroMQ address. tcp://0.0.0.0:PORT "
        "serves every machine that can reach this one, with no authentication",
    )
    add(
        "--timeout",
        type=_values.real,
        metavar="SECONDS",
        help="give up on a pipe, radio or socket after this long with no samples (default: never)",
    )
    _output.add_json_flag(parser)


def run(args: argparse.Namespace) -> int:
    if len(args.sources) > 1 or _radio_flags.is_node(args.sources[0]):
        raise ValueError("A node serves one radio or recording. Start a node for each.")
    address = _address(args.bind)
    with contextlib.ExitStack() as stack:
        stack.enter_context(_output.native_output_to_stderr())
        inputs = _inputs.open_inputs(args, rejoin=True)
        (source,) = inputs.sources
        node = _Node(source, inputs)
        publisher = stack.enter_context(
            nodes.publishing(address, inputs.sample_rate, lossless=not source.live)
        )
        print(f"energymod node: serving {source.name} at node:{publisher.address}", file=sys.stderr)
        node.serve(publisher)
    _report(args, node, publisher)
    inputs.raise_recording_fault()
    if node.timed_out:
        print(
            f"energymod node: no samples came for {inputs.timeout:g} s, or only a trickle.",
            file=sys.stderr,
        )
    return int(node.timed_out)


def _address(text: str) -> str:
    if re.fullmatch(r"[0-9]+", text) and int(text) < 2**16:
        return f"tcp://127.0.0.1:{text}"
    if not _radio_flags.is_zeromq(text):
        raise ValueError(
            f"--bind is {text!r}. Give a port such as {DEFAULT_PORT}, or an address such as "
            f"tcp://192.168.1.20:{DEFAULT_PORT}."
        )
    return text


class _Node:
    """Downconverts one source and publishes the result. A recording is replayed in real time."""

    def __init__(self, source: Source, inputs: _inputs.Inputs) -> None:
        self.source, self._inputs = source, inputs
        self.samples, self.timed_out, self._repeats = 0, False, RepeatDetector()
        self.started_at = time.time()
        self._downconverter = self._new_downconverter()

    @property
    def _sample_rate(self) -> float:
        return self.source.sample_rate or self._inputs.sample_rate

    def serve(self, publisher: nodes.Publisher) -> None:
        replayed = not self.source.live
        while replayed and not publisher.has_subscriber:
            publisher.poll_subscribers(POLL_SECONDS)
        started_at = time.monotonic()
        with contextlib.closing(Feed([self.source], self._inputs.sample_rate)) as feed:
            for samples in self._batches(feed):
                publisher.poll_subscribers()
                if replayed and not publisher.has_subscriber:
                    return
                for block in self._convert(samples):
                    publisher.send(block)
                if replayed:
                    due_at = started_at + self.samples / self._sample_rate
                    time.sleep(max(due_at - time.monotonic(), 0))
        for block in self._downconverter.flush():
            publisher.send(block)
        if replayed:
            publisher.send(None)

    def _new_downconverter(self) -> Downconverter:
        ratio = self._sample_rate / self._inputs.sample_rate
        radio = RadioSpec(self.source.channels, ratio, self._inputs.full_scale)
        return Downconverter(radio, samples_per_symbol=self._inputs.samples_per_symbol)

    def _convert(self, samples: Array) -> list[Baseband]:
        if not len(samples):
            return []
        if not self.samples:
            # A pipe may state its rate as late as this.
            self._downconverter = self._new_downconverter()
        self.samples += len(samples)
        repeating = self._repeats.push(samples)
        return [each._replace(repeating=repeating) for each in self._downconverter.push(samples)]

    def _batches(self, feed: Feed) -> Iterator[Array]:
        """Join short pieces. When the source pauses, yield what is held, even if it is nothing."""
        (reader,), nothing = feed.readers, np.zeros((0, self.source.channels), np.complex64)
        held = []
        for event in feed:
            piece = None if event is None else event[1]
            held.append(nothing if piece is None else piece)
            if piece is None or sum(map(len, held)) >= _BLOCK_SAMPLES:
                yield np.concatenate(held)
                held = []
            if reader.late_seconds > self._inputs.timeout:
                self.timed_out = True
                feed.stop(files=True)
        if reader.error:
            raise reader.error


def _report(args: argparse.Namespace, node: _Node, publisher: nodes.Publisher) -> None:
    raw_bytes = 8 * node.samples * node.source.channels
    share = publisher.bytes / raw_bytes if raw_bytes else None
    document: dict[str, Any] = {
        "samples": node.samples,
        "antennas": node.source.channels,
        "messages": publisher.messages,
        "bytes": publisher.bytes,
        "share_of_complex64": share,
        "counts": node.source.counts,
        "start_unix_time": round(node.started_at, 3),
        "stop_unix_time": round(time.time(), 3),
    }
    if args.json:
        _output.print_json(document)
        return
    counts = "".join(f"; {name} {count:,}" for name, count in node.source.counts.items())
    ratio = "" if share is None else f", {share:.1%} of complex64's"
    print(f"reduced {node.samples:,} samples to {publisher.bytes:,} bytes{ratio}{counts}")
