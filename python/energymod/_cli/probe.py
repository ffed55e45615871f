# SPDX-License-Identifier: GPL-3.0-or-later
"""energymod probe"""

import argparse
import contextlib
import sys
from collections.abc import Iterator

import numpy as np

from .._arrays import Array
from .._constellation import Constellation
from .._modem.format import values, waveform
from .._modem.symbols import clipping_message
from .._probe import pattern
from .._probe.links.pattern import StepSender
from . import _destination, _output, _probe_flags, _radio_flags, _values


def add_arguments(parser: argparse.ArgumentParser) -> None:
    _destination.add_arguments(parser)
    _probe_flags.add_arguments(parser, sending=True)
    add = parser.add_argument_group("the probe").add_argument
    add(
        "--symbols",
        type=_values.whole,
        default=100_000,
        metavar="N",
        help="data symbols to send, at each power step (default 1e5)",
    )
    add(
        "--pilot-period",
        type=_values.whole,
        metavar="SYMBOLS",
        help="in version 1, how often the tracking receiver gets pilots (default "
        f"{pattern.DEFAULT_PILOT_PERIOD})",
    )
    add(
        "--burst-symbols",
        type=_values.whole,
        metavar="N",
        help="in version 2, the link's values in a burst, rounded to whole pilot periods (default "
        f"{values.DEFAULT_BURST_SYMBOLS}, or more for a receiver that takes long to settle)",
    )
    add(
        "--headroom-db",
        type=_values.real,
        metavar="DB",
        help="in version 2, how far the strongest step's mean power is below --peak (default "
        f"{values.DEFAULT_HEADROOM_DB:g}, or more if the levels need it)",
    )
    add(
        "--samples-per-symbol",
        type=_values.whole,
        default=waveform.DEFAULT_SAMPLES_PER_SYMBOL,
        metavar="N",
        help=f"a multiple of 4 (default %(default)s); version 1 holds a level {pattern.HOLD} times "
        "as long",
    )
    add(
        "--peak",
        type=_values.real,
        default=waveform.DEFAULT_PEAK,
        metavar="AMPLITUDE",
        help="the largest, below the full scale of 1 (default %(default)s)",
    )
    _output.add_json_flag(parser)


def run(args: argparse.Namespace) -> int:
    if _probe_flags.is_version_1(args):
        return _send_levels(args)
    if args.constellation is None and not _probe_flags.has_link(args):
        raise ValueError("Say what to send: --constellation FILE, or a link's --receiver NAME.")
    _values.refuse(args, ["pilot_period"], "is for version 1, and a link has --pilot-spacing")
    with _output.waiting("Designing the levels"):
        setup = _probe_flags.setup(args)
        link = setup.link
        sender = StepSender(
            link,
            args.symbols,
            args.power_steps_db or [0],
            samples_per_symbol=args.samples_per_symbol,
            peak=args.peak,
            length=args.burst_symbols,
            headroom_db=args.headroom_db,
        )
    status = _send(args, sender.bursts(), sender.counts, link.levels, setup.name)
    if sender.modulator.clipped:
        print(f"energymod probe: {clipping_message(sender.modulator)}", file=sys.stderr)
    return status


def _send_levels(args: argparse.Namespace) -> int:
    _values.refuse(args, ["burst_symbols", "headroom_db"], "is for a probe with --receiver")
    constellation = Constellation.load(args.constellation)
    period = _radio_flags.given(args.pilot_period, pattern.DEFAULT_PILOT_PERIOD)
    description = pattern.HeldDescription.of(constellation, args.symbols, period)
    modulator = waveform.BurstModulator(samples_per_symbol=args.samples_per_symbol, peak=args.peak)
    bursts = pattern.bursts(constellation, description, modulator)
    counts = [description.counted(number) for number in range(description.bursts or 0)]
    return _send(args, bursts, counts, constellation.levels, str(constellation))


def _send(
    args: argparse.Namespace, made: Iterator[Array], counts: list[int], levels: int, title: str
) -> int:
    """Send the bursts, which have these counts of data symbols, and say how far that got."""
    sample_rate = _radio_flags.sample_rate(args)
    bursts, samples = 0, 2 * waveform.PADDING_SAMPLES
    with _output.progress(len(counts), "bursts") as show:

        def pieces() -> Iterator[Array]:
            nonlocal bursts, samples
            yield np.zeros(waveform.PADDING_SAMPLES, np.complex64)
            for burst in made:
                yield burst
                bursts, samples = bursts + 1, samples + len(burst)
                show(bursts)
            yield np.zeros(waveform.PADDING_SAMPLES, np.complex64)

        _destination.send(
            args,
            pieces(),
            samples_per_symbol=args.samples_per_symbol,
            description=f"Energy modulation probe: {sum(counts)} symbols, {title}",
            inputs=_probe_flags.input_files(args),
        )
    symbols, seconds = sum(counts[:bursts]), samples / sample_rate
    complete, piped = bursts == len(counts), _radio_flags.is_stdout(args.destination)
    with contextlib.redirect_stdout(sys.stderr if piped else sys.stdout):
        if args.json:
            sent = {"symbols": symbols, "bursts": bursts, "samples": samples, "seconds": seconds}
            _output.print_json(sent | {"complete": complete})
        else:
            print(
                f"sent {symbols:,} symbols of {levels} levels: bursts {bursts:,}, "
                f"samples {samples:,} ({seconds:.3g} s at {sample_rate / 1e6:g} MS/s)"
            )
    if not complete:
        print("energymod probe: the receiver hung up before the last burst.", file=sys.stderr)
    return 0 if complete else 1
