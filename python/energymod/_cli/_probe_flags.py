# SPDX-License-Identifier: GPL-3.0-or-later
"""The flags that describe the link of a probe, which both ends are given."""

import argparse
from typing import Any

from .._link.parameters import PARAMETERS
from .._probe.links.setup import Setup
from . import _flags, _values
from ._measurement_flags import LAYOUT

# The link's parameters that shape its modulator or its receiver. The rest are the channel's.
_OF_THE_ENDS = str.split(
    "receiver levels method uncertainty_db snr_db design_snr_db fading k_db m pilots pilot_spacing "
    "coherence doppler memory codebook subcarriers spread taps parameters"
)
# The link's names for these are taken by the radios.
_RENAMED = {"design_antennas": "antennas", "values_per_symbol": "samples_per_symbol"}


def add_arguments(parser: argparse.ArgumentParser, *, sending: bool) -> None:
    group = parser.add_argument_group(
        "the link",
        "Give both ends the same. Flags of the channel say what the levels are designed for and "
        "what the receiver assumes. With --constellation alone, the probe is of version 1.",
    )
    add = group.add_argument
    add(
        "--constellation",
        metavar="FILE",
        help="from energymod design --output; the receiver's may have other thresholds",
    )
    for name in _OF_THE_ENDS:
        _flags.add_link_flag(group, PARAMETERS[name])
    add(
        "--design-antennas",
        *["--antennas"] * sending,
        type=_values.whole,
        metavar="N",
        help="the antennas that the finite and ask methods design for (default 100)",
    )
    add(
        "--values-per-symbol",
        type=_values.whole,
        metavar="N",
        help="the link's samples_per_symbol: the modem's symbols that each of its own lasts",
    )
    add(
        "--power-steps-db",
        type=_values.several(_values.real),
        metavar="DB,DB,...",
        help="transmit powers to send in turn, such as 0,-3,-6 or 0:-12:-2"
        if sending
        else "the probe's transmit powers; its bursts carry them, so this is only checked",
    )


def has_link(args: argparse.Namespace) -> bool:
    """Say whether any of them was given but the constellation."""
    return args.power_steps_db is not None or _has_parameters(args)


def is_version_1(args: argparse.Namespace) -> bool:
    return args.constellation is not None and not has_link(args)


def input_files(args: argparse.Namespace) -> list[str]:
    """The files that these flags read, which no output may overwrite."""
    code = (args.receiver or "").rpartition(":")[0]
    return _flags.input_files(_link_flags(args)) + [code] * code.endswith(".py")


def setup(args: argparse.Namespace) -> Setup:
    alone = args.constellation is not None and not _has_parameters(args)
    return Setup(moves_thresholds=alone, **_flags.parameters(_link_flags(args)))


def _has_parameters(args: argparse.Namespace) -> bool:
    return any(vars(args)[name] is not None for name in (*_OF_THE_ENDS, *_RENAMED))


def _link_flags(args: argparse.Namespace) -> argparse.Namespace:
    given: dict[str, Any] = {name: vars(args)[name] for name in (*_OF_THE_ENDS, "constellation")}
    given |= {name: vars(args)[flag] for flag, name in _RENAMED.items()}
    return argparse.Namespace(**given, **dict.fromkeys(("channel_file", "variable", *LAYOUT)))
