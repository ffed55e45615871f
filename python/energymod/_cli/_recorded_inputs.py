# SPDX-License-Identifier: GPL-3.0-or-later
"""The inputs that are files or pipes: their types, their rates, and where the link lies in them."""

import argparse
import logging
from collections.abc import Generator, Iterator

from .. import _checks
from .._arrays import Array
from .._recordings import datatypes, tuning
from .._recordings.layout import Hints, Stated
from .._recordings.recording import Recording, type_stated
from .._sources.source import Source
from . import _input_flags, _radio_flags

_log = logging.getLogger("gnuradio.energymod")

# A radio that follows a Doppler shift is retuned by less than this share of its sample rate.
_SAME_TUNING = 1e-3
# No radio at this share of the link's rate holds the signal.
_TOO_SLOW = 0.5


def open_recordings(
    args: argparse.Namespace, channels: list[int | None], real: bool
) -> dict[int, Recording]:
    """Return the inputs that are files or pipes, by their position. `real` ones may be taken."""
    live = [_radio_flags.is_live(place) for place in args.sources]
    stated = [
        Stated.IN_HEADER if own else type_stated(place)
        for own, place in zip(live, args.sources, strict=True)
    ]
    names = _input_flags.per_input(args, "datatype", stated)
    # One value for several inputs is for the raw ones, which a pipe may turn out not to be.
    overrule = min(stated) == Stated.IN_HEADER or len(args.datatype or ()) == len(stated)
    recordings = {}
    for index, (place, name) in enumerate(zip(args.sources, names, strict=True)):
        if not live[index]:
            _radio_flags.check_path(place, "/dev/stdin")
            datatype = None if name is None else datatypes.parse(name, real=real)
            recordings[index] = Recording([place], Hints(datatype, channels[index], overrule, real))
    return recordings


def check_datatype_used(args: argparse.Namespace, recordings: dict[int, Recording]) -> None:
    used = (
        dataset.layout.datatype == recording.hints.datatype
        for recording in recordings.values()
        for dataset in recording.datasets
    )
    if any(args.datatype or ()) and not any(used):
        raise ValueError(
            "--datatype is for raw files: these inputs state their own. Leave it out, or to "
            "overrule a header, list a value or a blank for each input."
        )


def sample_rates(
    args: argparse.Namespace, recordings: dict[int, Recording]
) -> tuple[list[float | None], float]:
    """Return the rate that replaces each input's own, if any does, and the link's rate."""
    stated = [Stated.NOWHERE] * len(args.sources)
    for index, recording in recordings.items():
        stated[index] = recording.rate_stated
    rates = [
        rate if rate is None else _checks.number("--input-rate", rate, 1, 1e10)
        for rate in _input_flags.per_input(args, "input_rate", stated)
    ]
    own = {index: rates[index] or each.sample_rate for index, each in recordings.items()}
    guessed = [index for index in own if own[index] and not (rates[index] or stated[index])]
    link_rate = _radio_flags.sample_rate(args)
    if args.sample_rate is None:
        firmest_first = sorted(own, key=guessed.__contains__)
        link_rate = next(filter(None, map(own.get, firmest_first)), link_rate)
    for index in guessed:
        guess, origin = recordings[index].sample_rate or 0, "from its name"
        if guess <= _TOO_SLOW * link_rate:
            origin = f"the link's, since the {guess:.10g} in its name could not hold the signal"
            rates[index] = link_rate
        _log.warning(
            "%s: taking its rate as %.10g S/s, %s. --input-rate overrules this.",
            args.sources[index],
            rates[index] or guess,
            origin,
        )
    return rates, link_rate


def link_offsets(
    args: argparse.Namespace,
    recordings: dict[int, Recording],
    rates: list[float | None],
    link_rate: float,
) -> dict[int, float]:
    """How far, in Hz, the link at --frequency lies above each recording's centre."""
    link = _radio_flags.frequency(args)
    offsets = dict.fromkeys(recordings, 0.0)
    if link is None:
        if args.input_frequency:
            raise ValueError("--input-frequency is a recording's. Give the link's as --frequency.")
        return offsets
    beside_radios = any(map(_radio_flags.is_radio, args.sources))
    stated = [
        index not in recordings or bool(recordings[index].frequencies)
        for index in range(len(args.sources))
    ]
    given = _input_flags.per_input(args, "input_frequency", stated)
    if not beside_radios and not recordings:
        raise ValueError("--frequency is for a radio or a recording, and these inputs are neither.")
    for index, recording in recordings.items():
        centres = recording.frequencies
        if given[index] is not None:
            centres = [_checks.number("--input-frequency", given[index], 0, 1e12)]
        if not centres and beside_radios:
            continue
        rate = rates[index] or recording.sample_rate or link_rate
        try:
            offsets[index] = _offset(args.sources[index], link, centres, rate)
        except ValueError as error:
            if not beside_radios or given[index] is not None:
                raise
            _log.warning("%s It is read as if tuned to the link.", error)
    return offsets


def mirror_advice(args: argparse.Namespace, offsets: dict[int, float]) -> str:
    """The receiver finds swapped I and Q by itself only once the link is at the centre."""
    if not any(offsets.values()):
        return ""
    link = _radio_flags.frequency(args) or 0
    centres = (
        f"{link + offsets[index]:.12g}" if index in offsets else ""
        for index in range(len(args.sources))
    )
    return (
        " If the recorder swaps I and Q, the link lies on the other side of its centre: give "
        f"--input-frequency {','.join(centres)}."
    )


def _offset(name: str, link: float, centres: list[float], rate: float) -> float:
    if not centres:
        raise ValueError(
            f"--frequency is for a radio, or a recording whose centre is known, and {name} states "
            "none. Give it with --input-frequency."
        )
    if centres[-1] - centres[0] > _SAME_TUNING * rate:
        raise ValueError(
            f"{name} was retuned, between {centres[0]:.10g} and {centres[-1]:.10g} Hz. Give the "
            "centre at which it heard the link with --input-frequency."
        )
    if abs(link - centres[0]) >= rate / 2:
        raise ValueError(
            f"{name} covers {centres[0] - rate / 2:.10g} to {centres[0] + rate / 2:.10g} Hz, and "
            f"--frequency is {link:.10g}. If the file is wrong, give --input-frequency or "
            "--input-rate."
        )
    return link - centres[0]


def source(
    name: str, recording: Recording, rate: float | None, link_rate: float, offset: float
) -> Source:
    """`rate` is the flag's, and `offset` the link's distance from the centre, both in Hz."""
    overruled = recording.sample_rate and rate

    def pieces() -> Generator[Array, None, None]:
        read: Iterator[Array] = recording.read()
        if offset:
            read = tuning.shifted(read, offset / (opened.sample_rate or link_rate))
        for piece in read:
            # A pipe that began late has only now shown its header.
            opened.sample_rate = overruled or recording.sample_rate or rate
            yield piece

    opened = Source(
        name,
        recording.antennas,
        pieces(),
        rate or recording.sample_rate,
        recording.live,
        recording.samples_per_symbol,
        tuple(recording.files),
        reread=None if recording.live else pieces,
    )
    return opened
