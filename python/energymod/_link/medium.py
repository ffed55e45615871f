# SPDX-License-Identifier: GPL-3.0-or-later
"""What lies between a link's ends."""

import math
from typing import Any

import numpy as np

from .._arrays import Array, aligned_empty
from .._channel import Measured, path_gains
from .._channel.emulator import Emulator
from .._channel.impairments import Impairments
from .._channel.superposition import Superposition
from .._channel.wideband import WidebandEmulator
from .._design.users import JointConstellation
from . import known_gains
from .plan import Plan
from .stages import SIDES, Stages

_PATH_IMPAIRMENTS = {"interference_db", "antenna_gains_db"}
# The gains that are made at once for a receiver that knows them.
_MOST_GAINS = 2**18


def channel_settings(plan: Plan) -> dict[str, Any]:
    """The link's fading in time, in samples, as the emulator and its block take it."""
    link = plan.link
    taps = None if isinstance(link.channel.fading, Measured) else link.taps
    return {"coherence": link.coherence * plan.stride, "doppler": link.doppler, "taps": taps}


def has_plain_path(plan: Plan) -> bool:
    """Whether there is one transmitter, at a path gain of 1 to every antenna."""
    return plan.link.users == 1 and not plan.narrowband.impairments & _PATH_IMPAIRMENTS


def needs_samples(plan: Plan) -> bool:
    """Whether an OFDM link has a part that `by_subcarrier` leaves out."""
    link = plan.link
    has_stages = link.tx_stage or link.rx_stage
    return bool(plan.front_end or has_stages or plan.knows_gains or not has_plain_path(plan))


def _emulator(plan: Plan, seed: int) -> "Emulator | MeasuredBand":
    if plan.has_measured_band:
        return MeasuredBand(plan, seed)
    link, settings = plan.link, channel_settings(plan)
    settings |= {"seed": seed, "front_end": plan.front_end, "draws_gains": plan.knows_gains}
    if has_plain_path(plan):
        return Emulator(link.channel, link.antennas, **settings)
    shares = np.full(link.users, 1 / link.users)
    if link.adc_bits and isinstance(link.constellation, JointConstellation):
        shares = link.constellation.user_powers.mean(axis=1)
    return Superposition(
        link.channel,
        link.antennas,
        user_gains=path_gains.powers(link.user_gains_db, link.users),
        user_shares=shares,
        interference=0 if link.interference_db is None else 10 ** (link.interference_db / 10),
        antenna_gains=path_gains.powers(link.antenna_gains_db) if link.antenna_gains_db else None,
        **settings,
    )


