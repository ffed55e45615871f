# SPDX-License-Identifier: GPL-3.0-or-later
"""The mutual information between the level sent and the energy received."""

import numpy as np

from .. import _channel, _constellation
from .._arrays import Array
from .._channel import Channel
from .._channel.front_end import DEFAULT_HEADROOM_DB
from .._constellation import Constellation
from . import NoExactRateError
from .energy import EnergyLaw
from .errors import between, bin_probabilities, energy_grid
from .moments import EnergyMoments, Gamma
from .quantised import QuantisedLaw
from .quantiser import Quantiser


def mutual_information(
    constellation: Constellation,
    channel: Channel,
    antennas: int,
    *,
    samples_per_symbol: int = 1,
    hard: bool = False,
    adc_bits: int | None = None,
    adc_headroom_db: float = DEFAULT_HEADROOM_DB,
) -> float:
    """Return the bits a symbol that the mean energy carries about equally likely levels.

    This is the highest rate at which a code can be reliable over the energy receiver, if the
    symbols fade independently or are interleaved.

    Args:
        constellation: The transmit powers, all equally likely, and the receiver's thresholds.
        channel: The true fading, SNR and correlation. It need not be the one designed for.
        antennas: The number of receive antennas.
        samples_per_symbol: The samples that the receiver averages for each symbol. The gains
            hold still over them.
        hard: Whether the decoder sees only the decisions, and not the energies.
        adc_bits: The bits of a uniform mid-rise quantiser on I and on Q, or None for none.
        adc_headroom_db: How far its full scale lies above the rms of I at the mean received power.

    Raises:
        NoExactRateError: The channel has echoes, or has no exact law behind the quantiser.

    >>> channel = Channel(Rayleigh(), snr_db=10)
    >>> round(mutual_information(design.exact(4, channel), channel, antennas=8), 2)
    1.68
    """
    powers = _constellation.checked(constellation).powers
    quantiser = Quantiser.checked(channel, adc_bits, adc_headroom_db)
    require_flat(channel, "mutual_information")
    if quantiser:
        quantised = QuantisedLaw(channel, antennas, samples_per_symbol, quantiser)
        moments = EnergyMoments(channel, antennas, samples_per_symbol, None, quantiser)
        edges = constellation.thresholds if hard else _fine_edges(moments(powers[:, None]))
        sums = np.unique(quantised.sums_up_to(edges))
        return _information(between(*np.exp(quantised.log_sum_tails(powers[:, None], sums))))
    law = EnergyLaw(channel, antennas, samples_per_symbol)
    if hard:
        return _information(bin_probabilities(law, powers, constellation.thresholds))
    return binned_information(bin_probabilities(law, powers, energy_grid(law, powers)))


def require_flat(channel: Channel, function: str) -> None:
    if _channel.channel_taps(channel, None):
        raise NoExactRateError(
            f"{channel.fading!r} has echoes, and {function} is for flat fading. Choose one tap "
            "with pick, or add them up with sum_axis."
        )


def binned_information(fine: Array, shares: Array | None = None) -> float:
    """From each level's probabilities in fine bins. By default the levels have equal `shares`."""
    # Binning loses information as the square of the bins' width, which extrapolates away.
    coarse = np.add.reduceat(fine, np.arange(0, fine.shape[1], 2), axis=1)
    estimate = (4 * _information(fine, shares) - _information(coarse, shares)) / 3
    return float(np.clip(estimate, 0, np.log2(len(fine))))


def _fine_edges(laws: Gamma) -> Array:
    """Energies so close together that binning at them loses under 1e-4 of a bit."""
    scores = np.linspace(-8, 12, 800)[:, None]
    return np.ravel(laws.offset + laws.means + scores * np.sqrt(laws.variances))


def _information(transitions: Array, shares: Array | None = None) -> float:
    from scipy.special import entr

    output = np.average(transitions, axis=0, weights=shares)
    nats = entr(output).sum() - np.average(entr(transitions).sum(axis=1), weights=shares)
    return float(nats / np.log(2))
