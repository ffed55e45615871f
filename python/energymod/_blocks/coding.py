# SPDX-License-Identifier: GPL-3.0-or-later
"""The two blocks that apply a Link's code."""

from gnuradio import gr

from .. import _checks
from .._arrays import Array
from .._dsp.faults import require_symbols
from .._link.description import ConfiguredLink
from .._link.frames import Decoder, Encoder, Frames
from .base import LENGTH_TAG_KEY, QueuedBlock
from .link import checked_plan
from .ports import BYTES, FLOATS
from .workarounds.tail import Tail


def _require_same_frames(link: object, present: Frames) -> None:
    frames = checked_plan(link).required_frames()
    if any(getattr(frames, k) != getattr(present, k) for k in ("choice", "symbol_bits", "users")):
        raise ValueError(
            "A block cannot take a link with another code or other levels or users, which would "
            "change its rate. Make new blocks for that."
        )


class _Proportional(QueuedBlock):
    """Items are shared between frames, so a packet ends just where the next one starts."""

    def _output_end(self, offset: int) -> int:
        return self._output_offset(offset + 1)


class EncoderCore(_Proportional):
    """All of `link_encoder` but the end of the stream."""

    def __init__(self, frames: Frames, length_tag_key: str) -> None:
        super().__init__("link_encoder", [BYTES], [BYTES], length_tag_key)
        self._frames, self._encoder = frames, Encoder(frames)
        self._expansion = 1 / (frames.rate * frames.symbol_bits)

    def _reset(self) -> None:
        super()._reset()
        self._encoder = Encoder(self._frames)

    def _retire(self) -> Array:
        return self._encoder.flush()

    def _convert(self, inputs: list[Array]) -> Array:
        require_symbols(inputs[0], 2)
        return self._encoder.push(inputs[0])

    def _output_offset(self, offset: int) -> int:
        code, users = self._frames.code, self._frames.users
        coded = offset // users * code.coded_bits
        return users * -(-coded // (code.data_bits * self._frames.symbol_bits))


class link_encoder(gr.hier_block2):
    """Applies a link's code: it turns bits, one a byte, into symbols for `link_modulator`.

    It gives the symbols of `Link.encode`. Bits wait until they fill a frame, and zeros fill the
    last frame when the stream ends. Several users' bits come in turn, as their symbols do.

    Args:
        link: Gives the code and the levels.
        length_tag_key: Tags of this name are rescaled. Every tag moves in proportion to the rate.

    >>> link_encoder(Link(code="ldpc:3/4", levels=4)).error is None
    True
    """

    def __init__(self, link: ConfiguredLink, *, length_tag_key: str = LENGTH_TAG_KEY) -> None:
        core = self._core = EncoderCore(checked_plan(link).required_frames(), length_tag_key)
        super().__init__("link_encoder", gr.io_signature(1, 1, 1), gr.io_signature(1, 1, 1))
        self._parts = [core, Tail(core, core._retire)]
        self.connect(self, *self._parts, self)

    @property
    def error(self) -> Exception | None:
        """The fault that ended the stream, if any."""
        return next((part.error for part in self._parts if part.error), None)

    def set_link(self, link: ConfiguredLink) -> None:
        """Check that the other blocks' new link needs no other encoder.

        Args:
            link: A link with the same code and levels.
        """
        _require_same_frames(link, self._core._frames)


class link_decoder(_Proportional):
    """Decodes a link's code: it turns what `link_detector` puts out into bits, one a byte.

    The stream must start with the first symbol of `link_encoder`. It gives the bits of
    `Link.decode`, a frame at a time.

    Args:
        link: Gives the code and the levels.
        soft: Take a float ln P(1)/P(0) for each bit. Otherwise take byte symbols, which costs about
            2 dB.
        length_tag_key: Tags of this name are rescaled. Every tag moves in proportion to the rate.

    >>> link_decoder(Link(code="ldpc:3/4", levels=4)).name()
    'link_decoder'
    """

    def __init__(
        self, link: ConfiguredLink, *, soft: bool = True, length_tag_key: str = LENGTH_TAG_KEY
    ) -> None:
        frames = self._frames = checked_plan(link).required_frames()
        self._soft, self._decoder = _checks.flag("soft", soft), Decoder(frames)
        super().__init__("link_decoder", [FLOATS if soft else BYTES], [BYTES], length_tag_key)
        self._item_bits = 1 if soft else frames.symbol_bits
        self._expansion = frames.rate * self._item_bits

    def set_link(self, link: ConfiguredLink) -> None:
        """Check that the other blocks' new link needs no other decoder.

        Args:
            link: A link with the same code and levels.
        """
        _require_same_frames(link, self._frames)

    def _reset(self) -> None:
        super()._reset()
        self._decoder = Decoder(self._frames)

    def _convert(self, inputs: list[Array]) -> Array:
        if self._soft:
            return self._decoder.push(inputs[0])
        require_symbols(inputs[0], 2**self._item_bits)
        return self._decoder.push(self._frames.ratios_of(inputs[0]))

    def _output_offset(self, offset: int) -> int:
        """A frame's first symbol may still hold bits of the frame before."""
        code, users = self._frames.code, self._frames.users
        bit = offset * self._item_bits // users
        into_frame = bit % code.coded_bits
        if into_frame < self._frames.symbol_bits:
            bit -= into_frame
        return users * (bit * code.data_bits // code.coded_bits)
