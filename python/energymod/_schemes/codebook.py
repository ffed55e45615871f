# SPDX-License-Identifier: GPL-3.0-or-later
"""Words over several samples or subcarriers, with the noncoherent maximum-likelihood detector."""

import logging
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from .. import _channel, _checks, _constellation
from .._arrays import Array
from .._channel import Channel, Measured, Rayleigh
from .._channel.channel import GaussianModel
from .._dsp import soft
from .._dsp.words import WordDetector, Words
from .._theory import orthogonal
from .base import Scheme
from .link_view import LinkView


class Codebook(Scheme):
    """Byte symbol k sends row k. The detector knows how the fading varies over a word."""

    options = ("codebook",)

    @classmethod
    def prepare(cls, link: LinkView) -> Mapping[str, Any]:
        if link.codebook is None:
            raise ValueError(
                "The codebook receiver needs a codebook (--codebook): words × samples, or a name "
                "such as ppm:4."
            )
        if isinstance(link.design_channel.fading, Measured):
            _checks.antennas(link.antennas, _checks.MAX_CORRELATED_ANTENNAS)
        return {}

    @classmethod
    def exact(cls, link: LinkView) -> tuple[float, float] | None:
        channels = link.channel, link.design_channel
        if link.impairments or any(each != Channel(Rayleigh(), each.snr_db) for each in channels):
            return None
        if not (found := orthogonal.branches(_Setting.of(link).words().covariances)):
            return None
        fades, energy = found
        snr = energy / link.channel.noise_power
        ser = orthogonal.word_error_rate(link.levels, fades * link.antennas, snr)
        # Every wrong word is equally likely.
        wrong = np.mean((bits := _bits(link.levels))[:, None] != bits) / (1 - 1 / link.levels)
        return ser, ser * float(wrong)

    def detect(self, received: Array) -> Array:
        return self._detector.decide(received)

    def llrs(self, received: Array) -> Array:
        return soft.bit_ratios(-self._detector.costs(received), _bits(self.link.levels))

    @cached_property
    def _detector(self) -> WordDetector:
        return _detector(_Setting.of(self.link))


def _bits(words: int) -> Array:
    return _constellation.bits_of(np.arange(words), words)


@dataclass(frozen=True)
class _Setting:
    """All that the detector depends on. Each chunk of a sweep, and each group, asks for it anew."""

    codebook: bytes
    length: int
    channel: Channel
    antennas: int
    taps: tuple[float, ...]
    coherence: int
    doppler: float
    subcarriers: int | None
    band: Measured | None
    """A measured frequency response, which has its own covariance between subcarriers."""

    @staticmethod
    def of(link: LinkView) -> "_Setting":
        assert link.codebook is not None
        return _Setting(
            link.codebook.tobytes(),
            link.codebook.shape[1],
            link.design_channel,
            link.antennas,
            link.taps or (1.0,),
            link.coherence,
            link.doppler,
            link.subcarriers,
            link.fading if getattr(link.fading, "subcarriers", None) else None,
        )

    def words(self) -> Words:
        sent = np.frombuffer(self.codebook, complex).reshape(-1, self.length)
        # Only the first tap has a line of sight.
        first = int(np.flatnonzero(self.taps)[0])
        scatter = np.array(self.taps)
        scatter[first] *= (_channel.gaussian_powers(self.channel) or (0, 1))[1]
        if self.subcarriers is None:
            means = np.sqrt(self.taps[first]) * _delayed(sent, first)
            return Words(means, self._in_time(sent, scatter))
        if first:  # A late line of sight has another phase in each group of subcarriers.
            return Words(0 * sent, _outer(sent) * self._across_band(np.array(self.taps)))
        return Words(np.sqrt(self.taps[0]) * sent, _outer(sent) * self._across_band(scatter))

    def _in_time(self, sent: Array, scatter: Array) -> Array:
        from scipy.special import j0

        draws = np.arange(self.length) // self.coherence
        lags = np.subtract.outer(draws, draws)
        fading = j0(2 * np.pi * self.doppler * self.coherence * lags) if self.doppler else lags == 0
        own = sum(
            power * _outer(_delayed(sent, delay))
            for delay, power in enumerate(scatter[: self.length])
        )
        # The echoes of earlier words count as noise of their mean power.
        earlier = np.arange(self.length)[:, None] - np.arange(len(scatter))
        powers = np.mean(np.abs(sent) ** 2, axis=0)[earlier % self.length] * (earlier < 0)
        return own * fading + np.diag(powers @ scatter)

    def _across_band(self, scatter: Array) -> Array:
        """The covariance of the gains on one word's subcarriers."""
        assert self.subcarriers is not None
        groups = self.subcarriers // self.length
        if self.band is not None:
            used = self.band.h[:, : self.antennas, : groups * self.length]
            gains = np.moveaxis(used.reshape(-1, self.length, groups), 1, 0).reshape(
                self.length, -1
            )
            return gains @ gains.conj().T / np.mean(np.abs(gains) ** 2) / gains.shape[1]
        turns = (
            np.outer(np.arange(self.length) * groups, np.arange(len(scatter))) / self.subcarriers
        )
        factors = np.exp(-2j * np.pi * turns)
        return factors * scatter @ factors.conj().T

    def modes(self) -> GaussianModel:
        """The antennas' modes. Their variances leave out the Rician share, which `words` has."""
        channel = self.channel
        model = _channel.gaussian_model(channel, self.antennas)
        if not _channel.gaussian_powers(channel):
            return model
        correlation: Any = _channel.correlation_model(channel)
        unit = _channel.gaussian_model(
            Channel(Rayleigh(), 0, correlation=correlation), self.antennas
        )
        return GaussianModel(unit.variances, model.means, model.directions)


def _delayed(sent: Array, delay: int) -> Array:
    return np.pad(sent, ((0, 0), (delay, 0)))[:, : sent.shape[1]]


def _outer(words: Array) -> Array:
    return words[:, :, None] * words[:, None].conj()


@lru_cache(maxsize=2)
def _detector(setting: _Setting) -> WordDetector:
    words, modes = setting.words(), setting.modes()
    laws = np.hstack(
        [words.covariances.reshape(len(words.means), -1), words.means * modes.means.any()]
    )
    overlaps = (laws @ laws.conj().T).real
    sizes = np.add.outer(np.diag(overlaps), np.diag(overlaps))
    for first, second in np.argwhere(np.triu(sizes - 2 * overlaps <= 1e-12 * sizes, 1))[:1]:
        logging.getLogger("gnuradio.energymod").warning(
            f"Words {first} and {second} of the codebook look alike on this channel, so no "
            "noncoherent detector can tell them apart. Words must differ by more than a phase "
            "within one draw of the fading."
        )
    return WordDetector(words, modes, setting.channel.noise_power)
