# SPDX-License-Identifier: GPL-3.0-or-later
"""What energymod measure prints of a probe of either version, and what it says was wrong."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from .._probe import pattern
from .._probe.links import pattern as link_pattern
from .._probe.links.report import LinkReport
from .._probe.report import Report
from . import _output, _radio_table

_LEVELS_SHOWN = 16
_NEAR_DESIGN_DB = 3


def _rate(rates: dict[str, Any], name: str) -> str:
    return f"{rates[name]:.3g} ({rates[f'{name}_low']:.2g} to {rates[f'{name}_high']:.2g})"


def print_levels(summary: dict[str, Any], report: Report, radios: list[dict[str, Any]]) -> None:
    print(
        f"{summary['symbols']:,} symbols of {summary['levels']} levels in {summary['bursts']:,} "
        f"bursts; antennas {summary['antennas']}\nSNR an antenna: {summary['snr_db']:.1f} dB a "
        f"sample, {summary['symbol_snr_db']:.1f} dB a symbol\n"
    )
    print(*_radio_table.lines(radios), "", sep="\n")
    receivers = {"energy": summary, "tracking": summary["tracking"]}
    _output.print_table(
        [("receiver", "errors", "SER (95% interval)", "BER (95% interval)")]
        + [
            (name, f"{rates['symbol_errors']:,}", _rate(rates, "ser"), _rate(rates, "ber"))
            for name, rates in receivers.items()
        ]
    )
    print(f"Theory predicts an SER of {summary['predicted_ser']:.3g} for the energy receiver.\n")
    if len(report.by_antennas) > 1:
        _output.print_table(
            [("antennas", "energy SER", "predicted", "tracking SER")]
            + [
                (
                    row["antennas"],
                    _rate(row, "ser"),
                    f"{row['predicted_ser']:.3g}",
                    _rate(row["tracking"], "ser"),
                )
                for row in report.by_antennas
            ]
        )
        print()
    if summary["levels"] <= _LEVELS_SHOWN:
        levels = range(summary["levels"])
        columns = report.constellation.powers, summary["received_powers"], summary["confusion"]
        _output.print_table(
            [("level", "power sent", "received", *(f"as {level}" for level in levels))]
            + [
                (level, f"{sent:.3f}", f"{received:z.3f}", *(f"{count:,}" for count in counts))
                for level, sent, received, counts in zip(levels, *columns, strict=True)
            ]
        )
    else:
        print("--json gives the confusion between the levels.")
    if (loss := summary["compression_db"]) is not None:
        verdict = "it is compressed. Lower --peak or the gains" if summary["compressed"] else ""
        print(
            f"The top level's gain is {loss:z.2f} ± {summary['compression_error_db']:.2f} dB below "
            f"the lower levels': {verdict or 'no compression shows'}."
        )


def print_steps(summary: dict[str, Any], radios: list[dict[str, Any]]) -> None:
    print(f"{summary['receiver']} receiver, {summary['levels']} levels\n")
    print(*_radio_table.lines(radios), "", sep="\n")
    heading = "power dB", "antennas", "SNR dB", "symbols", "errors", "SER (95% interval)", "BER"
    _output.print_table(
        [(*heading, "predicted", "by")]
        + [
            (
                f"{step['power_db']:g}",
                row["antennas"],
                f"{row['symbol_snr_db']:z.1f}",
                f"{row['symbols']:,}",
                f"{row['symbol_errors']:,}",
                _rate(row, "ser"),
                f"{row['ber']:.3g}",
                _predicted(row),
                row["predicted_by"],
            )
            for step in summary["steps"]
            for row in step["by_antennas"]
        ]
    )
    fitted = summary["fitted_channel"]
    fading = f"K {fitted['k_db']:.1f} dB, Doppler {fitted['doppler']:.2g} of the symbol rate"
    print(
        "\nThe SNR is the paper's, for one symbol and antenna.\nThe channel fitted at "
        f"{summary['power_db']:g} dB: {fading if fitted['doppler'] else 'no fading'}, phase noise "
        f"{fitted['phase_noise_deg']:.3g}° a symbol."
    )


def _predicted(row: dict[str, Any]) -> str:
    if row["simulated_symbols"] and not row["predicted_ser"]:
        return f"< {3 / row['simulated_symbols']:.1g}"  # The rule of three, for 95%.
    return f"{row['predicted_ser']:.3g}"


def problems(report: Report | LinkReport) -> Iterator[str]:
    """What may have made the result differ from the link's own."""
    if (clipping := report.capture.clipping) > 1e-3:
        yield (
            f"{clipping:.1%} of the samples reach full scale, which mimics compression. "
            "Lower the receivers' gain, or give --full-scale if it is not 1."
        )
    if isinstance(report, Report):
        yield from _levels_lost(report)
        unheard, cause = report.capture.noise == 0, "silent, never locked or on another probe"
    else:
        yield from _steps_lost(report)
        yield from _odd_snr(report)
        unheard, cause = ~report.used, "silent, seldom locked or on another probe"
    if unheard.any():
        listed = ", ".join(map(str, np.flatnonzero(unheard)[:20]))
        yield f"these antennas (from 0) were {cause}, and are left out: {listed}."


