"""The flags that describe a link, which mean the same in every command."""

import argparse
from collections.abc import Callable
from dataclasses import fields
from typing import Any

from .._channel import OneRing
from .._channel.measured import VALUES
from .._constellation import Constellation
from .._link import FADINGS, METHODS, RECEIVERS, Scenario
from . import _values
from ._values import name, real, whole

Adder = Callable[..., None]


def _adder(parser: argparse.ArgumentParser, title: str, grid: bool) -> Adder:
    group = parser.add_argument_group(title)

    def add(
        flag: str, parse: Callable[[str], Any], metavar: str, text: str, axis: bool = True
    ) -> None:
        kind = _values.several(parse) if grid and axis else parse
        group.add_argument(flag, type=kind, metavar=metavar, help=text)

    return add


def add_channel_flags(parser: argparse.ArgumentParser, *, grid: bool = False) -> None:
    """With `grid`, each flag that can be an axis of a sweep takes a list or a range."""
    add = _adder(parser, "channel", grid)
    add("--antennas", whole, "N", "receive antennas (default 100, or as many as a file has)")
    add("--snr-db", real, "DB", "SNR per antenna and sample (default 10)")
    add(
        "--fading",
        name(FADINGS),
        "NAME",
        "rayleigh (default), rician or nakagami; beside --channel-file, the model that "
        "the design assumes",
    )
    add("--k-db", real, "DB", "Rician K, from -inf to inf")
    add("--m", real, "M", "Nakagami m, from 0.5")
    add(
        "--correlation",
        correlation,
        "R",
        "between antennas: an exponential coefficient, one-ring:ANGLE:SPREAD[:SPACING] in "
        "degrees and wavelengths, or a covariance file",
    )
    add("--samples-per-symbol", whole, "N", "samples that each symbol lasts (default 1)")
    add(
        "--channel-file",
        str,
        "FILE",
        "a measured channel to replay: .npy, .npz, .mat or CSV",
        False,
    )
    add(
        "--values",
        name(VALUES),
        "KIND",
        "power or magnitude: what a real-valued file holds",
        False,
    )
    add(
        "--antenna-axis",
        whole,
        "AXIS",
        "0 if each row of the file is an antenna, 1 if each column",
        False,
    )
    add("--variable", str, "NAME", "which array of an .npz or .mat file", False)


def add_design_flags(parser: argparse.ArgumentParser, *, grid: bool = False) -> None:
    add = _adder(parser, "design", grid)
    add("--levels", whole, "L", "power levels, 2 to 256 (default 8)")
    add(
        "--method",
        name(METHODS),
        "NAME",
        f"{', '.join(METHODS)} (default exact; finite for tracking)",
    )
    add("--uncertainty-db", real, "DB", "for robust: the half-width on the SNR and on K")
    add("--constellation", str, "FILE", "a saved constellation, in place of a design", False)
    add("--receiver", name(RECEIVERS), "NAME", f"{', '.join(RECEIVERS)} (default energy)")


def add_link_flags(parser: argparse.ArgumentParser, *, grid: bool = False) -> None:
    """The channel and design flags, and those of a running link."""
    add_channel_flags(parser, grid=grid)
    add_design_flags(parser, grid=grid)
    add = _adder(parser, "time", grid)
    add(
        "--coherence",
        whole,
        "N",
        "samples that a fading draw or a snapshot lasts (default one symbol)",
    )
    add("--pilots", whole, "N", "pilot symbols that open each frame, for tracking and pam")
    add("--pilot-spacing", whole, "N", "samples in a frame (default --coherence)")
    add("--memory", real, "N", "symbols over which tracking forgets (default 64)")
    add(
        "--doppler",
        real,
        "RATE",
        "Doppler frequency over the sample rate",
    )
    add = _adder(parser, "the channel that design and receiver assume (default the true one)", grid)
    add("--design-snr-db", real, "DB", "as --snr-db")
    add("--design-fading", name(FADINGS), "NAME", "as --fading")
    add("--design-k-db", real, "DB", "as --k-db")
    add("--design-m", real, "M", "as --m")
    add("--design-correlation", correlation, "R", "as --correlation; 0 for none")


