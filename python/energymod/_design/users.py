# SPDX-License-Identifier: GPL-3.0-or-later
"""Power levels for users who send at once, so that the received energy tells all their symbols.

Every combination of the users' levels must give another mean energy, so the users' levels are
designed together.
"""

import itertools
from collections.abc import Callable
from typing import Any

import numpy as np

from .. import _constellation, _notebook, _storage
from .._arrays import Array, frozen
from .._channel import Channel, path_gains
from .._constellation import Constellation
from .._roots import bisect
from .._theory.remembering import remembered
from .._theory.users import JointLaw
from .descent import rising

METHODS = ("exact", "finite", "min_distance")
# The log gaps between levels stay this near to their start, so that no two levels merge.
_REACH = 10.0


class JointConstellation(Constellation):
    """The mean received energies of every combination of the users' levels, and their thresholds.

    Attributes:
        user_powers: Each user's transmit powers, as users × levels. Their means sum to 1.
        user_symbols: The users' byte symbols for each of `powers`, as combinations × users.
    """

    def __init__(self, user_powers: Array, user_symbols: Array, joint: Constellation) -> None:
        vars(self).update(vars(joint))
        self.user_powers, self.user_symbols = frozen(user_powers), frozen(user_symbols, np.uint8)

    def __reduce__(self) -> tuple[Any, ...]:
        joint = _constellation.from_document(_constellation.to_document(self))
        return JointConstellation, (self.user_powers, self.user_symbols, joint)

    def save(self, path: _storage.PathLike) -> None:
        raise ValueError(
            f"{path} would hold these summed energies as one user's levels, and lose each user's. "
            "Keep user_powers and thresholds, or pickle the constellation."
        )

    def _repr_html_(self) -> str:
        rows = ([user, *(f"{p:.4g}" for p in each)] for user, each in enumerate(self.user_powers))
        table = _notebook.table([["user", *["power"] * self.user_powers.shape[1]], *rows])
        return table + _notebook.levels_picture(self.powers + self.noise_power, self.thresholds)

    def amplitudes(self, gains_db: tuple[float, ...] | None) -> Array:
        """What each user puts on the array, as combinations × users."""
        users, levels = self.user_powers.shape
        by_symbol = self.user_powers[:, np.argsort(_constellation.labels(levels))]
        return np.sqrt(by_symbol[range(users), self.user_symbols] * path_gains.powers(gains_db))


@remembered
def joint(
    method: str,
    levels: int,
    gains_db: tuple[float, ...],
    channel: Channel,
    antennas: int,
    samples_per_symbol: int,
) -> JointConstellation:
    """Design for one of METHODS.

    "min_distance" spaces the summed powers equally. From there, "exact" makes the worst pair of
    neighbours as distinct as can be, and "finite" minimises the sum of their errors.
    """
    from scipy.special import log_ndtr, logsumexp

    law = JointLaw(channel, antennas, samples_per_symbol)
    search = _JointDesign(law, levels, path_gains.powers(gains_db))
    gaps = search.equal_steps()
    if method != "min_distance":
        gaps = search.widest(gaps)
    if method == "finite":
        gaps = search.descend(lambda gaps: logsumexp(log_ndtr(-search.scores(gaps))), gaps)
    order = np.argsort(law.received(search.amplitudes(gaps)), kind="stable")
    amplitudes = search.amplitudes(gaps)[order]
    received = rising(law.received(amplitudes))
    midway = (received[:-1] + received[1:]) / 2 + law.noise_power
    thresholds = midway if method == "min_distance" else _equally_likely(law, amplitudes)
    return JointConstellation(
        search.powers(gaps),
        _constellation.labels(levels)[search.combinations[order]],
        Constellation(received, rising(thresholds), law.noise_power, method=method),
    )


class _JointDesign:
    """Its variables are the logs of the gaps between each user's levels, which start at 0."""

    def __init__(self, law: JointLaw, levels: int, gains: Array) -> None:
        self._law, self._levels, self._gains = law, levels, gains
        self.combinations = np.array([*itertools.product(range(levels), repeat=len(gains))])

    def equal_steps(self) -> Array:
        """Each user is a digit of the sum. The strongest path takes the digit that costs most."""
        digits = np.argsort(np.argsort(self._gains, kind="stable"))
        return np.log(float(self._levels) ** digits / self._gains).repeat(self._levels - 1)

    def powers(self, gaps: Array) -> Array:
        steps = np.exp(gaps).reshape(len(self._gains), -1)
        powers = np.pad(steps, ((0, 0), (1, 0))).cumsum(axis=1)
        return powers / powers.mean(axis=1).sum()

    def amplitudes(self, gaps: Array) -> Array:
        return np.sqrt(self.powers(gaps)[range(len(self._gains)), self.combinations] * self._gains)

    def scores(self, gaps: Array, order: Array | None = None) -> Array:
        """The standard deviations from each mean energy to the threshold above it.

        They are those of the energy's cube root, which is nearly normal (Wilson and Hilferty).
        """
        amplitudes = self.amplitudes(gaps)
        means = self._law.received(amplitudes) + self._law.noise_power
        order = np.argsort(means) if order is None else order
        roots = np.cbrt(means)[order]
        deviations = roots * (self._law.deviation(amplitudes) / means)[order] / 3
        return np.diff(roots) / (deviations[:-1] + deviations[1:])

    def widest(self, start: Array) -> Array:
        """Maximise the least score, with the combinations kept in their order."""
        from scipy.optimize import minimize

        # Without its line of sight, the sum of equal steps has no ties.
        order = np.argsort(np.square(self.amplitudes(start)).sum(axis=1))
        unit = np.abs(self.scores(start, order)).mean()
        result = minimize(
            lambda point: -point[-1],
            np.append(start, self.scores(start, order).min() / unit),
            method="SLSQP",
            bounds=[*zip(start - _REACH, start + _REACH, strict=True), (None, None)],
            constraints={
                "type": "ineq",
                "fun": lambda p: self.scores(p[:-1], order) / unit - p[-1],
            },
            options={"maxiter": 200, "ftol": 1e-10},
        )
        return max(start, result.x[:-1], key=lambda gaps: self.scores(gaps).min())

    def descend(self, objective: Callable[[Array], float], start: Array) -> Array:
        from scipy.optimize import minimize

        # A first step of L-BFGS-B is as long as the gradient, which grows with −ln SER.
        scale = max(-objective(start), 1.0)
        bounds = [*zip(start - _REACH, start + _REACH, strict=True)]
        return minimize(lambda x: objective(x) / scale, start, method="L-BFGS-B", bounds=bounds).x


def _equally_likely(law: JointLaw, amplitudes: Array) -> Array:
    """The energies at which each combination and the next are equally likely."""
    means = law.received(amplitudes) + law.noise_power

    def log_ratio(energies: Array) -> Array:
        above, below = (
            law.log_density(each, energies) for each in (amplitudes[1:], amplitudes[:-1])
        )
        return above - below

    return bisect(log_ratio, means[:-1], means[1:], 24)
