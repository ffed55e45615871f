# SPDX-License-Identifier: GPL-3.0-or-later
"""energymod fit"""

import argparse
import shlex
import textwrap
from pathlib import Path
from typing import Any

import numpy as np

from .. import _storage
from .._channel.measured import part_of
from .._fit import Fit, fit_channel, fit_recordings
from .._version import __version__
from . import _output, _values
from ._measurement_flags import LAYOUT, add_measurement_flags, load_measurement, measurement_words

_ROWS = {
    "noise_power": "noise power",
    "snr_db": "SNR (dB)",
    "fourth_moment": "fourth moment",
    "alpha1": "alpha1",
    "array_alpha1": "alpha1 of the array",
    "k_db": "Rician K (dB)",
    "m": "Nakagami m",
    "correlation": "neighbour correlation",
    "power_correlation": "power correlation",
    "effective_antennas": "effective antennas",
}
_RECORDING_FLAGS = ("noise", "signal", "noise_samples", "signal_samples", "power", "datatype")
_REPLAY_FLAGS = ("levels", "snr_db", "coherence", "spread", "symbols")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    whole, real = _values.whole, _values.real
    parser.add_argument("file", nargs="?", metavar="FILE", help="the same as --channel-file FILE")
    add_measurement_flags(parser)
    add = parser.add_argument_group(
        "from recordings: any that rx reads, or array files; one file, or one for each antenna"
    ).add_argument
    add("--noise", nargs="+", metavar="FILE", help="with the transmitter off")
    add("--signal", nargs="+", metavar="FILE", help="with it sending a constant envelope")
    for which in ("noise", "signal"):
        add(
            f"--{which}-samples",
            type=_span,
            metavar="FIRST:LAST",
            help=f"the part of --{which} to use, from 0",
        )
    add(
        "--power",
        type=real,
        metavar="P",
        help="the signal's, over the link's mean power (default 1)",
    )
    add(
        "--datatype", metavar="NAME", help="of raw ones, or to overrule a header: cu8, cs8, sc16..."
    )
    add = parser.add_argument_group("the link on which the schemes are compared").add_argument
    add("--levels", type=whole, metavar="L", help="the size of the alphabet (default 4)")
    add("--snr-db", type=real, metavar="DB", help="per antenna (default 10, or the recordings')")
    add("--coherence", type=whole, metavar="N", help="symbols that a snapshot lasts (default 1)")
    add("--spread", type=whole, metavar="N", help="subcarriers that carry a symbol (default 1)")
    add(
        "--symbols", type=whole, metavar="N", help="for each scheme (default up to 2e5; 0 for none)"
    )
    add = parser.add_argument
    add("--antennas", type=whole, metavar="N", help="how many a file holds, or the first N of them")
    add(
        "--confidence", type=real, default=0.95, metavar="P", help="of each interval (default 0.95)"
    )
    add("--save-covariance", metavar="FILE", help="write the covariance as .npy, for --correlation")
    _output.add_json_flag(parser)


def _span(text: str) -> range:
    ends = [_values.whole(end) for end in text.split(":")] if text.count(":") == 1 else []
    if not ends or not 0 <= ends[0] <= ends[1] < 2**62:
        raise argparse.ArgumentTypeError(f"{text!r} is not a span such as 0:999")
    return range(ends[0], ends[1] + 1)


def run(args: argparse.Namespace) -> int:
    if args.file is not None:
        _values.refuse(args, ["channel_file"], f"names a second file beside {args.file}")
        args.channel_file = args.file
    args.claim(args.save_covariance)
    fit, inputs = _from_recordings(args) if args.channel_file is None else _from_snapshots(args)
    if args.save_covariance is not None:
        _storage.refuse_overwrite(args.save_covariance, inputs)
        if fit.covariance is None:
            raise ValueError(
                "There is no covariance to save: it needs complex data without taps, of at most "
                "1,024 antennas."
            )
        with _storage.atomic_write(args.save_covariance) as file:
            np.save(file, fit.covariance)
    if args.json:
        _output.print_json(fit.to_dict() | {"energymod_version": __version__})
    else:
        _print_report(fit, args)
    return 0


def _replay(args: argparse.Namespace) -> dict[str, Any]:
    return {key: vars(args)[key] for key in _REPLAY_FLAGS if vars(args)[key] is not None}


def _from_snapshots(args: argparse.Namespace) -> tuple[Fit, list[Path]]:
    _values.refuse(args, _RECORDING_FLAGS, "is for recordings, not for a channel file")
    measured = load_measurement(args, args.antennas)
    assert measured is not None
    used = part_of(measured, slice(None), args.antennas)
    return fit_channel(used, confidence=args.confidence, **_replay(args)), [Path(args.channel_file)]


