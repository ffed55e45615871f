# SPDX-License-Identifier: GPL-3.0-or-later
"""A block of baseband as the body of a node's message. docs/nodes.md defines the bytes."""

from __future__ import annotations

import math
import struct
from typing import Any

import numpy as np

from .._arrays import Array
from .._kernels.modem import IDLE_VARIANCE
from .._modem.downconverter import Baseband, Tuning
from .._modem.units import QUARTERS_PER_TICK

_HEADER_1, _HEADER_2 = struct.Struct("<QqIHHBfdf"), struct.Struct("<QqIHHBBfdfd")
_STEADY, _REPEATING = 1, 2
# A byte counts steps of 0.25 dB down from the largest magnitude. Zero stays zero.
_STEPS_PER_NEPER = 80 / math.log(10)
_MAGNITUDES = np.exp((np.arange(256) - 255) / _STEPS_PER_NEPER).astype(np.float32)
_MAGNITUDES[0] = 0
_PHASORS = np.exp(2j * np.pi * np.arange(256) / 256).astype(np.complex64)
_ENVELOPE_STEP = 0.25
_ENVELOPES = (_ENVELOPE_STEP * (np.array(divmod(np.arange(256), 16)).T - 8)).astype(np.float32)
# Version 1's envelope has another scale: these variances stand for these shares of signal.
_VARIANCES_1, _SHARES_1 = (0.09, 0.2, 0.33, 0.58, 0.82, 1.0), (0.0, 0.06, 0.16, 0.45, 0.77, 0.98)
_PART_TICKS = 256  # Well under the shortest burst.


def pack(block: Baseband) -> bytes:
    """Return version 2: five bytes a symbol for one channel, and four more for each further one."""
    header = _HEADER_2.pack(
        block.stream,
        block.start_tick,
        len(block.envelope),
        block.channels,
        block.samples_per_symbol,
        block.tuning,
        _STEADY * block.steady | _REPEATING * block.repeating,
        block.carrier,
        block.scale,
        min(block.clipped.mean(), 1) if block.clipped.size else 0,
        block.unix_time,
    )
    sizes = abs(block.values)
    largest = np.maximum(sizes.max(axis=1, keepdims=True), np.float32(1e-30))
    logarithms = np.log(np.maximum(sizes / largest, _MAGNITUDES[1]))
    magnitudes = (logarithms * np.float32(_STEPS_PER_NEPER) + np.float32(255.5)).astype(np.uint8)
    magnitudes *= sizes > 0
    phases = np.rint(np.angle(block.values) * np.float32(128 / np.pi)).astype(np.int16)
    halves = np.full(len(block.envelope) + len(block.envelope) % 2, 8, np.uint8)
    halves[: len(block.envelope)] = block.envelope / _ENVELOPE_STEP + 8.5
    parts = (
        largest.astype("<f4"),
        magnitudes,
        phases.astype(np.uint8),
        halves[::2] << 4 | halves[1::2],
    )
    return header + b"".join(part.tobytes() for part in parts)


def _unpack_2(data: bytes) -> Baseband:
    stream, start, ticks, channels, length, tuning, flags, *rest = _fields(_HEADER_2, data)
    carrier, scale, _, unix_time = rest
    largest, codes, envelope = _arrays(data[_HEADER_2.size :], channels, ticks)
    if tuning > max(Tuning) or math.isnan(carrier) or math.isinf(unix_time):
        raise ValueError("A block has a tuning, carrier or time out of range.")
    magnitudes, phases = codes.reshape(2, channels, ticks)
    values = _MAGNITUDES.take(magnitudes) * largest * _PHASORS.take(phases)
    described = scale, carrier, Tuning(tuning), bool(flags & _STEADY), _clipping(*rest[:3])
    extra = bool(flags & _REPEATING), unix_time
    return Baseband(stream, start, length, values, envelope, *described, *extra)


def _unpack_1(data: bytes) -> Baseband:
    stream, start, quarters, channels, length, certain, *rest = _fields(_HEADER_1, data)
    if quarters % QUARTERS_PER_TICK or start % QUARTERS_PER_TICK:
        raise ValueError(f"A block cannot have {quarters} magnitudes from number {start}.")
    ticks, (carrier, scale, _) = quarters // QUARTERS_PER_TICK, rest
    largest, codes, envelope = _arrays(data[_HEADER_1.size :], channels, ticks)
    values = _MAGNITUDES.take(codes).reshape(channels, quarters) * largest
    tuning = Tuning.PREAMBLE if certain else Tuning.SIGNAL
    tuning = Tuning.NO_SIGNAL if math.isnan(carrier) else tuning
    described = scale, carrier, tuning, False, _clipping(*rest)
    return Baseband(
        stream, start // QUARTERS_PER_TICK, length, values, _rescaled(envelope), *described
    )


READERS = {1: _unpack_1, 2: _unpack_2}


def _fields(header: struct.Struct, data: bytes) -> tuple[Any, ...]:
    if len(data) < header.size:
        raise ValueError(f"{len(data)} bytes are too few for a block.")
    return header.unpack_from(data)


def _arrays(data: bytes, channels: int, ticks: int) -> tuple[Array, Array, Array]:
    """Return each channel's largest magnitude, two bytes a tick and channel, and the envelope."""
    coded = 2 * channels * ticks
    if not coded or len(data) != 4 * channels + coded + (ticks + 1) // 2:
        raise ValueError(f"{len(data)} bytes cannot hold {ticks} ticks on {channels} channels.")
    largest = np.frombuffer(data, "<f4", channels)[:, None]
    if not (np.isfinite(largest).all() and 0 <= largest.min() <= largest.max() < 1e18):
        raise ValueError("A block has a magnitude out of range.")
    codes = np.frombuffer(data, np.uint8, offset=4 * channels)
    return largest, codes[:coded], _ENVELOPES.take(codes[coded:], axis=0).ravel()[:ticks]


def _clipping(carrier: float, scale: float, share: float) -> Array:
    if not (1e-200 < scale < 1e200 and 0 <= share <= 1 and not abs(carrier) > 1):
        raise ValueError("A block has a scale, carrier or clipping out of range.")
    return np.array([share] if share else [], np.float32)


def _rescaled(envelope: Array) -> Array:
    """Return version 1's envelope at the scale at which the aligner takes it."""
    starts = np.arange(0, len(envelope), _PART_TICKS)
    counts = np.diff(starts, append=len(envelope))
    variances = np.add.reduceat(envelope**2, starts) / counts + 1e-9
    wanted = 0.75 * IDLE_VARIANCE + np.interp(variances, _VARIANCES_1, _SHARES_1)
    scaled: Array = envelope * np.sqrt(np.minimum(wanted / variances, 1)).astype("f").repeat(counts)
    return scaled
