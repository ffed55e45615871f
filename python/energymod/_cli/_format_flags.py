# SPDX-License-Identifier: GPL-3.0-or-later
"""The flags that name a packet's code and levels, at both ends."""

import argparse
from collections.abc import Callable

from .._codes.table import CODES
from .._constellation import Constellation
from .._modem.format.format import Format


def add_arguments(add: Callable[..., object], *, sending: bool) -> None:
    own = "your own subclass of Code, as file.py:Name or module:Name"
    add(
        "--code",
        metavar="NAME",
        help=f"{', '.join(CODES)}; ldpc:3/4 for another rate; or {own} (default: convolutional)"
        if sending
        else f"{own}, if tx was given one. The header names any other code",
    )
    add(
        "--constellation",
        metavar="FILE",
        help="designed levels from energymod design --output. Give tx and rx the same",
    )


def format_of(args: argparse.Namespace, levels: int = 2, fec: bool = True) -> Format:
    constellation = None if args.constellation is None else Constellation.load(args.constellation)
    return Format.of(levels, fec, args.code, constellation)
