# SPDX-License-Identifier: GPL-3.0-or-later
"""The flags that describe a command's inputs, and which input each value is for."""

import argparse
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

from .. import _checks
from .._modem.format.waveform import DEFAULT_SAMPLES_PER_SYMBOL
from .._sources.source import Source
from .._station.listener import IDLE_SECONDS
from . import _radio_flags, _values

T = TypeVar("T")


def add_arguments(parser: argparse.ArgumentParser, *, timeout_help: str | None = None) -> None:
    """Add the positional `sources`, and the flags that describe them."""
    parser.add_argument(
        "sources",
        metavar="IN",
        nargs="+",
        help="one for each radio: SigMF, WAV, .npy, a File Meta Sink's file, raw samples such as "
        f"NAME.cu8, parts such as 1.wav+2.wav, a pipe such as /dev/stdin, {_radio_flags.SOURCES}",
    )
    add = parser.add_argument_group(
        "inputs",
        "--antennas, --datatype, --input-rate and --input-frequency also take a list, with a value "
        "or a blank for each input: --input-rate 2.4e6,,2.048e6",
    ).add_argument
    add(
        "--antennas",
        type=_listed(_values.whole),
        metavar="N",
        help="in all: the channels of a radio, a socket or a raw file (default 1 each)",
    )
    add(
        "--datatype",
        type=_listed(str),
        metavar="NAME",
        help="of raw samples, or to overrule a header: cu8, sc16... (default: by suffix, or cf32)",
    )
    add(
        "--input-rate",
        type=_listed(_values.real),
        metavar="HZ",
        help="of inputs that state no rate. They are resampled to --sample-rate, the link's, "
        "which defaults to the first recording's",
    )
    add(
        "--input-frequency",
        type=_listed(_values.real),
        metavar="HZ",
        help="the centre of recordings that state none. --frequency then finds the link in them",
    )
    add(
        "--samples-per-symbol",
        type=_values.whole,
        metavar="N",
        help=f"the transmitter's (default: the recording's, or {DEFAULT_SAMPLES_PER_SYMBOL})",
    )
    add(
        "--full-scale",
        type=_values.real,
        default=1.0,
        metavar="AMPLITUDE",
        help="where samples count as clipped (default 1, the limit of an integer datatype)",
    )
    add(
        "--timeout",
        type=_values.real,
        metavar="SECONDS",
        help=timeout_help
        or "give up on pipes, radios and sockets after this long with no burst (default: wait "
        f"for the first, then {IDLE_SECONDS:g})",
    )
    add("--record", metavar="DIR", help="keep each live input's samples there as SigMF, to replay")
    _radio_flags.add_radio_flags(parser)


def _listed(parse: Callable[[str], T]) -> Callable[[str], list[T | None]]:
    return lambda text: [parse(item) if item.strip() else None for item in text.split(",")]


def per_input(args: argparse.Namespace, key: str, stated: Sequence[int]) -> list[Any]:
    """Give each input its value of a flag.

    `stated` ranks how firmly each states its own. One value is for those that do so least.
    """
    values = vars(args)[key] or [None]
    if len(values) == 1:
        return [values[0] if own == min(stated) else None for own in stated]
    if len(values) != len(stated):
        raise ValueError(
            f"--{key.replace('_', '-')} lists {len(values)} values for {len(stated)} "
            f"input{'s' * (len(stated) > 1)}. Give one value, or one for each input."
        )
    return list(values)


def channels(args: argparse.Namespace) -> list[int | None]:
    """Each input's antennas, if given. One value for several is their total, and only checked."""
    count = len(args.sources)
    if count > 1 and len(args.antennas or ()) == 1:
        return [None] * count
    values = per_input(args, "antennas", [False] * count)
    return [value if value is None else _checks.antennas(value) for value in values]


def check_antennas(
    args: argparse.Namespace, channels: list[int | None], sources: dict[int, Source]
) -> None:
    """Raise unless the sources, keyed by position, have the antennas that the flag says."""
    for index, source in sources.items():
        if channels[index] not in (None, source.channels):
            raise ValueError(
                f"--antennas is {channels[index]} for {source.name}, but the recording has "
                f"{source.channels}. Leave it out."
            )
    total = sum(source.channels for source in sources.values())
    if len(args.antennas or ()) == 1 and args.antennas[0] not in (None, total):
        raise ValueError(
            f"--antennas is {args.antennas[0]}, but the inputs have {total} in all. List each "
            "input's, as in --antennas 2,2."
        )


def samples_per_symbol(args: argparse.Namespace, sources: list[Source]) -> int:
    """The flag's, or else what the sources agree on."""
    if args.samples_per_symbol is not None:
        return int(args.samples_per_symbol)
    stated = {each.samples_per_symbol for each in sources if each.samples_per_symbol}
    if len(stated) > 1:
        raise ValueError(
            f"The recordings differ in samples_per_symbol ({min(stated)} and {max(stated)}), so "
            "they are not of one transmission. Decode them one at a time."
        )
    return next(iter(stated), DEFAULT_SAMPLES_PER_SYMBOL)
