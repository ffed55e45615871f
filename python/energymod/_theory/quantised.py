# SPDX-License-Identifier: GPL-3.0-or-later
"""The exact distribution of the detector's output behind a quantiser.

The phase of a gain matters to a quantiser. As in the emulator, a Rician line of sight lies on I,
a Nakagami phase is uniform, and a measured gain has the phase that it was measured with.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from .. import _channel, _checks
from .._arrays import Array
from .._channel import Channel, Measured, Nakagami
from .._channel.measured import spread_over
from . import NoExactRateError, lattice
from .quantiser import GaussRule, Quantiser

# The probabilities behind one tail, and those that are held in memory at once.
_MOST_PROBABILITIES, _BATCH = 2**21, 2**17
# A Gaussian's density this many deviations out is below the smallest float, or below rounding.
_UNDERFLOW, _NEGLIGIBLE = 38.0, 7.5
# The energy of so many samples is smooth enough for Gauss rules. These are tried in turn, until two
# agree on a tail's log this well. Their errors fall geometrically, so the later is far better.
_SMOOTH_SAMPLES, _NODES, _AGREEMENT = 12, (16, 22, 30, 42, 60, 84, 120, 170, 240), 1e-7


class QuantisedLaw:
    """The energy's law at any transmit power, for independent antennas or a measurement."""

    def __init__(
        self, channel: Channel, antennas: int, samples_per_symbol: int, quantiser: Quantiser
    ) -> None:
        self._channel, self.quantiser = channel, quantiser
        self._antennas = _channel.checked_antennas(channel, antennas, _checks.MAX_ANALYSIS_ANTENNAS)
        self._repeats = _checks.samples_per_symbol(samples_per_symbol)
        self.samples = self._antennas * self._repeats
        self._noise = math.sqrt(channel.noise_power / 2)
        known = _channel.gaussian_powers(channel) or isinstance(channel.fading, Nakagami | Measured)
        if channel.correlation is not None or not known:
            raise NoExactRateError(
                "Behind a quantiser, the error rate is exact for measured channels and for "
                "independent antennas in Rayleigh, Rician or Nakagami fading, not for "
                f"{channel!r}. Simulate this link."
            )

    def log_tails(self, powers: ArrayLike, energies: ArrayLike) -> tuple[Array, Array]:
        """ln P(energy ≤ x) and ln P(energy > x), broadcast over powers and energies x."""
        return self.log_sum_tails(powers, self.sums_up_to(energies))

    def sums_up_to(self, energies: ArrayLike) -> Array:
        """The greatest K whose energy is at most each of these."""
        return np.floor(self.quantiser.sum_at(energies, self.samples) + 1e-9)

    def log_sum_tails(
        self, powers: ArrayLike, sums: ArrayLike, echo_powers: ArrayLike = 0.0
    ) -> tuple[Array, Array]:
        """ln P(K ≤ k) and ln P(K > k). `echo_powers` add to the scatter of Gaussian fading."""
        arrays = np.broadcast_arrays(np.asarray(powers, float), echo_powers, sums)
        # A design's gradient asks for most tails several times over.
        distinct, which = np.unique(np.reshape(arrays, (3, -1)), axis=1, return_inverse=True)
        logs = np.full((2, distinct.shape[1]), np.nan)
        unsettled: Array = np.arange(distinct.shape[1])
        for quantiser in [*self._gauss_rules(), self.quantiser]:
            law = QuantisedLaw(self._channel, self._antennas, self._repeats, quantiser)
            before, logs[:, unsettled] = logs[:, unsettled], law._tails(*distinct[:, unsettled])
            agreed = np.isclose(logs[:, unsettled], before, 1e-12, _AGREEMENT).all(axis=0)
            if not (unsettled := unsettled[~agreed]).size:
                break
        below, above = logs[:, which.reshape(arrays[0].shape)]
        return below, above

    def _gauss_rules(self) -> list[Quantiser]:
        """Those that have a node in each half of the noise's deviation, and would save work."""
        quantiser = self.quantiser
        least, most = 2 * quantiser.full_scale / self._noise, quantiser.magnitudes / 4
        rules: list[Quantiser] = [
            GaussRule(quantiser.bits, quantiser.step, n) for n in _NODES if least <= n <= most
        ]
        return rules if len(rules) > 1 and self.samples >= _SMOOTH_SAMPLES else []

    def _tails(self, power: Array, echo: Array, k: Array) -> Array:
        from scipy.special import logsumexp

        fading = self._channel.fading
        if isinstance(fading, Measured):
            h = (spread_over(fading, 1) if fading.subcarriers else fading).h[:, : self._antennas]
            parts = np.hstack([h.real, h.imag]).astype(float).T
            self._require_size(parts.size)
            each = [self._measured(parts, *pair) for pair in zip(power, k, strict=True)]
            return (logsumexp(each, axis=-1) - math.log(len(h))).T
        if isinstance(fading, Nakagami):
            each = [self._nakagami(fading.m, *pair) for pair in zip(power, k, strict=True)]
            return np.hstack(each)
        return self._gaussian(power, echo, k)

    def size(self, power: float) -> int:
        """How many probabilities one tail at this power is computed from."""
        fading, inputs = self._channel.fading, 2
        if isinstance(fading, Measured):
            inputs *= fading.snapshots * (fading.subcarriers or 1) * self._antennas
        elif isinstance(fading, Nakagami):
            inputs *= int(self._radii(fading.m, power)[2].sum())
        elif self._repeats > 1:
            inputs *= self._gain_range(*self._axes(np.array([power]), np.zeros(1)))[2]
        return inputs * self.quantiser.magnitudes

    def _require_size(self, inputs: int) -> None:
        if (size := inputs * self.quantiser.magnitudes) > _MOST_PROBABILITIES:
            raise NoExactRateError(
                f"The exact rate of {self._channel!r} behind {self.quantiser.bits} bits would take "
                f"{size:,} probabilities for each tail, and the limit is {_MOST_PROBABILITIES:,}. "
                "Simulate this link."
            )

    def _in_batches(self, sums: Callable[[slice], lattice.Sum], inputs: int, k: Array) -> Array:
        step = max(_BATCH // (inputs * self.quantiser.values.size), 1)
        batches = (slice(start, start + step) for start in range(0, k.size, step))
        return np.hstack([lattice.log_tails(sums(batch), k[batch]) for batch in batches])

    def _sum(
        self, means: Array, deviations: Array | float, log_weights: Array, repeats: int, count: int
    ) -> lattice.Sum:
        logs = self.quantiser.log_probabilities(means, deviations)
        return lattice.Sum(self.quantiser.values, logs, log_weights, repeats, count)

    def _measured(self, parts: Array, power: float, k: float) -> Array:
        """The tails in each snapshot, where every I and Q is a group of its own."""

        def sums(rows: slice) -> lattice.Sum:
            means = math.sqrt(power) * parts[None, None, :, rows]
            return self._sum(means, self._noise, np.zeros((1, 1, 1)), self._repeats, 1)

        return self._in_batches(sums, len(parts), np.full(parts.shape[1], k))

    def _axes(self, powers: Array, echo_powers: Array) -> tuple[Array, Array]:
        """The means of the faded signal on I and on Q, and its deviation on either."""
        direct, scatter = _channel.gaussian_powers(self._channel) or (0, 1)
        means = np.outer([1, 0], np.sqrt(direct * powers))
        return means, np.sqrt((scatter * powers + echo_powers) / 2)

    def _gain_range(self, means: Array, deviations: Array) -> tuple[Array, Array, int]:
        """The range of normal scores of the signal that can matter to a tail, and its nodes."""
        # Beyond full scale, a stronger signal adds no energy and is only less likely.
        clipped = np.maximum(self.quantiser.full_scale + _NEGLIGIBLE * self._noise, means)
        reach = (clipped + _NEGLIGIBLE * deviations) / np.maximum(deviations, 1e-30)
        centres = means / np.maximum(deviations, 1e-30)
        low = np.maximum(-reach - centres, -_UNDERFLOW)
        high = np.clip(reach - centres, _NEGLIGIBLE, _UNDERFLOW)
        # The integrand is a mixture of Gaussians of this width, so the trapezoid rule is exact.
        width = 1 / np.sqrt(1 + self._repeats * (deviations / self._noise) ** 2)
        return low, high, math.ceil(np.max((high - low) / width)) + 1

    def _gaussian(self, powers: Array, echo_powers: Array, k: Array) -> Array:
        """I and Q are independent groups. A symbol's samples share a gain, which is integrated."""
        means, deviations = self._axes(powers, echo_powers)
        if self._repeats == 1:
            scores: Array
            scores, noise = np.zeros((1, 2, k.size)), np.hypot(deviations, self._noise)
        else:
            low, high, nodes = self._gain_range(means, deviations)
            self._require_size(2 * nodes)
            scores, noise = np.linspace(low, high, nodes), np.full(k.size, self._noise)
        log_weights, groups = -(scores**2) / 2, 2
        if not means.any():  # Q is then one more copy of I, and a signal's sign does not matter.
            half, groups = len(scores) // 2, 1
            log_weights[len(scores) - half :] += math.log(2)
            scores, log_weights = scores[half:], log_weights[half:]
        log_weights -= np.log(np.exp(log_weights).sum(axis=0))
        signals = (means + deviations * scores)[None, :, :groups]

        def sums(rows: slice) -> lattice.Sum:
            # A bit error rate asks for many tails of each input.
            inputs = powers[rows] + 1j * echo_powers[rows]
            _, first, which = np.unique(inputs, return_index=True, return_inverse=True)
            first += rows.start
            logs = self.quantiser.log_probabilities(signals[..., first], noise[first])[..., which]
            weights, copies = log_weights[:, :groups, rows], 2 * self._antennas // groups
            return lattice.Sum(self.quantiser.values, logs, weights, self._repeats, copies)

        return self._in_batches(sums, groups * len(scores), k)

    def _radii(self, m: float, power: float) -> tuple[Array, Array, Array]:
        """Nodes in |h| with their log weights, and how many phases each needs."""
        resolution = math.sqrt(power * self._repeats) / self._noise
        scale, deviation = 1.4 / math.sqrt(resolution**2 + 4 * m), 1 / math.sqrt(2 * m)
        clipped = 2 * (self.quantiser.full_scale + _NEGLIGIBLE * self._noise)
        top = min(
            math.hypot(max(clipped / math.sqrt(power + 1e-30), 1), 1) + _NEGLIGIBLE * deviation,
            1 + _UNDERFLOW * deviation,
        )
        # |h| = scale·ln(1 + exp(t)) is geometric where the density is singular, and even beyond.
        bottom = 1 - _UNDERFLOW * deviation
        t = np.arange(bottom / scale if bottom > 0 else -14 / m - 3, top / scale, 0.5)
        radii = scale * np.logaddexp(0, t)
        log_weights = (2 * m - 1) * np.log(radii) - m * (radii**2 - 1) - np.logaddexp(0, -t)
        phases = np.ceil(np.pi / 4 * resolution * radii).astype(int) + 1
        return radii, log_weights - np.logaddexp.reduce(log_weights), phases

    def _nakagami(self, m: float, power: float, k: float) -> Array:
        """One group, whose components are gains on a polar grid over an eighth of the plane."""
        radii, log_weights, phases = self._radii(m, power)
        self._require_size(2 * int(phases.sum()))
        angles = np.pi / 4 * np.concatenate([(np.arange(count) + 0.5) / count for count in phases])
        signals = math.sqrt(power) * radii.repeat(phases) * [np.cos(angles), np.sin(angles)]
        weights = (log_weights - np.log(phases)).repeat(phases)[:, None, None]
        sums = self._sum(
            signals[..., None, None], self._noise, weights, self._repeats, self._antennas
        )
        return lattice.log_tails(sums, np.array([k]))
