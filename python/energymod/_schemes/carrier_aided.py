# SPDX-License-Identifier: GPL-3.0-or-later
"""Power levels, combined in phase by their own carrier."""

import logging
import math
from collections.abc import Mapping
from functools import cache
from typing import Any

import numpy as np

from .. import design
from .._arrays import Array
from .._channel import Measured
from .._constellation import Constellation
from .._dsp import amplitudes, carrier, soft
from .._dsp.segments import Segments
from .base import DESIGN_OPTIONS, Scheme, power_levels
from .dpsk import gain_correlation
from .link_view import LinkView

# Symbols that are decided together. Near its ends a window is one-sided, so it holds several.
_SEGMENT = 4096
# Even widths. In the shortest, one on-off symbol in 65,536 has no carrier around it.
_WINDOWS = 2 * np.rint(np.geomspace(8, 512, 25)).astype(int)
_MEASURED_WINDOW = 64  # Nothing says how long the phase of a measurement's snapshots holds.
# A longer window evens out the data, so it is worth this share of the SNR.
_TOLERATED_LOSS = 0.005
_BLOCKS_PER_WINDOW = 8  # A block's own symbols are no part of its carrier.
_SHORTEST_DRAW = 8  # Fewer symbols give no carrier. Only what outlasts such draws does.
# The array's gain holds for about so many Doppler periods, but fewer symbols than these hide it.
_GAIN_DOPPLER_PERIODS, _FEWEST_GAIN_SYMBOLS = 0.1, 24
_BATCH_VALUES = 2**18


class CarrierAided(Scheme):
    """Maximal-ratio combining with no pilots, and then the likeliest amplitude.

    Each antenna's carrier is its mean over `memory` symbols around the one that is decided, within
    one draw of block fading. The receiver knows the noise power, and estimates the gain.
    """

    options = (*DESIGN_OPTIONS, "memory")
    takes = "means"
    shortest_run = 4 * _SEGMENT

    def __init__(self, link: LinkView) -> None:
        super().__init__(link)
        self._amplitudes, self._soft = np.sqrt(power_levels(link).powers), False
        most = _BATCH_VALUES // (link.antennas + link.levels)
        self._segments = Segments(_SEGMENT, _draw_symbols(link), most)

    @classmethod
    def prepare(cls, link: LinkView) -> Mapping[str, Any]:
        lasting = isinstance(link.fading, Measured) or link.doppler or link.k_db is not None
        if not (lasting or _draw_symbols(link)):
            _warn_of_fast_fading()
        return {"method": "finite", "memory": float(_best_window(link))}

    @classmethod
    def design(cls, link: LinkView) -> Constellation:
        """After combining, the noise is the same at each level, which calls for equal steps."""
        if link.method == "finite":
            return design.ask(link.levels, link.design_channel)
        return super().design(link)

    def detect(self, received: Array) -> Array:
        return self._results(self._segments.push(received))

    def llrs(self, received: Array) -> Array:
        self._soft = True
        return self._results(self._segments.push(received))

    def flush(self) -> Array:
        return self._results(self._segments.flush())

    def _results(self, batches: list[tuple[Array, int]]) -> Array:
        labels, results = power_levels(self.link).labels, []
        for segments, repeated in batches:
            logs = self._likelihoods(segments).reshape(len(labels), -1)[:, repeated:]
            results.append(soft.bit_ratios(logs.T) if self._soft else labels[logs.argmax(axis=0)])
        return np.concatenate(results) if results else np.empty(0)

    def _likelihoods(self, segments: Array) -> Array:
        """Return levels x segments x blocks x time, for segments x symbols x antennas."""
        link, (count, length, antennas) = self.link, segments.shape
        window = min(link.memory or length, 2 * length)
        steady = min(_gain_window(link), 2 * length)
        longest = max(int(min(window, steady, length)) // _BLOCKS_PER_WINDOW, 1)
        size = next(each for each in range(longest, 0, -1) if length % each == 0)
        blocks = np.ascontiguousarray(segments.reshape(-1, size, antennas).transpose(2, 0, 1))
        means = carrier.block_means(blocks).reshape(antennas * count, -1)
        carriers = carrier.carriers(means, _reach(window, size)).reshape(antennas, -1)
        weights = np.full(antennas, link.samples_per_symbol / link.design_channel.noise_power)
        combined, ratios = carrier.combine(blocks, carriers, weights)
        values = (combined * np.sqrt(ratios)[:, None]).reshape(count, -1, size)
        return amplitudes.likelihoods(values, self._amplitudes, _reach(steady, size))


def _reach(window: float, size: int) -> int:
    return max(round(window / 2 / size), 1)


def _gain_window(link: LinkView) -> float:
    rate = link.doppler * link.samples_per_symbol
    return max(_GAIN_DOPPLER_PERIODS / rate, _FEWEST_GAIN_SYMBOLS) if rate else math.inf


def _draw_symbols(link: LinkView) -> int | None:
    """The length of a draw of block fading, if the carrier starts anew with each."""
    symbols = link.coherence // link.samples_per_symbol
    unbroken = link.doppler or link.k_db == math.inf or symbols < _SHORTEST_DRAW
    return None if unbroken else symbols


def _best_window(link: LinkView) -> int:
    """The window that keeps the most SNR: a short one is noisy, and a long one loses the phase."""
    unknown = isinstance(link.fading, Measured) and not _draw_symbols(link)
    windows = _WINDOWS[_WINDOWS <= _MEASURED_WINDOW] if unknown else _WINDOWS
    correlation = gain_correlation(link, np.arange(windows[-1]))
    steps = np.arange(link.levels)
    carrier_share = steps.mean() ** 2 / np.mean(steps**2)
    noise = link.design_channel.noise_power / link.samples_per_symbol / carrier_share

    def kept(width: int) -> float:
        """The squared correlation of the gain with its mean over a window."""
        pairs = 2 * correlation[:width] @ np.arange(width, 0, -1) - width
        shared = max(correlation[1 : width // 2 + 1].mean(), 0)
        return float(shared**2 / (pairs / width**2 + noise / width))

    shares = np.array([kept(width) for width in windows])
    return int(windows[shares >= (1 - _TOLERATED_LOSS) * shares.max()][-1])


@cache  # Once, though a sweep makes the link many times.
def _warn_of_fast_fading() -> None:
    logging.getLogger("gnuradio.energymod").warning(
        "The fading is drawn anew too often for a carrier to form, so carrier_aided has no phase "
        "reference. Give coherence (--coherence 256, say), doppler or a line of sight (k_db)."
    )
