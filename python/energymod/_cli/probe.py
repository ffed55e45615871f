"""energymod probe"""

import argparse
import contextlib
import sys
from collections.abc import Iterator

import numpy as np

from .._arrays import Array
from .._constellation import Constellation
from .._modem.format import waveform
from .._probe import pattern
from . import _destination, _output, _radio_flags, _values


def add_arguments(parser: argparse.ArgumentParser) -> None:
    _destination.add_arguments(parser)
    add = parser.add_argument_group("the probe").add_argument
    add("--constellation", required=True, metavar="FILE", help="from energymod design --output")
    add(
        "--symbols",
        type=_values.whole,
        default=100_000,
        metavar="N",
        help="data symbols to send (default 1e5)",
    )
    add(
        "--pilot-period",
        type=_values.whole,
        default=pattern.DEFAULT_PILOT_PERIOD,
        metavar="SYMBOLS",
        help="how often the tracking receiver gets pilots (default %(default)s)",
    )
    add(
        "--samples-per-symbol",
        type=_values.whole,
        default=waveform.DEFAULT_SAMPLES_PER_SYMBOL,
        metavar="N",
        help=f"a multiple of 4 (default %(default)s); a level lasts {pattern.HOLD} times as long",
    )
    add(
        "--peak",
        type=_values.real,
        default=waveform.DEFAULT_PEAK,
        metavar="AMPLITUDE",
        help="of the top level, below the full scale of 1 (default %(default)s)",
    )
    _output.add_json_flag(parser)


def run(args: argparse.Namespace) -> int:
    constellation = Constellation.load(args.constellation)
    description = pattern.Description.of(constellation, args.symbols, args.pilot_period)
    modulator = waveform.BurstModulator(samples_per_symbol=args.samples_per_symbol, peak=args.peak)
    sample_rate = _radio_flags.sample_rate(args)
    bursts, samples = 0, 2 * waveform.PADDING_SAMPLES
    with _output.progress(description.bursts, "bursts") as show:

        def pieces() -> Iterator[Array]:
            nonlocal bursts, samples
            yield np.zeros(waveform.PADDING_SAMPLES, np.complex64)
            for burst in pattern.bursts(constellation, description, modulator):
                yield burst
                bursts, samples = bursts + 1, samples + len(burst)
                show(bursts)
            yield np.zeros(waveform.PADDING_SAMPLES, np.complex64)

        _destination.send(
            args,
            pieces(),
            samples_per_symbol=args.samples_per_symbol,
            description=f"Energy modulation probe: {args.symbols} symbols, {constellation}",
            inputs=[args.constellation],
        )
    symbols, seconds = min(bursts * description.data_per_burst, args.symbols), samples / sample_rate
    complete, piped = symbols == args.symbols, _radio_flags.is_stdout(args.destination)
    with contextlib.redirect_stdout(sys.stderr if piped else sys.stdout):
        if args.json:
            sent = {"symbols": symbols, "bursts": bursts, "samples": samples, "seconds": seconds}
            _output.print_json(sent | {"complete": complete})
        else:
            print(
                f"sent {symbols:,} symbols of {constellation.levels} levels: bursts {bursts:,}, "
                f"samples {samples:,} ({seconds:.3g} s at {sample_rate / 1e6:g} MS/s)"
            )
    if not complete:
        print("energymod probe: the receiver hung up before the last burst.", file=sys.stderr)
    return 0 if complete else 1
