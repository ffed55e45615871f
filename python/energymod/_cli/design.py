"""energymod design"""

import argparse
import logging
from typing import Any

from .. import _checks, _constellation, _storage, analysis, design
from .._channel import Channel
from .._constellation import Constellation
from .._link import Scenario
from . import _flags, _output, _values

_NUMBERS = ("fourth_moment", "noise_power", "alpha1_range", "noise_power_range")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    _flags.add_channel_flags(parser)
    _flags.add_design_flags(parser)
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
    if args.receiver == "pam":
        raise ValueError(
            "PAM has nothing to design. Run it with energymod simulate --receiver pam."
        )
    scenario = Scenario(**_flags.parameters(args))
    channel = scenario.channel()
    antennas, length = scenario.antenna_count(channel), scenario.samples_per_symbol
    from_numbers = any(vars(args)[key] is not None for key in _NUMBERS)
    if from_numbers:
        constellation = _from_numbers(args, scenario)
    elif args.powers is not None:
        constellation = _from_powers(args, scenario, scenario.assumed(channel))
    else:
        constellation = scenario.designed(scenario.assumed(channel), antennas)
    result = _constellation.to_document(constellation)
    result |= {"levels": constellation.levels, "labels": constellation.labels.tolist()}
    if not from_numbers:
        result |= {"channel": repr(channel), "antennas": antennas, "error_exponent": None}
        result["receiver"] = "energy"
        if channel.correlation is None and args.channel_file is None:
            result["error_exponent"] = analysis.error_exponent(constellation, channel)
        for rate in (analysis.ser, analysis.ber):
            result[rate.__name__] = rate(
                constellation, channel, antennas, samples_per_symbol=length
            )
    if scenario.receiver != "energy":
        logging.getLogger("gnuradio.energymod").warning(
            f"These error rates are the energy receiver's. For those of {scenario.receiver}, use "
            f"simulate; --method finite designs the levels for it."
        )
    if args.plot is not None:
        from .._plots.energies import plot_energies

        plot_energies(args.plot, constellation, channel, antennas, length)
    if args.output is not None:
        constellation.save(args.output)
    (_output.print_json if args.json else _print_report)(result)
    return 0


def _from_numbers(args: argparse.Namespace, scenario: Scenario) -> Constellation:
    method = "robust" if args.alpha1_range or args.noise_power_range else "moments"
    own, other = (
        (_NUMBERS[2:], _NUMBERS[:2]) if method == "robust" else (_NUMBERS[:2], _NUMBERS[2:])
    )
    channel = "snr_db", "fading", "k_db", "m", "correlation", "channel_file", "uncertainty_db"
    unused = (*other, *channel, "powers", "constellation", "plot")
    because = f"has no use in a {method} design from numbers alone"
    _values.refuse(args, unused if args.method in (None, method) else ("method",), because)
    return getattr(design, method)(scenario.level_count(), **{key: vars(args)[key] for key in own})


def _from_powers(args: argparse.Namespace, scenario: Scenario, channel: Channel) -> Constellation:
    _values.refuse(
        args, ("levels", "method", "uncertainty_db", "constellation"), "has no use beside --powers"
    )
    length = _checks.samples_per_symbol(scenario.samples_per_symbol)
    antennas = scenario.antenna_count(channel)
    constellation = design.from_powers(args.powers, channel, antennas, samples_per_symbol=length)
    mean = constellation.powers.mean()
    if abs(mean - 1) > 1e-3:
        logging.getLogger("gnuradio.energymod").warning(
            f"These powers have the mean {mean:.4g}, and --snr-db is stated for a mean of 1."
        )
    return constellation


def _print_report(result: dict[str, Any]) -> None:
    levels, noise = result["levels"], result["noise_power"]
    print(f"{levels} levels ({result['method']}), noise power {noise:.6g}\n")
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
    print(f"SER {result['ser']:.4e} and BER {result['ber']:.4e} with {result['antennas']} antennas")
