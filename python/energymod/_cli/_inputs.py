# SPDX-License-Identifier: GPL-3.0-or-later
"""The inputs of a command that receives: each is one radio, recorded or live."""

import argparse
import contextlib
import math
import re
import shlex
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from .. import _checks, _storage
from .._modem.format.format import DEFAULT, Format
from .._recordings.recording import Recording
from .._sources.source import POLL_SECONDS, Source
from .._station import dump
from .._station.listener import Listener
from .._station.recorder import Recorder, prepare_folder
from . import _input_flags, _radio_flags, _radio_table, _recorded_inputs, _signals, _values
from ._input_flags import add_arguments

__all__ = ["Inputs", "add_arguments", "add_dump_flag", "open_inputs", "raise_early_end"]

# How long a pipe's header is awaited once another input has samples to give.
_HEADER_SECONDS = 0.25


@dataclass(frozen=True)
class Inputs:
    """The open inputs. `sample_rate` is the link's, and `tuning_advice` is for a failure."""

    sources: list[Source]
    sample_rate: float
    samples_per_symbol: int
    full_scale: float
    timeout: float
    recordings: list[Recording]
    tuning_advice: str
    recorder: Recorder | None
    dump: str | None

    @property
    def antennas(self) -> int:
        return sum(source.channels for source in self.sources)

    @property
    def replay(self) -> str | None:
        """With --record, the words that give a command the same inputs again."""
        if self.recorder is None or not any(self.recorder.replay):
            return None
        words = [*filter(None, self.recorder.replay), "--sample-rate", f"{self.sample_rate:.12g}"]
        if self.full_scale != 1:
            words += ["--full-scale", repr(self.full_scale)]
        return shlex.join(words)

    def print_replay(self) -> None:
        if self.replay:
            mixed = not all(source.live for source in self.sources)
            flags = ", with the flags that the files had" if mixed else ""
            print(f"To replay this run, give these inputs{flags}: {self.replay}")

    def raise_recording_fault(self) -> None:
        if self.recorder and self.recorder.fault:
            raise self.recorder.fault

    @contextlib.contextmanager
    def listening(self, *, table: bool = True, expected: Format = DEFAULT) -> Iterator[Listener]:
        """Start the sources. A terminal shows their table, and Ctrl-C ends the bursts in order."""
        link = len(self.sources), self.sample_rate, self.samples_per_symbol
        with dump.dumping(self.dump, *link) if self.dump else contextlib.nullcontext():
            listener = Listener(
                self.sources,
                sample_rate=self.sample_rate,
                samples_per_symbol=self.samples_per_symbol,
                full_scale=self.full_scale,
                timeout=self.timeout,
                expected=expected,
            )
            shown = _radio_table.live(listener) if table else contextlib.nullcontext()
            with _signals.deferred(listener.stop), contextlib.closing(listener), shown:
                yield listener


def open_inputs(
    args: argparse.Namespace,
    outputs: Sequence[_storage.PathLike | None] = (),
    *,
    rejoin: bool = False,
    real: bool = False,
) -> Inputs:
    """Open every input, and refuse if one of the `outputs` would replace a file of theirs.

    The `outputs` are claimed before a radio is touched.
    Among several inputs, or with `rejoin`, a radio that fails is opened again until it answers.
    With `real`, recordings need not have Q.
    """
    places: list[str] = args.sources
    if not any(map(_radio_flags.is_radio, places)):
        _values.refuse(args, _radio_flags.RADIO_ONLY, "is for a radio")
    timeout = _checks.number("--timeout", _radio_flags.given(args.timeout, math.inf), 0, math.inf)
    channels = _input_flags.channels(args)
    recordings = _recorded_inputs.open_recordings(args, channels, real)
    for output in outputs:
        for recording in recordings.values():
            _storage.refuse_overwrite(output, recording.files)
    args.claim(*outputs)
    kept = _distinct(places, recordings)
    if not _await_headers([recordings.get(index) for index in kept], timeout):
        timeout = 0.0
    _recorded_inputs.check_datatype_used(args, recordings)
    rates, link_rate = _recorded_inputs.sample_rates(args, recordings)
    offsets = _recorded_inputs.link_offsets(args, recordings, rates, link_rate)
    sources = {}
    for index in kept:
        if index in recordings:
            sources[index] = _recorded_inputs.source(
                places[index], recordings[index], rates[index], link_rate, offsets[index]
            )
        else:
            flags = {
                "antennas": channels[index],
                "input_rate": rates[index],
                "sample_rate": link_rate,
            }
            sources[index] = _radio_flags.open_source(
                argparse.Namespace(**vars(args) | flags),
                places[index],
                rejoin=rejoin or len(kept) > 1,
            )
    _input_flags.check_antennas(args, channels, sources)
    opened = list(sources.values())
    # Standard input is a file or a pipe as the caller pleases.
    if not any(each.live or re.match(r"/dev/(stdin|fd/)", each.name) for each in opened):
        _values.refuse(args, ("timeout",), "is for pipes, radios and sockets")
    samples_per_symbol = _input_flags.samples_per_symbol(args, opened)
    recorder = None
    if args.record is not None:
        if not any(each.live for each in opened):
            raise ValueError("--record is for pipes, radios and sockets. These inputs are files.")
        args.claim(prepare_folder(args.record))
        recorder = Recorder(args.record, opened, link_rate, samples_per_symbol)
    if (dump_folder := getattr(args, "dump", None)) is not None:
        args.claim(dump.prepare_folder(dump_folder))
    return Inputs(
        opened,
        link_rate,
        samples_per_symbol,
        args.full_scale,
        timeout,
        list(recordings.values()),
        _recorded_inputs.mirror_advice(args, offsets),
        recorder,
        dump_folder,
    )


def add_dump_flag(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--dump",
        metavar="DIR",
        help="write there each radio's changes of state, spectrum, envelope, correlation and delay",
    )


def raise_early_end(listener: Listener) -> None:
    """Raise the signal or the sources' fault that ended the listening, if one did."""
    if listener.stopped_by:
        raise KeyboardInterrupt
    if listener.failure:
        raise listener.failure


def _distinct(places: list[str], recordings: dict[int, Recording]) -> list[int]:
    """A dataset that is named twice, as `NAME.*` does, counts once."""
    kept: list[int] = []
    seen: set[str] = set()
    for index, place in enumerate(places):
        if index in recordings:
            recordings[index].leave_out(seen)
            if not recordings[index].datasets:
                del recordings[index]
                continue
            seen |= {dataset.identity for dataset in recordings[index].datasets}
        elif place in places[:index]:
            raise ValueError(f"{place} is named twice. Give each radio once.")
        kept.append(index)
    return kept


def _await_headers(recordings: list[Recording | None], timeout: float) -> bool:
    """Wait for some input to begin, and briefly for the rest. Return False on a time-out."""
    deadline, begun = time.monotonic() + timeout, False
    while True:
        wait = POLL_SECONDS / len(recordings)
        settled = [each is None or each.settle(wait) for each in recordings]
        if any(settled) and not begun:
            deadline, begun = time.monotonic() + _HEADER_SECONDS, True
        if all(settled) or time.monotonic() > deadline:
            return begun