class Medium:
    """Takes samples through the user's stages, the channel and the front ends."""

    def __init__(self, plan: Plan, seed: int) -> None:
        self._plan, self._seed, self._emulator = plan, seed, _emulator(plan, seed)
        self._stages: list[Stages] = []

    @property
    def gives_energies(self) -> bool:
        """Whether `apply` takes an `out` of one float32 a sample, for the mean of |y|² over it."""
        return self._emulator.gives_energies and not self._plan.link.rx_stage

    def apply(self, position: int, samples: Array, out: Array) -> None:
        """Fill `out`, samples × `plan.columns`, with what reaches the receiver."""
        plan = self._plan
        if not plan.knows_gains:
            self.propagate(position, samples, out)
            return
        each = math.prod(known_gains.shape(plan, plan.stride))
        step = plan.stride * max(_MOST_GAINS // each, 1)
        for start in range(0, len(out), step):
            part = samples[start : start + step]
            received = np.empty((len(part), plan.link.antennas), np.complex64)
            gains = np.empty(known_gains.shape(plan, len(part)), np.complex64)
            self.propagate(position + start, part, received, gains)
            known_gains.beside(plan, position + start, received, gains, out[start : start + step])

    def propagate(
        self, position: int, samples: Array, out: Array, gains: Array | None = None
    ) -> None:
        """Fill `out`, samples × antennas, and `gains`, which has the shape `known_gains.shape`."""
        link = self._plan.link
        before, after = self._stages = self._stages or [
            Stages(link, side, self._seed, position) for side in SIDES
        ]
        by_path = None if gains is None else gains.reshape(*out.shape, link.users, -1)
        self._emulator.apply(position, before(samples), out, by_path)
        if after:
            out[...] = after(out)

    def restart(self, position: int) -> int:
        """Start a new stream, and return the first position from here at which it may."""
        self._stages = []
        return self._emulator.restart(position)

    def continue_from(self, previous: "Medium", position: int) -> None:
        """Take over the stream of a medium of the same kind, with no jump at `position`."""
        emulator: Any = previous._emulator
        self._emulator.continue_from(emulator, position)


def by_subcarrier(plan: Plan, seed: int, spread: int) -> WidebandEmulator:
    """The medium for an OFDM link's values: the same fading as `Medium`, with no transforms."""
    link = plan.link
    assert plan.ofdm is not None
    return WidebandEmulator(
        link.channel,
        link.antennas,
        subcarriers=plan.ofdm.subcarriers,
        spread=spread,
        coherence=link.coherence,
        doppler=link.doppler * plan.stride,
        seed=seed,
        taps=channel_settings(plan)["taps"],
    )


class WordsBySubcarrier:
    """As `by_subcarrier`, for whole OFDM symbols of words, whose subcarriers differ."""

    gives_energies = False

    def __init__(self, plan: Plan, seed: int) -> None:
        assert plan.ofdm is not None
        self._ofdm, self._subcarriers = plan.ofdm, by_subcarrier(plan, seed, 1)
        self._received: Array = np.empty((0, plan.link.antennas), np.complex64)

    def apply(self, position: int, words: Array, out: Array) -> None:
        """Fill `out`, words × (spread × antennas), for the words from number `position` on."""
        ofdm, antennas = self._ofdm, self._received.shape[1]
        sent = ofdm.placed(words)
        if len(self._received) < sent.size:
            self._received = aligned_empty((sent.size, antennas), np.complex64)
        received = self._received[: sent.size]
        self._subcarriers.apply(position // ofdm.groups * ofdm.subcarriers, sent.ravel(), received)
        by_word = ofdm.by_group(received.reshape(len(sent), -1, antennas))
        out.reshape(by_word.shape)[...] = by_word


class MeasuredBand:
    """Filters whole OFDM symbols by a measured frequency response, which needs no prefix."""

    gives_energies = False

    def __init__(self, plan: Plan, seed: int) -> None:
        link, self._length = plan.link, plan.stride
        self._measured = link.fading.h[:, : link.antennas]
        self._draw_samples = link.coherence * plan.stride
        self._subcarriers = by_subcarrier(plan, seed, 1)
        self._radios = Impairments(plan.front_end, link.antennas, link.channel.noise_power, seed)

    def apply(self, position: int, samples: Array, out: Array, gains: Array | None = None) -> None:
        """Row k of an OFDM symbol's `gains` has those of subcarrier k, without the front end."""
        from scipy.fft import fft, ifft

        if gains is not None:
            rows = np.arange(position, position + len(out))
            snapshots = rows // self._draw_samples % len(self._measured)
            gains[:, :, 0, 0] = self._measured[snapshots, :, rows % self._length]

        spectra = fft(samples.reshape(-1, self._length), norm="ortho")
        self._subcarriers.apply(position, np.ascontiguousarray(spectra).ravel(), out)
        received = out.reshape(-1, self._length, out.shape[1])
        received[:] = ifft(received, axis=1, norm="ortho")
        self._radios.apply(position, out)

    def restart(self, position: int) -> int:
        """The first position from here at which a snapshot starts."""
        return position + -position % self._draw_samples

    def continue_from(self, previous: "MeasuredBand", position: int) -> None:
        self._radios.continue_from(previous._radios, position)
