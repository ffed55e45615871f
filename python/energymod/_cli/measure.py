"""energymod measure"""

import argparse
import contextlib
import os
import shlex
import sys
from collections.abc import Iterator
from typing import Any

import numpy as np

from .. import _checks, _storage
from .._constellation import Constellation
from .._probe import pattern
from .._probe.capture import Capture, Probes
from .._probe.report import Report
from .._version import __version__
from . import _inputs, _output, _radio_table, _signals, _values

_LEVELS_SHOWN = 16


def add_arguments(parser: argparse.ArgumentParser) -> None:
    _inputs.add_arguments(parser)
    add = parser.add_argument_group("the measurement").add_argument
    add(
        "--constellation",
        required=True,
        metavar="FILE",
        help="the probe's, or one with the same levels and other thresholds",
    )
    add(
        "--nth",
        type=_values.whole,
        metavar="N",
        help="which of several probes in a row to measure, from 1 (default: the longest)",
    )
    add("--plot", metavar="FILE", help="draw the energies and the SER, as .png, .svg or .pdf")
    add("--save-channel", metavar="FILE", help="write the gains as .npy, for --channel-file")
    _inputs.add_dump_flag(parser)
    _output.add_json_flag(parser)


def run(args: argparse.Namespace) -> int:
    constellation = Constellation.load(args.constellation)
    nth = None if args.nth is None else _checks.integer("--nth", args.nth, 1, 10**6)
    _check_outputs(args)
    with contextlib.ExitStack() as stack:
        stack.enter_context(_output.native_output_to_stderr())
        inputs = _inputs.open_inputs(args, outputs=[args.plot, args.save_channel])
        probes = Probes(constellation, inputs.antennas, nth)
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
            _report(
                args, Report(capture), radios, {"probes": probes.count, "replay": inputs.replay}
            )
        for problem in _problems(capture, number, probes.count * (nth is None)):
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
    if capture.other is not None:
        raise ValueError(_mismatch(capture.other, args.constellation))
    if args.json:
        empty = dict.fromkeys(["ser", "predicted_ser", "snr_db"])
        _output.print_json(
            {"symbols": 0, "symbol_errors": 0} | empty | {"radios": radios, "replay": inputs.replay}
        )
    advice = _advice(capture, listener.bad_headers, inputs)
    print(f"energymod measure: no probe was measured. {advice}", file=sys.stderr)
    print(f"energymod measure: {_radio_table.progress(radios)}", file=sys.stderr)
    return 1


def _check_outputs(args: argparse.Namespace) -> None:
    """Refuse them before the experiment, which may be hard to repeat."""
    if args.plot is not None:
        from .._plots.figure import picture_format

        picture_format(args.plot)
    if args.save_channel is not None and not args.save_channel.lower().endswith(".npy"):
        raise ValueError(f"--save-channel writes a NumPy file. End {args.save_channel} in .npy.")
    for path in filter(None, (args.plot, args.save_channel)):
        _storage.refuse_overwrite(path, [args.constellation])
        if not os.path.isdir(folder := os.path.dirname(os.path.expanduser(path)) or "."):
            raise ValueError(f"Cannot write {path}: there is no folder {folder}. Make it first.")


def _report(
    args: argparse.Namespace, report: Report, radios: list[dict[str, Any]], more: dict[str, Any]
) -> None:
    summary = report.summary()
    # The listener's own figure is of one burst's header, which has another mean power.
    each = iter(summary["antenna_snr_db"])
    for radio in radios:
        snr = np.mean([10 ** (next(each) / 10) for _ in range(radio["antennas"])])
        radio["snr_db"] = float(10 * np.log10(snr)) if snr else None
    try:
        if args.save_channel is not None:
            with _storage.atomic_write(args.save_channel) as file:
                # Real values would need a flag that says whether they are |h| or |h|².
                np.save(file, report.channel().astype(np.complex64))
        if args.plot is not None:
            from .._plots.probe import plot_report

            plot_report(args.plot, report)
    finally:
        if args.json:
            more |= {"by_antennas": report.by_antennas, "radios": radios}
            _output.print_json(summary | more | {"energymod_version": __version__})
        else:
            _print(summary, report, radios)
    if args.save_channel is not None and not args.json:
        print(
            f"\nTo design for this channel:\nenergymod design --levels {summary['levels']} "
            f"--antennas {summary['antennas']} --snr-db {summary['symbol_snr_db']:.1f} "
            f"--channel-file {shlex.quote(args.save_channel)} --method finite"
        )


