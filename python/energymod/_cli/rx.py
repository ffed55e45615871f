# SPDX-License-Identifier: GPL-3.0-or-later
"""energymod rx"""

import argparse
import contextlib
import sys

from .. import _storage
from .._station.journal import Journal
from .._station.reception import Reception
from . import _format_flags, _inputs, _output, _radio_flags, _radio_table, _rx_report
from ._rx_file import FileDelivery
from ._rx_stream import StreamDelivery


def add_arguments(parser: argparse.ArgumentParser) -> None:
    _inputs.add_arguments(parser)
    parser.add_argument(
        "file", metavar="FILE", help="where to write the file that arrives; left out with --stream"
    ).required = False
    add = parser.add_argument_group("transport").add_argument
    add("--stream", action="store_true", help="write what tx --stream sends to standard output")
    add(
        "--all",
        action="store_true",
        help="listen on after the first file, and save the others as FILE.2, FILE.3...; with "
        "--stream, write every stream of every sender",
    )
    add("--log", metavar="FILE", help="add a line of JSON for each packet, failed ones too")
    _format_flags.add_arguments(parser.add_argument_group("packets").add_argument, sending=False)
    _inputs.add_dump_flag(parser)
    _output.add_json_flag(parser)


def run(args: argparse.Namespace) -> int:
    delivery = StreamDelivery(args) if args.stream else FileDelivery(args)
    _check_log(args.log, delivery.path)
    expected = _format_flags.format_of(args)
    for output in delivery.path, args.log:
        _storage.refuse_overwrite(output, [args.constellation])
    fault: Exception | None = None
    with contextlib.ExitStack() as stack:
        inputs = _open_inputs(args, delivery)
        # Outputs are opened before standard output is taken from GNU Radio.
        stack.enter_context(contextlib.closing(delivery)).open(inputs)
        log = stack.enter_context(contextlib.closing(Journal(args.log))) if args.log else None
        stack.enter_context(_output.native_output_to_stderr())
        listener = stack.enter_context(
            inputs.listening(table=not delivery.shows_on_terminal, expected=expected)
        )
        reception = Reception(listener, log.add if log else None)
        try:
            delivery.receive(reception)
        except (OSError, ImportError) as error:  # What came before it is still reported.
            fault = error
        radios = _radio_table.document(listener)

    piped = any(map(_radio_flags.is_stdout, (delivery.path, args.log or "")))
    with contextlib.redirect_stdout(sys.stderr if piped else sys.stdout):
        if args.json:
            document = delivery.document() | _rx_report.document(reception, radios)
            _output.print_json(document | {"replay": inputs.replay})
        elif delivery.began or not (listener.failure or fault):
            print(*_rx_report.lines(reception, radios), *delivery.lines(), sep="\n")
            inputs.print_replay()
    if delivery.began or not (listener.failure or listener.stopped_by or fault):
        advice = _rx_report.advice(reception, inputs) + inputs.tuning_advice
        for problem in *delivery.problems(advice), *_rx_report.problems(reception, radios):
            print(f"energymod rx: {problem}", file=sys.stderr)
    if fault := fault or (log.fault if log else None):
        raise fault
    inputs.raise_recording_fault()
    if delivery.complete:
        return 0
    _inputs.raise_early_end(listener)
    delivery.raise_refusal()
    return 1


def _open_inputs(
    args: argparse.Namespace, delivery: FileDelivery | StreamDelivery
) -> _inputs.Inputs:
    with _output.native_output_to_stderr():
        return _inputs.open_inputs(args, outputs=[delivery.path, args.log])


def _check_log(log: str | None, output: str) -> None:
    if log is not None:
        _radio_flags.check_path(log, "/dev/stderr")
        if not _storage.is_stream(log) or _radio_flags.is_stdout(log):
            _storage.refuse_overwrite(log, [output])
