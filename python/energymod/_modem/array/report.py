"""Turns what the aligner and the burst reader measured into the units that users see."""

from __future__ import annotations

import math
from dataclasses import fields

import numpy as np

from .. import frame
from ..burst import Burst, Metadata, Reading, decibels
from ..combining import Floats
from .aligner import Aligner
from .filter import filter_gain
from .radio import RadioStatus
from .track import Track

# Interpolation smooths the noise a little. It is measured on about this many symbols of the head,
# so the mean of its inverse is too high by one part in so many.
_NOISE_KEPT, _QUIET_SYMBOLS = 0.985, 45
_FIELDS = [field.name for field in fields(RadioStatus)]


class Reporter:
    """Describes the radios of an aligner, and the bursts that are read from them."""

    def __init__(self, aligner: Aligner, samples_per_symbol: int) -> None:
        self._aligner, self._samples_per_symbol = aligner, samples_per_symbol
        self._gain = filter_gain(samples_per_symbol)
        self._channels = np.array([track.magnitudes.rows for track in aligner.tracks])
        self._firsts = np.cumsum(self._channels) - self._channels
        self._snr_db = [math.nan] * len(self._channels)

    def status(self, time: float, in_burst: bool = False) -> list[RadioStatus]:
        """Return each radio's state at a time. In a burst, a radio must be there to be locked."""
        origin, rate = self._origin(time, in_burst)
        states = []
        for track, snr_db in zip(self._aligner.tracks, self._snr_db, strict=True):
            locked = self._locked(track, time, in_burst)
            carrier = track.last.carrier if track.last and (track.certain or locked) else math.nan
            delay = (track.offset(time) - origin) * self._samples_per_symbol / 2
            swapped = carrier < 0
            states.append(
                RadioStatus(
                    locked,
                    delay if locked else math.nan,
                    1e6 * (track.segment.rate - rate) if locked else math.nan,
                    abs(carrier) - 0.25,
                    swapped,
                    snr_db,
                )
            )
        return states

    def burst(self, reading: Reading, payload: bytes | None) -> Burst:
        """Return a burst that has a header, with its metadata."""
        header, energies, levels = reading.header, reading.energies, reading.levels
        assert header is not None
        assert energies is not None
        assert levels is not None
        tracks, time = self._aligner.tracks, reading.start / 2
        scales = np.repeat([each.last.scale if each.last else 1 for each in tracks], self._channels)
        # Powers are per sample, at the mean of the levels.
        signal = levels[0] * scales / (self._gain * frame.constellation(header.levels).powers[-1])
        noise = levels[1] * scales / _NOISE_KEPT
        snr: Floats = np.divide(signal, noise, out=np.zeros_like(signal), where=noise > 0)
        snr *= 1 - 1 / _QUIET_SYMBOLS
        self._snr_db = list(
            map(float, decibels(np.add.reduceat(snr, self._firsts) / self._channels))
        )
        origin, rate = self._origin(time, in_burst=True)
        middle = (time + origin) * self._samples_per_symbol / 2
        clipped = [track.clipped(time, reading.stop / 2) for track in tracks]
        metadata: Metadata = {
            "snr_db": float(decibels(snr.sum() / len(snr))),
            "signal_power": float(signal.sum()) / len(snr),
            "noise_power": float(noise.sum()) / len(snr),
            "antenna_snr_db": decibels(snr).astype(np.float32),
            "sample_offset": max(round(middle - (self._samples_per_symbol - 1) / 2), 0),
            "clipping": float(self._channels @ clipped) / len(snr),
            "clock_error_ppm": 1e6 * (reading.clock_error + rate),
        }
        states = self.status(time, in_burst=True)
        for name in _FIELDS:
            values = [getattr(state, name) for state in states]
            metadata[f"radio_{name}"] = np.array(values, float if name == "delay" else np.float32)
        own = reading.antenna_energies
        if own is not None:
            present = np.repeat([state.locked for state in states], self._channels)
            absent = (own == 0) & own.any(axis=1, keepdims=True) | (~present & present.any())
            absent[len(own) - np.argmax(own[::-1].any(axis=1)) :] = True
            own = np.where(absent, np.nan, own * scales).astype(np.float32)
        return Burst(energies, metadata, header, own, self._gain, payload)

    def _locked(self, track: Track, time: float, in_burst: bool) -> bool:
        return self._aligner.locked(track) and (not in_burst or track.covers(time))

    def _origin(self, time: float, in_burst: bool) -> tuple[float, float]:
        """Return the offset and rate of the first radio that is locked."""
        tracks = self._aligner.tracks
        first = next((each for each in tracks if self._locked(each, time, in_burst)), tracks[0])
        return first.offset(time), first.segment.rate