def _from_recordings(args: argparse.Namespace) -> tuple[Fit, list[Path]]:
    if args.noise is None or args.signal is None:
        raise ValueError("Give a --channel-file FILE, or both --noise FILE and --signal FILE.")
    unused = [key for key in (*LAYOUT, "spread") if key != "antenna_axis"]
    _values.refuse(args, unused, "is for --channel-file: recordings are complex samples")
    from .._recordings import datatypes
    from .._recordings.layout import Hints, Stated
    from .._recordings.recording import type_stated
    from .._recordings.samples import load_samples

    names = [None] if args.variable is None else args.variable.split(",", 1)
    datatype = None if args.datatype is None else datatypes.parse(args.datatype)
    # With no raw file among them, a datatype can only be meant to overrule their headers.
    least = min(map(type_stated, args.noise + args.signal))
    hints = Hints(datatype, overrule=least == Stated.IN_HEADER)
    layout = {"antennas": args.antennas, "antenna_axis": args.antenna_axis, "hints": hints}
    noise, noise_files = load_samples(
        args.noise, span=args.noise_samples, variable=names[0], **layout
    )
    signal, signal_files = load_samples(
        args.signal, span=args.signal_samples, variable=names[-1], **layout
    )
    power = 1.0 if args.power is None else args.power
    fit = fit_recordings(
        noise=noise, signal=signal, power=power, confidence=args.confidence, **_replay(args)
    )
    return fit, noise_files + signal_files


def _print_report(fit: Fit, args: argparse.Namespace) -> None:
    print(
        f"{fit.antennas} antennas, {fit.snapshots:,} snapshots, worth about "
        f"{fit.independent_snapshots:,.0f} independent ones\n"
    )
    rows = [["", "estimate", f"{100 * fit.confidence:g}% interval"]]
    for key, label in _ROWS.items():
        if (estimate := getattr(fit, key)) is not None:
            rows.append(
                [label, f"{estimate.value:.4g}", f"{estimate.low:.4g} to {estimate.high:.4g}"]
            )
    rows.append(["spread of mean powers (dB)", f"{fit.power_spread_db:.1f}", ""])
    if fit.coherence is not None:
        rows.append(["coherence (snapshots)", f"{fit.coherence:,.0f}", ""])
    _output.print_table(rows)
    if fit.scores:
        print("\nEach scheme, designed on the first half and replayed on the second:\n")
        rows = [["receiver", "SER", "95% interval", "errors", "bits a symbol"]]
        for each in fit.scores:
            interval = f"{each.ser_low:.1e} to {each.ser_high:.1e}"
            errors, rate = f"{each.symbol_errors:,}", f"{each.effective_rate:.2f}"
            rows.append([each.receiver, f"{each.ser:.2e}", interval, errors, rate])
        _output.print_table(rows)
    print("", *(textwrap.fill(note, 100, subsequent_indent="  ") for note in fit.notes), sep="\n")
    print(f"\n{_next_steps(fit, args)}")


def _next_steps(fit: Fit, args: argparse.Namespace) -> str:
    levels, covariance_file = f"--levels {args.levels or 4}", args.save_covariance
    noise = (
        "LOW,HIGH"
        if fit.noise_power_range is None
        else "{:.4g},{:.4g}".format(*fit.noise_power_range)
    )
    ranges = "--alpha1-range {:.4g},{:.4g} --noise-power-range ".format(*fit.alpha1_range) + noise
    lines = ["A robust design for the energy receiver:", f"  energymod design {levels} {ranges}"]
    if args.channel_file is not None and fit.scores:
        lines += [f"The {fit.receiver} receiver on the whole measurement:"]
        lines += [f"  energymod simulate {levels} {_advised_flags(fit, args)}"]
    elif fit.receiver == "ml" and covariance_file is None:
        lines.append("For the ml receiver, save the covariance with --save-covariance FILE.")
    elif fit.receiver == "ml":
        snr = "" if fit.snr_db is None else f" --snr-db {fit.snr_db.value:.1f}"
        flags = f"--correlation {shlex.quote(str(covariance_file))}{snr}"
        lines += ["The ml receiver:", f"  energymod simulate {levels} --receiver ml {flags}"]
    return "\n".join(lines)


def _advised_flags(fit: Fit, args: argparse.Namespace) -> str:
    (score,) = (score for score in fit.scores if score.receiver == fit.receiver)
    link = {key: vars(args)[key] for key in ("antennas", "snr_db", "coherence", "spread")}
    link |= {"receiver": fit.receiver, "method": "finite", "pilot_spacing": score.pilot_spacing}
    words = measurement_words(args)
    for key, value in link.items():
        words += [] if value is None else ["--" + key.replace("_", "-"), str(value)]
    return shlex.join(words)