def _print(summary: dict[str, Any], report: Report, radios: list[dict[str, Any]]) -> None:
    def rate(rates: dict[str, Any], name: str) -> str:
        return f"{rates[name]:.3g} ({rates[f'{name}_low']:.2g} to {rates[f'{name}_high']:.2g})"

    print(
        f"{summary['symbols']:,} symbols of {summary['levels']} levels in {summary['bursts']:,} "
        f"bursts; antennas {summary['antennas']}\nSNR an antenna: {summary['snr_db']:.1f} dB a "
        f"sample, {summary['symbol_snr_db']:.1f} dB a symbol\n"
    )
    print(*_radio_table.lines(radios), "", sep="\n")
    receivers = {"energy": summary, "tracking": summary["tracking"]}
    _output.print_table(
        [("receiver", "errors", "SER (95% interval)", "BER (95% interval)")]
        + [
            (name, f"{rates['symbol_errors']:,}", rate(rates, "ser"), rate(rates, "ber"))
            for name, rates in receivers.items()
        ]
    )
    print(f"Theory predicts an SER of {summary['predicted_ser']:.3g} for the energy receiver.\n")
    if len(report.by_antennas) > 1:
        _output.print_table(
            [("antennas", "energy SER", "predicted", "tracking SER")]
            + [
                (
                    row["antennas"],
                    rate(row, "ser"),
                    f"{row['predicted_ser']:.3g}",
                    rate(row["tracking"], "ser"),
                )
                for row in report.by_antennas
            ]
        )
        print()
    if summary["levels"] <= _LEVELS_SHOWN:
        levels = range(summary["levels"])
        columns = report.constellation.powers, summary["received_powers"], summary["confusion"]
        _output.print_table(
            [("level", "power sent", "received", *(f"as {level}" for level in levels))]
            + [
                (level, f"{sent:.3f}", f"{received:z.3f}", *(f"{count:,}" for count in counts))
                for level, sent, received, counts in zip(levels, *columns, strict=True)
            ]
        )
    else:
        print("--json gives the confusion between the levels.")
    if (loss := summary["compression_db"]) is not None:
        verdict = "it is compressed. Lower --peak or the gains" if summary["compressed"] else ""
        print(
            f"The top level's gain is {loss:z.2f} ± {summary['compression_error_db']:.2f} dB below "
            f"the lower levels': {verdict or 'no compression shows'}."
        )


def _problems(capture: Capture, number: int, probes: int) -> Iterator[str]:
    if probes > 1:
        yield (
            f"{probes:,} separate probes were heard, and only number {number:,} was measured. "
            "Choose another with --nth."
        )
    if capture.clipping > 1e-3:
        yield (
            f"{capture.clipping:.1%} of the samples reach full scale, which mimics compression. "
            "Lower the receivers' gain, or give --full-scale if it is not 1."
        )
    planned = capture.description.symbols if capture.description else 0
    if capture.full:
        yield f"stopped after {capture.symbols:,} symbols, which is all that it holds in memory."
    elif capture.symbols < planned or capture.missed or capture.damaged:
        of = f" of {planned:,}" if planned else ""
        yield (
            f"{capture.symbols:,}{of} symbols were measured. Between the first burst and the last, "
            f"{capture.missed:,} were not found and {capture.damaged:,} were cut or lost samples. "
            "If fades took them, the true error rates are higher."
        )
    if capture.foreign:
        yield f"bursts of another probe were ignored: {capture.foreign:,}."
    if (unheard := np.flatnonzero(capture.noise == 0)).size:
        listed = ", ".join(map(str, unheard[:20]))
        yield f"these antennas (from 0) were silent or never locked, and are left out: {listed}."


def _mismatch(other: pattern.Description, path: str) -> str:
    if other.version > pattern.VERSION:
        return f"The probe is of version {other.version}, from a later release. Upgrade energymod."
    if other.absurdity:
        return f"The probe claims {other.absurdity}. Send it with energymod probe."
    return (
        f"The probe was sent in another constellation, of {other.levels} levels, than {path} "
        "holds. Give the file that energymod probe was given."
    )


def _advice(capture: Capture, bad_headers: int, inputs: _inputs.Inputs) -> str:
    if capture.damaged:
        return "Its bursts were cut, too weak or lost samples: record for longer, or more slowly."
    if capture.packets:
        return "The bursts are packets, which energymod rx decodes. Send with energymod probe."
    if bad_headers:
        return "No header was readable: the signal is too weak, or from a later release."
    return (
        f"No burst was found at {inputs.sample_rate / 1e6:g} MS/s and {inputs.samples_per_symbol} "
        "samples per symbol. Give the probe's with --sample-rate and --samples-per-symbol, and "
        "check the frequency, and a raw file's --datatype, --input-rate and --antennas."
    )
