# SPDX-License-Identifier: GPL-3.0-or-later
"""The public Link."""

import inspect
import textwrap
from typing import Any, Literal, overload

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks, _notebook, _overrides
from .._arrays import Array
from .._codes.base import is_code
from .._dsp.faults import BadItemError
from . import cells, counting, inputs, known_gains, medium
from .cells import cell_of
from .description import ConfiguredLink, given_parameters, plan_of, replaced
from .ends import Receiver, Transmitter
from .frames import Decoder, Encoder
from .parameters import PARAMETERS
from .rates import ErrorRates


class Link(ConfiguredLink):
    """A transmitter, a channel and a receiver that fit together. It needs no GNU Radio.

    The arguments are the flags of `energymod simulate`. Each is also an attribute, with its
    default filled in. A link does not change, and each call of a method starts a new stream.

    Args:
    {parameters}

    >>> link = Link(levels=4, antennas=200)
    >>> samples = link.propagate(link.modulate([0, 3, 1, 2]), seed=1)
    >>> samples.shape, link.detect(samples).tolist()
    ((4, 200), [0, 3, 1, 2])
    """

    __signature__ = inspect.Signature(
        [
            inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None)
            for name in PARAMETERS
        ]
    )

    def __init__(self, **given: Any) -> None:
        if type(self) is not Link:
            # Simulations run the link's parameters, and never call its methods. Whoever calls
            # `simulate` or `replace` gets the subclass's own.
            _overrides.refuse(
                type(self),
                _overrides.overridden(type(self), Link) - {"__init__", "simulate", "replace"},
                "Give the link a tx_stage, an rx_stage or a receiver of your own instead.",
            )
        super().__init__(**given)

    @property
    def exact_ser(self) -> float | None:
        """The exact symbol error rate, or None where theory has none."""
        return self._exact[0]

    @property
    def exact_ber(self) -> float | None:
        """The exact bit error rate before any decoding, or None where theory has none."""
        return self._exact[1]

    @property
    def overhead(self) -> float:
        """The share of symbols that are pilots."""
        return plan_of(self).overhead

    @property
    def effective_rate(self) -> float:
        """The bits a symbol, with the pilots counted but not the code."""
        return plan_of(self).effective_rate

    @property
    def bits_per_sample(self) -> float:
        """The data bits a sample, with pilots, spreading, cyclic prefix and code counted."""
        return plan_of(self).bits_per_sample

    @property
    def frame_bits(self) -> int | None:
        """The data bits in one frame of the code, or None without a code."""
        frames = plan_of(self).frames
        return frames.code.data_bits if frames else None

    def replace(self, **changes: Any) -> "Link":
        """Return a link with some arguments changed.

        Args:
            changes: New values, or None for the default. One of `snr_db` and `ebn0_db` removes
                the other. A constellation that was designed is designed again.

        >>> Link(levels=4, antennas=16).replace(antennas=32).levels
        4
        """
        return Link(**replaced(given_parameters(self), changes))

    def encode(self, bits: ArrayLike) -> Array:
        """Return the byte symbols that carry the bits under the link's code, for `modulate`.

        Each codeword is interleaved and whitened. Zeros fill the last frame and the last symbol.

        Args:
            bits: Zeros and ones, as a flat list or as frames × `frame_bits`. Several users' are
                bits × users, and each user has its own frames.

        >>> link = Link(levels=4, antennas=16, snr_db=5, code="ldpc")
        >>> samples = link.propagate(link.modulate(link.encode([1, 0, 1])), seed=1)
        >>> link.decode(samples)[:5].tolist()
        [1, 0, 1, 0, 0]
        """
        plan = plan_of(self)
        encoder = Encoder(frames := plan.required_frames())
        whole = encoder.push(inputs.checked_bits(bits, frames.code.data_bits, self.users))
        return np.concatenate([whole, encoder.flush()]).reshape(-1, *plan.user_axis)

    def modulate(self, symbols: ArrayLike) -> Array:
        """Return the complex64 samples that carry the symbols, with a mean power of 1.

        Pilots are added. With OFDM, the last OFDM symbol is filled with the symbol 0.

        Args:
            symbols: A flat list of whole numbers from 0 to `levels` − 1. With several users it is
                time × users, and so is the result.

        >>> abs(Link(levels=2).modulate([0, 1])).round(3).tolist() == [0, np.float32(1.414)]
        True
        """
        transmitter = Transmitter(plan_of(self))
        samples = transmitter.push(inputs.checked_symbols(symbols, self.levels, self.users))
        return np.concatenate([samples, transmitter.push(transmitter.filling())])

    @overload
    def propagate(
        self, samples: ArrayLike, *, seed: int | None = None, gains: Literal[False] = False
    ) -> Array: ...
    @overload
    def propagate(
        self, samples: ArrayLike, *, seed: int | None = None, gains: Literal[True]
    ) -> tuple[Array, Array]: ...
    def propagate(self, samples: ArrayLike, *, seed: int | None = None, gains: bool = False) -> Any:
        """Return what the antennas receive, as time × antennas in complex64.

        The samples pass through `tx_stage`, the fading, the echoes, the noise, the radios' front
        ends and `rx_stage`.

        Args:
            samples: A flat list of complex samples, or time × users. The SNR is for a mean power
                of 1.
            seed: Fixes every random draw. By default each call draws anew.
            gains: Return the same samples, and beside them the gains that made them. Those are
                time × antennas, then × users and × taps where there are several. They include the
                path gains, and the front ends' phases and gains. With a measured band, row k of an
                OFDM symbol has the measured gains of subcarrier k.

        >>> Link(antennas=3).propagate([1, 0], seed=1).shape
        (2, 3)
        """
        plan, sent = plan_of(self), inputs.numbers("samples", samples)
        if sent.shape[1:] != plan.user_axis or not np.isfinite(sent).all():
            due = f"time × {self.users} users" if plan.user_axis else "a flat list"
            fault = ", and hold NaN or infinity" if sent.shape[1:] == plan.user_axis else ""
            raise ValueError(
                f"samples must be {due} of finite numbers, as modulate returns. These have the "
                f"shape {sent.shape}{fault}."
            )
        if plan.has_measured_band and sent.size % plan.stride:
            raise ValueError(
                f"A measured band takes whole OFDM symbols of {plan.stride} samples, which "
                f"{sent.size} are not. Make them with modulate."
            )
        path = medium.Medium(plan, _checks.seed(seed))
        received, true = np.empty((len(sent), self.antennas), np.complex64), None
        if _checks.flag("gains", gains):
            true = np.empty(known_gains.shape(plan, len(sent)), np.complex64)
        if sent.size:
            path.propagate(0, sent, received, true)
        return (received, true) if gains else received

    def detect(self, samples: ArrayLike, gains: ArrayLike | None = None) -> Array:
        """Return the decided byte symbols: one for each whole data symbol, and for each user.

        Args:
            samples: Time × antennas, from the first sample of a stream, and on the scale of
                `propagate`: a mean channel gain of 1, times any path gains.
            gains: The true gains, as `propagate` returns them. The coherent receiver needs them,
                and the others ignore them.

        >>> Link(levels=2, antennas=2).detect([[0.1, 0.2j], [1, -2j]]).tolist()
        [0, 1]
        """
        return self._receive(samples, gains, soft=False)

    def llrs(self, samples: ArrayLike, gains: ArrayLike | None = None) -> Array:
        """Return ln P(1)/P(0) for each bit, as float32 symbols × bits, limited to ±80.

        The most significant bit of a symbol comes first, and several users' bits lie side by side.

        Args:
            samples: As for `detect`.
            gains: As for `detect`.

        Raises:
            ValueError: The receiver gives only decisions.

        >>> (Link(levels=2, antennas=2).llrs([[0.1, 0.2j], [1, -2j]]) > 0).tolist()
        [[False], [True]]
        """
        return self._receive(samples, gains, soft=True)

    def decode(self, samples: ArrayLike, gains: ArrayLike | None = None) -> Array:
        """Return the data bits of each whole frame, as a flat array or as bits × users.

        The decoder gets the receiver's log-likelihood ratios, or its decisions if it has none.

        Args:
            samples: As for `detect`, of symbols that `encode` made.
            gains: As for `detect`.
        """
        plan = plan_of(self)
        frames = plan.required_frames()
        heard = self._receive(samples, gains, soft=plan.has_llrs)
        ratios = heard if plan.has_llrs else frames.ratios_of(heard)
        return Decoder(frames).push(ratios.ravel()).reshape(-1, *plan.user_axis)

    def simulate(
        self, symbols: float = 10**6, *, seed: int | None = None, information: bool = False
    ) -> ErrorRates:
        """Send random symbols, on one core and in bounded memory, and count the errors.

        Args:
            symbols: The data symbols to send.
            seed: Fixes the symbols and the channel. By default one is drawn, and is returned.
            information: Estimate `information_bits`, as a link with that argument always does.

        Returns:
            The counts, the rates and their intervals.

        >>> round(Link(levels=4, antennas=16).simulate(1e5, seed=1).ser, 2)
        0.02
        """
        link = self.replace(information=information) if information else self
        plan, seed = plan_of(link), _checks.seed(seed)
        count = _checks.integer("symbols", symbols, 1, _checks.MAX_SYMBOLS)
        counting.require_runnable(plan)
        return ErrorRates(seed=seed, **counting.count(plan, seed, 0, count).summary(plan))

    def blocks(self, *, seed: int | None = None) -> list[Any]:
        """Return the GNU Radio blocks from byte symbols to byte symbols, in order.

        They give the very results of `modulate`, `propagate` and `detect`. With OFDM, symbols that
        do not fill a last OFDM symbol are not sent.

        Args:
            seed: Fixes the channel. By default one is drawn and logged.

        >>> [block.name() for block in Link().blocks(seed=1)]
        ['link_modulator', 'link_channel', 'link_detector']
        """
        from .._blocks.link import link_blocks

        return link_blocks(self, seed)

    def _receive(self, samples: ArrayLike, gains: ArrayLike | None, soft: bool) -> Array:
        received = inputs.numbers("samples", samples)
        if received.ndim == 1 and self.antennas == 1:
            received = received[:, None]
        if received.shape[1:] != (self.antennas,):
            raise ValueError(
                f"samples must be time × {self.antennas} antennas, not of the shape "
                f"{received.shape}. Transpose them, or give the link their number of antennas."
            )
        plan = plan_of(self)
        if plan.knows_gains:
            received = inputs.with_gains(plan, received, gains)
        receiver = Receiver(plan, soft=soft)
        try:
            return np.concatenate([receiver.push(received), receiver.flush()])
        except BadItemError as fault:
            raise ValueError(f"Row {fault.index} of samples holds NaN or is too large.") from None

    def __reduce__(self) -> tuple[Any, ...]:
        return _rebuild, (given_parameters(self),)

    def __str__(self) -> str:
        """Short, because GRC shows it on the block."""
        users = f"{self.users} × " if self.users > 1 else ""
        return f"{users}{self.levels}-level {plan_of(self).name}, {self.snr_db:.4g} dB"

    def _repr_html_(self) -> str:
        """What is switched on, with defaults filled in. Nothing is designed for it."""
        shown = {k: v for k, v in cells.cells(self).items() if PARAMETERS[k].is_on(v)}
        shown["bits_per_sample"] = self.bits_per_sample
        rows = [(k, f"{v:.6g}" if isinstance(v, float) else v) for k, v in shown.items()]
        return _notebook.table([("Link", ""), *rows])

    def __repr__(self) -> str:
        given = given_parameters(self)
        shown = {name: f"{value!r:.80}" for name, value in given.items()}
        if callable(self.receiver):
            shown["receiver"] = plan_of(self).name
        if is_code(given.get("code")):
            shown["code"] = cell_of(self.code)
        return f"Link({', '.join(f'{name}={text}' for name, text in shown.items())})"


def _rebuild(given: dict[str, Any]) -> Link:
    return Link(**given)


def _argument(name: str) -> str:
    text = f"{name}: {PARAMETERS[name].help}"
    return textwrap.fill(text, 96, initial_indent=" " * 4, subsequent_indent=" " * 8)


Link.__doc__ = inspect.cleandoc(Link.__doc__ or "").replace(
    "{parameters}", "\n".join(map(_argument, PARAMETERS))
)
