# SPDX-License-Identifier: GPL-3.0-or-later
"""Live places that samples go to or come from, and the flags that set a radio."""

import argparse
import gc
import re
from collections.abc import Callable, Iterable

from .. import _checks
from .._arrays import Array
from .._modem.format.waveform import DEFAULT_SAMPLES_PER_SYMBOL
from .._radios import rtl_tcp
from .._radios.radio import Radio
from .._radios.rejoining import Pieces, rejoining
from .._sources.source import Source
from . import _output, _values

PLACES = "uhd:ARGUMENTS, soapy:driver=NAME, or a ZeroMQ address such as tcp://127.0.0.1:5555"
SOURCES = f"node:tcp://HOST:PORT, rtl_tcp://HOST:PORT, {PLACES}"
RADIO_ONLY = ("gain_db", "lo_offset", "port", "reference")
# What may follow # in a place, and the flag that each setting replaces there.
_OWN_SETTINGS: dict[str, tuple[str, Callable[[str], object]]] = {
    "antennas": ("antennas", _values.whole),
    "sample-rate": ("input_rate", _values.real),
    "frequency": ("frequency", _values.real),
    "gain-db": ("gain_db", _values.real),
    "lo-offset": ("lo_offset", _values.real),
    "port": ("port", str),
    "reference": ("reference", str),
}


def is_radio(place: str) -> bool:
    """Whether `place` takes a frequency and a gain."""
    return bool(re.match(r"(uhd|soapy):", place, re.IGNORECASE)) or _is_rtl_tcp(place)


def _is_rtl_tcp(place: str) -> bool:
    return bool(re.match(r"rtl[_-]?tcp:", place, re.IGNORECASE))


def is_zeromq(place: str) -> bool:
    return bool(re.match(r"(tcp|ipc)://", place, re.IGNORECASE))


def is_node(place: str) -> bool:
    return bool(re.match(r"node:((tcp|ipc):)?//", place, re.IGNORECASE))


def is_live(place: str) -> bool:
    """Whether `place` is one for `open_source` or `send`, and not a path."""
    return is_radio(place) or is_zeromq(place) or is_node(place)


def open_source(args: argparse.Namespace, place: str, *, rejoin: bool = False) -> Source:
    """Open a live place. A device is set up and checked now, and starts with its first piece.

    With `rejoin`, a source that fails is opened again until it answers. Without, a device's
    fault is raised, as is that of an rtl_tcp server that has never answered.
    """
    name = place
    args, place = _own_settings(args, place)
    antennas = _checks.antennas(given(args.antennas, 1))
    rate = None if args.input_rate is None else _rate("--input-rate", args.input_rate)
    counts: dict[str, int] = {}
    if is_node(place):
        return _open_node(args, name, place, antennas)
    if is_zeromq(place):
        from .._radios import zeromq

        pieces = zeromq.receive(place, antennas, counts if rejoin else None)
        return Source(name, antennas, pieces, rate, live=True, counts=counts)
    device = _radio(args, place, given(rate, sample_rate(args)))
    if _is_rtl_tcp(place):
        rtl_tcp.check(device, antennas)
        pieces = rejoining(
            place, None, lambda: rtl_tcp.receive(device, counts), 1, counts, may_join_late=rejoin
        )
    else:
        from .._radios import streaming

        def reopen() -> Pieces:
            # SoapySDR hands out the same dead device for as long as an old flowgraph holds it.
            gc.collect()
            return streaming.receive(device, antennas, counts)

        with _output.native_output_to_stderr():
            pieces = streaming.receive(device, antennas, counts)
        if rejoin:
            pieces = rejoining(place, pieces, reopen, antennas, counts, may_join_late=True)
    return Source(name, antennas, pieces, device.sample_rate, live=True, counts=counts)


def _open_node(args: argparse.Namespace, name: str, place: str, antennas: int) -> Source:
    """A node has brought its radio to the link's rate, so no input rate applies to it."""
    from .._radios import nodes

    address = re.sub(r"^//", "tcp://", place.partition(":")[2])
    rate, length = sample_rate(args), args.samples_per_symbol or DEFAULT_SAMPLES_PER_SYMBOL
    counts: dict[str, int] = {}
    blocks = nodes.receive(address, rate, length, antennas, counts)
    return Source(
        name, antennas, blocks, rate, True, samples_per_symbol=length, counts=counts, reduced=True
    )


