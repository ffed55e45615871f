# SPDX-License-Identifier: GPL-3.0-or-later
"""energymod tx"""

import argparse
import contextlib
import os
import sys
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from .. import _checks, _storage
from .._arrays import Array
from .._modem.format import waveform
from .._modem.packets import Framer
from .._station.transmission import WAIT_SECONDS, Transmission
from .._transport import pieces, repair, stream
from .._transport.splitter import Splitter
from . import _destination, _format_flags, _output, _radio_flags, _signals, _values


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file", metavar="FILE", help="the file to send, of up to 1 GiB; left out with --stream"
    )
    # With --stream there is one name, which argparse takes for the file's.
    _destination.add_arguments(parser).required = False
    add = parser.add_argument_group("packets").add_argument
    add("--levels", type=_values.whole, default=2, metavar="L", help="2 (default), 4 or 8")
    add(
        "--fec",
        action=argparse.BooleanOptionalAction,
        default=True,
        help="error correction, on by default",
    )
    _format_flags.add_arguments(add, sending=True)
    add(
        "--source",
        type=_values.whole,
        default=0,
        metavar="ADDRESS",
        help="this sender's, from 0 (default) to 65535: rx counts packets and files by it",
    )
    add(
        "--samples-per-symbol",
        type=_values.whole,
        default=waveform.DEFAULT_SAMPLES_PER_SYMBOL,
        metavar="N",
        help="a multiple of 4 (default %(default)s)",
    )
    add(
        "--shaping",
        type=_values.real,
        default=waveform.DEFAULT_SHAPING,
        metavar="SHARE",
        help="of a symbol that a ramp between levels takes, 0 to 1 (default %(default)s)",
    )
    add(
        "--peak",
        type=_values.real,
        default=waveform.DEFAULT_PEAK,
        metavar="AMPLITUDE",
        help="below the full scale of 1 (default %(default)s)",
    )
    add = parser.add_argument_group("transport").add_argument
    add("--repeat", type=_values.whole, default=1, metavar="N", help="send the file N times")
    add(
        "--repair",
        type=_values.real,
        default=0.0,
        metavar="SHARE",
        help="add this share of packets, of an erasure code: 0.15 makes up for a loss of 5%%",
    )
    add("--stream", action="store_true", help="send standard input as it comes, for rx --stream")
    _output.add_json_flag(parser)


def run(args: argparse.Namespace) -> int:
    _settle_names(args)
    format = _format_flags.format_of(args, args.levels, args.fec)
    framer = Framer(format, args.source)
    modulator = waveform.BurstModulator(
        format,
        samples_per_symbol=args.samples_per_symbol,
        shaping=args.shaping,
        peak=args.peak,
    )
    sample_rate = _radio_flags.sample_rate(args)
    sent = Transmission(framer, modulator, sample_rate)
    signals: list[int] = []
    report = _send_stream(args, sent, signals) if args.stream else _send_file(args, sent)
    report |= {"packets": sent.packets, "samples": sent.samples, "seconds": sent.seconds}
    piped = _radio_flags.is_stdout(args.destination)
    with contextlib.redirect_stdout(sys.stderr if piped else sys.stdout):
        if args.json:
            _output.print_json(report)
        else:
            _print_report(report, sample_rate)
    if signals:
        raise KeyboardInterrupt
    if not report["complete"]:
        whole = "stream" if args.stream else "file"
        print(
            f"energymod tx: the receiver hung up before the whole {whole} had gone.",
            file=sys.stderr,
        )
    return 0 if report["complete"] else 1


def _settle_names(args: argparse.Namespace) -> None:
    if not args.stream and args.destination is None:
        raise ValueError(f"Say where to send {args.file}, or give --stream to send standard input.")
    if args.stream and args.destination is not None:
        raise ValueError(
            f"--stream sends standard input, and takes no file. Write < {args.file} to stream that."
        )
    if args.stream:
        args.destination = args.file


def _send_file(args: argparse.Namespace, sent: Transmission) -> dict[str, Any]:
    repeat = _checks.integer("--repeat", args.repeat, 1, 10**9)
    share = _checks.number("--repair, a share such as 0.15,", args.repair, 0, repair.MAX_SHARE)
    if (os.path.exists(args.file) or args.file == "-") and not os.path.isfile(args.file):
        raise ValueError(
            f"{args.file} is a folder, pipe or device. Save it as a file and send that, or send "
            "standard input with --stream."
        )
    with open(args.file, "rb") as file:
        size = os.fstat(file.fileno()).st_size
        if size > pieces.MAX_FILE_BYTES:
            raise ValueError(
                f"{args.file} has {size:,} bytes, over the limit of {pieces.MAX_FILE_BYTES:,} for "
                "one transfer. Split it."
            )
        splitter = Splitter(file, size, share)
        bursts = sent.of_file(payload for _ in range(repeat) for payload in splitter)
        try:
            _send(args, sent, bursts, repeat * (splitter.pieces + splitter.repairs), args.file)
        except BrokenPipeError:  # A receiver that has the whole file needs no more repair.
            if not share or sent.packets < splitter.essential:
                raise
    complete = sent.packets >= splitter.essential
    return {"size": size, "complete": complete, "repair_packets": splitter.repairs}


def _send_stream(
    args: argparse.Namespace, sent: Transmission, signals: list[int]
) -> dict[str, Any]:
    if args.repair or args.repeat != 1:
        raise ValueError("--repair and --repeat are for a file. A stream's bytes are sent once.")
    live = _radio_flags.is_live(args.destination) or _storage.is_stream(args.destination)
    payloads = stream.payloads(0, WAIT_SECONDS, stopped=lambda: bool(signals))
    # What was typed cannot be read again, so a signal ends a recording and does not abandon it.
    try:
        with contextlib.nullcontext() if live else _signals.deferred(signals.append):
            _send(args, sent, sent.of_stream(payloads, paced=live), None, "/dev/stdin")
    except BrokenPipeError:  # A receiver leaves at the first copy of the stream's end.
        if not sent.ended:
            raise
    return {"size": sent.bytes, "complete": sent.ended}


def _send(
    args: argparse.Namespace,
    sent: Transmission,
    samples: Iterable[Array],
    planned: int | None,
    source: str,
) -> None:
    def shown(show: Callable[[int], object]) -> Iterator[Array]:
        for piece in samples:
            show(sent.packets)
            yield piece

    # A bar would draw over a line that is being typed.
    with _output.progress(planned, "packets", shown=not args.stream) as show:
        inputs = [args.constellation, source if os.path.isfile(source) else None]
        _destination.send(
            args, shown(show), samples_per_symbol=args.samples_per_symbol, inputs=inputs
        )


def _print_report(report: dict[str, Any], sample_rate: float) -> None:
    repairs = report.get("repair_packets")
    of_them = f" ({repairs:,} in each pass are for repair)" if repairs else ""
    print(
        f"sent {report['size']:,} bytes: packets {report['packets']:,}{of_them}, samples "
        f"{report['samples']:,} ({report['seconds']:.3g} s at {sample_rate / 1e6:g} MS/s)"
    )
