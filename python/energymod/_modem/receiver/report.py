"""Turns what the aligner and the burst reader measured into the units that users see.

It runs for every packet and on few numbers, where lists are faster than arrays.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import fields
from itertools import accumulate, pairwise
from operator import mul

import numpy as np

from ..._arrays import Array
from ..alignment.aligner import Aligner
from ..downconverter.filter import filter_gain
from ..downconverter.radio import RadioStatus
from ..format import frame
from .burst import Burst, Metadata, Reading, decibels

# Interpolation smooths the noise a little. It is measured on about this many symbols of the head,
# so the mean of its inverse is too high by one part in so many.
_NOISE_KEPT, _QUIET_SYMBOLS = 0.985, 45
_KEYS = [f"radio_{field.name}" for field in fields(RadioStatus)]

# The fields of a RadioStatus.
_State = tuple[bool, float, float, float, bool, float]


class Reporter:
    """Describes the radios of an aligner, and the bursts that are read from them.

    `offsets` are those of the radios that are locked, by their numbers.
    """

    def __init__(self, aligner: Aligner, samples_per_symbol: int) -> None:
        self._aligner, self._samples_per_symbol = aligner, samples_per_symbol
        self._gain = filter_gain(samples_per_symbol)
        self._channels = [track.magnitudes.rows for track in aligner.tracks]
        self._antennas = [slice(*ends) for ends in pairwise(accumulate(self._channels, initial=0))]
        self._radio_of = [radio for radio, count in enumerate(self._channels) for _ in range(count)]
        self._snr_db = [math.nan] * len(self._channels)
        self._described: tuple[object, list[float], Metadata] = None, [], {}

    def status(self, time: float) -> list[RadioStatus]:
        """Return each radio's state at a time."""
        tracks = enumerate(self._aligner.tracks)
        offsets = {radio: each.offset(time) for radio, each in tracks if self._aligner.locked(each)}
        return [RadioStatus(*state) for state in self._states(offsets)]

    def hearers(self, reading: Reading) -> dict[int, float]:
        """Return the SNR in a symbol that is on, over its channels, of each radio that has a burst.

        The heads of all packets are much alike, so it takes the payload to tell.
        """
        heads, payloads = self._by_radio(reading.ratios), self._by_radio(reading.payload_ratios)
        return {radio: snr for radio, snr in enumerate(heads) if 0 < snr < 2 * payloads[radio]}

    def solo_burst(self, reading: Reading, payload: bytes, radio: int) -> Burst:
        """Return a burst that was read from one radio, in its own places."""
        own, snr_db = self._antennas[radio], self._snr_db
        before, after = [0.0] * own.start, [0.0] * (sum(self._channels) - own.stop)
        padded = reading._replace(
            signal=[*before, *reading.signal, *after],
            noise=[*before, *reading.noise, *after],
            ratios=[*before, *reading.ratios, *after],
            clock_error=reading.clock_error - self._aligner.tracks[radio].segment.rate,
        )
        burst, self._snr_db = self.burst(padded, payload, {radio: 0.0}), snr_db
        return burst

    def burst(self, reading: Reading, payload: bytes | None, offsets: dict[int, float]) -> Burst:
        """Return a burst that has a header, with its metadata."""
        header, energies, tracks = reading.header, reading.energies, self._aligner.tracks
        assert header is not None
        assert energies is not None
        start, stop, count = reading.start / 2, reading.stop / 2, len(reading.signal)
        # Powers are per sample, at the mean of the levels.
        to_mean = 1 / (self._gain * frame.constellation(header.levels).powers.item(-1))
        to_snr = to_mean * _NOISE_KEPT * (1 - 1 / _QUIET_SYMBOLS)
        scales, radios = self._describe(offsets)
        signal, noise = sum(map(mul, scales, reading.signal)), sum(map(mul, scales, reading.noise))
        clipped = 0.0
        for radio, track in enumerate(tracks):
            if track.has_clipped:
                offset = offsets[radio] if radio in offsets else track.offset(start)
                clipped += self._channels[radio] * track.clipped(start + offset, stop + offset)
        self._snr_db = each_db = [decibels(to_snr * ratio) for ratio in reading.ratios]
        if count > len(tracks):
            sums = zip(self._by_radio(reading.ratios), self._channels, strict=True)
            self._snr_db = [decibels(to_snr * total / channels) for total, channels in sums]
        first = next(iter(offsets), 0)
        origin = offsets[first] if offsets else tracks[0].offset(start)
        middle = (start + origin) * self._samples_per_symbol / 2
        metadata: Metadata = {
            "snr_db": decibels(to_snr * sum(reading.ratios) / count),
            "signal_power": to_mean * signal / count,
            "noise_power": noise / _NOISE_KEPT / count,
            "antenna_snr_db": np.array(each_db, np.float32),
            "sample_offset": max(round(middle - (self._samples_per_symbol - 1) / 2), 0),
            "clipping": clipped / count,
            "clock_error_ppm": 1e6 * (reading.clock_error + tracks[first].segment.rate),
            **radios,
            "radio_snr_db": np.array(self._snr_db, np.float32),
        }
        own_energies = reading.antenna_energies
        if own_energies is not None:
            own_energies = self._scaled(own_energies, offsets)
        return Burst(energies, metadata, header, own_energies, self._gain, payload)

    def _describe(self, offsets: dict[int, float]) -> tuple[list[float], Metadata]:
        """Return each antenna's scale, and the radios' metadata. On one clock few change."""
        state = self._aligner.revision, offsets
        if state != self._described[0]:
            each = [track.last.scale if track.last else 1 for track in self._aligner.tracks]
            columns = np.array(self._states(offsets)).T
            radios = dict(zip(_KEYS, columns.astype(np.float32, order="C"), strict=True))
            radios["radio_delay"] = columns[1].copy()  # It can outgrow single precision.
            self._described = state, [each[radio] for radio in self._radio_of], radios
        return self._described[1:]

    def _by_radio(self, values: Sequence[float]) -> Sequence[float]:
        """Return the sum over each radio's antennas."""
        single = len(values) == len(self._antennas)
        return values if single else [sum(values[own]) for own in self._antennas]

    def _states(self, offsets: dict[int, float]) -> list[_State]:
        """Delays and clock errors are those against the first radio that is locked."""
        tracks, first = self._aligner.tracks, next(iter(offsets), 0)
        origin, rate = offsets.get(first, 0), tracks[first].segment.rate
        states = []
        for radio, track in enumerate(tracks):
            last, locked, delay, ppm = track.last, radio in offsets, math.nan, math.nan
            carrier = last.carrier if last and (last.certain or locked) else math.nan
            if locked:
                delay = (offsets[radio] - origin) * self._samples_per_symbol / 2
                ppm = 1e6 * (track.segment.rate - rate)
            states.append(
                (locked, delay, ppm, abs(carrier) - 0.25, carrier < 0, self._snr_db[radio])
            )
        return states

    def _scaled(self, energies: Array, offsets: dict[int, float]) -> Array:
        """Return symbols x antennas in the inputs' units, and NaN where a radio was absent."""
        tracks = self._aligner.tracks
        scales = np.repeat([each.last.scale if each.last else 1 for each in tracks], self._channels)
        present = np.repeat([radio in offsets for radio in range(len(tracks))], self._channels)
        absent = (energies == 0) & energies.any(axis=1, keepdims=True) | (~present & present.any())
        absent[len(energies) - np.argmax(energies[::-1].any(axis=1)) :] = True
        return np.where(absent, np.nan, energies * scales).astype(np.float32)
