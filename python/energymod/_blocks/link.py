# SPDX-License-Identifier: GPL-3.0-or-later
"""The three blocks of any Link. They run the objects that its arrays and its sweeps do."""

from typing import Any

import numpy as np
from gnuradio import gr

from .. import _checks
from .._arrays import Array
from .._dsp.energies import Grouper
from .._dsp.faults import require_symbols
from .._link import medium
from .._link.description import ConfiguredLink, plan_of
from .._link.ends import Receiver, Transmitter
from .._link.plan import Plan
from .base import LENGTH_TAG_KEY, QueuedBlock
from .channel import block_seed
from .ports import BUFFER_BYTES, BYTES, FLOATS, Port, antenna_ports
from .workarounds.tail import Tail


def checked_plan(link: object) -> Plan:
    if not isinstance(link, ConfiguredLink):
        raise TypeError(f"link must be a Link, such as Link(levels=4), not {link!r:.60}.")
    return plan_of(link)


def _same_streams(link: object, present: Plan, *more: str) -> Plan:
    """The link's plan, if it can take the place of `present` in a running flowgraph."""
    plan = checked_plan(link)
    names = "antennas", "users", "samples_per_symbol", "pilots", "pilot_spacing", *more
    changed = [name for name in names if getattr(link, name) != getattr(present.link, name)]
    changed += ["subcarriers, spread or the number of taps"] * (plan.ofdm != present.ofdm)
    changed += ["receiver"] * ((plan.lags and not present.lags) or plan.columns != present.columns)
    if changed:
        raise ValueError(
            f"A block cannot take a link with another {changed[0]}, which would change its ports "
            "or its rate. Make new blocks for that."
        )
    return plan


def _sent_port(plan: Plan) -> Port:
    return Port(np.complex64, *plan.user_axis)


class _End(QueuedBlock):
    """One end of a link. A new link takes over where the next pilot period starts."""

    _period: int

    def _open(self, plan: Plan) -> Any:
        raise NotImplementedError

    def _use(self, plan: Plan) -> None:
        self._next = plan, self._open(plan)

    def _reset(self) -> None:
        super()._reset()
        self._use(self._next[0])
        self._plan, self._end = self._next

    def _retire(self) -> Array:
        """The last output of the end that is being replaced."""
        return np.empty(0)

    def _step(self, inputs: list[Array], outputs: list[Array]) -> tuple[int, int]:
        plan, end = self._next
        if end is not self._end:
            if wait := -self._consumed % self._period:
                inputs = [items[:wait] for items in inputs]
            elif not self._queue.size:
                self._queue, self._plan, self._end = self._retire(), plan, end
        return super()._step(inputs, outputs)


