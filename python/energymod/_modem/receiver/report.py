# SPDX-License-Identifier: GPL-3.0-or-later
"""Turns what the aligner and the burst reader measured into the units that users see.

It runs for every packet and on few numbers, where lists are faster than arrays.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from operator import mul

import numpy as np

from ..._arrays import Array, decibels
from ..alignment import Aligner, LockState
from ..downconverter import Tuning
from ..downconverter.filter import filter_gain
from ..format.header import SCALE_UNIT, Header, Kind
from ..units import TICKS_PER_SYMBOL, Tick
from . import phase
from .antennas import Antennas
from .burst import Burst, Metadata, Reading

# Interpolation smooths the noise a little. It is measured on about this many symbols of the head,
# so the mean of its inverse is too high by one part in so many.
_NOISE_KEPT, _QUIET_SYMBOLS = 0.985, 45
_KEYS = ("locked", "delay", "clock_error_ppm", "carrier_offset", "iq_swapped", "snr_db")
_PROGRESS = {
    Tuning.NO_SIGNAL: "no signal",
    Tuning.UNIDENTIFIED: "signal but no preamble",
    Tuning.SIGNAL: "signal but no preamble",
    Tuning.PREAMBLE: "preamble but no header",
}

# The values of those keys.
_Row = tuple[bool, float, float, float, bool, float]


@dataclass(frozen=True)
class RadioStatus:
    """What is known of a radio now. A number that is not known is NaN.

    Attributes:
        locked: Whether it hears the signal and is lined up with the others.
        delay: How much later a symbol stands in its stream than in that of the first locked
            radio, in samples at the link's rate.
        clock_error_ppm: How much faster its sample clock runs than that radio's.
        carrier_offset: The carrier's distance from its nominal place, over the link's sample rate.
        iq_swapped: Whether its spectrum is mirrored.
        snr_db: The mean SNR per sample of its channels, in the last burst.
        progress: How far it has got: "no signal", "signal but no preamble", "preamble but no
            header", "header but no payload" or "decoded".
    """

    locked: bool = False
    delay: float = math.nan
    clock_error_ppm: float = math.nan
    carrier_offset: float = math.nan
    iq_swapped: bool = False
    snr_db: float = math.nan
    progress: str = _PROGRESS[Tuning.NO_SIGNAL]


class Reporter:
    """Describes the radios of an aligner, and the bursts that are read from them.

    `offsets` are those of the radios that are locked, by their numbers.
    """

    def __init__(self, aligner: Aligner, antennas: Antennas, samples_per_symbol: int) -> None:
        self._aligner, self._inputs = aligner, antennas.inputs
        self._tick_samples = samples_per_symbol / TICKS_PER_SYMBOL
        self._gain, self._count = filter_gain(samples_per_symbol), antennas.count
        self._channels = [each.stream.channels for each in self._inputs]
        self._snr_db = [math.nan] * len(self._inputs)
        # The radios that have been in a burst with a header, and in one that decoded.
        self._with_header: set[int] = set()
        self._with_payload: set[int] = set()
        self._bursts = 0
        self._described: tuple[object, list[float], Metadata] = None, [], {}

    def status(self, tick: Tick) -> list[RadioStatus]:
        """Return each radio's state at a tick of the timeline."""
        inputs = list(enumerate(self._inputs))
        # Radios that hear only someone else's signal can be lined up too, but that is no lock.
        ours = self._with_header or any(e.stream.tuning is Tuning.PREAMBLE for _, e in inputs)
        offsets = {
            radio: each.clock.offset(tick)
            for radio, each in inputs
            if ours and (len(inputs) == 1 or each.track.lock.state is LockState.LOCKED)
        }
        rows = enumerate(self._rows(offsets))
        return [RadioStatus(*row, self._progress(radio)) for radio, row in rows]

    def receiving_radios(self, reading: Reading) -> dict[int, float]:
        """Return the SNR in a symbol that is on, over its channels, of each radio that has a burst.

        The heads of all packets are much alike, so it takes the payload to tell.
        """
        heads, payloads = self._by_radio(reading.ratios), self._by_radio(reading.payload_ratios)
        return {radio: snr for radio, snr in enumerate(heads) if 0 < snr < 2 * payloads[radio]}

    def solo_burst(self, reading: Reading, radio: int) -> Burst:
        """Return a burst that was read from one radio, in its own ticks."""
        own, snr_db = self._inputs[radio], self._snr_db
        before, after = [0.0] * own.rows.start, [0.0] * (self._count - own.rows.stop)
        padded = reading._replace(
            signal=[*before, *reading.signal, *after],
            noise=[*before, *reading.noise, *after],
            ratios=[*before, *reading.ratios, *after],
            clock_error=reading.clock_error - own.clock.segment.rate,
        )
        burst, self._snr_db = self.burst(padded, {radio: 0.0}), snr_db
        return burst

    def burst(self, reading: Reading, offsets: dict[int, Tick]) -> Burst:
        """Return a burst that has a header, with its metadata."""
        header, energies, count = reading.header, reading.energies, self._count
        assert header is not None
        assert energies is not None
        if len(self._with_payload) < len(self._inputs):
            self._note_progress(reading, offsets)
        to_mean = _mean_over_top(header) / self._gain
        to_snr = to_mean * _NOISE_KEPT * (1 - 1 / _QUIET_SYMBOLS)
        scales, radios = self._describe(offsets)
        signal, noise = sum(map(mul, scales, reading.signal)), sum(map(mul, scales, reading.noise))
        self._snr_db = each_db = [decibels(to_snr * ratio) for ratio in reading.ratios]
        if count > len(self._inputs):
            sums = zip(self._by_radio(reading.ratios), self._channels, strict=True)
            self._snr_db = [decibels(to_snr * total / channels) for total, channels in sums]
        first = next(iter(offsets), 0)
        clock = self._inputs[first].clock
        own_start = reading.start + (offsets[first] if offsets else clock.offset(reading.start))
        metadata: Metadata = {
            "snr_db": decibels(to_snr * sum(reading.ratios) / count),
            "signal_power": to_mean * signal / count,
            "noise_power": noise / _NOISE_KEPT / count,
            "antenna_snr_db": np.array(each_db, np.float32),
            # A symbol's first sample is a tick before its middle, less half a sample.
            "sample_offset": max(round((own_start - 1) * self._tick_samples + 0.5), 0),
            "clipping": self._clipped(reading, offsets) / count,
            "clock_error_ppm": 1e6 * (reading.clock_error + clock.segment.rate),
            **radios,
            "radio_snr_db": np.array(self._snr_db, np.float32),
            "source": header.source,
            "carrier_aided": reading.carrier_aided,
        }
        own = reading.antenna_energies
        own = None if own is None else self._scaled(own, offsets)
        more = own, self._gain, reading.symbols, self._phase_sums(reading, offsets)
        return Burst(energies, metadata, header, reading.payload, *more)

    def _phase_sums(self, reading: Reading, offsets: dict[int, Tick]) -> Array | None:
        """Only bursts 1, 2, 4, 8 and so on are measured, so that it takes no time."""
        self._bursts += 1
        if self._bursts.bit_count() > 1:
            return None
        total = np.zeros(2)
        for radio, offset in offsets.items():
            if (stream := self._inputs[radio].stream).has_carrier:
                ticks = round(reading.start + offset), round(reading.stop + offset)
                total += phase.phase_sums(stream.read(*ticks))
        return total

    def _note_progress(self, reading: Reading, offsets: dict[int, Tick]) -> None:
        assert reading.header is not None
        if len(self._inputs) == 1 and not self._with_header:
            self._inputs[0].track.lock.match(
                reading.start, 0, "it is the only radio, and has a burst"
            )
        reached = [(self._with_header, "header", "it was in a burst with a valid header")]
        if reading.payload is not None or reading.header.kind is not Kind.PACKET:
            reached.append((self._with_payload, "decoded", "it was in a burst that was read"))
        for radios, state, reason in reached:
            for radio in offsets.keys() - radios:
                radios.add(radio)
                self._inputs[radio].track.log.event("receiver", reading.start, state, reason)

    def _progress(self, radio: int) -> str:
        if radio in self._with_header:
            return "decoded" if radio in self._with_payload else "header but no payload"
        return _PROGRESS[self._inputs[radio].stream.best_tuning]

    def _clipped(self, reading: Reading, offsets: dict[int, Tick]) -> float:
        """Return the sum over the antennas of their shares of clipped samples."""
        total = 0.0
        for radio, each in enumerate(self._inputs):
            if each.stream.has_clipped:
                offset = offsets[radio] if radio in offsets else each.clock.offset(reading.start)
                share = each.stream.clipped(reading.start + offset, reading.stop + offset)
                total += each.stream.channels * share
        return total

    def _describe(self, offsets: dict[int, Tick]) -> tuple[list[float], Metadata]:
        """Return each antenna's scale, and the radios' metadata. On one clock few change."""
        state = self._aligner.revision, offsets
        if state != self._described[0]:
            columns = np.array(self._rows(offsets)).T
            single = columns.astype(np.float32, order="C")
            radios = {f"radio_{key}": row for key, row in zip(_KEYS, single, strict=True)}
            radios["radio_delay"] = columns[1].copy()  # It can outgrow single precision.
            self._described = state, self._scales(), radios
        return self._described[1:]

    def _scales(self) -> list[float]:
        return [each.stream.scale for each in self._inputs for _ in range(each.stream.channels)]

    def _by_radio(self, values: Sequence[float]) -> Sequence[float]:
        """Return the sum over each radio's antennas."""
        single = len(values) == len(self._inputs)
        return values if single else [sum(values[each.rows]) for each in self._inputs]

    def _rows(self, offsets: dict[int, Tick]) -> list[_Row]:
        """Delays and clock errors are those against the first radio that is locked."""
        first = next(iter(offsets), 0)
        origin, rate = offsets.get(first, 0), self._inputs[first].clock.segment.rate
        rows = []
        for radio, each in enumerate(self._inputs):
            last, locked, delay, ppm = each.stream.last, radio in offsets, math.nan, math.nan
            found = each.stream.tuning >= (Tuning.UNIDENTIFIED if locked else Tuning.PREAMBLE)
            carrier = last.carrier if last and found else math.nan
            if locked:
                delay = (offsets[radio] - origin) * self._tick_samples
                ppm = 1e6 * (each.clock.segment.rate - rate)
            rows.append((locked, delay, ppm, abs(carrier) - 0.25, carrier < 0, self._snr_db[radio]))
        return rows

    def _scaled(self, energies: Array, offsets: dict[int, Tick]) -> Array:
        """Return symbols x antennas in the inputs' units, and NaN where a radio was absent."""
        present = np.repeat(
            [radio in offsets for radio in range(len(self._inputs))], self._channels
        )
        absent = (energies == 0) & energies.any(axis=1, keepdims=True) | (~present & present.any())
        absent[len(energies) - np.argmax(energies[::-1].any(axis=1)) :] = True
        return np.where(absent, np.nan, energies * self._scales()).astype(np.float32)


def _mean_over_top(header: Header) -> float:
    """Return the payload's mean power over that of a symbol of the head that is on."""
    if header.part is not None:
        return (header.part.scale / SCALE_UNIT) ** 2
    return float(1 / header.format.powers.item(-1))
