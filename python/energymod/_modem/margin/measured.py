# SPDX-License-Identifier: GPL-3.0-or-later
"""A run's channel, from a few of its packets. Until the run ends they are only kept."""

from __future__ import annotations

import math
from collections import Counter
from typing import NamedTuple

import numpy as np

from ... import _constellation
from ..._arrays import Array
from ..format import frame
from ..format.head import head_bits
from ..format.header import Header, Kind
from ..receiver import Burst
from ..receiver.phase import phase_step
from .laws import SLOW_SYMBOLS, HeardChannel

_MOST_BURSTS = 32
# The weakest tenth of the packets lies so many deviations below the mean.
_OUTAGE_DEVIATIONS = 1.3
_NOISE_VARIANCE = 1 / 45  # Of an antenna's SNR in one burst, relative to its square.


class Measurement(NamedTuple):
    """A packet's header, the channel, and the top level's SNR in a symbol of the weaker packets."""

    header: Header
    channel: HeardChannel
    snr_db: float


class BurstSample:
    """Keeps packets that are spread evenly over a run of any length, failed ones too."""

    def __init__(self) -> None:
        self._bursts: list[Burst] = []
        self._count, self._stride, self._phase_sums = 0, 1, np.zeros(2)

    def add(self, burst: Burst) -> None:
        header = burst.header
        if header is None or header.kind is not Kind.PACKET or header.format.problem:
            return
        if burst.phase_sums is not None:
            self._phase_sums += burst.phase_sums
        if self._count % self._stride == 0:
            self._bursts.append(burst)
            if len(self._bursts) > _MOST_BURSTS:
                self._bursts, self._stride = self._bursts[::2], 2 * self._stride
        self._count += 1

    def measure(self) -> Measurement | None:
        """Describe the link of the sender and format that were heard most, if any was."""
        headed = [(each.header, each) for each in self._bursts if each.header]
        kinds = Counter((header.source, header.format) for header, _ in headed)
        if not kinds:
            return None
        kind = kinds.most_common(1)[0][0]
        headed = [each for each in headed if (each[0].source, each[0].format) == kind]
        header = max((each[0] for each in headed), key=lambda each: each.length)
        # The first packets may have come before every radio was lined up.
        locked = [each.metadata["radio_locked"].sum() for _, each in headed]
        usual = np.quantile(locked, 0.5, method="higher")
        bursts = [each for (_, each), count in zip(headed, locked, strict=True) if count >= usual]
        each_db = np.array([each.metadata["antenna_snr_db"] for each in bursts], float)
        ratios = 10 ** (each_db / 10) * bursts[0].filter_gain * header.format.powers[-1]
        snrs = ratios.mean(axis=0)
        if not 0 < snrs.sum() < math.inf:
            return None
        # Weak energies count as their squares, and carriers as they are.
        antennas = snrs.sum() ** 2 / (snrs @ snrs) * (1 + _NOISE_VARIANCE / len(bursts))
        antennas = min(antennas, np.count_nonzero(snrs))
        snr = snrs.sum() / antennas
        noise = (1 + 2 * snr) / (antennas * snr**2)
        strengths, counts, *sums = np.array([_top_level(each) for each in bursts]).T
        squares, slow_squares, parts = (each.sum() / max(counts.sum(), 1) for each in sums)
        fading = max(squares - noise, 0), max(slow_squares - noise * parts, 0)
        spread = np.var(np.log(strengths)) - 2 * noise * np.mean(1 / np.maximum(counts, 150))
        outage = _OUTAGE_DEVIATIONS * math.sqrt(max(spread, 0))
        channel = HeardChannel(antennas, *fading, phase_step(self._phase_sums), max(int(usual), 1))
        return Measurement(header, channel, 10 * math.log10(snr * math.exp(-outage)))


class _TopLevel(NamedTuple):
    """A burst's known symbols of the top level: their power, and how their energies vary.

    Attributes:
        squares: The sum of their squared deviations, over the squared power.
        slow_squares: The same, with each replaced by the mean of its part of the burst.
    """

    power: float
    symbols: int = 0
    squares: float = 0.0
    slow_squares: float = 0.0
    parts: int = 0


def _top_level(burst: Burst) -> _TopLevel:
    power = max(burst.metadata["signal_power"], 1e-300)
    if burst.metadata["carrier_aided"]:  # Its energies are no longer the antennas'.
        return _TopLevel(power)
    assert burst.header is not None
    bits, amplitudes = head_bits(burst.header), _known_amplitudes(burst.header, burst.payload)
    energies = burst.energies[: len(amplitudes)].astype(float)
    top = 1 + np.flatnonzero(amplitudes[1:-1] == 1)
    off, head = (energies[: len(bits)][bits == bit].mean() for bit in (0, 1))
    if not (span := energies[top].mean() - off) > 0 < head - off:
        return _TopLevel(power)
    # What the neighbours add is no fading.
    terms = np.column_stack([np.ones(len(top)), amplitudes[top - 1], amplitudes[top + 1]])
    rest = energies[top] - terms @ np.linalg.lstsq(terms, energies[top], rcond=None)[0]
    rest /= span
    sums, counts = np.bincount(top // SLOW_SYMBOLS, rest), np.bincount(top // SLOW_SYMBOLS)
    slow = sums**2 @ (1 / np.maximum(counts, 1))
    return _TopLevel(power * span / (head - off), len(top), rest @ rest, slow, len(counts) - 1)


def _known_amplitudes(header: Header, payload: bytes | None) -> Array:
    """Return those of the head, and of the payload if it decoded. The top level's is 1."""
    if payload is None:
        return head_bits(header).astype(float)
    powers, labels = header.format.powers, frame.build(header, payload)
    levels = np.argsort(_constellation.labels(len(powers)))[labels[: frame.frame_symbols(header)]]
    amplitudes: Array = np.sqrt(powers / powers[-1])[levels]
    return amplitudes
