"""What tx and rx share: where samples go or come from, and a radio's settings."""

import argparse
import re

from .. import _checks
from .._radios.devices import Radio
from . import _values

PLACES = "uhd:ARGUMENTS, soapy:driver=NAME, or a ZeroMQ address such as tcp://127.0.0.1:5555"
RADIO_ONLY = ("gain_db", "lo_offset", "port", "reference")


def is_radio(place: str) -> bool:
    return bool(re.match(r"(uhd|soapy):", place, re.IGNORECASE))


def is_zeromq(place: str) -> bool:
    return bool(re.match(r"(tcp|ipc)://", place, re.IGNORECASE))


def check_path(path: str, stream: str) -> None:
    """Raise if `path` is what other programs take for the standard `stream`, or for an address."""
    if path == "-":
        raise ValueError(
            f"- is not taken for a standard stream. Write {stream}, or ./- for a file."
        )
    if re.match(r"[a-z][a-z0-9+]*://", path, re.IGNORECASE):
        raise ValueError(
            f"{path} is an address, not a file. Only samples go over a network, by ZeroMQ at a "
            "tcp:// or ipc:// address."
        )


def add_radio_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("radio").add_argument
    add("--sample-rate", type=_values.real, metavar="HZ", help="default 2e6")
    add("--frequency", type=_values.real, metavar="HZ", help="centre frequency; a radio needs it")
    add(
        "--gain-db", type=_values.real, metavar="DB", help="gain of every channel; a radio needs it"
    )
    add(
        "--lo-offset", type=_values.real, metavar="HZ", help="tune the LO this far away (default 0)"
    )
    add("--port", metavar="NAME", help="antenna connector, such as RX2 (default: the driver's)")
    add("--reference", metavar="NAME", help="shared clock and time source, such as external")


def sample_rate(args: argparse.Namespace) -> float:
    return _checks.number("--sample-rate", given(args.sample_rate, 2e6), 1, 1e10)


def frequency(args: argparse.Namespace) -> float | None:
    return (
        None if args.frequency is None else _checks.number("--frequency", args.frequency, 0, 1e12)
    )


def radio(args: argparse.Namespace, place: str) -> Radio | None:
    """The radio that `place` names, or None if it names something else."""
    if not is_radio(place):
        _values.refuse(args, RADIO_ONLY, "is for a radio")
        return None
    centre = frequency(args)
    if centre is None or args.gain_db is None:
        raise ValueError(f"{place} needs --frequency and --gain-db: neither has a safe default.")
    gain_db = _checks.number("--gain-db", args.gain_db, -200, 200)
    lo_offset = _checks.number("--lo-offset", given(args.lo_offset, 0), -1e10, 1e10)
    return Radio(place, sample_rate(args), centre, gain_db, lo_offset, args.port, args.reference)


def given(value: float | None, default: float) -> float:
    return default if value is None else value


def is_stdout(path: str) -> bool:
    """Whether writing to `path` would mix with a report on standard output."""
    return path in ("/dev/stdout", "/dev/fd/1")
