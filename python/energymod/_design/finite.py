# SPDX-License-Identifier: GPL-3.0-or-later
"""The least symbol error rate at a given antenna count, by direct minimisation."""

import math
from collections.abc import Sequence

import numpy as np

from .. import _channel, _checks
from .._arrays import Array
from .._channel import Channel, Fading, Rayleigh, Rician
from .._channel.front_end import DEFAULT_HEADROOM_DB
from .._constellation import Constellation
from .._theory.energy import EnergyLaw
from .._theory.likelihood import log_pair_errors
from .._theory.quantiser import Quantiser
from .._theory.remembering import remembered
from .asymptotic import exact
from .baselines import best_thresholds
from .descent import PairErrors, descend, rising, split_threshold
from .echoes import design_for_echoes, sequence_powers
from .quantised import QuantisedDesign

RECEIVERS = ("energy", "ml", "tracking", "sequence")
_EXTREME_FADINGS = Rayleigh(), Rician(math.inf)


@remembered
def finite(
    levels: int,
    channel: Channel,
    antennas: int,
    *,
    samples_per_symbol: int = 1,
    receiver: str = "energy",
    adc_bits: int | None = None,
    adc_headroom_db: float = DEFAULT_HEADROOM_DB,
    taps: Sequence[float] | str | None = None,
) -> Constellation:
    """Design the levels and thresholds of least symbol error rate for one array and receiver.

    The search starts from `exact` and descends to a local minimum. For the energy receiver with
    ideal converters and no echoes it minimises the exact rate, on correlated and measured channels
    too, so it is never worse than `exact`. With echoes, and behind a quantiser where the exact rate
    is slow or unknown, it minimises an approximation; `analysis.ser` or a simulation then gives
    the rate.

    Args:
        levels: The number of power levels, from 2 to 256.
        channel: The fading, SNR and correlation.
        antennas: The number of receive antennas.
        samples_per_symbol: The samples that the receiver averages for each symbol.
        receiver: What the levels are for: "energy" (fixed thresholds), "ml" (the
            maximum-likelihood detector), "tracking" (a receiver that knows the array's gain) or
            "sequence" (the Viterbi detector for echoes). The levels for "ml" and "tracking" do
            not allow for a quantiser or echoes. The thresholds are always the energy receiver's.
        adc_bits: The bits of a uniform mid-rise quantiser on I and on Q, or None for none.
        adc_headroom_db: How far its full scale lies above the rms of I at the mean received power.
        taps: The mean powers at delays of 0, 1, 2… samples, or "exponential:RMS_SAMPLES". A
            measured channel brings its own.

    Returns:
        A constellation whose lowest power is 0 and whose mean power is 1.

    Raises:
        ValueError: The echoes give the sequence receiver more than 4,096 states.

    >>> channel = Channel(Rayleigh(), snr_db=10)
    >>> f"{analysis.ser(finite(8, channel, antennas=100), channel, antennas=100):.3e}"
    '9.119e-03'
    """
    receiver = _checks.choice("receiver", receiver, RECEIVERS)
    antennas = _channel.checked_antennas(
        _channel.checked(channel), antennas, _checks.MAX_ANALYSIS_ANTENNAS
    )
    return _finite(
        _checks.levels(levels),
        channel,
        antennas,
        _checks.samples_per_symbol(samples_per_symbol),
        receiver,
        Quantiser.checked(channel, adc_bits, adc_headroom_db),
        _channel.channel_taps(channel, taps),
    )


