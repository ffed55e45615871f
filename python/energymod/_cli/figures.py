# SPDX-License-Identifier: GPL-3.0-or-later
"""energymod figures"""

import argparse
import time
from pathlib import Path

from .. import _checks
from .._figures import FIGURES, PAPER, Effort
from .._plots.figure import FORMATS, save_figure
from . import _output, _values
from .sweep import add_monte_carlo_flags, hide_dask_log


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "folder", metavar="DIR", help="where to put each figure's picture and its data, as CSV"
    )
    parser.add_argument(
        "--only",
        type=_values.several(_values.name(FIGURES)),
        metavar="NAMES",
        help=f"some of {', '.join(FIGURES)} (default the paper's, which are all but winners)",
    )
    parser.add_argument(
        "--format",
        type=_values.name(FORMATS),
        default="png",
        metavar="NAME",
        help="png (default), svg or pdf",
    )
    add_monte_carlo_flags(parser, errors=1000, symbols=2 * 10**6)
    _output.add_json_flag(parser)


def run(args: argparse.Namespace) -> int:
    hide_dask_log()
    seed = _checks.seed(args.seed)
    effort = Effort(seed, args.errors, args.symbols, args.workers, args.scheduler)
    folder = Path(args.folder)
    if folder.exists() and not folder.is_dir():
        raise ValueError(f"{folder} is a file. Name a folder, which need not exist yet.")
    folder.mkdir(parents=True, exist_ok=True)
    files = {
        name: (folder / f"{name}.csv", folder / f"{name}.{args.format}")
        for name in args.only or PAPER
    }
    args.claim(*(path for pair in files.values() for path in pair))
    written = {}
    for name, (data, picture) in files.items():
        start, figure = time.monotonic(), FIGURES[name]
        table = figure.compute(effort)
        table.save(data)
        save_figure(figure.draw(table), picture)
        written[name] = {"picture": str(picture), "data": str(data)}
        if not args.json:
            print(f"{picture} and {data.name}, {time.monotonic() - start:.1f} s", flush=True)
    if args.json:
        _output.print_json({"seed": seed, "figures": written})
    else:
        print(f"seed {seed}")
    return 0
