# SPDX-License-Identifier: GPL-3.0-or-later
"""The margin of a run's own settings, and of the others that `tx` offers."""

from __future__ import annotations

import itertools
import math
from typing import NamedTuple

from ..format import frame
from ..format.format import EQUAL_STEPS, Format
from ..format.header import Header, Kind
from ..format.waveform import CARRIER, GUARD_SYMBOLS
from . import laws
from .measured import BurstSample

# Advice keeps this in hand. A margin is good to about 1 dB, and at 0 some packets fail.
SPARE_DB = 2.0
CODES = ("ldpc:1/3", "ldpc", "ldpc:2/3", "ldpc:3/4", "ldpc:8/9", "none")
# Where fading sets the limit, a little more of it costs many decibels.
_MORE_FADING = 1.3
_CRC_BYTES = 4
_AS_A_HEADER, _HEADER_LIKE_BITS = Format.of(code="ldpc"), 832


class TxSetting(NamedTuple):
    """What `tx` may be given, its rate, and its margin at the same peak power."""

    levels: int
    code: str
    samples_per_symbol: int
    bits_per_sample: float
    margin_db: float


class Advice(NamedTuple):
    """The run's own setting, and the faster ones. Each of those is slower and safer than the last.

    A margin is NaN for a user's own code, and -inf where no SNR would be enough. If more packets
    were lost than noise explains, the loss is `unexplained` and nothing is advised.
    """

    own: TxSetting
    faster: list[TxSetting]
    unexplained: bool = False


def advise(
    sample: BurstSample, samples_per_symbol: int, lost: int = 0, sent: int = 0
) -> Advice | None:
    """Return the advice for packets as long as the run's, or None if it had none."""
    if (measured := sample.measure()) is None:
        return None
    header, channel, snr_db = measured
    bits = 8 * (header.length + _CRC_BYTES)

    on_off = laws.qualities(_AS_A_HEADER.powers, channel)
    header_db = laws.threshold_db(on_off, _AS_A_HEADER.code, _HEADER_LIKE_BITS)

    def setting(format: Format, samples: int, qualities: list[laws.Quality]) -> TxSetting:
        needed = laws.threshold_db(qualities, format.code, bits) + laws.receiver_loss_db(format)
        # The lowest rates repeat their header, so that it reaches as far as they do.
        needed = max(needed, min(needed, header_db) + laws.header_loss_db(channel))
        margin = snr_db - max(needed, laws.alignment_db(channel))
        margin += 10 * math.log10(samples / samples_per_symbol)
        rate = bits_per_sample(format, samples, header.length, header.source)
        return TxSetting(format.levels, str(format.code), samples, rate, margin)

    own = setting(header.format, samples_per_symbol, laws.qualities(header.format.powers, channel))
    if own.margin_db > SPARE_DB and lost > max(laws.PACKET_ERROR_RATE * sent, 1):
        return Advice(own, [], unexplained=True)
    worse, step = channel._replace(fading=_MORE_FADING * channel.fading), len(CARRIER)
    lengths = {step * math.ceil(samples_per_symbol / step / 2**k) for k in range(7)}
    others = []
    for levels in EQUAL_STEPS:
        qualities = laws.qualities(Format.of(levels).powers, worse)
        for code, samples in itertools.product(CODES, lengths):
            others.append(setting(Format.of(levels, code=code), samples, qualities))
    faster: list[TxSetting] = []
    for each in sorted(others, key=lambda each: (-each.bits_per_sample, -each.margin_db)):
        least = faster[-1].margin_db + SPARE_DB if faster else SPARE_DB
        if each.bits_per_sample > 1.05 * own.bits_per_sample and each.margin_db >= least:
            faster.append(each)
    return Advice(own, faster)


def bits_per_sample(format: Format, samples_per_symbol: int, length: int, source: int = 0) -> float:
    """Return the payload's bits in a sample, of packets that follow each other."""
    header = Header(length, 0, format, Kind.PACKET, source, format.header_copies)
    symbols = frame.frame_symbols(header) + len(frame.POSTAMBLE) + 2 * GUARD_SYMBOLS
    return 8 * length / (symbols * samples_per_symbol)
