"""energymod rx"""

import argparse
import contextlib
import os
import re
import sys
from collections.abc import Iterator
from typing import Any

from .._recordings.recording import states_its_type
from .._station import delivery
from . import _inputs, _output, _radio_flags, _radio_table

_RANGES_SHOWN = 20
_ANTENNAS_SHOWN = 16
_SIGMF_SUFFIX = re.compile(r"\.sigmf(-\w+|\.\w+)?$", re.IGNORECASE)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    _inputs.add_arguments(parser)
    parser.add_argument("file", metavar="FILE", help="where to write the file that arrives")
    _output.add_json_flag(parser)


def run(args: argparse.Namespace) -> int:
    _radio_flags.check_path(args.file, "/dev/stdout")
    existing = os.path.getsize(args.file) if os.path.isfile(args.file) else None
    if existing is not None and _SIGMF_SUFFIX.search(args.file):
        raise _forgotten_output(args.file)
    piped = _radio_flags.is_stdout(args.file)
    with contextlib.ExitStack() as stack:
        if not piped:
            stack.enter_context(_output.native_output_to_stderr())
        inputs = _inputs.open_inputs(args, outputs=[args.file])
        if existing and _is_like_an_input(args.file, existing, inputs):
            raise _forgotten_output(args.file)
        listener = stack.enter_context(inputs.listening())
        result = delivery.receive(listener, args.file)
        radios = _radio_table.document(listener)

    with contextlib.redirect_stdout(sys.stderr if piped else sys.stdout):
        if args.json:
            _output.print_json(_document(result, inputs, radios))
        elif result.size is not None or not listener.failure:
            _print_report(result, inputs.antennas, radios)
    if result.size is not None or not (listener.failure or listener.stopped_by):
        for problem in _problems(result, args.file, inputs):
            print(f"energymod rx: {problem}", file=sys.stderr)
    if result.complete:
        return 0
    _inputs.raise_early_end(listener)
    return 1


def _is_like_an_input(path: str, size: int, inputs: _inputs.Inputs) -> bool:
    """A file is far smaller than the samples that carry it, in any datatype and at any rate."""
    # Beside a recording of a wider type or of more antennas, one of samples may look small.
    return 0 < inputs.antenna_bytes < (16 if states_its_type(path) else 2) * size


def _forgotten_output(path: str) -> ValueError:
    return ValueError(
        f"Writing {path} would overwrite what looks like a recording. End the command with the "
        "name of the file to write, or delete this one first."
    )


def _document(
    result: delivery.Reception, inputs: _inputs.Inputs, radios: list[dict[str, Any]]
) -> dict[str, object]:
    return {
        "size": result.size,
        "complete": result.complete,
        "missing": [[gap.start, gap.stop] for gap in result.missing],
        "pieces": result.pieces,
        "missing_pieces": result.missing_pieces,
        "received": result.received,
        "failed": result.failed,
        "missed": result.missed,
        "bad_headers": result.bad_headers,
        "foreign": result.foreign,
        "other_files": result.other_files,
        "antennas": inputs.antennas,
        "snr_db": result.snr_db,
        "antenna_snr_db": result.antenna_snr_db,
        "clipping": result.clipping,
        "sample_rate": inputs.sample_rate,
        "radios": radios,
    }


def _print_report(result: delivery.Reception, antennas: int, radios: list[dict[str, Any]]) -> None:
    snr = "" if result.snr_db is None else f", SNR {result.snr_db:.1f} dB"
    print(
        f"packets: {result.received:,} received, {result.failed:,} failed, {result.missed:,} "
        f"missed between them; antennas {antennas}{snr}"
    )
    if len(radios) > 1 or result.snr_db is not None:
        print(*_radio_table.lines(radios), sep="\n")
    if antennas > len(radios) and (each := result.antenna_snr_db):
        listed = ", ".join(f"{value:.1f}" for value in each)
        spanned = f"{min(each):.1f} to {max(each):.1f}, which --json lists"
        print(f"SNR of each antenna (dB): {listed if antennas <= _ANTENNAS_SHOWN else spanned}")
    if result.complete:
        print(f"received {result.size:,} bytes intact")
    elif result.pieces:
        print(f"received {result.pieces:,} of {result.pieces + result.missing_pieces:,} pieces")


def _problems(result: delivery.Reception, path: str, inputs: _inputs.Inputs) -> Iterator[str]:
    if result.clipping > 1e-3:
        yield (
            f"{result.clipping:.1%} of the samples reach full scale. Lower the gain, or give "
            "--full-scale if it is not 1."
        )
    if result.foreign:
        others = f" Other files seen: {result.other_files:,}." if result.other_files else ""
        yield f"packets that are no part of this file were ignored: {result.foreign:,}.{others}"
    if result.size is None:
        advice = _advice(result, inputs)
        yield f"no part of a file arrived, so {path} was not written. {advice}"
    elif result.missing:
        ranges = [f"{gap.start}-{gap.stop - 1}" for gap in result.missing[:_RANGES_SHOWN]]
        more = len(result.missing) - len(ranges)
        yield (
            f"{sum(map(len, result.missing)):,} of {result.size:,} bytes are missing, and are "
            f"zeros in {path}: bytes {', '.join(ranges)}"
            + (f" and {more:,} more ranges, which --json lists." if more else ".")
        )
    elif not result.complete:
        yield f"{path} fails the file's CRC: it changed while it was being sent. Send it again."


def _advice(result: delivery.Reception, inputs: _inputs.Inputs) -> str:
    if result.probes:
        return "These are the bursts of a probe. Receive them with energymod measure."
    if result.foreign:
        return "Send it with energymod tx."
    if result.failed:
        return (
            "The signal is too weak or distorted: adjust the gain, or use more samples per symbol."
        )
    if result.bad_headers:
        return "No header was readable: the signal is too weak, or from a later release."
    return (
        f"No packet was found at {inputs.sample_rate / 1e6:g} MS/s and {inputs.samples_per_symbol} "
        "samples per symbol. Give the transmitter's with --sample-rate (tx defaults to 2e6) and "
        "--samples-per-symbol, and check the frequency, and a raw file's --datatype, --input-rate "
        "and --antennas."
    )