def send(args: argparse.Namespace, place: str, pieces: Iterable[Array]) -> None:
    """Send the pieces to a live place, and return when the last has left."""
    if _is_rtl_tcp(place) or is_node(place):
        raise ValueError(f"{place} can only receive. Send to a file, {PLACES}.")
    if _own_settings(args, place)[1] != place:
        raise ValueError(f"Settings after # are for one input of several. Give {place} its flags.")
    if device := radio(args, place):
        from .._radios import streaming

        with _output.native_output_to_stderr():
            streaming.send(device, pieces)
    else:
        from .._radios import zeromq

        zeromq.send(place, pieces)


def _own_settings(args: argparse.Namespace, place: str) -> tuple[argparse.Namespace, str]:
    """Split PLACE#gain-db=20,antennas=2 into the flags as they are for that place, and PLACE."""
    own = argparse.Namespace(**{"input_rate": None, "antennas": None, **vars(args)})
    bare, mark, settings = place.rpartition("#")
    if not mark or not (is_radio(place) or "=" in settings):
        return own, place
    of_sockets = ["antennas"] if is_node(place) else ["antennas", "sample-rate"]
    known = list(_OWN_SETTINGS) if is_radio(place) else of_sockets
    for setting in settings.split(","):
        key, _, text = setting.partition("=")
        flag, parse = _OWN_SETTINGS[_checks.choice(f"A setting after # in {place}", key, known)]
        try:
            setattr(own, flag, parse(text.strip()))
        except argparse.ArgumentTypeError as error:
            raise ValueError(f"{key} of {bare} cannot be read: {error}.") from None
    return own, bare


def check_path(path: str, stream: str) -> None:
    """Raise if `path` is what other programs take for the standard `stream`, or for an address."""
    if path == "-":
        raise ValueError(
            f"- is not taken for a standard stream. Write {stream}, or ./- for a file."
        )
    if re.match(r"[a-z][a-z0-9+_]*://", path, re.IGNORECASE):
        raise ValueError(
            f"{path} is an address, not a file. Only samples go over a network, by ZeroMQ at a "
            "tcp:// or ipc:// address."
        )


def add_radio_flags(parser: argparse.ArgumentParser) -> None:
    note = "An input takes settings of its own after #, as in rtl_tcp://pi#gain-db=20."
    add = parser.add_argument_group("radio", note).add_argument
    add("--sample-rate", type=_values.real, metavar="HZ", help="default 2e6")
    add("--frequency", type=_values.real, metavar="HZ", help="centre frequency; a radio needs it")
    add(
        "--gain-db", type=_values.real, metavar="DB", help="gain of every channel; a radio needs it"
    )
    add(
        "--lo-offset", type=_values.real, metavar="HZ", help="tune the LO this far away (default 0)"
    )
    add("--port", metavar="NAME", help="antenna connector, such as RX2 (default: the driver's)")
    add("--reference", metavar="NAME", help="clock source, such as external for a 10 MHz input")


def sample_rate(args: argparse.Namespace) -> float:
    return _rate("--sample-rate", given(args.sample_rate, 2e6))


def _rate(flag: str, value: float) -> float:
    return _checks.number(flag, value, 1, 1e10)


def frequency(args: argparse.Namespace) -> float | None:
    return (
        None if args.frequency is None else _checks.number("--frequency", args.frequency, 0, 1e12)
    )


def radio(args: argparse.Namespace, place: str) -> Radio | None:
    """The radio that `place` names, or None if it names something else."""
    if not is_radio(place):
        _values.refuse(args, RADIO_ONLY, "is for a radio")
        return None
    return _radio(args, place, sample_rate(args))


def _radio(args: argparse.Namespace, place: str, rate: float) -> Radio:
    centre = frequency(args)
    if centre is None or args.gain_db is None:
        raise ValueError(f"{place} needs --frequency and --gain-db: neither has a safe default.")
    gain_db = _checks.number("--gain-db", args.gain_db, -200, 200)
    lo_offset = _checks.number("--lo-offset", given(args.lo_offset, 0), -1e10, 1e10)
    return Radio(place, rate, centre, gain_db, lo_offset, args.port, args.reference)


def given(value: float | None, default: float) -> float:
    return default if value is None else value


def is_stdout(path: str) -> bool:
    """Whether writing to `path` would mix with a report on standard output."""
    return path in ("/dev/stdout", "/dev/fd/1")
