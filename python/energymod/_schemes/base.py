# SPDX-License-Identifier: GPL-3.0-or-later
"""What a scheme is. The built-in ones use nothing that a user's subclass cannot."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from .. import _constellation, design
from .._arrays import Array
from .._channel import Measured
from .._constellation import Constellation
from .._design import users
from .._dsp.modulator import Modulator, by_symbol
from .._dsp.pilots import PilotLayout
from .link_view import LinkView

DESIGN_OPTIONS = ("method", "uncertainty_db", "constellation")
PILOT_OPTIONS = ("pilots", "pilot_spacing")
INPUTS = ("samples", "means", "energies", "samples_and_gains")


class Scheme:
    """A modulator and its receiver. Subclass it, and give the class as a link's `receiver`.

    Only `detect` must be defined; by default the transmitter sends the link's power levels. Each
    stream gets instances of its own, so they may keep state. They see the stream from its first
    symbol, in chunks of any length, and their results must not depend on those lengths. With OFDM,
    each group of subcarriers is such a stream, and `link.antennas` counts antennas × spread; but
    the subcarriers of a codebook's word come as rows, as its samples would.

    What a scheme sends must have a mean power of 1, pilots included, or it is refused. A subclass
    that changes a scheme's modulator or receiver does not inherit its `exact`, and one that changes
    `detect` does not inherit its `llrs`.

    Args:
        link: The link that this instance serves. It is kept as `self.link`.

    Attributes:
        options: The link parameters that only some schemes use, and this one does. They are
            "method", "uncertainty_db" and "constellation" by default, and may include "pilots",
            "pilot_spacing", "memory", "codebook" and "users". With several users, symbols and
            values have a last axis for them, and the ratios of their bits lie side by side.
        takes: What `detect` and `llrs` are given, always in whole symbols and with the pilots:
            "samples" (samples × antennas), "means" (each antenna's mean over a symbol, symbols ×
            antennas, read-only), "energies" (the mean of |y|² over each symbol and all antennas) or
            "samples_and_gains" (samples × 2 × antennas: each sample, then its true gains).
        shortest_run: The fewest symbols that a sweep may run on one instance. Raise it for a
            receiver that takes a while to settle.

    >>> class Bpsk(Scheme):
    ...     options, takes = (), "means"
    ...     def points(self):
    ...         return [-1, 1]
    ...     def detect(self, means):
    ...         return means.sum(axis=1).real > 0
    >>> Link(receiver=Bpsk, levels=2, antennas=8, k_db=10).simulate(1000, seed=1).ser
    0.0
    """

    options: ClassVar[tuple[str, ...]] = DESIGN_OPTIONS
    takes: ClassVar[str] = "samples"
    shortest_run: ClassVar[int] = 1

    def __init__(self, link: LinkView) -> None:
        self.link = link

    @classmethod
    def prepare(cls, link: LinkView) -> Mapping[str, Any]:
        """Raise ValueError if the scheme cannot serve a link, and return defaults for its options.

        Unless they are returned here, the method is "exact", and one pilot opens each stretch of
        `coherence` samples.

        Args:
            link: The link as the user gave it. Options that were left out are still None.
        """
        return {}

    @classmethod
    def design(cls, link: LinkView) -> Constellation:
        """Return the power levels that `link.method` gives for `link.design_channel`.

        Args:
            link: The link that the scheme is to serve.
        """
        levels, channel = link.levels, link.design_channel
        if link.users > 1:
            sizes = link.antennas, link.samples_per_symbol
            gains_db = link.user_gains_db or (0.0,) * link.users
            return users.joint(str(link.method), levels, gains_db, channel, *sizes)
        if link.method == "robust":
            return design.robust(levels, channel, uncertainty_db=link.uncertainty_db)
        if link.method not in ("finite", "ask"):
            return getattr(design, str(link.method))(levels, channel)
        array = theory_arguments(link, echoes=link.method == "finite")
        return getattr(design, link.method)(levels, channel, link.antennas, **array)

    @classmethod
    def exact(cls, link: LinkView) -> tuple[float, float] | None:
        """Return the exact SER and BER, or None where there is no theory.

        Args:
            link: The link. Check its `impairments` for any that your theory leaves out.
        """
        return None

    def points(self) -> ArrayLike:
        """Return the complex value that each byte symbol sends, with a mean power of 1.

        With several users, return users × levels, whose mean powers sum to 1.
        """
        if self.link.constellation is None:
            raise TypeError("A scheme that has no design must define `points` or `modulate`")
        powers = getattr(self.link.constellation, "user_powers", self.link.constellation.powers)
        return by_symbol(np.sqrt(powers).T).T

    def pilot_points(self) -> ArrayLike:
        """Return the `link.pilots` values that open each pilot period. By default all are 1.

        With several users, return users × pilots. By default they share that power.
        """
        link = self.link
        return np.full((*user_axis(link), link.pilots), link.users**-0.5)

    def modulate(self, symbols: Array) -> ArrayLike:
        """Return what to send for the stream's next symbols, with the pilots that come before them.

        That is one complex value a symbol, which is held, or `samples_per_symbol` of them, flat or
        as rows. By default the values are the words of the link's codebook, or else those of
        `points` and `pilot_points`. With a codebook and OFDM, return a value for each subcarrier.

        Args:
            symbols: One or more bytes, each below `link.levels`.
        """
        if self.link.codebook is not None:
            return self.link.codebook.astype(np.complex64).take(symbols, axis=0)
        columns = zip(self.__modulators, symbols.reshape(-1, self.link.users).T, strict=True)
        values = [modulator.modulate(self.__modulated, own) for modulator, own in columns]
        self.__modulated += len(symbols)
        return np.stack(values, axis=1) if self.link.users > 1 else values[0]

    def detect(self, received: Array) -> ArrayLike:
        """Return one byte symbol for each data symbol in the stream's next stretch.

        Pilots yield no symbol. Decisions may lag behind the input, if `flush` returns the rest.

        Args:
            received: Whole symbols, in the form that `takes` names. Copy any means that you keep.
        """
        raise NotImplementedError("it defines no detect method")

    def llrs(self, received: Array) -> ArrayLike:
        """Return ln P(1)/P(0) for each bit, as symbols × bits, the most significant bit first.

        It is optional. An instance is used through either `detect` or `llrs`, never both.

        Args:
            received: As for `detect`.
        """
        raise NotImplementedError("it gives no log-likelihood ratios")

    def flush(self) -> ArrayLike:
        """Return what `detect` or `llrs` has held back, at the end of the stream."""
        return ()

    __modulated = 0

    @cached_property
    def __modulators(self) -> list[Modulator]:
        link, points, pilots = self.link, np.asarray(self.points()), np.asarray(self.pilot_points())
        for name, values, count in (
            ("points", points, link.levels),
            ("pilot_points", pilots, link.pilots),
        ):
            if values.shape != (due := (*user_axis(link), count)):
                size = " × ".join(map(str, due))
                raise ValueError(f"{name} must return {size} values, not the shape {values.shape}.")
        return [
            Modulator(own[_constellation.labels(link.levels)], 1, pilot_layout(link), own_pilots)
            for own, own_pilots in zip(np.atleast_2d(points), np.atleast_2d(pilots), strict=True)
        ]


def user_axis(link: LinkView) -> tuple[int, ...]:
    """The axis that several users add to an array's shape."""
    return (link.users,) if link.users > 1 else ()


def theory_arguments(link: LinkView, *, echoes: bool = True) -> dict[str, Any]:
    """The link's symbol length, converters and echoes, as `design` and `analysis` take them."""
    names = ["samples_per_symbol"]
    names += ["adc_bits", "adc_headroom_db"] if link.adc_bits else []
    # A measurement has its own.
    names += ["taps"] if echoes and link.taps and not isinstance(link.fading, Measured) else []
    return {name: getattr(link, name) for name in names}


def pilot_layout(link: LinkView) -> PilotLayout:
    if not link.pilots or link.pilot_spacing is None:
        return PilotLayout()
    return PilotLayout(link.pilot_spacing // link.samples_per_symbol, link.pilots)


def power_levels(link: LinkView) -> Constellation:
    """The constellation of a link whose scheme has one."""
    return _constellation.checked(link.constellation)


def designed_for(receiver: str, link: LinkView) -> Constellation:
    """The `finite` design for a receiver other than the energy receiver; else the method's."""
    if link.method != "finite":
        return Scheme.design(link)
    array = theory_arguments(link)
    return design.finite(
        link.levels, link.design_channel, link.antennas, receiver=receiver, **array
    )
