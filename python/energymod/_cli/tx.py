"""energymod tx"""

import argparse
import contextlib
import os
import sys
from collections.abc import Iterator

from .. import _checks
from .._arrays import Array
from .._modem.format import waveform
from .._modem.packets import Framer
from .._station.delivery import Transmission
from . import _destination, _output, _radio_flags, _values


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="the file to send, of up to 1 GiB")
    _destination.add_arguments(parser)
    add = parser.add_argument_group("packets").add_argument
    add("--levels", type=_values.whole, default=2, metavar="L", help="2 (default), 4 or 8")
    add(
        "--fec",
        action=argparse.BooleanOptionalAction,
        default=True,
        help="rate 1/2 error correction, on by default",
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
    add("--repeat", type=_values.whole, default=1, metavar="N", help="send the file N times")
    _output.add_json_flag(parser)


def run(args: argparse.Namespace) -> int:
    framer = Framer(levels=args.levels, fec=args.fec)
    modulator = waveform.BurstModulator(
        levels=args.levels,
        samples_per_symbol=args.samples_per_symbol,
        shaping=args.shaping,
        peak=args.peak,
    )
    repeat = _checks.integer("--repeat", args.repeat, 1, 10**9)
    sample_rate = _radio_flags.sample_rate(args)
    if (os.path.exists(args.file) or args.file == "-") and not os.path.isfile(args.file):
        raise ValueError(
            f"{args.file} is a folder, pipe or device. Save it as a file and send that."
        )
    with open(args.file, "rb") as file:
        sent = Transmission(file, framer, modulator, repeat)
        with _output.progress(sent.planned, "packets") as show:

            def pieces() -> Iterator[Array]:
                for piece in sent.pieces():
                    show(sent.packets)
                    yield piece

            _destination.send(
                args, pieces(), samples_per_symbol=args.samples_per_symbol, inputs=[args.file]
            )
    piped = _radio_flags.is_stdout(args.destination)
    with contextlib.redirect_stdout(sys.stderr if piped else sys.stdout):
        _report(sent, sample_rate, args.json)
    if not sent.complete:
        print("energymod tx: the receiver hung up before the whole file had gone.", file=sys.stderr)
    return 0 if sent.complete else 1


def _report(sent: Transmission, sample_rate: float, as_json: bool) -> None:
    seconds = sent.samples / sample_rate
    if as_json:
        _output.print_json(
            {
                "size": sent.size,
                "complete": sent.complete,
                "packets": sent.packets,
                "samples": sent.samples,
                "seconds": seconds,
            }
        )
    else:
        print(
            f"sent {sent.size:,} bytes: packets {sent.packets:,}, samples {sent.samples:,} "
            f"({seconds:.3g} s at {sample_rate / 1e6:g} MS/s)"
        )
