"""energymod simulate"""

import argparse
import logging
from typing import Any

from .. import _checks
from .._link import Link, Scenario
from .._version import __version__
from . import _flags, _output, _values

_DEFAULT_SYMBOLS = 10**6
# By default a run makes at most about this many antenna samples.
_DEFAULT_WORK = 2 * 10**9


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
    link = Scenario(**_flags.parameters(args)).link()
    symbols = _symbol_count(args.symbols, link)
    exact_ser, exact_ber = link.exact() or (None, None)
    from .._link.flowgraph import simulate

    with _output.native_output_to_stderr(), _output.progress(symbols, "symbols") as show:
        tally, seconds = simulate(link, seed, symbols, show)
    samples = symbols * link.samples_per_data_symbol * link.antennas
    result = {
        **tally.summary(),
        "exact_ser": exact_ser,
        "exact_ber": exact_ber,
        "overhead": link.overhead,
        "effective_rate": link.effective_rate,
        "seconds": seconds,
        "symbols_per_second": symbols / seconds,
        "antenna_samples_per_second": samples / seconds,
        "levels": link.levels,
        "antennas": link.antennas,
        "snr_db": link.channel.snr_db,
        "method": link.constellation.method if link.constellation else None,
        "receiver": link.receiver,
        **link.timing(),
        "channel": repr(link.channel),
        "design_channel": None if args.constellation else repr(link.assumed),
        "seed": seed,
        "energymod_version": __version__,
    }
    (_output.print_json if args.json else _print_report)(result)
    return 0


def _symbol_count(asked: int | None, link: Link) -> int:
    if asked is None:
        affordable = max(_DEFAULT_WORK // (link.antennas * link.samples_per_symbol), 10)
        asked = min(_DEFAULT_SYMBOLS, affordable)
        passes = -(-asked // link.replay) * link.replay
        asked = passes if passes <= 10 * affordable else asked
    symbols = _checks.integer("symbols", asked, 1, _checks.MAX_SYMBOLS)
    if symbols < link.replay:
        logging.getLogger("gnuradio.energymod").warning(
            f"{symbols:,} symbols replay only the first {symbols / link.replay:.1%} of the "
            f"measurement; --symbols {link.replay} covers all of it."
        )
    return symbols


def _print_report(result: dict[str, Any]) -> None:
    design = f" ({result['method']})" if result["method"] else ""
    print(
        f"{result['levels']} levels{design}, {result['antennas']} antennas, "
        f"{result['receiver']} receiver"
    )
    print(f"on {result['channel']}, seed {result['seed']}")
    if result["design_channel"] not in (None, result["channel"]):
        print(f"designed for {result['design_channel']}")
    if result["pilots"]:
        print(
            f"pilots: {result['pilots']} in every {result['pilot_spacing']} samples, overhead "
            f"{result['overhead']:.1%}, {result['effective_rate']:.3f} data bits a symbol"
        )
    rows = [["", "sent", "errors", "rate", "95% interval", "exact"]]
    for rate, unit in (("ser", "symbol"), ("ber", "bit")):
        exact = result[f"exact_{rate}"]
        rows.append(
            [
                rate.upper(),
                f"{result[f'{unit}s']:,}",
                f"{result[f'{unit}_errors']:,}",
                f"{result[rate]:.3e}",
                f"{result[f'{rate}_low']:.3e} to {result[f'{rate}_high']:.3e}",
                "none" if exact is None else f"{exact:.3e}",
            ]
        )
    print()
    _output.print_table(rows)
    print(
        f"\n{result['seconds']:.2f} s: {result['symbols_per_second'] / 1e6:.3g} M symbols/s, "
        f"{result['antenna_samples_per_second'] / 1e6:,.0f} M antenna samples/s"
    )
