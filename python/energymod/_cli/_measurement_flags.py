# SPDX-License-Identifier: GPL-3.0-or-later
"""The flags that describe a measured channel's file, which mean the same in every command."""

import argparse

from .._channel import Measured
from .._channel.measured import VALUES
from ._values import name, whole

# --variable is not among these, because it also picks the array of a covariance or a recording.
LAYOUT = (
    "values",
    "antenna_axis",
    "subcarrier_axis",
    "tap_axis",
    "sum_axis",
    "snapshot_axis",
    "pick",
)


def add_measurement_flags(parser: argparse.ArgumentParser) -> None:
    """Add --channel-file and the flags that say how to read it."""
    add = parser.add_argument_group("a measured channel, whose axes count from 0").add_argument
    add("--channel-file", metavar="FILE", help="its gains: .npy, .npz, .mat, HDF5 or CSV")
    add("--variable", metavar="NAME", help="which array of a file, or REAL+IMAGINARY")
    add(
        "--values",
        type=name(VALUES),
        metavar="KIND",
        help="of a real array: power, magnitude or db",
    )
    for axis, text in {
        "antenna": "of the antennas; in a table, 0 if each row is one and 1 if each column is",
        "subcarrier": "of a frequency response; null subcarriers are dropped",
        "tap": "of an impulse response, whose taps are a sample apart",
    }.items():
        add(f"--{axis}-axis", type=whole, metavar="AXIS", help=f"the axis {text}")
    for axis, text in {
        "sum": "whose gains add up, as paths do in a narrow band",
        "snapshot": "that the snapshots run over, the last fastest (default all that remain)",
    }.items():
        add(f"--{axis}-axis", type=_axes, action="extend", metavar="AXES", help=f"axes {text}")
    add(
        "--pick",
        type=_picks,
        action="extend",
        metavar="AXIS=INDEX",
        help="keep one index of an axis, such as one transmitter: 1=0, or 1=0,3=2",
    )


def load_measurement(args: argparse.Namespace, antennas: int | None) -> Measured | None:
    """The measurement that the flags name, if any. `antennas` is the most that will be used."""
    layout = {key: vars(args)[key] for key in LAYOUT if vars(args)[key] is not None}
    if args.channel_file is None:
        for key in layout:
            flag = key.replace("_", "-")
            raise ValueError(f"--{flag} describes a measurement. Name one with --channel-file.")
        return None
    from .._files.channel import load_channel

    if args.pick is not None:
        layout["pick"] = dict(args.pick)
        if len(layout["pick"]) < len(args.pick):
            raise ValueError("--pick names an axis twice. Keep one index of each axis.")
    return load_channel(args.channel_file, antennas=antennas, variable=args.variable, **layout)


def measurement_words(args: argparse.Namespace) -> list[str]:
    """The flags that were given, as the words of a command that reads the same measurement."""
    words = []
    for key in ("channel_file", "variable", *LAYOUT):
        if (value := vars(args)[key]) is not None:
            items = [f"{axis}={index}" for axis, index in value] if key == "pick" else value
            text = ",".join(map(str, items)) if isinstance(items, list) else str(items)
            flag = "--" + key.replace("_", "-")
            words += [f"{flag}={text}"] if text.startswith("-") else [flag, text]
    return words


def _axes(text: str) -> list[int]:
    return [whole(item) for item in text.split(",")]


def _picks(text: str) -> list[tuple[int, int]]:
    pairs = [item.split("=") for item in text.split(",")]
    if any(len(pair) != 2 for pair in pairs):
        raise argparse.ArgumentTypeError(f"{text!r} is not AXIS=INDEX, such as 1=0 or 1=0,3=2")
    return [(whole(axis), whole(index)) for axis, index in pairs]
