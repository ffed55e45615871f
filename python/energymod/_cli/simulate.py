# SPDX-License-Identifier: GPL-3.0-or-later
"""energymod simulate"""

import argparse
import logging
from typing import Any

from .. import _checks, _storage
from .._link import Link, cells, counting, information
from .._link.description import plan_of
from .._link.parameters import BAND, OTHERS, OWN, PARAMETERS
from .._sweep.columns import RATES
from .._version import __version__
from . import _flags, _output, _values

_DEFAULT_SYMBOLS = 10**6
# By default a run makes at most about this many antenna samples.
_DEFAULT_WORK = 2 * 10**9
_EXTRAS = [
    name
    for name, each in PARAMETERS.items()
    if each.impairment or each.group in (BAND, OTHERS, OWN)
]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    _flags.add_link_flags(parser)
    parser.add_argument(
        "--symbols",
        type=_values.whole,
        metavar="N",
        help="data symbols to send (default 1e6, or whole passes over a channel file)",
    )
    parser.add_argument("--seed", type=_values.whole, help="default: draw one and report it")
    _output.add_json_flag(parser)


def run(args: argparse.Namespace) -> int:
    seed = _checks.seed(args.seed)
    with _output.waiting("Reading the link"):
        link = Link(**_flags.parameters(args))
    symbols = _symbol_count(args.symbols, link)
    plan = plan_of(link)
    with _output.waiting("Designing the levels"):
        constellation = link.constellation
    with _output.waiting("Computing the exact rates"):
        exact = {"exact_ser": link.exact_ser, "exact_ber": link.exact_ber}
    from .._blocks.simulation import simulate

    with _output.native_output_to_stderr(), _output.progress(symbols, "symbols") as show:
        counts, seconds = simulate(link, seed, symbols, show)
    samples = symbols * plan.samples_per_data_symbol * link.antennas
    result = {
        **counts.summary(plan),
        **exact,
        "overhead": link.overhead,
        "effective_rate": link.effective_rate,
        "bits_per_sample": link.bits_per_sample,
        "seconds": seconds,
        "symbols_per_second": symbols / seconds,
        "antenna_samples_per_second": samples / seconds,
        **cells.cells(link),
        "method": constellation.method if constellation else None,
        "channel": repr(link.channel),
        "design_channel": None if args.constellation else repr(link.design_channel),
        "seed": seed,
        "energymod_version": __version__,
    }
    (_output.print_json if args.json else _print_report)(result)
    return 0


def _symbol_count(asked: int | None, link: Link) -> int:
    plan = plan_of(link)
    counting.require_runnable(plan)
    replay = plan.replay
    if asked is None:
        work = link.antennas * link.samples_per_symbol * (link.spread or 1)
        affordable = max(_DEFAULT_WORK // work, 10)
        asked = min(_DEFAULT_SYMBOLS, affordable)
        passes = -(-asked // replay) * replay
        asked = passes if passes <= 10 * affordable else asked
    symbols = _checks.integer("symbols", asked, 1, _checks.MAX_SYMBOLS)
    if symbols < replay:
        logging.getLogger("gnuradio.energymod").warning(
            f"{symbols:,} symbols replay only the first {symbols / replay:.1%} of the "
            f"measurement; --symbols {replay} covers all of it."
        )
    return symbols


def _print_report(result: dict[str, Any]) -> None:
    design = f" ({_storage.printable(result['method'])})" if result["method"] else ""
    print(
        f"{result['levels']} levels{design}, {result['antennas']} antennas, "
        f"{result['receiver']} receiver"
    )
    print(f"on {result['channel']}, seed {result['seed']}")
    if result["design_channel"] not in (None, result["channel"]):
        print(f"designed for {result['design_channel']}")
    if extras := [f"{key} {result[key]}" for key in _EXTRAS if PARAMETERS[key].is_on(result[key])]:
        print(", ".join(extras))
    if result["pilots"]:
        unit = "OFDM symbols" if result["subcarriers"] else "samples"
        print(
            f"pilots: {result['pilots']} in every {result['pilot_spacing']} {unit}, overhead "
            f"{result['overhead']:.1%}, {result['effective_rate']:.3f} data bits a symbol"
        )
    print(f"{result['bits_per_sample']:.4g} data bits a sample, Eb/N0 {result['ebn0_db']:.2f} dB")
    rows = [["", "sent", "errors", "rate", "95% interval", "exact"]]
    for name, title in {"ser": "SER", "ber": "BER", "coded_ber": "coded BER", "fer": "FER"}.items():
        if result[name] is not None:
            exact = result.get(f"exact_{name}")
            rows.append(
                [
                    title,
                    f"{result[RATES[name].trials]:,}",
                    f"{result[RATES[name].errors]:,}",
                    f"{result[name]:.3e}",
                    f"{result[f'{name}_low']:.3e} to {result[f'{name}_high']:.3e}",
                    "none" if exact is None else f"{exact:.3e}",
                ]
            )
    print()
    _output.print_table(rows)
    if result["user_ser"]:
        print("Each user's SER:", ", ".join(f"{rate:.3e}" for rate in result["user_ser"]))
    if result["information"]:
        bits, low, high = (result[name] for name in information.OUTCOMES)
        print(f"information {bits:.4f} bits a symbol, 95% interval {low:.4f} to {high:.4f}")
    if result["throughput"] is not None:
        print(f"throughput {result['throughput']:.4g} bits a sample, {result['decoding']} decoding")
    elif result["code"]:
        print("Too few symbols were sent for one frame of the code. Raise --symbols.")
    print(
        f"\n{result['seconds']:.2f} s: {result['symbols_per_second'] / 1e6:.3g} M symbols/s, "
        f"{result['antenna_samples_per_second'] / 1e6:,.0f} M antenna samples/s"
    )
