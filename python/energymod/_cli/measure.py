# SPDX-License-Identifier: GPL-3.0-or-later
"""energymod measure"""

import argparse
import contextlib
import functools
import os
import shlex
import sys
import time
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from .. import _checks, _storage
from .._constellation import Constellation
from .._modem.format.header import Kind
from .._probe.capture import Capture
from .._probe.links import pattern as link_pattern
from .._probe.links.capture import LinkCapture
from .._probe.links.report import LinkReport
from .._probe.links.setup import Setup
from .._probe.probes import Probes
from .._probe.report import Report
from .._version import __version__
from . import _inputs, _measure_text, _output, _probe_flags, _radio_table, _signals, _values


def add_arguments(parser: argparse.ArgumentParser) -> None:
    _inputs.add_arguments(parser)
    _probe_flags.add_arguments(parser, sending=False)
    add = parser.add_argument_group("the measurement").add_argument
    add(
        "--nth",
        type=_values.whole,
        metavar="N",
        help="which of several probes in a row to measure, from 1 (default: the longest)",
    )
    add(
        "-o",
        "--output",
        metavar="FILE",
        help="add a row for each power step to a .csv or .json file of a sweep's format",
    )
    add("--by-antennas", action="store_true", help="add rows for the first 1, 2, 3... antennas too")
    add("--label", metavar="NAME", help="of those rows, which make one curve (default the time)")
    add("--plot", metavar="FILE", help="draw the error rates, as .png, .svg or .pdf")
    add("--save-channel", metavar="FILE", help="write the gains as .npy, for --channel-file")
    _inputs.add_dump_flag(parser)
    _output.add_json_flag(parser)


def run(args: argparse.Namespace) -> int:
    levels = Constellation.load(args.constellation) if _probe_flags.is_version_1(args) else None
    setup = functools.cache(lambda: _probe_flags.setup(args))
    if levels is None:
        with _output.waiting("Designing the levels"):
            link_pattern.ModulatorSignature.of(setup().link)
    nth = None if args.nth is None else _checks.integer("--nth", args.nth, 1, 10**6)
    _check_outputs(args)
    with contextlib.ExitStack() as stack:
        stack.enter_context(_output.native_output_to_stderr())
        inputs = _inputs.open_inputs(args, outputs=[args.plot, args.save_channel, args.output])
        probes = _probes(levels, setup, inputs, nth)
        listener = stack.enter_context(inputs.listening())
        for burst in listener.bursts():
            probes.add(burst)
            current = probes.current
            listener.progress = f"{current.symbols:,} symbols"
            done = current.full or (listener.is_live and current.finished)
            if done and probes.count >= (nth or 1):
                break
        radios = _radio_table.document(listener)

    number, capture = probes.chosen
    if capture.symbols and nth in (None, number):
        # The experiment may be hard to repeat, so a signal now lets its results be saved.
        with _signals.deferred(listener.stop):
            report = Report(capture) if isinstance(capture, Capture) else LinkReport(capture)
            _report(args, report, radios, probes, inputs)
        for problem in _problems(args, report, probes):
            print(f"energymod measure: {problem}", file=sys.stderr)
    if not args.json:
        inputs.print_replay()
    _inputs.raise_early_end(listener)
    inputs.raise_recording_fault()
    if capture.symbols and nth not in (None, number):
        raise ValueError(
            f"--nth is {nth}, but the last probe that was heard is number {probes.count}."
        )
    if capture.symbols:
        return 0
    _raise_mismatch(probes, setup, args.constellation)
    if args.json:
        empty = dict.fromkeys(["ser", "predicted_ser", "snr_db"])
        _output.print_json(
            {"symbols": 0, "symbol_errors": 0} | empty | {"radios": radios, "replay": inputs.replay}
        )
    advice = _advice(probes, listener.bad_headers, inputs)
    print(f"energymod measure: no probe was measured. {advice}", file=sys.stderr)
    print(f"energymod measure: {_radio_table.progress(radios)}", file=sys.stderr)
    return 1


def _probes(
    levels: Constellation | None,
    setup: Callable[[], Setup],
    inputs: _inputs.Inputs,
    nth: int | None,
) -> Probes:
    """A constellation alone fits both versions, since a probe of it may step through powers."""
    radios = [source.channels for source in inputs.sources]
    makers: dict[Kind, Any] = {}
    if levels is not None:
        makers[Kind.HELD_PROBE] = lambda: Capture(levels, inputs.antennas, radios)
    makers[Kind.PROBE] = lambda: LinkCapture(setup(), radios)
    return Probes(makers, nth, inputs.samples_per_symbol)


