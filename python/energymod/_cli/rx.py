"""energymod rx"""

import argparse
import contextlib
import dataclasses
import math
import os
import re
import sys
from collections.abc import Callable, Generator, Iterator

from .. import _checks, _storage
from .._arrays import Array
from .._modem import delivery
from .._modem.synchronizer import Synchronizer
from .._modem.waveform import DEFAULT_SAMPLES_PER_SYMBOL
from . import _output, _radio_flags, _values

_RANGES_SHOWN = 20
_ANTENNAS_SHOWN = 16


@dataclasses.dataclass(frozen=True)
class _Source:
    pieces: Generator[Array, None, None]
    antennas: int
    samples_per_symbol: int | None = None
    timeout: float | None = None


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "sources",
        metavar="IN",
        nargs="+",
        help="SigMF recordings, archives or collections, or raw files, whose channels are the "
        f"antennas; or one of {_radio_flags.PLACES}",
    )
    parser.add_argument("file", metavar="FILE", help="where to write the file that arrives")
    add = parser.add_argument_group("packets").add_argument
    add(
        "--samples-per-symbol",
        type=_values.whole,
        metavar="N",
        help=f"the transmitter's (default: the recording's, or {DEFAULT_SAMPLES_PER_SYMBOL})",
    )
    add("--antennas", type=_values.whole, metavar="N", help="of a radio or ZeroMQ (default 1)")
    add("--datatype", metavar="NAME", help="of raw files, by its SigMF name (default cf32_le)")
    add(
        "--full-scale",
        type=_values.real,
        default=1.0,
        metavar="AMPLITUDE",
        help="where samples count as clipped (default 1, the limit of an integer datatype)",
    )
    add(
        "--timeout",
        type=_values.real,
        metavar="SECONDS",
        help="give up on a radio or ZeroMQ after this long with no packet (default: wait for the "
        f"first, then {delivery.IDLE_SECONDS:g})",
    )
    _radio_flags.add_radio_flags(parser)
    _output.add_json_flag(parser)


def run(args: argparse.Namespace) -> int:
    on_radio = any(map(_radio_flags.is_radio, args.sources))
    if not on_radio:
        _values.refuse(
            args, ("sample_rate", "frequency", *_radio_flags.RADIO_ONLY), "is for a radio"
        )
    _radio_flags.check_path(args.file, "/dev/stdout")
    if os.path.isfile(args.file) and re.search(r"\.sigmf(-\w+|\.\w+)?$", args.file, re.IGNORECASE):
        raise _forgotten_output(args.file)
    live = on_radio or any(map(_radio_flags.is_zeromq, args.sources))
    source = _open_live(args) if live else _open_recording(args)
    default = source.samples_per_symbol or DEFAULT_SAMPLES_PER_SYMBOL
    length = default if args.samples_per_symbol is None else args.samples_per_symbol
    synchronizer = Synchronizer(
        source.antennas, samples_per_symbol=length, full_scale=args.full_scale
    )
    with contextlib.ExitStack() as stack:
        piped = _radio_flags.is_stdout(args.file)
        if not piped:
            stack.enter_context(_output.native_output_to_stderr())
        stack.enter_context(contextlib.closing(source.pieces))
        pieces = _counted(source.pieces, stack.enter_context(_output.progress(None, "samples")))
        result = delivery.receive(pieces, synchronizer, args.file, timeout=source.timeout)

    with contextlib.redirect_stdout(sys.stderr if piped else sys.stdout):
        if args.json:
            _output.print_json(_document(result, source.antennas))
        else:
            _print_report(result, source.antennas)
    for problem in _problems(result, args.file, length):
        print(f"energymod rx: {problem}", file=sys.stderr)
    return 0 if result.complete else 1


