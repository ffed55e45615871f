# SPDX-License-Identifier: GPL-3.0-or-later
"""The energymod command. Each subcommand is a module with `add_arguments` and `run`.

`main` gives every command the same ending, whatever stops it: see `_signals` and `_streams`. A
command calls `args.claim(*paths)` before its work, which keeps those outputs from other runs.
"""

import argparse
import atexit
import contextlib
import gc
import importlib
import logging
import os
import re
import signal
import sys
from collections.abc import Sequence
from typing import NoReturn

from .. import _storage
from .._version import __version__
from . import _signals, _streams

COMMANDS = {
    "design": "design a constellation, and print, save or plot it",
    "simulate": "run a link in a GNU Radio flowgraph and count its errors",
    "sweep": "error rates over a grid of parameters",
    "figures": "draw the paper's results, each with its data",
    "fit": "estimate a channel's statistics from measurements",
    "tx": "send a file as packets",
    "rx": "receive packets into a file",
    "probe": "send a known pattern in any constellation or scheme",
    "measure": "receive a probe, and report its error rates and channel",
    "align": "find the delays and clock errors between recordings of any one signal",
    "node": "downconvert one radio, and serve its baseband to rx over ZeroMQ",
    "doctor": "check the installation, and print the fix for each fault",
    "install-grc": "make GNU Radio Companion find the blocks",
}
# These spend their time on numbers, and have no radio to close or unsaved result to lose.
_COMPUTING = ("design", "simulate", "fit")
_BAD_INPUT = (ValueError, TypeError, OverflowError, OSError, ImportError, MemoryError)
_NEGATIVE = re.compile(r"-(\.?\d|inf|nan|∞)", re.IGNORECASE)


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: error: {message}. See {self.prog} --help.\n")


def build_parser(loaded: Sequence[str] = tuple(COMMANDS)) -> argparse.ArgumentParser:
    """The parser. Only the `loaded` commands are imported, which keeps the start quick."""
    parser = _Parser(
        prog="energymod",
        description="Energy-based modulation for noncoherent massive SIMO.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"gr-energymod {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, summary in COMMANDS.items():
        description = f"{summary[0].upper()}{summary[1:]}."
        command = commands.add_parser(
            name, help=summary, description=description, allow_abbrev=False
        )
        if name in loaded:
            _add_command(command, name)
    return parser


def _add_command(parser: argparse.ArgumentParser, name: str) -> None:
    module = importlib.import_module(f".{name.replace('-', '_')}", __name__)
    module.add_arguments(parser)
    parser.set_defaults(run=module.run, command=name)


def _parse(words: list[str]) -> argparse.Namespace:
    args, unknown = build_parser(words[:1]).parse_known_args(words)
    if unknown:
        # Flags may stand between positional arguments, which argparse allows only with no
        # subcommands. It would then mistake what follows "--" for flags, so this comes second.
        parser = _Parser(prog=f"energymod {args.command}", allow_abbrev=False)
        if words[0] == args.command:
            _add_command(parser, args.command)
            args, unknown = parser.parse_known_intermixed_args(words[1:])
        if unknown:
            parser.error(f"unknown: {' '.join(unknown)}")
    return args


def _tidy(words: Sequence[str]) -> list[str]:
    """Lower the command's case, and join values such as -inf, which look like flags, to theirs."""
    tidy: list[str] = []
    for word in words:
        if tidy and re.fullmatch(r"--[\w-]+", tidy[-1]) and _NEGATIVE.match(word):
            tidy[-1] += f"={word}"
        else:
            tidy.append(word if tidy else word.lower())
    return tidy


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command. Bad input gives 2, and a signal or a closed pipe 128 plus its number."""
    words = _tidy(sys.argv[1:] if arguments is None else arguments)
    # Our matrices are small, and an idle BLAS pool spins on the cores that the kernels need.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    with _streams.guarded() as output, _signals.raising():
        logging.basicConfig(format="energymod: %(message)s")
        try:
            if arguments is None and words and words[0] in _COMPUTING:
                _signals.exit_if_unhandled()
            if arguments is None and words[:1] == ["fit"]:
                # Collecting SciPy's modules at exit takes 8% of a fit, which leaves nothing open.
                atexit.register(gc.freeze)
            return _run(words, output)
        except BaseException as error:
            if number := _signals.cause_of(error):
                return _signals.announce(number)
            if isinstance(error, BrokenPipeError):
                return 128 + signal.SIGPIPE
            if not isinstance(error, _BAD_INPUT) or os.environ.get("ENERGYMOD_DEBUG"):
                raise
            print(f"energymod {words[0]}: error: {_describe(error)}", file=sys.stderr)
            return 2


def _run(words: list[str], output: _streams.Guarded) -> int:
    args = _parse(words)
    with contextlib.ExitStack() as claims:
        args.claim = lambda *paths: claims.enter_context(_storage.claim(*paths))
        status: int = args.run(args)
    output.flush()
    if output.fault:
        with _storage.naming("standard output"):
            raise output.fault
    return status


def _describe(error: Exception) -> str:
    if isinstance(error, MemoryError):
        return "Out of memory. Use fewer antennas, levels or snapshots."
    if isinstance(error, OverflowError):
        return f"A number in the flags or files is too large to work with ({error})."
    if isinstance(error, ImportError) and error.name:
        return f"{error}. energymod doctor says how to mend the installation."
    if isinstance(error, OSError) and error.filename is not None:
        return f"{error.filename}: {error.strerror}."
    return str(error)
