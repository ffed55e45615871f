# SPDX-License-Identifier: GPL-3.0-or-later
"""energymod align"""

import argparse
import contextlib
import math
import os
import sys
from collections.abc import Sequence
from typing import Any

import numpy as np

from .. import _storage
from .._delays import output, radios
from .._delays.ambiguity import Outcome
from .._delays.bands import RadioSignal
from .._delays.live import Collector
from .._modem.units import TICKS_PER_SYMBOL
from .._recordings import datatypes, sigmf_metadata, writing
from .._station import dump
from . import _inputs, _output, _radio_flags, _signals

# The keys of rx that only our own signal gives.
_UNKNOWN = dict.fromkeys(("carrier_offset_hz", "iq_swapped", "snr_db", "node_unix_time"))
_COLUMNS = (
    ("delay_seconds", 1e3, "+z.4f"),
    ("delay_samples", 1, "+z.2f"),
    ("clock_error_ppm", 1, "+z.1f"),
    ("correlation", 1, ".2f"),
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    _inputs.add_arguments(
        parser, timeout_help="listen to pipes, radios and sockets this long (default: to their end)"
    )
    parser.add_argument(
        "--output",
        metavar="NAME",
        help="write the locked radios' channels, on one clock, as NAME.sigmf-meta and -data",
    )
    _inputs.add_dump_flag(parser)
    _output.add_json_flag(parser)


def run(args: argparse.Namespace) -> int:
    path = _output_path(args.output)
    with _output.native_output_to_stderr():
        inputs = _inputs.open_inputs(args, writing.files_written(path) if path else (), real=True)
    if len(inputs.sources) < 2:
        raise ValueError(
            f"{inputs.sources[0].name} is the only input. Name a recording for each of two or more "
            "radios: the channels of one input share a clock already."
        )
    with contextlib.ExitStack() as stack:
        stack.enter_context(_output.native_output_to_stderr())
        if inputs.dump:
            stack.enter_context(dump.dumping(inputs.dump, len(inputs.sources), 1, TICKS_PER_SYMBOL))
        collector = Collector(inputs.sources, inputs.sample_rate, inputs.timeout)
        if any(source.live for source in inputs.sources):
            with _signals.deferred(collector.stop):
                collector.collect()
        stack.enter_context(_output.waiting("aligning"))
        captures = collector.captures()
        results = radios.align(captures)
        written = _write(path, inputs, captures, results) if path else None

    rows = [
        _row(inputs, radio, capture, result, collector.errors[radio])
        for radio, (capture, result) in enumerate(zip(captures, results, strict=True))
    ]
    if args.json:
        document = {"sample_rate": inputs.sample_rate, "radios": rows, "output": written}
        _output.print_json(document | {"replay": inputs.replay})
    else:
        _print(rows, written)
        inputs.print_replay()
    for problem in filter(None, (_problem(row, rows) for row in rows)):
        print(f"energymod align: {_storage.printable(problem)}", file=sys.stderr)
    if path and not written:
        print(f"energymod align: {path} is not written: nothing lines up.", file=sys.stderr)
    inputs.raise_recording_fault()
    return 0 if all(row["locked"] for row in rows) and (written or not path) else 1


def _output_path(name: str | None) -> str | None:
    if name is None:
        return None
    if not os.path.basename(name) or _storage.is_stream(name) or name == "-":
        raise ValueError(f"--output is {name!r}, but SigMF is two files. Give a name for them.")
    _radio_flags.check_path(name, "a file's name")
    stem, suffix = os.path.splitext(name)
    named = suffix.lower() in (sigmf_metadata.META, sigmf_metadata.DATA, ".sigmf")
    return (stem if named else name) + sigmf_metadata.META


def _write(
    path: str,
    inputs: _inputs.Inputs,
    captures: Sequence[RadioSignal],
    results: Sequence[radios.Result],
) -> dict[str, Any] | None:
    """Write the time that all locked radios share, and describe it."""
    timings = {radio: each.timing for radio, each in enumerate(results) if each.timing}
    if not timings:
        return None
    locked, rate = ([captures[radio] for radio in timings], [*timings.values()]), inputs.sample_rate
    first, last = output.overlap(*locked)
    if not (samples := range(math.ceil(first * rate - 0.5), round(last * rate))):
        return None
    names = [inputs.sources[radio].name for radio in timings]
    channels = sum(capture.channels for capture in locked[0])
    metadata = sigmf_metadata.metadata(
        datatypes.COMPLEX64,
        description=f"Aligned from {', '.join(map(os.path.basename, names))}",
        samples_per_symbol=inputs.sources[next(iter(timings))].samples_per_symbol,
        sample_rate=rate,
        frequency=None,
        channels=channels,
    )
    writing.write(path, output.aligned(*locked, rate, samples), datatypes.COMPLEX64, metadata)
    return {
        "path": path,
        "radios": list(timings),
        "channels": channels,
        "samples": len(samples),
        "start_seconds": samples.start / rate,
    }


def _row(
    inputs: _inputs.Inputs,
    radio: int,
    capture: RadioSignal,
    result: radios.Result,
    error: Exception | None,
) -> dict[str, Any]:
    source, timing = inputs.sources[radio], result.timing
    delay = float(timing.at(np.zeros(1))[0]) if timing else None
    return {
        "name": source.name,
        "antennas": source.channels,
        "sample_rate": capture.sample_rate,
        "seconds": capture.seconds,
        "state": "failed" if error else "ended",
        "locked": result.outcome is Outcome.LOCKED,
        "ambiguous": result.outcome is Outcome.AMBIGUOUS,
        "delay_samples": None if delay is None else delay * inputs.sample_rate,
        "delay_seconds": delay,
        "clock_error_ppm": 1e6 * timing.slope if timing and timing.slope_known else None,
        "progress": str(result.outcome),
        "reason": result.reason,
        "compared_with": result.partner,
        "correlation": result.correlation,
        "envelope_rate": result.envelope_rate,
        "candidate_delays_seconds": result.candidates,
        "jumps_seconds": list(timing.jumps) if timing else [],
        "error": None if error is None else str(error),
        "counts": dict(source.counts),
    } | _UNKNOWN


def _print(rows: Sequence[dict[str, Any]], written: dict[str, Any] | None) -> None:
    def cells(row: dict[str, Any]) -> list[str]:

        lock = "yes" if row["locked"] else "ambiguous" if row["ambiguous"] else "no"
        numbers = ("-" if row[k] is None else format(row[k] * by, form) for k, by, form in _COLUMNS)
        return [row["name"], lock, *numbers]

    heading = "input", "lock", "delay ms", "samples", "clock ppm", "correlation"
    _output.print_table([heading, *map(cells, rows)])
    if written:
        print(
            f"wrote {_storage.printable(written['path'])}: {written['channels']} channels of "
            f"{written['samples']:,} samples, from {written['start_seconds']:.6g} s into the first"
        )


def _problem(row: dict[str, Any], rows: Sequence[dict[str, Any]]) -> str | None:
    if row["locked"]:
        spans = [f"{first:.4g} and {last:.4g} s" for first, last in row["jumps_seconds"][:3]]
        text = f"{row['name']}: a radio lost samples, so the delay jumps between "
        return f"{text}{', '.join(spans)}." if spans else None
    other = "" if row["compared_with"] is None else f" with {rows[row['compared_with']]['name']}"
    text = f"{row['name']} is not lined up{other}: {row['reason']}."
    if delays := [f"{1e3 * each:+.3f}" for each in row["candidate_delays_seconds"][:4]]:
        text += f" The likeliest delays are {', '.join(delays)} ms. Record for longer."
    return text
