"""Decodes a burst of several radios, and if that fails, of all but one that may have spoilt it."""

from __future__ import annotations

import numpy as np

from .. import demapping, frame
from ..burst import MARGIN_SYMBOLS, BurstReader, Reading
from ..history import History
from ..waveform import PHASES
from .aligner import Aligner
from .track import Track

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
    for tracks in _subsets(aligner.tracks, reading):
        magnitudes = aligner.magnitudes(start, count, tracks)
        history = History(len(magnitudes))
        history.write(start, magnitudes)
        reader = BurstReader(history, round(reading.start))
        if reader.header == reading.header and reader.advance():
            second = reader.finish()
            if (payload := decode(second)) is not None:
                return reading._replace(stop=second.stop, energies=second.energies), payload
    return reading, None


def _subsets(tracks: list[Track], reading: Reading) -> list[list[Track]]:
    """Return all radios but each of the two best, where several are left and may be enough."""
    firsts = np.cumsum([0, *(each.magnitudes.rows for each in tracks[:-1])])
    snr, others = np.add.reduceat(np.array(reading.ratios), firsts), len(tracks) - 1
    return [
        tracks[:best] + tracks[best + 1 :]
        for best in map(int, np.argsort(-snr)[: 2 * (others > 1)])
        if _DOMINANT * snr.sum() < snr[best] < snr.sum() - _LEAST_SNR * others**0.4
    ]