def correlation(text: str) -> complex | OneRing | str:
    """A coefficient, a one-ring model, or else the name of a covariance file."""
    kind, *numbers = text.split(":")
    if kind.lower().replace("_", "-") == "one-ring":
        if len(numbers) not in (2, 3):
            raise argparse.ArgumentTypeError("write one-ring:ANGLE:SPREAD, such as one-ring:30:10")
        try:
            return OneRing(*map(real, numbers))
        except ValueError as error:
            raise argparse.ArgumentTypeError(str(error).rstrip(".")) from None
    try:
        value = complex(text.replace("−", "-").replace("i", "j"))
    except ValueError:
        return text
    return value if value.imag else value.real


def input_files(args: argparse.Namespace) -> list[str]:
    """The files that these flags read, which no output may overwrite."""
    given = [
        vars(args).get(key)
        for key in ("channel_file", "constellation", "correlation", "design_correlation")
    ]
    values = [item for value in given for item in (value if isinstance(value, list) else [value])]
    return [value for value in values if isinstance(value, str)]


def parameters(args: argparse.Namespace) -> dict[str, Any]:
    """The arguments of Scenario that the flags give, with their files loaded. Axes stay lists."""
    given = {field.name: vars(args).get(field.name) for field in fields(Scenario)}
    given = {key: value for key, value in given.items() if value is not None}
    if "constellation" in given:
        _refuse_unused_assumptions(given)
        given["constellation"] = Constellation.load(args.constellation)
    for key in {"correlation", "design_correlation"} & set(given):
        value = given[key]
        given[key] = (
            [_covariance(v, args) for v in value]
            if isinstance(value, list)
            else _covariance(value, args)
        )
    if args.variable is not None and not set(input_files(args)) - {args.constellation}:
        raise ValueError("--variable picks an array in a file. Name one with --channel-file.")
    if args.channel_file is not None:
        return _with_measurement(given, args)
    for flag, value in (("--values", args.values), ("--antenna-axis", args.antenna_axis)):
        if value is not None:
            raise ValueError(f"{flag} describes a measurement. Name one with --channel-file.")
    return given


def _refuse_unused_assumptions(given: dict[str, Any]) -> None:
    """Beside a saved constellation, only these receivers still assume a channel."""
    receivers = given.get("receiver", "energy")
    if not {"ml", "pam"} & set(receivers if isinstance(receivers, list) else [receivers]):
        for key in given:
            if key.startswith("design_"):
                flag = key.replace("_", "-")
                raise ValueError(f"--{flag} has no use beside --constellation. Leave it out.")


def _covariance(value: object, args: argparse.Namespace) -> object:
    if not isinstance(value, str):
        return value
    from .._files.channel import load_covariance

    try:
        return load_covariance(value, variable=args.variable)
    except FileNotFoundError:
        raise ValueError(
            f"The correlation {value!r} is not a number such as 0.9, a model such as "
            "one-ring:30:10, or a file that exists."
        ) from None


def _with_measurement(given: dict[str, Any], args: argparse.Namespace) -> dict[str, Any]:
    from .._files.channel import load_channel

    for key in {"fading", "k_db", "m"} & set(given):
        if f"design_{key}" in given:
            flag = key.replace("_", "-")
            raise ValueError(f"Beside --channel-file, --{flag} is --design-{flag}. Give just one.")
        given[f"design_{key}"] = given.pop(key)
    count = given.get("antennas")
    given["fading"] = load_channel(
        args.channel_file,
        values=args.values,
        antennas=max(count) if isinstance(count, list) else count,
        antenna_axis=args.antenna_axis,
        variable=args.variable,
    )
    return given
