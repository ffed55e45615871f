"""Decodes a burst of several radios, and if that fails, of all but one that may have spoilt it."""

from __future__ import annotations

import numpy as np

from ..._arrays import Array
from ..alignment.aligner import Aligner
from ..format import frame
from ..format.waveform import PHASES
from ..history import History
from . import demapping
from .burst import MARGIN_SYMBOLS, BurstReader, Reading

# No packet decodes with less than this signal energy over noise energy, in a symbol that is on.
_LEAST_SNR = 4
# A radio with this share of the array's SNR can spoil a packet by losing samples within it.
_DOMINANT = 0.2


def decode(reading: Reading) -> bytes | None:
    """Return a burst's payload, if it has one whose CRC holds."""
    if reading.header is None or reading.energies is None or reading.header.probe:
        return None
    return demapping.read_payload(reading.energies, reading.header)


def retry(aligner: Aligner, reading: Reading) -> tuple[Reading, bytes | None]:
    """Read a packet that failed again, without each radio that could have spoilt it."""
    if reading.header is None or reading.header.probe:
        return reading, None
    start = round(reading.start) - PHASES * (MARGIN_SYMBOLS + 1)
    symbols = frame.HEAD_SYMBOLS + reading.header.payload_symbols
    count = round(PHASES * (1.001 * symbols + 4 * MARGIN_SYMBOLS))
    tracks = aligner.tracks
    edges = np.cumsum([0, *(each.magnitudes.rows for each in tracks)])
    for spoiler in _spoilers(np.add.reduceat(np.array(reading.ratios), edges[:-1])):
        magnitudes = aligner.magnitudes(start, count, tracks[:spoiler] + tracks[spoiler + 1 :])
        history = History(len(magnitudes))
        history.write(start, magnitudes)
        reader = BurstReader(history, round(reading.start))
        if reader.header == reading.header and reader.advance():
            second = reader.finish()
            if (payload := decode(second)) is not None:
                ratios, first = list(second.payload_ratios), edges[spoiler]
                ratios[first:first] = [0] * tracks[spoiler].magnitudes.rows
                mended = reading._replace(stop=second.stop, energies=second.energies)
                return mended._replace(payload_ratios=ratios), payload
    return reading, None


def _spoilers(snr: Array) -> list[int]:
    """Return those of the two best radios without which several are left, and may be enough."""
    others = len(snr) - 1
    return [
        best
        for best in map(int, np.argsort(-snr)[: 2 * (others > 1)])
        if _DOMINANT * snr.sum() < snr[best] < snr.sum() - _LEAST_SNR * others**0.4
    ]
