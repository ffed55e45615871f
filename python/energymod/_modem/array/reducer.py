"""One radio's front end: from its samples to magnitudes on the signal's carrier.

It never waits. It filters at the best carrier so far, and when a survey finds a better one, or a
new spur, it filters the recent samples again and hands them on in place of the first attempt.
"""

from __future__ import annotations

import math
import secrets

import numpy as np

from ..._arrays import Array
from ..._kernels import reducer as kernels
from ..history import History
from ..waveform import DEFAULT_SAMPLES_PER_SYMBOL, PHASES
from .filter import HALF_SYMBOLS, ChannelFilter
from .lines import FRAME_SYMBOLS, RESOLUTION
from .radio import Radio, check_radios
from .reduced import Reduced
from .search import Carrier, CarrierSearch
from .spurs import Notches

# In outputs, of which a symbol has four.
MAX_REPEAT = 32768 * PHASES
_STEP = 8192 * PHASES
_MIN_SURVEY = 192 * PHASES  # The shortest frame is surveyed between its preamble and its end.
_OVERLAP = 320 * PHASES
_SPOT_CHECK, _CHECK_PERIOD = 1024 * PHASES, 65536 * PHASES
_CLIP_PART = 32 * PHASES

# Over all channels, so that wide arrays stay in the cache and in memory.
_STEP_SAMPLES, _HELD_SAMPLES = 2**19, 2**22
_MAX_BLOCK = 2**19  # Magnitudes in one Reduced.

_CLIP_LEVEL = 0.99  # The largest 8-bit sample is 127/128 of full scale.
# The carrier's share of the power: under the least there is no signal, and over the most a tone.
_LEAST_SHARE, _MOST_SHARE = 0.025, 0.8
_FINE = 0.25 / FRAME_SYMBOLS  # Cycles a symbol that make no difference.


