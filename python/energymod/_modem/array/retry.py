"""Decodes a burst of several radios, and if that fails, of those that may do better alone."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .. import demapping, frame
from ..burst import MARGIN_SYMBOLS, BurstReader, Reading
from ..history import History
from ..waveform import PHASES
from .aligner import Aligner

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
    """Read a packet that failed from each of its two best radios, and from all but each."""
    if reading.header is None or reading.header.probe or reading.levels is None:
        return reading, None
    signal, noise = reading.levels
    ratios = np.divide(signal, noise, out=np.zeros_like(signal), where=noise > 0)
    edges = np.cumsum([0, *(track.magnitudes.rows for track in aligner.tracks)])
    snr = np.add.reduceat(ratios, edges[:-1])
    everyone = range(len(snr))
    subsets = []
    for best in np.argsort(-snr)[:2].tolist():
        if snr[best] > _DOMINANT * snr.sum():
            subsets += [(best,), tuple(index for index in everyone if index != best)]
    start = round(reading.start) - PHASES * (MARGIN_SYMBOLS + 1)
    symbols = frame.HEAD_SYMBOLS + reading.header.payload_symbols
    count = round(PHASES * (1.001 * symbols + 4 * MARGIN_SYMBOLS))
    for subset in dict.fromkeys(subsets):
        if snr[list(subset)].sum() > _LEAST_SNR * len(subset) ** 0.4:
            magnitudes = aligner.magnitudes(start, count, [aligner.tracks[i] for i in subset])
            history = History(len(magnitudes))
            history.write(start, magnitudes)
            reader = BurstReader(history, round(reading.start))
            if reader.header == reading.header and reader.advance():
                second = reader.finish()
                if (payload := decode(second)) is not None:
                    return replace(reading, stop=second.stop, energies=second.energies), payload
    return reading, None
