"""One radio's front end: from its samples to magnitudes on the signal's carrier.

It never waits. It filters at the best carrier so far, and when a survey finds a better one, or a
new spur, it filters the recent samples again and hands them on in place of the first attempt.
"""

from __future__ import annotations

import math
import secrets
from collections.abc import Generator
from itertools import pairwise

import numpy as np

from ..._arrays import Array, floats
from ..._kernels import reducer as kernels
from ..format.waveform import DEFAULT_SAMPLES_PER_SYMBOL, PHASES
from ..history import History
from .baseband import Baseband
from .filter import HALF_SYMBOLS, ChannelFilter
from .notches import Notches
from .radio import Radio, check_radios
from .search import Carrier, CarrierSearch
from .spectrum import FRAME_SYMBOLS, RESOLUTION

# In outputs, of which a symbol has four.
MAX_REPEAT = 32768 * PHASES
_STEP = 8192 * PHASES
_MIN_SURVEY = 192 * PHASES  # The shortest frame is surveyed between its preamble and its end.
_OVERLAP = 320 * PHASES
_SPOT_CHECK, _CHECK_PERIOD = 1024 * PHASES, 65536 * PHASES
_CLIP_PART = 32 * PHASES

# Over all channels, so that wide arrays stay in the cache and in memory.
_STEP_SAMPLES, _HELD_SAMPLES = 2**19, 2**22
_MAX_BLOCK = 2**19  # Magnitudes in one Baseband.

_CLIP_LEVEL = 0.99  # The largest 8-bit sample is 127/128 of full scale.
# The carrier's share of the power: noise stays under the least, and only a tone passes the most.
_LEAST_SHARE, _MOST_SHARE = 0.08, 0.8
_SHARE_PART = kernels.SHARE_PART
_MOST_DRIFT = 0.1  # Cycles a symbol from one survey to the next.
_FINE = 0.25 / FRAME_SYMBOLS  # Cycles a symbol that make no difference.

# The first output's number, the magnitudes, the envelope and the clipping.
_Detected = tuple[int, Array, Array, Array]
Steps = Generator[kernels.Reduction, None, list[Baseband]]


def finish(steps: Steps) -> list[Baseband]:
    """Run the steps that are left, and return their result."""
    try:
        while True:
            kernels.run([next(steps)])
    except StopIteration as end:
        blocks: list[Baseband] = end.value
        return blocks


