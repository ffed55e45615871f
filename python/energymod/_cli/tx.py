"""energymod tx"""

import argparse
import os
import sys
from collections.abc import Iterator

from .. import _checks, _storage
from .._arrays import Array
from .._modem import waveform
from .._modem.delivery import Transmission
from .._modem.packets import Framer
from . import _output, _radio_flags, _values


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="the file to send, of up to 1 GiB")
    parser.add_argument(
        "destination",
        metavar="OUT",
        help=f"NAME.sigmf-meta, a raw complex64 file, {_radio_flags.PLACES}",
    )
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
    _radio_flags.add_radio_flags(parser)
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

            _send(args, pieces())
    seconds = sent.samples / sample_rate
    if args.json:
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
            f"({seconds:.3g} s at {sample_rate / 1e6:g} MS/s)",
            file=sys.stderr if _radio_flags.is_stdout(args.destination) else sys.stdout,
        )
    if not sent.complete:
        print("energymod tx: the receiver hung up before the whole file had gone.", file=sys.stderr)
    return 0 if sent.complete else 1


def _send(args: argparse.Namespace, pieces: Iterator[Array]) -> None:
    if device := _radio_flags.radio(args, args.destination):
        from .._radios import streaming

        with _output.native_output_to_stderr():
            streaming.send(device, pieces)
    elif _radio_flags.is_zeromq(args.destination):
        from .._radios import zeromq

        zeromq.send(args.destination, pieces)
    else:
        from .._recordings import recording, sigmf_metadata

        _radio_flags.check_path(args.destination, "/dev/stdout")
        for path in recording.files_written(args.destination):
            _storage.refuse_overwrite(path, [args.file])
        metadata = sigmf_metadata.metadata(
            samples_per_symbol=args.samples_per_symbol,
            sample_rate=_radio_flags.sample_rate(args),
            frequency=_radio_flags.frequency(args),
        )
        recording.write(args.destination, pieces, metadata)
