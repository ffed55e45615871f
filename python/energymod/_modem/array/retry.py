"""Decodes a burst of several radios, and if that fails, of those that may do better alone."""

from __future__ import annotations

from dataclasses import replace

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
    return frame.parse_payload(
        reading.header, demapping.soft_bits(reading.energies, reading.header)
    )


def retry(aligner: Aligner, reading: Reading) -> tuple[Reading, bytes | None]:
    """Read a packet that failed again, from some of the radios."""
    if reading.header is None or reading.header.probe:
        return reading, None
    start = round(reading.start) - PHASES * (MARGIN_SYMBOLS + 1)
    symbols = frame.HEAD_SYMBOLS + reading.header.payload_symbols
    count = round(PHASES * (1.001 * symbols + 4 * MARGIN_SYMBOLS))
    for tracks in _subsets(aligner, reading, (start + count) / 2):
        magnitudes = aligner.magnitudes(start, count, tracks, unmasked=len(tracks) == 1)
        history = History(len(magnitudes))
        history.write(start, magnitudes)
        reader = BurstReader(history, round(reading.start))
        if reader.header == reading.header and reader.advance():
            second = reader.finish()
            if (payload := decode(second)) is not None:
                return replace(reading, stop=second.stop, energies=second.energies), payload
    return reading, None


def _subsets(aligner: Aligner, reading: Reading, stop: float) -> list[list[Track]]:
    """Return each of the two best radios, all but each, and two that were perhaps wrongly out."""
    assert reading.levels is not None
    signal, noise = reading.levels
    ratios = np.divide(signal, noise, out=np.zeros_like(signal), where=noise > 0)
    tracks = aligner.tracks
    snr = np.add.reduceat(ratios, np.cumsum([0, *(each.magnitudes.rows for each in tracks[:-1])]))
    subsets: list[tuple[int, ...]] = []
    for best in map(int, np.argsort(-snr)[:2]):
        if snr[best] > _DOMINANT * snr.sum():
            subsets += [(best,), tuple(index for index in range(len(snr)) if index != best)]
    enough = [each for each in subsets if snr[list(each)].sum() > _LEAST_SNR * len(each) ** 0.4]
    out = [
        index
        for index, track in enumerate(tracks)
        if track.confirmed and not (track.covers(reading.start / 2) and track.covers(stop))
    ]
    enough += [(index,) for index in sorted(out, key=lambda index: -tracks[index].share)[:2]]
    return [[tracks[index] for index in each] for each in dict.fromkeys(enough)]
