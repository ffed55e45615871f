"""What a radio's samples reduce to, and its bytes.

The bytes are a header, each channel's largest magnitude as a float32, a byte for each magnitude,
and four bits for each value of the envelope. Whoever sends them gives them a version.
"""

from __future__ import annotations

import math
import struct
from dataclasses import dataclass

import numpy as np

from ..._arrays import Array
from ..format.waveform import PHASES

_HEADER = struct.Struct("<QqIHHBfdf")
# A byte counts steps of 0.25 dB down from the largest magnitude. Zero stays zero.
_STEPS_PER_NEPER = 80 / math.log(10)
_MAGNITUDES = np.exp((np.arange(256) - 255) / _STEPS_PER_NEPER).astype(np.float32)
_MAGNITUDES[0] = 0
_ENVELOPE_STEP = 0.25
_ENVELOPES = ((np.array(divmod(np.arange(256), 16)).T - 8) * _ENVELOPE_STEP).astype(np.float32)


@dataclass(frozen=True)
class Baseband:
    """A stretch of one radio's signal, with no phase left in it.

    Attributes:
        stream: A random number that tells this run of the radio from any other.
        start: The place of the first magnitude in that run. A stretch that begins before the end
            of the last one replaces it from there on.
        samples_per_symbol: The link's.
        magnitudes: The channel filter's output, channels x time, at four a symbol.
        envelope: The modulation of all channels together, at two a symbol, to align radios by.
        scale: What turns a squared magnitude into the input's units of power.
        carrier: The carrier's frequency over the link's sample rate, or NaN if none was found.
        certain: Whether a preamble has been heard on that carrier.
        clipped: The share of clipped samples in each of some equal parts, or nothing if none were.
    """

    stream: int
    start: int
    samples_per_symbol: int
    magnitudes: Array
    envelope: Array
    scale: float
    carrier: float
    certain: bool
    clipped: Array

    @property
    def channels(self) -> int:
        """How many antennas it holds."""
        return len(self.magnitudes)

    @property
    def start_sample(self) -> int:
        """Where it begins, in samples at the link's rate."""
        return self.start * self.samples_per_symbol // PHASES

    @property
    def stop_sample(self) -> int:
        """Where it ends, in samples at the link's rate."""
        return (self.start + int(self.magnitudes.shape[1])) * self.samples_per_symbol // PHASES

    def to_bytes(self) -> bytes:
        """Return five bytes a symbol for one channel, and four more for each further one."""
        header = _HEADER.pack(
            self.stream,
            self.start,
            self.magnitudes.shape[1],
            self.channels,
            self.samples_per_symbol,
            self.certain,
            self.carrier,
            self.scale,
            min(self.clipped.mean(), 1) if self.clipped.size else 0,
        )
        largest = np.maximum(self.magnitudes.max(axis=1, keepdims=True), np.float32(1e-30))
        ratios = np.maximum(self.magnitudes / largest, _MAGNITUDES[1])
        codes = (np.log(ratios) * np.float32(_STEPS_PER_NEPER) + np.float32(255.5)).astype(np.uint8)
        codes *= self.magnitudes > 0
        halves = np.full(len(self.envelope) + len(self.envelope) % 2, 8, np.uint8)
        halves[: len(self.envelope)] = self.envelope / _ENVELOPE_STEP + 8.5
        parts = largest.astype("<f4"), codes, halves[::2] << 4 | halves[1::2]
        return header + b"".join(part.tobytes() for part in parts)

    @classmethod
    def from_bytes(cls, data: bytes) -> Baseband:
        """Read what `to_bytes` wrote, or raise ValueError."""
        if len(data) < _HEADER.size:
            raise ValueError(f"{len(data)} bytes are too few for a block of energies.")
        fields = _HEADER.unpack_from(data)
        stream, start, count, channels, samples_per_symbol, certain, carrier, scale, share = fields
        size = _HEADER.size + channels * (4 + count) + (count + 2) // 4
        if not (count and channels) or count % 2 or start % 2 or len(data) != size:
            raise ValueError(
                f"A block of {len(data)} bytes cannot hold the {count} energies on {channels} "
                f"channels, from number {start}, that it names."
            )
        largest = np.frombuffer(data, "<f4", channels, _HEADER.size)[:, None]
        valid = np.isfinite(largest).all() and 0 <= largest.min() <= largest.max() < 1e18
        if not (valid and 1e-200 < scale < 1e200 and 0 <= share <= 1 and not abs(carrier) > 1):
            raise ValueError("A block of energies has a scale, carrier or clipping out of range.")
        codes = np.frombuffer(data, np.uint8, offset=_HEADER.size + 4 * channels)
        magnitudes = _MAGNITUDES.take(codes[: channels * count]).reshape(channels, count) * largest
        envelope = _ENVELOPES.take(codes[channels * count :], axis=0).ravel()[: count // 2]
        clipped = np.array([share] if share else [], np.float32)
        known = bool(certain) and not math.isnan(carrier)
        return cls(
            stream, start, samples_per_symbol, magnitudes, envelope, scale, carrier, known, clipped
        )