def _open_live(args: argparse.Namespace) -> _Source:
    place, *others = args.sources
    if others:
        raise ValueError("Give one radio or ZeroMQ address, and --antennas for its channels.")
    _values.refuse(args, ("datatype",), "is for raw files")
    antennas = _checks.antennas(_radio_flags.given(args.antennas, 1))
    timeout = _checks.number("--timeout", _radio_flags.given(args.timeout, math.inf), 0, math.inf)
    if device := _radio_flags.radio(args, place):
        from .._radios import streaming

        return _Source(streaming.receive(device, antennas), antennas, timeout=timeout)
    from .._radios import zeromq

    return _Source(zeromq.receive(place, antennas), antennas, timeout=timeout)


def _open_recording(args: argparse.Namespace) -> _Source:
    from .._recordings.recording import Recording

    _values.refuse(args, ("timeout",), "is for a radio or ZeroMQ")
    for path in args.sources:
        _radio_flags.check_path(path, "/dev/stdin")
    recording = Recording(args.sources, datatype=args.datatype)
    if args.antennas not in (None, recording.antennas):
        raise ValueError(
            f"--antennas is {args.antennas}, but the recording has {recording.antennas}. "
            "Give one raw file an antenna, or SigMF with core:num_channels."
        )
    _storage.refuse_overwrite(args.file, recording.files)
    # A file is far smaller than the samples that carry it.
    if os.path.isfile(args.file) and 0 < recording.antenna_bytes < 2 * os.path.getsize(args.file):
        raise _forgotten_output(args.file)
    return _Source(recording.read(), recording.antennas, recording.samples_per_symbol)


def _forgotten_output(path: str) -> ValueError:
    return ValueError(
        f"Writing {path} would overwrite what looks like a recording. End the command with the "
        "name of the file to write, or delete this one first."
    )


def _counted(pieces: Iterator[Array], show: Callable[[int], object]) -> Iterator[Array]:
    count = 0
    for piece in pieces:
        count += len(piece)
        show(count)
        yield piece


def _document(result: delivery.Reception, antennas: int) -> dict[str, object]:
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
        "antennas": antennas,
        "snr_db": result.snr_db,
        "antenna_snr_db": result.antenna_snr_db,
        "clipping": result.clipping,
    }


def _print_report(result: delivery.Reception, antennas: int) -> None:
    snr = "" if result.snr_db is None else f", SNR {result.snr_db:.1f} dB"
    print(
        f"packets: {result.received:,} received, {result.failed:,} failed, {result.missed:,} "
        f"missed between them; antennas {antennas}{snr}"
    )
    if antennas > 1 and (each := result.antenna_snr_db):
        listed = ", ".join(f"{value:.1f}" for value in each)
        spanned = f"{min(each):.1f} to {max(each):.1f}, which --json lists"
        print(f"SNR of each antenna (dB): {listed if antennas <= _ANTENNAS_SHOWN else spanned}")
    if result.complete:
        print(f"received {result.size:,} bytes intact")
    elif result.pieces:
        print(f"received {result.pieces:,} of {result.pieces + result.missing_pieces:,} pieces")


def _problems(result: delivery.Reception, path: str, samples_per_symbol: int) -> Iterator[str]:
    if result.clipping > 1e-3:
        yield (
            f"{result.clipping:.1%} of the samples reach full scale. Lower the gain, or give "
            "--full-scale if it is not 1."
        )
    if result.foreign:
        others = f" Other files seen: {result.other_files:,}." if result.other_files else ""
        yield f"packets that are no part of this file were ignored: {result.foreign:,}.{others}"
    if result.size is None:
        advice = _advice(result, samples_per_symbol)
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


def _advice(result: delivery.Reception, samples_per_symbol: int) -> str:
    if result.foreign:
        return "Send it with energymod tx."
    if result.failed:
        return (
            "The signal is too weak or distorted: adjust the gain, or use more samples per symbol."
        )
    if result.bad_headers:
        return "No header was readable: the signal is too weak, or from a later release."
    return (
        f"No packet was found at {samples_per_symbol} samples per symbol: check that, the sample "
        "rate and the frequency against the transmitter's, a raw file's --datatype, and that I "
        "and Q are not swapped."
    )