def _gaps(missed: int, damaged: int) -> str:
    return (
        f"Between the first burst and the last, {missed:,} were not found and {damaged:,} were cut "
        "or lost samples. If fades took them, the true error rates are higher."
    )


def _levels_lost(report: Report) -> Iterator[str]:
    capture = report.capture
    planned = capture.description.symbols if capture.description else 0
    if capture.full:
        yield f"stopped after {capture.symbols:,} symbols, which is all that it holds in memory."
    elif capture.symbols < planned or capture.missed or capture.damaged:
        of = f" of {planned:,}" if planned else ""
        gaps = _gaps(capture.missed, capture.damaged)
        yield f"{capture.symbols:,}{of} symbols were measured. {gaps}"


def _steps_lost(report: LinkReport) -> Iterator[str]:
    capture = report.capture
    assert capture.description is not None
    damaged, measured = capture.damaged + report.partial, f"{report.share:.1%} of the probe"
    no_room = capture.unheld or (capture.full and not capture.finished)
    if no_room:
        yield f"{measured} was measured, which is all that it has room for."
    if capture.missed or damaged or (report.share < 1 and not no_room):
        yield f"{measured} was measured. {_gaps(capture.missed, damaged)}"
    if lost := capture.description.steps - len(report.steps):
        yield f"{lost} of the {capture.description.steps} power steps had no usable burst."


def _odd_snr(report: LinkReport) -> Iterator[str]:
    if faint := [f"{step.power_db:g}" for step in report.steps if step.is_faint]:
        yield (
            f"at {', '.join(faint)} dB the signal is too far below the noise for its SNR to be "
            "trusted. Send more --symbols."
        )
    setup, found = report.capture.setup, report.strongest.rates["symbol_snr_db"]
    levels = setup.link.constellation
    if setup.name == "energy" and not setup.moves_thresholds and levels:
        designed = -10 * np.log10(levels.noise_power)
        if abs(found - designed) > _NEAR_DESIGN_DB:
            yield (
                f"the thresholds are for an SNR of {designed:z.1f} dB, and the strongest step has "
                f"{found:z.1f} dB. Designing for that SNR would lower its error rate."
            )


def mismatch(other: object, own: link_pattern.ModulatorSignature | None, path: str | None) -> str:
    """Name what the sender was told otherwise. `other` is its description, and `own` is ours."""
    assert isinstance(other, pattern.HeldDescription | link_pattern.LinkDescription)
    newest = (pattern if isinstance(other, pattern.HeldDescription) else link_pattern).VERSION
    if other.version > newest:
        return f"The probe is of version {other.version}, from a later release. Upgrade energymod."
    if other.absurdity:
        return f"The probe claims {other.absurdity}. Send it with energymod probe."
    if isinstance(other, pattern.HeldDescription):
        return (
            f"The probe was sent in another constellation, of {other.levels} levels, than {path} "
            "holds. Give the file that energymod probe was given."
        )
    assert own is not None
    return f"The probe was sent with {_difference(other.signature, own)}. Give measure its flags."


def _difference(sent: link_pattern.ModulatorSignature, own: link_pattern.ModulatorSignature) -> str:
    found = []
    if sent.name_checksum != own.name_checksum:
        found.append(f"--receiver {sent.receiver or 'file.py:Name, of another name than here'}")
    if sent.levels != own.levels:
        found.append(f"--levels {sent.levels}")
    if sent.pilots and (sent.pilots, sent.pilot_period) != (own.pilots, own.pilot_period):
        found.append(
            f"{sent.pilots} of every {sent.pilot_period} symbols a pilot (--pilots, and "
            "--pilot-spacing or --coherence)"
        )
    elif own.pilots and not sent.pilots and not found:
        found.append("--pilots 0")
    return ", ".join(found) or (
        "other values for its symbols: another --constellation, design (--method, --snr-db, "
        "--fading, --design-antennas), codebook, OFDM layout, or modulator of your own"
    )
