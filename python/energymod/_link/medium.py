"""What lies between a link's ends."""

from typing import Any

import numpy as np

from .._arrays import Array
from .._channel import Measured
from .._channel.emulator import Emulator
from .._channel.impairments import Impairments
from .._channel.wideband import WidebandEmulator
from .plan import Plan


def channel_settings(plan: Plan) -> dict[str, Any]:
    """The link's fading in time, in samples, as the emulator and its block take it."""
    link = plan.link
    taps = None if isinstance(link.channel.fading, Measured) else link.taps
    return {"coherence": link.coherence * plan.stride, "doppler": link.doppler, "taps": taps}


def has_measured_band(plan: Plan) -> bool:
    fading = plan.link.channel.fading
    return isinstance(fading, Measured) and fading.subcarriers is not None


def in_time(plan: Plan, seed: int) -> "Emulator | MeasuredBand":
    """The medium for samples."""
    if has_measured_band(plan):
        return MeasuredBand(plan, seed)
    link, settings = plan.link, channel_settings(plan)
    return Emulator(link.channel, link.antennas, seed=seed, front_end=plan.front_end, **settings)


def by_subcarrier(plan: Plan, seed: int, spread: int) -> WidebandEmulator:
    """The medium for an OFDM link's values: the same fading as `in_time`, with no transforms."""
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


class MeasuredBand:
    """Filters whole OFDM symbols by a measured frequency response, which needs no prefix."""

    def __init__(self, plan: Plan, seed: int) -> None:
        link, self._length = plan.link, plan.stride
        self._draw_samples = link.coherence * plan.stride
        self._subcarriers = by_subcarrier(plan, seed, 1)
        self._radios = Impairments(plan.front_end, link.antennas, link.channel.noise_power, seed)

    def apply(self, position: int, samples: Array, out: Array) -> None:
        from scipy.fft import fft, ifft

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
