"""The least exact symbol error rate at a given antenna count, by direct minimisation."""

import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np

from .. import _channel, _checks
from .._arrays import Array
from .._channel import Channel, Rician
from .._constellation import Constellation
from .._theory.energy import EnergyLaw
from .._theory.likelihood import log_pair_errors
from .asymptotic import exact
from .baselines import likelihood_thresholds, rising

PairErrors = Callable[[Array, Array, Array], Array]
"""(lower powers, upper powers, splits) ↦ ln P of confusing each pair, upward and downward.

A split places the pair's threshold: 0 at the lower mean energy and 1 at the upper, on a log scale.
"""

RECEIVERS = ("energy", "ml", "tracking")
_NUDGE = 1e-5


def finite(
    levels: int,
    channel: Channel,
    antennas: int,
    *,
    samples_per_symbol: int = 1,
    receiver: str = "energy",
) -> Constellation:
    """The levels and thresholds of least SER for this array, correlated or measured.

    The search starts from `exact` and only descends, to a local minimum, so it is never worse.

    `receiver` says what the levels are for: "energy" (fixed thresholds), "ml" (the
    maximum-likelihood detector) or "tracking" (a receiver that knows the array's gain, so that
    noise alone spreads the energy). The thresholds are always the energy receiver's best.

    >>> channel = Channel(Rayleigh(), snr_db=10)
    >>> f"{analysis.ser(finite(8, channel, antennas=100), channel, antennas=100):.3e}"
    '9.119e-03'
    """
    receiver = _checks.choice("receiver", receiver, RECEIVERS)
    antennas = _channel.checked_antennas(
        _channel.checked(channel), antennas, _checks.MAX_ANALYSIS_ANTENNAS
    )
    length = _checks.samples_per_symbol(samples_per_symbol)
    return _finite(_checks.levels(levels), channel, antennas, length, receiver)


@lru_cache(maxsize=4)  # GRC asks again on every edit of a flowgraph.
def _finite(
    levels: int, channel: Channel, antennas: int, samples_per_symbol: int, receiver: str
) -> Constellation:
    law = EnergyLaw(channel, antennas, samples_per_symbol)
    noise = channel.noise_power
    starts = [exact(levels, channel), exact(levels, Channel(Rician(math.inf), channel.snr_db))]
    if receiver == "ml":
        _channel.require_gaussian(channel)
        model = _channel.gaussian_model(channel, law.antennas)
        averaged = noise / law.samples_per_symbol
        errors: PairErrors = lambda low, high, _: log_pair_errors(model, averaged, low, high)  # noqa: E731
    elif receiver == "tracking":
        errors = _known_gain_errors(channel, law)
    else:
        errors = _threshold_errors(law, np.ones(1), np.ones(1))
    powers, splits = _descend(errors, starts)
    if receiver == "energy":
        thresholds = rising(_threshold(powers[:-1] + noise, powers[1:] + noise, splits))
    else:
        thresholds = likelihood_thresholds(law, powers)
    method = "finite" if receiver == "energy" else f"finite for {receiver}"
    return Constellation(powers, thresholds, noise, method=method)


def _threshold(lower_mean: Array, upper_mean: Array, splits: Array) -> Array:
    return lower_mean * (upper_mean / lower_mean) ** splits


def _threshold_errors(law: EnergyLaw, gains: Array, weights: Array) -> PairErrors:
    """Errors of thresholds that follow a known gain, averaged over these gains."""
    from scipy.special import logsumexp

    def errors(low: Array, high: Array, splits: Array) -> Array:
        received = np.stack([low, high])[..., None] * gains
        means = received + law.noise_power
        thresholds = _threshold(means[0], means[1], splits[..., None])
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


def _descend(errors: PairErrors, starts: list[Constellation]) -> tuple[Array, Array]:
    """Minimise the summed errors over the log gaps between powers, and the splits."""
    from scipy.optimize import minimize
    from scipy.special import logsumexp

    levels = starts[0].levels

    def unpack(point: Array) -> tuple[Array, Array]:
        powers = np.append(0, np.cumsum(np.exp(point[: levels - 1])))
        return powers / powers.mean(), point[levels - 1 :]

    def objective(point: Array) -> tuple[float, Array]:
        powers, splits = unpack(point)
        gaps = np.diff(powers)
        # Each pair's error depends on three numbers, so six nudges give the whole gradient.
        steps = _NUDGE * np.stack([np.minimum(powers[:-1], gaps), gaps, np.ones_like(gaps)])
        nudges = np.vstack([np.zeros(3), np.eye(3), -np.eye(3)]).T[:, :, None] * steps[:, None]
        logs = logsumexp(
            errors(*(np.stack([powers[:-1], powers[1:], splits])[:, None] + nudges)), axis=0
        )
        total = logsumexp(logs[0])
        slopes = np.exp(logs[0] - total) * (logs[1:4] - logs[4:]) / np.maximum(2 * steps, 1e-300)
        by_power = np.append(slopes[0], 0) + np.append(0, slopes[1])
        by_power -= by_power @ powers / levels  # Raising one power scales all down.
        by_gap = gaps * np.cumsum(by_power[::-1])[::-1][1:]
        return float(total), np.append(by_gap, slopes[2])

    def pack(start: Constellation) -> Array:
        means = np.log(start.powers + start.noise_power)
        splits = (np.log(start.thresholds) - means[:-1]) / np.diff(means)
        return np.append(np.log(np.diff(start.powers)), splits)

    value, point = min(((objective(pack(s))[0], pack(s)) for s in starts), key=lambda pair: pair[0])
    # A first step of L-BFGS-B is as long as the gradient, which grows with −ln SER.
    scale = max(-value, 1.0)

    def scaled(point: Array) -> tuple[float, Array]:
        total, gradient = objective(point)
        return total / scale, gradient / scale

    reach = np.repeat([12.0, 5.0], levels - 1)
    result = minimize(
        scaled,
        point,
        jac=True,
        method="L-BFGS-B",
        bounds=list(zip(point - reach, point + reach, strict=True)),
        options={"maxfun": 150, "ftol": 1e-9, "gtol": 1e-7, "maxcor": 20},
    )
    return unpack(result.x if result.fun * scale <= value else point)