def _finite(
    levels: int,
    channel: Channel,
    antennas: int,
    samples_per_symbol: int,
    receiver: str,
    quantiser: Quantiser | None,
    taps: tuple[float, ...] | None,
) -> Constellation:
    law, noise = EnergyLaw(channel, antennas, samples_per_symbol), channel.noise_power
    link = channel, antennas, samples_per_symbol
    starts = [exact(levels, channel), exact(levels, Channel(Rician(math.inf), channel.snr_db))]
    if quantiser and quantiser.bits == 1:  # Every symbol then has the same energy.
        quantiser = None
    if taps or quantiser:  # Echoes and rounding both act like more noise.
        starts += [exact(levels, Channel(Rayleigh(), snr_db)) for snr_db in (15, 5, -5)]
    if abs(law.mean_gain - 1) > 0.01:
        starts += [_at_gain(levels, fading, noise, law.mean_gain) for fading in _EXTREME_FADINGS]
    thresholds = None
    if receiver == "ml":
        powers = descend(_likelihood_errors(channel, law), starts)[0]
    elif receiver == "tracking":
        powers = descend(_known_gain_errors(channel, law), starts)[0]
    elif taps and receiver == "sequence":
        powers = sequence_powers(starts, *link, taps, quantiser)
    elif taps:
        powers, thresholds = design_for_echoes(starts, *link, taps, quantiser)
    elif quantiser:
        powers, thresholds = QuantisedDesign(*link, quantiser).levels_and_thresholds(starts)
    else:
        powers, splits = descend(
            _threshold_errors(law, np.ones(1), np.ones(1)), starts, law.mean_gain
        )
        thresholds = rising(split_threshold(law.mean(powers[:-1]), law.mean(powers[1:]), splits))
    if thresholds is None:
        thresholds = best_thresholds(powers, *link, quantiser, taps)
    method = "finite" if receiver == "energy" else f"finite for {receiver}"
    return Constellation(powers, thresholds, noise, method=method)


def _at_gain(levels: int, fading: Fading, noise_power: float, gain: float) -> Constellation:
    """The `exact` design for this fading at another mean gain than 1."""
    snr_db = np.clip(10 * math.log10(gain / noise_power), -_checks.MAX_SNR_DB, _checks.MAX_SNR_DB)
    unit = exact(levels, Channel(fading, float(snr_db)))
    thresholds = rising(noise_power + gain * (unit.thresholds - unit.noise_power))
    return Constellation(unit.powers, thresholds, noise_power)


def _likelihood_errors(channel: Channel, law: EnergyLaw) -> PairErrors:
    _channel.require_gaussian(channel)
    model = _channel.gaussian_model(channel, law.antennas)
    averaged = law.noise_power / law.samples_per_symbol
    return lambda low, high, _: log_pair_errors(model, averaged, low, high)


def _threshold_errors(law: EnergyLaw, gains: Array, weights: Array) -> PairErrors:
    """Errors of thresholds that follow a known gain, averaged over these gains."""
    from scipy.special import logsumexp

    def errors(low: Array, high: Array, splits: Array) -> Array:
        received = np.stack([low, high])[..., None] * gains
        means = law.mean(received)
        thresholds = split_threshold(means[0], means[1], splits[..., None])
        below, above = law.log_tails(received, thresholds)
        return logsumexp(np.stack([above[0], below[1]]), axis=-1, b=weights)

    return errors


def _known_gain_errors(channel: Channel, law: EnergyLaw) -> PairErrors:
    """Errors averaged over the array's gain, on nodes that reach far into the deep fades."""
    from scipy.special import gammaincinv

    edges = np.append(0, np.logspace(-7, 0, 15))
    quantiles = np.sqrt(edges[1:] * np.append(edges[1] / 4, edges[1:-1]))
    if (measured := _channel.measured_gains(channel, law.antennas)) is not None:
        gains = np.quantile(measured, quantiles)
    else:  # The gamma law with the gain's variance: exact for independent Rayleigh and Nakagami.
        shape = 1 / max(law.gain_variance, 1e-9)
        gains = gammaincinv(shape, quantiles) / shape
    steady = Channel(Rician(math.inf), channel.snr_db)
    return _threshold_errors(
        EnergyLaw(steady, law.antennas, law.samples_per_symbol), gains, np.diff(edges)
    )
