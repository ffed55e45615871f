# SPDX-License-Identifier: GPL-3.0-or-later
"""What `rx` says of the link, whether a file or a stream came over it."""

import math
from collections.abc import Iterator
from typing import Any

from .._modem.format.header import Kind
from .._modem.margin import Advice, TxSetting
from .._station.reception import Reception
from .._transport.sequence import Ledger, Sender
from . import _inputs, _radio_table

_ANTENNAS_SHOWN = _SENDERS_SHOWN = 16
_FASTER_SHOWN = 2
_COUNTS = ("received", "failed", "missed")


def document(reception: Reception, radios: list[dict[str, Any]]) -> dict[str, Any]:
    listener, senders = reception.listener, sorted(reception.ledger.senders.items())
    return _counts(reception.ledger) | {
        "senders": [{"source": source} | _counts(sender) for source, sender in senders],
        "bad_headers": listener.bad_headers,
        "antennas": listener.antennas,
        "snr_db": reception.snr_db,
        "antenna_snr_db": reception.antenna_snr_db,
        "clipping": reception.clipping,
        "sample_rate": listener.sample_rate,
        "radios": radios,
        **_margins(reception.advice),
    }


def lines(reception: Reception, radios: list[dict[str, Any]]) -> Iterator[str]:
    antennas, senders = reception.listener.antennas, sorted(reception.ledger.senders.items())
    snr = "" if reception.snr_db is None else f", SNR {reception.snr_db:.1f} dB"
    yield f"packets: {_worded(reception.ledger)} between them; antennas {antennas}{snr}"
    if len(senders) > _SENDERS_SHOWN:
        yield f"  from {len(senders):,} sources, which --json lists"
    elif len(senders) > 1:
        yield from (f"  from source {source}: {_worded(sender)}" for source, sender in senders)
    if len(radios) > 1 or reception.snr_db is not None:
        yield from _radio_table.lines(radios)
    if antennas > len(radios) and (each := reception.antenna_snr_db):
        listed = ", ".join(f"{value:.1f}" for value in each)
        spanned = f"{min(each):.1f} to {max(each):.1f}, which --json lists"
        yield f"SNR of each antenna (dB): {listed if antennas <= _ANTENNAS_SHOWN else spanned}"
    if reception.advice:
        yield from _margin_lines(reception.advice, reception.listener.sample_rate)


def problems(reception: Reception, radios: list[dict[str, Any]]) -> Iterator[str]:
    if not reception.ledger.received:
        yield _radio_table.progress(radios)
    if reception.clipping > 1e-3:
        yield (
            f"{reception.clipping:.1%} of the samples reach full scale. Lower the gain, or give "
            "--full-scale if it is not 1."
        )


def advice(reception: Reception, inputs: _inputs.Inputs) -> str:
    """Why no packet may have decoded."""
    others = reception.deframer.others
    if others[Kind.PROBE] or others[Kind.HELD_PROBE]:
        return "These are the bursts of a probe. Receive them with energymod measure."
    if others[Kind.SYMBOLS]:
        return "These bursts carry symbols. Receive them with symbol_rx or demodulate_symbols."
    if reception.deframer.problem:
        return f"The packets cannot be read: {reception.deframer.problem}."
    if reception.ledger.failed:
        return (
            "The signal is too weak or distorted: adjust the gain, or use more samples per symbol."
        )
    if reception.listener.bad_headers:
        return "No header was readable: the signal is too weak, or from a later release."
    return (
        f"No packet was found at {inputs.sample_rate / 1e6:g} MS/s and {inputs.samples_per_symbol} "
        "samples per symbol. Give the transmitter's with --sample-rate (tx defaults to 2e6) and "
        "--samples-per-symbol, and check the frequency, and a raw file's --datatype, --input-rate "
        "and --antennas."
    )


def _margins(advice: Advice | None) -> dict[str, Any]:
    if advice is None:
        return {"margin_db": None, "bits_per_sample": None, "faster": []}
    margin = advice.own.margin_db
    return {
        "margin_db": margin if math.isfinite(margin) else None,
        "bits_per_sample": advice.own.bits_per_sample,
        "faster": [each._asdict() | {"flags": _flags(each)} for each in advice.faster],
    }


def _margin_lines(advice: Advice, sample_rate: float) -> Iterator[str]:
    def worded(setting: TxSetting) -> str:
        margin = setting.margin_db
        size = f"{margin:z.1f} dB" if math.isfinite(margin) else "unknown"
        size = "none, as fading sets the limit," if margin == -math.inf else size
        return f"margin {size} at {setting.bits_per_sample * sample_rate / 1e3:,.4g} kbit/s"

    note = "" if advice.faster else "; no faster setting is safe"
    if advice.unexplained:
        note = " against noise, so interference, deep fades or lost samples cost those packets"
    yield worded(advice.own) + note
    for each in advice.faster[:_FASTER_SHOWN]:
        yield f"  faster: tx {_flags(each)}: {worded(each)}"


def _flags(setting: TxSetting) -> str:
    return (
        f"--levels {setting.levels} --code {setting.code} "
        f"--samples-per-symbol {setting.samples_per_symbol}"
    )


def _counts(counted: Ledger | Sender) -> dict[str, Any]:
    return {name: getattr(counted, name) for name in _COUNTS}


def _worded(counted: Ledger | Sender) -> str:
    return ", ".join(f"{count:,} {name}" for name, count in _counts(counted).items())
