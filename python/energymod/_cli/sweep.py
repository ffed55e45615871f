# SPDX-License-Identifier: GPL-3.0-or-later
"""energymod sweep"""

import argparse
import logging
import math
import os
import sys
from pathlib import Path

from .. import _checks, _storage, sweep
from .._link.parameters import PARAMETERS
from .._sweep import columns, table, targets
from .._sweep.results import Results, write_json
from .._sweep.run import DEFAULT_ERRORS, DEFAULT_SYMBOLS
from . import _flags, _output, _values


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = (
        "The flags of a link take lists and ranges, such as exact,ask or 0:20:2.5 or 16:256:x2, "
        "and every combination is a point. Give a flag once for each value that is a list itself, "
        "such as taps, gains or stages, and for each --constellation."
    )
    _flags.add_link_flags(parser, grid=True)
    add_monte_carlo_flags(parser, errors=DEFAULT_ERRORS, symbols=DEFAULT_SYMBOLS)
    add = parser.add_argument_group("results").add_argument
    add(
        "-o",
        "--output",
        metavar="FILE",
        help="a .csv or .json file that keeps each finished point; the same command resumes it",
    )
    add("--overwrite", action="store_true", help="start --output afresh, whatever it holds")
    add("--plot", metavar="FILE", help="draw the curves: .png, .svg or .pdf")
    add(
        "--plot-x",
        metavar="NAME",
        help="the link's or your own parameter along the plot (default the one with most values)",
    )
    add(
        "--plot-width",
        type=_values.real,
        default=8.5,
        metavar="INCHES",
        help="the plot's width, such as 3.5 for a journal's column (default %(default)s)",
    )
    add("--grey", action="store_true", help="plot without colour")
    add(
        "--rate",
        type=_values.name(columns.RATES),
        default="ser",
        metavar="NAME",
        help="what to print and plot: ser (default) or ber, or with --code coded_ber, fer or "
        "throughput, or with --information information_bits; files hold them all",
    )
    add(
        "--target",
        type=_values.real,
        metavar="RATE",
        help="also print the value of --plot-x that each curve needs for this error rate",
    )
    _output.add_json_flag(parser)


def add_monte_carlo_flags(parser: argparse.ArgumentParser, *, errors: int, symbols: int) -> None:
    add = parser.add_argument_group("Monte Carlo").add_argument
    add(
        "--errors",
        type=lambda text: math.inf if _values.real(text) == math.inf else _values.whole(text),
        default=errors,
        metavar="N",
        help="stop a point at this many symbol errors, or with a code frame errors, those of one "
        "fade counting about once; inf for never (default %(default)s)",
    )
    add(
        "--symbols",
        type=_values.whole,
        default=symbols,
        metavar="N",
        help=f"or after this many data symbols; 0 for exact values alone (default {symbols:,})",
    )
    add("--seed", type=_values.whole, help="default: draw one and report it")
    add("--workers", type=_values.whole, metavar="N", help="local processes (default one a core)")
    add("--scheduler", metavar="ADDRESS", help="run on this Dask cluster, with the same results")


def run(args: argparse.Namespace) -> int:
    hide_dask_log()
    inputs = _flags.input_files(args)
    _storage.refuse_overwrite(args.output, inputs)
    _storage.refuse_overwrite(args.plot, [*inputs, args.output])
    if args.plot is not None:
        _check_plot(args.plot, args.plot_width)
    if args.target is not None:
        targets.check(args.target, args.rate)
        if args.json:
            raise ValueError("--json prints the results file, which has no --target. Give one.")
    args.claim(args.plot)
    needs = columns.RATES[args.rate].needs
    if needs and not any(map(PARAMETERS[needs].checked, vars(args)[needs] or ())):
        raise ValueError(f"--rate {args.rate} needs {columns.SWITCHES[needs]}.")
    with _output.waiting("Reading the links"):
        given = _flags.parameters(args, grid=True)
    if args.plot_x not in (None, *given.get("parameters", ())):
        known = [*columns.axes_of([]), *given.get("parameters", ())]
        args.plot_x = _checks.choice("--plot-x", args.plot_x, known)
    options = ("errors", "symbols", "seed", "output", "overwrite", "workers", "scheduler")
    results = sweep.run(**given, **{name: vars(args)[name] for name in options})
    try:
        if args.plot is not None:
            with _output.waiting("Drawing"):
                _plot(results, args)
    finally:
        if args.json:
            write_json(results, sys.stdout)
        else:
            _print_report(results, args)
    return 0


def _plot(results: Results, args: argparse.Namespace) -> None:
    from .._plots.figure import new_figure, save_figure

    figure, style = new_figure(), {"width": args.plot_width, "grey": args.grey}
    results.plot(figure.subplots(), x=args.plot_x, rate=args.rate, **style)
    save_figure(figure, args.plot)


def hide_dask_log() -> None:
    """Dask logs tracebacks for faults that the sweep survives, or reports in one message."""
    for handler in logging.getLogger().handlers:
        handler.addFilter(
            lambda record: not record.name.startswith(("distributed", "tornado", "asyncio"))
        )


def _check_plot(path: str, width: float) -> None:
    """Find out now, and not after the sweep."""
    from .._plots.figure import picture_format
    from .._sweep.drawing import checked_width

    checked_width(width)
    picture_format(path)
    if Path(path).is_dir() or not os.access(Path(path).resolve().parent, os.W_OK):
        raise OSError(f"Cannot write {path}. Name a file in a folder that exists and is writable.")


def _print_report(results: Results, args: argparse.Namespace) -> None:
    rows = list(results)
    print(_storage.printable(table.caption(rows)), end="\n\n")
    _output.print_table(table.cells(rows, args.rate))
    if args.target is not None:
        found = targets.required(rows, args.target, args.plot_x, args.rate)
        print(f"\nFor {args.rate} {args.target:g}, each curve needs:")
        _output.print_table(found.cells())
