# SPDX-License-Identifier: GPL-3.0-or-later
"""The energy receiver for several users: one threshold decision gives every user's symbol."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from .. import _channel, _constellation
from .._arrays import Array
from .._design.users import JointConstellation
from .._dsp import energies, soft
from .._dsp.faults import require_energies
from .._theory.users import JointLaw, confusions
from .base import DESIGN_OPTIONS, Scheme
from .energy import PHASE_IMPAIRMENTS
from .link_view import LinkView


class JointEnergy(Scheme):
    options = (*DESIGN_OPTIONS, "users")
    takes = "energies"

    def __init__(self, link: LinkView) -> None:
        super().__init__(link)
        self._joint = _joint(link)
        self._slice = energies.slicer(self._joint)
        self._symbols = self._joint.user_symbols[np.argsort(self._joint.labels)]

    @classmethod
    def exact(cls, link: LinkView) -> tuple[float, float] | None:
        if link.impairments - PHASE_IMPAIRMENTS or not _channel.gaussian_powers(link.channel):
            return None
        joint, law = _joint(link), JointLaw(link.channel, link.antennas, link.samples_per_symbol)
        errors = confusions(law, joint.amplitudes(link.user_gains_db), joint.thresholds)
        np.fill_diagonal(errors, 0)
        bits = _bits(link)
        wrong_bits = np.mean(bits[:, None] != bits, axis=2)
        return float(errors.sum() / len(bits)), float(np.sum(errors * wrong_bits) / len(bits))

    def detect(self, received: Array) -> Array:
        return self._symbols.take(self._slice(received), axis=0)

    def llrs(self, received: Array) -> Array:
        require_energies(received)
        return self._demap(received)

    @cached_property
    def _demap(self) -> Callable[[Array], Array]:
        """By gamma laws of the right mean and variance, which are exact in Rayleigh fading."""
        from scipy.special import gammaln

        link = self.link
        law = JointLaw(link.design_channel, link.antennas, link.samples_per_symbol)
        amplitudes, bits = self._joint.amplitudes(link.user_gains_db), _bits(link)
        means = law.received(amplitudes) + law.noise_power
        shapes = (means / law.deviation(amplitudes)) ** 2

        def demap(energies: Array) -> Array:
            x = np.maximum(energies[:, None], 1e-30) * (shapes / means)
            return soft.bit_ratios(shapes * np.log(x) - x - gammaln(shapes), bits)

        return demap


def _joint(link: LinkView) -> JointConstellation:
    assert isinstance(link.constellation, JointConstellation)
    return link.constellation


def _bits(link: LinkView) -> Array:
    """The bits of each combination, user by user."""
    return _constellation.bits_of(_joint(link).user_symbols, link.levels)