class link_modulator(_End):
    """The transmitter of a link: it turns byte symbols into complex samples of mean power 1.

    It adds the scheme's pilots, counting from the stream's first symbol. With OFDM, symbols wait
    until they fill an OFDM symbol. Several users' bytes come in turn, and their samples go out as
    a vector.

    Args:
        link: Gives the scheme and its design.
        spectra: For an OFDM link, put out a vector of subcarriers for each OFDM symbol, in place
            of samples. It suits GNU Radio's inverse FFT, unshifted, and its Cyclic Prefixer.
        length_tag_key: Tags of this name are rescaled. Every tag moves to its symbol's start.

    >>> link_modulator(Link(receiver="dpsk", levels=4, doppler=0.01)).name()
    'link_modulator'
    """

    def __init__(
        self, link: ConfiguredLink, *, spectra: bool = False, length_tag_key: str = LENGTH_TAG_KEY
    ) -> None:
        plan, self._spectra = checked_plan(link), _checks.flag("spectra", spectra)
        if self._spectra and (plan.ofdm is None or plan.user_axis):
            raise ValueError(
                "spectra is for OFDM with one user. Give the link subcarriers, or leave it out."
            )
        port = Port(np.complex64, link.subcarriers or 0) if self._spectra else _sent_port(plan)
        super().__init__("link_modulator", [BYTES], [port], length_tag_key)
        self._users, self._stride = Grouper(link.users), 1 if spectra else plan.stride
        self._period = plan.layout.data * plan.groups * link.users
        self._expansion = plan.samples_per_data_symbol * self._stride / plan.stride / link.users
        self._use(plan)
        self._plan, self._end = self._next

    def set_link(self, link: ConfiguredLink) -> None:
        """Send with another link's scheme or design, from the next pilot period on.

        Args:
            link: A link with the same antennas, symbol length, pilots and subcarriers.
        """
        self._use(_same_streams(link, self._plan))

    def _reset(self) -> None:
        super()._reset()
        self._users = Grouper(self._plan.link.users)

    def _open(self, plan: Plan) -> Transmitter:
        return Transmitter(plan)

    def _convert(self, inputs: list[Array]) -> Array:
        ofdm = self._plan.ofdm
        if self._plan.user_axis:
            require_symbols(inputs[0], self._plan.link.levels)
            return self._end.push(self._users.push(inputs[0]).reshape(-1, *self._plan.user_axis))
        if not (self._spectra and ofdm):
            return self._end.push(inputs[0])
        # GNU Radio's FFT is not normalised.
        return ofdm.spectra(self._end.values(inputs[0])) / np.float32(np.sqrt(ofdm.subcarriers))

    def _output_offset(self, offset: int) -> int:
        return self._plan.values_for(offset // self._plan.link.users) * self._stride


class link_channel(QueuedBlock):
    """The channel of a link: its fading, echoes and noise, and then the radios' front ends.

    Each complex input sample gives a vector with one value an antenna. With several users the
    input is a vector too. For the coherent receiver, the antennas' true gains follow their samples,
    which doubles the vector's length. The link's `tx_stage` and `rx_stage` run in this block.

    Args:
        link: Gives the channel and its impairments.
        seed: Fixes the output at any chunk size. None draws one, logs it and keeps it in `seed`.
        buffer_bytes: The output buffer's size. Smaller means less latency and less speed.

    >>> link_channel(Link(antennas=32, adc_bits=3), seed=1).seed
    1
    """

    def __init__(
        self, link: ConfiguredLink, *, seed: int | None = None, buffer_bytes: int = BUFFER_BYTES
    ) -> None:
        self._plan, self._seed = checked_plan(link), block_seed("link_channel", seed)
        self._medium = self._running = medium.Medium(self._plan, self._seed)
        super().__init__(
            "link_channel", [_sent_port(self._plan)], [Port(np.complex64, self._plan.columns)]
        )
        self._position, self._whole = 0, Grouper(self._plan.stride)
        self._size_both_buffers(buffer_bytes)

    @property
    def seed(self) -> int:
        """The seed in use, which repeats this run."""
        return self._seed

    def set_link(self, link: ConfiguredLink) -> None:
        """Change to another link's channel. The fading and the phases go on with no jump.

        Args:
            link: A link with the same antennas, symbol length, pilots and subcarriers.
        """
        plan = _same_streams(link, self._plan)
        if plan.has_measured_band != self._plan.has_measured_band:
            raise ValueError("A block cannot change to or from a measured band. Make a new one.")
        self._medium = medium.Medium(plan, self._seed)

    def _reset(self) -> None:
        """Go on to the next draw: a flowgraph that is run again must not get the same noise."""
        super()._reset()
        self._position = self._running.restart(self._position)
        self._whole = Grouper(self._plan.stride)

    def _step(self, inputs: list[Array], outputs: list[Array]) -> tuple[int, int]:
        if self._plan.has_measured_band:
            return super()._step(inputs, outputs)
        count = min(len(inputs[0]), len(outputs[0]))
        self._apply(inputs[0][:count], outputs[0][:count])
        return count, count

    def _convert(self, inputs: list[Array]) -> Array:
        samples = self._whole.push(inputs[0])
        received = np.empty((len(samples), self._plan.columns), np.complex64)
        if len(samples):
            self._apply(samples, received)
        return received

    def _apply(self, samples: Array, out: Array) -> None:
        wanted = self._medium
        # Only this thread knows the position at which a setter takes effect.
        if wanted is not self._running:
            wanted.continue_from(self._running, self._position)
            self._running = wanted
        wanted.apply(self._position, samples, out)
        self._position += len(samples)


class DetectorCore(_End):
    """All of `link_detector` but the decisions that wait for the end of the stream."""

    def __init__(
        self, plan: Plan, soft: bool, streams: bool, buffer_bytes: int, length_tag_key: str
    ) -> None:
        link, self._soft, self._streams = plan.link, soft, streams
        _checks.antennas(link.antennas)
        inputs = antenna_ports(plan.columns, streams)
        super().__init__("link_detector", inputs, [FLOATS if soft else BYTES], length_tag_key)
        self._items = plan.symbol_bits if soft else link.users
        self._period = plan.layout.period * link.samples_per_symbol * plan.stride
        self._expansion = self._items / plan.samples_per_data_symbol
        self._use(plan)
        self._plan, self._end = self._next
        self._size_input_buffers(buffer_bytes)

    def set_link(self, link: ConfiguredLink) -> None:
        self._use(_same_streams(link, self._plan, *["levels"] * self._soft))

    def _open(self, plan: Plan) -> Receiver:
        return Receiver(plan, soft=self._soft)

    def _retire(self) -> Array:
        return self._end.flush().ravel()

    def _convert(self, inputs: list[Array]) -> Array:
        return self._end.push(np.stack(inputs, axis=1) if self._streams else inputs[0]).ravel()

    def _output_offset(self, offset: int) -> int:
        return self._plan.data_before(offset) * self._items


class link_detector(gr.hier_block2):
    """The receiver of a link: it turns the antennas' samples into byte symbols or soft bits.

    The stream must start on the first sample that `link_modulator` sent, and be on the link's
    scale, with a mean channel gain of 1, unless the scheme estimates that. Several users' symbols
    come out in turn.

    Args:
        link: Gives the scheme, which may be your own, and its design.
        soft: Put out a float ln P(1)/P(0) for each bit, the most significant first.
        streams: Take one stream an antenna, as a multi-channel radio gives them, and not vectors.
        buffer_bytes: The least size of the buffer before this block, shared between its inputs.
        length_tag_key: Tags of this name are rescaled. Every tag lands on its symbol.

    >>> link_detector(Link(receiver="qam", levels=16, coherence=32), soft=True).error is None
    True
    """

    def __init__(
        self,
        link: ConfiguredLink,
        *,
        soft: bool = False,
        streams: bool = False,
        buffer_bytes: int = BUFFER_BYTES,
        length_tag_key: str = LENGTH_TAG_KEY,
    ) -> None:
        plan, flags = (
            checked_plan(link),
            (_checks.flag("soft", soft), _checks.flag("streams", streams)),
        )
        core = self._core = DetectorCore(plan, *flags, buffer_bytes, length_tag_key)
        signatures = (
            gr.io_signature(len(ports), len(ports), np.dtype(ports[0].item).itemsize)
            for ports in (core._inputs, core._outputs)
        )
        super().__init__("link_detector", *signatures)
        self._parts = [core, Tail(core, core._retire)] if plan.lags else [core]
        for port in range(len(core._inputs)):
            self.connect((self, port), (core, port))
        self.connect(*self._parts, self)

    @property
    def error(self) -> Exception | None:
        """The fault that ended the stream, if any."""
        return next((part.error for part in self._parts if part.error), None)

    def set_link(self, link: ConfiguredLink) -> None:
        """Receive with another link's scheme or design, from the next pilot period on.

        Args:
            link: A link with the same antennas, symbol length, pilots and subcarriers.
        """
        self._core.set_link(link)


def link_blocks(
    link: ConfiguredLink, seed: int | None, buffer_bytes: int = BUFFER_BYTES
) -> list[Any]:
    """The blocks from byte symbols to byte symbols, in order."""
    ofdm = plan_of(link).ofdm
    rest = [link_channel(link, seed=seed, buffer_bytes=buffer_bytes), link_detector(link)]
    if ofdm is None or link.users > 1 or not 0 < ofdm.prefix < ofdm.subcarriers:
        return [link_modulator(link), *rest]
    from gnuradio import digital, fft

    transform = fft.fft_vcc(ofdm.subcarriers, False, [], False)
    prefixer = digital.ofdm_cyclic_prefixer(ofdm.subcarriers, ofdm.length)
    return [link_modulator(link, spectra=True), transform, prefixer, *rest]


def own_blocks(blocks: list[Any]) -> list[Any]:
    """Those of our blocks that do the work of these, and so can have a fault."""
    parts = (part for block in blocks for part in getattr(block, "_parts", [block]))
    return [part for part in parts if hasattr(part, "error")]