def _check_outputs(args: argparse.Namespace) -> None:
    """Refuse them before the experiment, which may be hard to repeat."""
    if args.plot is not None:
        from .._plots.figure import picture_format

        picture_format(args.plot)
    if args.save_channel is not None and not args.save_channel.lower().endswith(".npy"):
        raise ValueError(f"--save-channel writes a NumPy file. End {args.save_channel} in .npy.")
    for path in filter(None, (args.plot, args.save_channel, args.output)):
        _storage.refuse_overwrite(path, _probe_flags.input_files(args))
        if not os.path.isdir(folder := os.path.dirname(os.path.expanduser(path)) or "."):
            raise ValueError(f"Cannot write {path}: there is no folder {folder}. Make it first.")
    if args.output is not None:
        from . import _measure_rows

        _measure_rows.held(args.output)
    elif args.by_antennas or args.label is not None:
        raise ValueError("--by-antennas and --label are for the rows of --output. Name that file.")


def _report(
    args: argparse.Namespace,
    report: Report | LinkReport,
    radios: list[dict[str, Any]],
    probes: Probes,
    inputs: _inputs.Inputs,
) -> None:
    summary: dict[str, Any]
    if isinstance(report, Report):
        summary = report.summary() | {"by_antennas": report.by_antennas}
    else:
        summary = report.summary(inputs.samples_per_symbol)
    # The listener's own figure is of one burst's header, which has another mean power.
    each = iter(summary["antenna_snr_db"])
    for radio in radios:
        snr = np.mean([10 ** (next(each) / 10) for _ in range(radio["antennas"])])
        radio["snr_db"] = float(10 * np.log10(snr)) if snr else None
    try:
        _save(args, report)
    finally:
        if args.json:
            more = {"probes": probes.count, "replay": inputs.replay, "radios": radios}
            more["foreign_bursts"] = probes.foreign
            _output.print_json(summary | more | {"energymod_version": __version__})
        elif isinstance(report, Report):
            _measure_text.print_levels(summary, report, radios)
        else:
            _measure_text.print_steps(summary, radios)
    if args.save_channel is not None and not args.json:
        print(
            f"\nTo design for this channel:\nenergymod design --levels {summary['levels']} "
            f"--antennas {summary['antennas']} --snr-db {summary['symbol_snr_db']:.1f} "
            f"--channel-file {shlex.quote(args.save_channel)} --method finite"
        )


def _save(args: argparse.Namespace, report: Report | LinkReport) -> None:
    if args.output is not None:
        from . import _measure_rows

        label = args.label or time.strftime("%Y-%m-%d %H:%M:%S")
        _measure_rows.add(args.output, report, label, args.by_antennas)
    if args.save_channel is not None:
        with _storage.atomic_write(args.save_channel) as file:
            # Real values would need a flag that says whether they are |h| or |h|².
            np.save(file, report.channel().astype(np.complex64))
    if args.plot is not None:
        from .._plots import probe, probe_steps

        if isinstance(report, Report):
            probe.plot_report(args.plot, report)
        else:
            probe_steps.plot_report(args.plot, report)


def _problems(
    args: argparse.Namespace, report: Report | LinkReport, probes: Probes
) -> Iterator[str]:
    if probes.count > 1 and args.nth is None:
        yield (
            f"{probes.count:,} separate probes were heard, and only number {probes.chosen[0]:,} "
            "was measured. Choose another with --nth."
        )
    yield from _measure_text.problems(report)
    if probes.foreign:
        yield f"bursts of another probe were ignored: {probes.foreign:,}."
    if isinstance(report, LinkReport) and args.power_steps_db is not None:
        heard = {number: step.power_db for number, step in report.capture.steps.items()}
        given = dict(enumerate(round(step, 2) for step in args.power_steps_db))
        assert report.capture.description is not None
        if len(given) != report.capture.description.steps or heard.items() - given.items():
            listed = ",".join(f"{step:g}" for step in heard.values())
            yield f"--power-steps-db is not the probe's. The steps heard, {listed}, are reported."


def _raise_mismatch(probes: Probes, setup: Callable[[], Setup], path: str | None) -> None:
    if (other := probes.other) is not None:
        of_a_link = isinstance(other, link_pattern.LinkDescription)
        own = link_pattern.ModulatorSignature.of(setup().link) if of_a_link else None
        raise ValueError(_measure_text.mismatch(other, own, path))
    if probes.ignored[Kind.HELD_PROBE]:
        raise ValueError(
            "The probe is of version 1, which is sent with --constellation alone. Give measure "
            "that file, and no other flag of the link."
        )


def _advice(probes: Probes, bad_headers: int, inputs: _inputs.Inputs) -> str:
    if probes.chosen[1].damaged:
        return "Its bursts were cut, too weak or lost samples: record for longer, or more slowly."
    if probes.ignored[Kind.PACKET]:
        return "The bursts are packets, which energymod rx decodes. Send with energymod probe."
    if probes.ignored[Kind.SYMBOLS]:
        return "The bursts carry symbols, which symbol_rx receives. Send with energymod probe."
    if bad_headers:
        return "No header was readable: the signal is too weak, or from a later release."
    return (
        f"No burst was found at {inputs.sample_rate / 1e6:g} MS/s and {inputs.samples_per_symbol} "
        "samples per symbol. Give the probe's with --sample-rate and --samples-per-symbol, and "
        "check the frequency, and a raw file's --datatype, --input-rate and --antennas."
    )