class Downconverter:
    """Finds the carrier in one radio's samples, cancels spurs, filters, and drops the phase.

    Args:
        radio: Its channels, sample rate and full scale.
        samples_per_symbol: The transmitter's, at the link's rate.
        envelope: Whether to make the signal that aligns this radio with others.

    Attributes:
        longest_piece: The most samples that it ever handles at once.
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
        self.longest_piece = self._piece * min(max(int(_STEP_SAMPLES / (step * per_output)), 1), 4)
        self._repeat = int(min(max(_HELD_SAMPLES / per_output, 2 * step), MAX_REPEAT)) // 2 * 2
        self._begin_stream()

    @property
    def next_piece(self) -> int:
        """The most samples handled at once. A survey of more could overlook a short burst."""
        if self._steady:
            return self.longest_piece
        return self._long_piece if self._certain else self._piece

    def push(self, samples: Array) -> list[Baseband]:
        """Take samples, time x channels, and return what they reduce to."""
        return finish(self.steps(samples))

    def steps(self, samples: Array) -> Steps:
        """Do as `push` does, but yield each call of the filter, which must run before the next."""
        if samples.ndim != 2 or samples.shape[1] != self._radio.channels:
            raise ValueError(
                f"samples has the shape {samples.shape}, but must be time x channels, and this "
                f"radio has {self._radio.channels}."
            )
        blocks: list[Baseband] = []
        while len(samples):
            piece, samples = samples[: self.next_piece], samples[self.next_piece :]
            if piece.dtype != np.complex64 or not (
                piece.flags.c_contiguous and piece.flags.aligned
            ):
                piece = np.array(piece, np.complex64, order="C")
            rows = piece.T
            if len(rows) > 1:
                rows = np.empty(rows.shape, np.complex64)
                kernels.split_channels(piece, rows)
            self._samples.write(self._samples.end, rows)
            if not self._certain:
                self._set_gain(piece)
            blocks += yield from self._reduce(_MIN_SURVEY)
            oldest = max(
                min(self._settled, self._done - 2 * _SPOT_CHECK), self._done - self._repeat
            )
            # One channel is filtered where it lies, and usually only its end must be kept.
            keep = self._samples.forget if len(rows) > 1 else self._samples.own
            keep(self._filter.first_sample(oldest - _OVERLAP))
        return blocks

    def flush(self) -> list[Baseband]:
        """End the stream, and return what the filter still held. The next sample is number 0."""
        blocks = []
        if self._samples.end:
            tail = math.ceil((HALF_SYMBOLS + 1) * self._filter.symbol)
            self._samples.write(self._samples.end, np.zeros((self._radio.channels, tail), "F"))
            blocks = finish(self._reduce(1))
        self._begin_stream()
        return blocks

    def _begin_stream(self) -> None:
        self._stream = secrets.randbits(64)
        self._samples = History(self._radio.channels, np.complex64)
        self._search = CarrierSearch(self._filter, self._samples_per_symbol)
        self._frequency = self._samples_per_symbol / 4
        self._found = self._certain = self._steady = False
        self._gain, self._phase = 1.0, 0.0
        self._notches = Notches(self._radio.channels)
        self._loops = np.zeros((self._radio.channels, 5))
        self._usual_share = 0.0
        # The ends of the outputs that are made, have the carrier, need no survey, and are right.
        self._done = self._heard = self._surveyed = self._settled = self._checked = 0

    def _set_gain(self, samples: Array) -> None:
        """Keep the squares of samples at any scale within the range of a float32."""
        sizes = abs(samples[:: len(samples) // 256 | 1].real)
        largest = float(sizes.max())
        if not largest < math.inf:
            largest = float(sizes.max(initial=0, where=sizes < np.inf))
        if largest and not 1e-10 < largest * self._gain < 1e10:
            self._gain = min(max(2.0 ** -math.frexp(largest)[1], 1e-30), 1e30)
            self._gain = 1.0 if 1e-10 < largest < 1e10 else self._gain
            self._loops[:] = 0

    def _reduce(self, least_survey: int) -> Steps:
        start, stop = self._done, self._filter.outputs(self._samples.end)
        if stop <= start:
            return []
        detected, shares = yield from self._detect(start, stop)
        heard = self._note_carrier(start, stop, shares)
        if self._steady:
            due = stop - self._checked >= _CHECK_PERIOD
        else:
            due = stop - self._surveyed >= least_survey
        if not due:
            return self._blocks(detected, start, stop)
        known = self._frequency if self._certain else math.nan
        repeat, self._surveyed = self._survey(stop, shares[heard:]), stop
        if repeat is None:
            return self._blocks(detected, start, stop)
        again, shares = yield from self._detect(repeat, stop)
        self._note_carrier(repeat, stop, shares)
        self._surveyed = stop
        if abs(self._frequency - known) > _MOST_DRIFT and shares.max() > 3 * _LEAST_SHARE:
            # Another transmitter takes over only from where it begins.
            repeat += _SHARE_PART * max(int(np.argmax(shares > shares.max() / 2)) - 2, 0)
        return self._blocks(detected, start, repeat) + self._blocks(again, repeat, stop)

    def _note_carrier(self, start: int, stop: int, shares: Array) -> int:
        """Settle the parts up to the last that has the carrier, and return their number."""
        least = max(_LEAST_SHARE, self._usual_share / 2)
        each = floats(shares)
        most = max(each)
        self._usual_share = max(min(most, 0.5), 0.8 * self._usual_share)
        heard = len(each) if self._certain and most > least else 0
        while heard and not least < each[heard - 1] < _MOST_SHARE:
            heard -= 1
        self._steady = heard == len(each)
        if heard:
            # The signal may last into the next part, and so little of it would mislead a survey.
            self._surveyed = self._heard = min(start + (2 * heard + 1) * _SHARE_PART // 2, stop)
            filled = min(sum(each[heard - 1 : heard + 1]) / max(each[:heard][-3:]), 1.5)
            self._settled = min(start + int((heard - 1 + filled) * _SHARE_PART) // 2 * 2, stop)
        return heard

    def _survey(self, stop: int, unheard: Array) -> int | None:
        """Look at the spectrum. If that changes anything, return where to filter again from.

        `unheard` has the last parts' shares, which show whether a tone hides the signal.
        """
        steady = self._steady
        start = (
            max(stop - _SPOT_CHECK, 0) if steady else max(self._surveyed - _OVERLAP, self._heard)
        )
        self._checked = stop
        tuned = self._frequency if self._found else None
        carrier = self._search.survey(self._samples, range(start, stop), self._gain, tuned, steady)
        change = carrier.frequency - self._frequency if carrier else 0.0
        # A carrier that has borne a preamble yields only to another such, or follows its own drift.
        if carrier is None or (self._certain and not carrier.certain and abs(change) > _MOST_DRIFT):
            carrier, change = None, 0.0
        if carrier is None and not self._found:
            return None
        moved = abs(change) > RESOLUTION / 2 or not self._found
        news = moved
        if carrier is not None:
            hidden = not self._certain or bool(unheard.sum() > _MOST_SHARE * len(unheard))
            news |= carrier.preamble is not None and hidden and not self._notches.on_carrier
            self._found, self._certain = True, self._certain or carrier.certain
            if moved or (abs(change) > _FINE and not self._notches.on_carrier):
                self._frequency = carrier.frequency
                self._notches.shift(change)
        spurs = [spur - self._frequency for spur in self._search.spurs(self._frequency)]
        known = self._notches.frequencies
        if not news and all(any(abs(s - k) < 2 * _FINE for k in known) for s in spurs):
            if carrier is not None and self._certain:
                self._settled = max(self._settled, start)
            return None
        first = max(self._settled, stop - self._repeat) if news and not steady else start
        first = min(first, max(stop - _MIN_SURVEY, 0))
        if carrier is not None and carrier.preamble is not None:
            first = min(first, carrier.preamble)
        self._settled = start if self._certain else self._settled
        self._set_notches(first, stop, spurs, carrier)
        return first

    def _set_notches(
        self, start: int, stop: int, spurs: list[float], carrier: Carrier | None
    ) -> None:
        self._loops[:] = 0
        self._notches = Notches(self._radio.channels)
        preamble = carrier.preamble if carrier else None
        if spurs or preamble is not None:
            tuning = range(start, stop), self._frequency, self._phase, self._gain
            baseband = self._filter.run(self._samples, *tuning)
            self._notches.add(baseband, spurs)
            if carrier is not None and preamble is not None:
                line = carrier.line - self._frequency
                self._notches.add_on_carrier(baseband, line, preamble - start)

    def _detect(
        self, start: int, stop: int
    ) -> Generator[kernels.Reduction, None, tuple[_Detected, Array]]:
        """Return what some outputs reduce to, and the carrier's share in each part of them."""
        outputs, count = range(start, stop), stop - start
        magnitudes = np.empty((self._radio.channels, count), np.float32)
        envelope = np.empty(count // 2 * self._envelope, np.float32)
        clipped: Array = np.empty(-(-count // _CLIP_PART), np.float32)
        shares = np.empty(-(-count // _SHARE_PART), np.float32)
        tuned = self._filter.tuned(self._samples, outputs, self._frequency, self._phase, self._gain)
        notches, limit = self._notches.state, _CLIP_LEVEL * self._radio.full_scale
        results = magnitudes, envelope, clipped, shares
        yield (call := kernels.Reduction(*tuned, notches, self._loops, limit, *results))
        if not call.clipped:
            clipped = clipped[:0]
        self._phase = (self._phase + self._frequency * count / PHASES) % 1
        self._done = stop
        return (start, magnitudes, envelope, clipped), shares

    def _blocks(self, detected: _Detected, start: int, stop: int) -> list[Baseband]:
        origin, magnitudes, envelope, clipped = detected
        length = _MAX_BLOCK // self._radio.channels // 2 * 2
        firsts = range(start - origin, stop - origin, length)
        return [
            Baseband(
                self._stream,
                origin + first,
                self._samples_per_symbol,
                magnitudes[:, first:last],
                envelope[first // 2 : last // 2],
                self._gain**-2,
                self._frequency / self._samples_per_symbol if self._found else math.nan,
                self._certain,
                clipped[first // _CLIP_PART : -(-last // _CLIP_PART)],
            )
            for first, last in pairwise([*firsts, stop - origin])
        ]
