# SPDX-License-Identifier: GPL-3.0-or-later
"""energymod design"""

import argparse
import logging
from typing import Any

from .. import _constellation, _storage, analysis, design
from .._channel import Measured
from .._constellation import Constellation
from .._link import Link
from .._link.description import plan_of
from .._link.parameters import ASSUMED, COUNTED, OTHERS, OWN, PARAMETERS, TIME
from .._schemes.base import theory_arguments
from .._schemes.table import checked_receiver, scheme_of
from . import _flags, _output, _values

_NUMBERS = ("fourth_moment", "noise_power", "alpha1_range", "noise_power_range")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    _flags.add_link_flags(parser, without=(TIME, ASSUMED, OTHERS, OWN, COUNTED))
    numbers = parser.add_argument_group("designs from numbers")
    add, real, several = numbers.add_argument, _values.real, _values.several(_values.real)
    add("--powers", type=several, metavar="P,P,...", help="your own levels, to be given thresholds")
    add("--fourth-moment", type=real, metavar="X", help="E|h|^4, for moments")
    add("--noise-power", type=real, metavar="X", help="with --fourth-moment")
    add("--alpha1-range", type=several, metavar="LOW,HIGH", help="of E|h|^4 - 1, for robust")
    add("--noise-power-range", type=several, metavar="LOW,HIGH", help="with --alpha1-range")
    parser.add_argument("-o", "--output", metavar="FILE", help="save the constellation as JSON")
    parser.add_argument(
        "--plot", metavar="FILE", help="draw each level's energy: .png, .svg or .pdf"
    )
    _output.add_json_flag(parser)


def run(args: argparse.Namespace) -> int:
    _storage.refuse_overwrite(args.output, _flags.input_files(args))
    _storage.refuse_overwrite(args.plot, [*_flags.input_files(args), args.output])
    args.claim(args.output, args.plot)
    with _output.waiting("Reading the link"):
        link = _link(args)
    from_numbers = any(vars(args)[key] is not None for key in _NUMBERS)
    with _output.waiting("Designing the levels"):
        if from_numbers:
            constellation = _from_numbers(args, link.levels)
        elif args.powers is not None:
            constellation = _from_powers(args, plan_of(link).narrowband)
        else:
            constellation = _constellation.checked(link.constellation)
    result = _constellation.to_document(constellation)
    result |= {"levels": constellation.levels, "labels": constellation.labels.tolist()}
    if not from_numbers:
        with _output.waiting("Computing the exact rates"):
            result |= _energy_rates(link, constellation)
    if link.receiver != "energy":
        logging.getLogger("gnuradio.energymod").warning(
            f"These error rates are the energy receiver's. For those of {args.receiver}, use "
            f"simulate; --method finite designs the levels for it."
        )
    if args.plot is not None:
        with _output.waiting("Drawing"):
            _plot(args.plot, constellation, plan_of(link).narrowband)
    if args.output is not None:
        constellation.save(args.output)
    (_output.print_json if args.json else _print_report)(result)
    return 0


def _link(args: argparse.Namespace) -> Link:
    given = _flags.parameters(args)
    options = scheme_of({"receiver": checked_receiver(given.get("receiver", "energy"))}).options
    if "method" not in options:
        more = "--codebook ppm:4" if "codebook" in options else "--coherence 64"
        raise ValueError(
            f"{args.receiver.upper()} has nothing to design. Run it with energymod simulate "
            f"--receiver {args.receiver} {more}."
        )
    if "pilots" in options:  # They play no part in a design, but a link must have room for them.
        given["coherence"] = 256 * (args.samples_per_symbol or 1)
    if args.alpha1_range or args.noise_power_range:
        given.pop("method", None)
    return Link(**given)


def _energy_rates(link: Link, constellation: Constellation) -> dict[str, Any]:
    designs = dict.fromkeys(("levels", "method", "uncertainty_db", "code"))
    sliced = link.replace(
        receiver="energy", constellation=constellation, snr_db=link.snr_db, **designs
    )
    flat = plan_of(sliced).narrowband
    independent = flat.channel.correlation is None and not isinstance(link.fading, Measured)
    has_exponent = independent and not link.impairments
    return {
        "channel": repr(link.channel),
        "antennas": link.antennas,
        "error_exponent": analysis.error_exponent(constellation, flat.channel)
        if has_exponent
        else None,
        "receiver": "energy",
        "ser": sliced.exact_ser,
        "ber": sliced.exact_ber,
    }


def _plot(path: str, constellation: Constellation, link: Link) -> None:
    from .._plots.energies import plot_constellation
    from .._plots.figure import new_figure, picture_format, save_figure

    picture_format(path)
    if link.impairments:
        logging.getLogger("gnuradio.energymod").warning(
            f"The plot's distributions leave out {' and '.join(sorted(link.impairments))}."
        )
    figure, length = new_figure(7.5, 3.4), link.samples_per_symbol
    plot_constellation(
        constellation,
        link.channel,
        link.antennas,
        samples_per_symbol=length,
        axes=figure.subplots(),
    )
    save_figure(figure, path)


def _from_numbers(args: argparse.Namespace, levels: int) -> Constellation:
    method = "robust" if args.alpha1_range or args.noise_power_range else "moments"
    own, other = (
        (_NUMBERS[2:], _NUMBERS[:2]) if method == "robust" else (_NUMBERS[:2], _NUMBERS[2:])
    )
    free = "levels", "method", "antennas", "receiver", "samples_per_symbol"
    link = (name for name in PARAMETERS if name in vars(args) and name not in free)
    unused = (*other, *link, "channel_file", "powers", "plot")
    because = f"has no use in a {method} design from numbers alone"
    _values.refuse(args, unused if args.method in (None, method) else ("method",), because)
    return getattr(design, method)(levels, **{key: vars(args)[key] for key in own})


def _from_powers(args: argparse.Namespace, link: Link) -> Constellation:
    _values.refuse(
        args, ("levels", "method", "uncertainty_db", "constellation"), "has no use beside --powers"
    )
    array = theory_arguments(link, echoes=False)
    return design.from_powers(args.powers, link.design_channel, link.antennas, **array)


def _print_report(result: dict[str, Any]) -> None:
    levels, noise = result["levels"], result["noise_power"]
    method = _storage.printable(result["method"])
    print(f"{levels} levels ({method}), noise power {noise:.6g}\n")
    bits = _constellation.bits_per_symbol(levels)
    edges = [f"{threshold:.6g}" for threshold in result["thresholds"]] + [""]
    rows = [
        [level, f"{label:0{bits}b}", f"{power:.6g}", f"{power + noise:.6g}", edges[level]]
        for level, (label, power) in enumerate(zip(result["labels"], result["powers"], strict=True))
    ]
    _output.print_table([["level", "label", "power", "mean energy", "upper threshold"], *rows])
    if "channel" not in result:
        print(f"\ndesign exponent {result['design_exponent']:.6g}")
        return
    print(f"\nOn {result['channel']}, with the energy receiver:")
    if result["error_exponent"] is not None:
        print(f"error exponent {result['error_exponent']:.6g}")
    if result["ser"] is None:
        print("theory has no exact error rate; energymod simulate counts it")
        return
    print(f"SER {result['ser']:.4e} and BER {result['ber']:.4e} with {result['antennas']} antennas")