class Reducer:
    """Finds the carrier in one radio's samples, cancels spurs, filters, and drops the phase.

    Args:
        radio: Its channels, sample rate and full scale.
        samples_per_symbol: The transmitter's, at the link's rate.
        envelope: Whether to make the signal that aligns this radio with others.
    """

    def __init__(
        self,
        radio: Radio,
        *,
        samples_per_symbol: int = DEFAULT_SAMPLES_PER_SYMBOL,
        envelope: bool = True,
    ) -> None:
        self._radio, self._envelope = radio, envelope
        self._samples_per_symbol = check_radios([radio], samples_per_symbol)
        self._filter = ChannelFilter(self._samples_per_symbol, radio.rate_ratio)
        per_output = self._filter.step * radio.channels
        step = min(max(_STEP_SAMPLES / per_output, 2 * _OVERLAP), _STEP)
        self._piece = round(step * self._filter.step)
        self._long_piece = self._piece * (2 if 2 * step * per_output <= _STEP_SAMPLES / 2 else 1)
        self._repeat = int(min(max(_HELD_SAMPLES / per_output, 2 * step), MAX_REPEAT)) // 2 * 2
        self._begin_stream()

    @property
    def piece(self) -> int:
        """The most samples handled at once. A survey of more could overlook a short burst."""
        return self._long_piece if self._certain else self._piece

    def push(self, samples: Array) -> list[Reduced]:
        """Take samples, time x channels, and return what they reduce to."""
        if samples.ndim != 2 or samples.shape[1] != self._radio.channels:
            raise ValueError(
                f"samples has the shape {samples.shape}, but must be time x channels, and this "
                f"radio has {self._radio.channels}."
            )
        blocks = []
        while len(samples):
            piece, samples = samples[: self.piece], samples[self.piece :]
            if piece.dtype != np.complex64 or not (
                piece.flags.c_contiguous and piece.flags.aligned
            ):
                piece = np.array(piece, np.complex64, order="C")
            # A block repeats the samples that filter and survey still need, so they copy nothing.
            overlap = _OVERLAP if 4 * len(piece) > self._piece and self._done > _OVERLAP else 0
            first, end = self._filter.first_sample(self._done - overlap), self._samples.end
            rows = np.empty((self._radio.channels, end - first + len(piece)), np.complex64)
            rows[:, : end - first] = self._samples.read(first, end)
            kernels.split_channels(piece, rows)
            self._samples.write(first, rows)
            if not self._certain:
                self._set_gain(piece)
            blocks += self._reduce(_MIN_SURVEY)
        return blocks

    def flush(self) -> list[Reduced]:
        """End the stream, and return what the filter still held. The next sample is number 0."""
        blocks = []
        if self._samples.end:
            tail = math.ceil((HALF_SYMBOLS + 1) * self._filter.symbol)
            self._samples.write(self._samples.end, np.zeros((self._radio.channels, tail), "F"))
            blocks = self._reduce(1)
        self._begin_stream()
        return blocks

    def _begin_stream(self) -> None:
        self._stream = secrets.randbits(64)
        self._samples = History(self._radio.channels, np.complex64)
        self._search = CarrierSearch(self._filter, self._samples_per_symbol)
        self._frequency = self._samples_per_symbol / 4
        self._found = self._certain = False
        self._gain, self._phase = 1.0, 0.0
        self._notches = Notches(self._radio.channels)
        self._loops = np.zeros((self._radio.channels, 5))
        self._usual_share = 0.0
        # In outputs: those made, those that need no survey, and those that are surely right.
        self._done = self._surveyed = self._settled = self._checked = 0

    def _set_gain(self, samples: Array) -> None:
        """Keep the squares of samples at any scale within the range of a float32."""
        sizes = abs(samples[:: len(samples) // 256 | 1].real)
        largest = float(sizes.max(initial=0, where=sizes < np.inf))
        if largest and not 1e-10 < largest * self._gain < 1e10:
            self._gain = min(max(2.0 ** -math.frexp(largest)[1], 1e-30), 1e30)
            self._gain = 1.0 if 1e-10 < largest < 1e10 else self._gain
            self._loops[:] = 0

    def _reduce(self, least_survey: int) -> list[Reduced]:
        start, stop = self._done, self._filter.outputs(self._samples.end)
        if stop <= start:
            return []
        block, share = self._detect(start, self._baseband(start, stop))
        low = max(_LEAST_SHARE, 0.6 * self._usual_share)
        steady = self._certain and low < share < _MOST_SHARE
        if stop - self._surveyed >= least_survey:
            if steady and stop - self._checked < _CHECK_PERIOD:
                self._settled = start
            elif (repeat := self._survey(stop, steady, share)) is not None:
                block, share = self._detect(*repeat)
            self._surveyed = stop
            self._usual_share = max(min(share, 0.5), 0.8 * self._usual_share)
        oldest = max(min(self._settled, stop - 2 * _SPOT_CHECK), stop - self._repeat)
        self._samples.forget(self._filter.first_sample(oldest - _OVERLAP))
        return self._blocks(stop, *block)

    def _survey(self, stop: int, steady: bool, share: float) -> tuple[int, Array] | None:
        """Look at the spectrum. If that changes anything, return a start and new baseband."""
        start = max(stop - _SPOT_CHECK if steady else self._surveyed - _OVERLAP, 0)
        self._checked = stop
        tuned = self._frequency if self._found else None
        carrier = self._search.survey(self._samples, range(start, stop), self._gain, tuned, steady)
        change = carrier.frequency - self._frequency if carrier else 0.0
        # A carrier that has borne a preamble yields only to another such, or follows its own drift.
        if carrier is None or (self._certain and not carrier.certain and abs(change) > 0.1):
            carrier, change = None, 0.0
        if carrier is None and not self._found:
            return None
        moved = abs(change) > RESOLUTION / 2 or not self._found
        news = moved
        if carrier is not None:
            hidden = share > _MOST_SHARE or not self._certain
            news |= carrier.preamble is not None and hidden and not self._notches.on_carrier
            self._found, self._certain = True, self._certain or carrier.certain
            if moved or (abs(change) > _FINE and not self._notches.on_carrier):
                self._frequency = carrier.frequency
                self._notches.shift(change)
        spurs = [spur - self._frequency for spur in self._search.spurs(self._frequency)]
        known = self._notches.frequencies
        if not news and all(any(abs(s - k) < 2 * _FINE for k in known) for s in spurs):
            self._settled = start if carrier is not None and self._certain else self._settled
            return None
        first = max(self._settled, stop - self._repeat) if news else start
        if carrier is not None and carrier.preamble is not None:
            first = min(first, carrier.preamble)
        self._settled = start if self._certain else self._settled
        return first, self._retune(first, stop, spurs, carrier)

    def _retune(self, start: int, stop: int, spurs: list[float], carrier: Carrier | None) -> Array:
        baseband = self._baseband(start, stop)
        self._loops[:] = 0
        self._notches = Notches(self._radio.channels)
        self._notches.add(baseband, spurs)
        if carrier is not None and carrier.preamble is not None:
            line = carrier.line - self._frequency
            self._notches.add_on_carrier(baseband, line, carrier.preamble - start)
        return baseband

    def _baseband(self, start: int, stop: int) -> Array:
        outputs = range(start, stop)
        baseband = self._filter.run(
            self._samples, outputs, self._frequency, self._phase, self._gain
        )
        self._phase = (self._phase + self._frequency * len(outputs) / PHASES) % 1
        self._done = stop
        return baseband

    def _detect(self, start: int, baseband: Array) -> tuple[tuple[int, Array, Array], float]:
        self._notches.cancel(baseband)
        magnitudes = np.empty(baseband.shape, np.float32)
        envelope = np.empty(baseband.shape[1] // 2 * self._envelope, np.float32)
        wanted = envelope if self._envelope else None
        share = kernels.detect(baseband, self._loops, magnitudes, wanted)
        return (start, magnitudes, envelope), share

    def _blocks(self, stop: int, start: int, magnitudes: Array, envelope: Array) -> list[Reduced]:
        length = _MAX_BLOCK // self._radio.channels // 2 * 2
        return [
            Reduced(
                self._stream,
                start + first,
                self._samples_per_symbol,
                magnitudes[:, first : first + length],
                envelope[first // 2 : (first + length) // 2],
                self._gain**-2,
                self._frequency / self._samples_per_symbol if self._found else math.nan,
                self._certain,
                self._clipped(start + first, min(start + first + length, stop)),
            )
            for first in range(0, stop - start, length)
        ]

    def _clipped(self, start: int, stop: int) -> Array:
        step, limit = self._filter.step, _CLIP_LEVEL * self._radio.full_scale
        samples = self._samples.read(math.floor(start * step), math.ceil(stop * step))
        shares = np.empty(-(-(stop - start) // _CLIP_PART), np.float32)
        return shares if kernels.share_clipped(samples, limit, shares) else shares[:0]
