# SPDX-License-Identifier: GPL-3.0-or-later
"""The type by which a scheme knows its link."""

from typing import Any, Protocol

from .._arrays import Array
from .._channel import Channel
from .._constellation import Constellation


class LinkView(Protocol):
    """What the built-in schemes read of a link. At run time the object is the `Link` itself."""

    levels: int
    antennas: int
    users: int
    user_gains_db: tuple[float, ...] | None
    samples_per_symbol: int
    channel: Channel
    design_channel: Channel

    method: str | None
    uncertainty_db: float | None
    codebook: Array | None
    pilots: int
    pilot_spacing: int | None
    memory: float | None

    fading: Any
    k_db: float | None
    coherence: int
    doppler: float
    taps: tuple[float, ...] | None
    subcarriers: int | None
    phase_noise_deg: float
    frequency_spread: float
    adc_bits: int | None
    adc_headroom_db: float

    @property
    def constellation(self) -> Constellation | None: ...
    @property
    def impairments(self) -> frozenset[str]: ...
