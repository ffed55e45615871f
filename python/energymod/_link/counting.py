# SPDX-License-Identifier: GPL-3.0-or-later
"""Monte Carlo: a seed's symbols through the chain, and their errors."""

import operator
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import _channel
from .._arrays import Array, aligned_empty, integers
from .._channel import streams
from .._constellation import bits_of
from .._dsp.tally import Counter, Tally
from . import coded, information, medium
from .coded import CodedTally
from .ends import Receiver, Transmitter, samples_of
from .frames import signs_of
from .plan import Plan

# Antenna samples made at once, to stay in the second-level cache; and input samples at once.
_TILE_VALUES = 2**17
_BATCH_SAMPLES = 2**16
# Rows that make a matrix product, or a call for each group of subcarriers, worth its set-up.
_FEWEST_ROWS = 48
_MOST_TILE_VALUES = 2**22


@dataclass(frozen=True)
class Counts:
    """Errors before and after the code. Counts that start where a span does can be added."""

    uncoded: Tally
    coded: CodedTally | None = None
    user_errors: tuple[int, ...] = ()
    """Each user's wrong symbols, if there are several."""
    ratios: information.RatioHistogram | None = None

    def __add__(self, other: "Counts") -> "Counts":
        frames = self.coded + other.coded if self.coded and other.coded else None
        users = tuple(map(operator.add, self.user_errors, other.user_errors))
        ratios = self.ratios + other.ratios if self.ratios and other.ratios else None
        return Counts(self.uncoded + other.uncoded, frames, users, ratios)

    def summary(self, plan: Plan) -> dict[str, Any]:
        """Counts, rates and 95% intervals, under the names that results are stored with."""
        frames = self.coded.summary(plan.bits_per_sample, plan.has_llrs) if self.coded else None
        symbols = self.uncoded.summary() if self.uncoded.symbols else _NOTHING_SENT
        sent = self.uncoded.symbols
        user_ser = tuple(count / sent for count in self.user_errors if sent)
        symbols = symbols | {"user_ser": user_ser or None} | dict.fromkeys(information.OUTCOMES)
        if self.ratios:
            symbols |= self.ratios.summary(plan.symbol_bits, min(plan.longest_fade, plan.span))
        return symbols | (frames or dict.fromkeys(coded.OUTCOMES))


_NOTHING_SENT: dict[str, Any] = {
    **dict.fromkeys(("symbols", "symbol_errors", "bits", "bit_errors"), 0),
    **dict.fromkeys(("ser", "ber")),
    **dict.fromkeys(("ser_low", "ber_low"), 0.0),
    **dict.fromkeys(("ser_high", "ber_high"), 1.0),
}


def require_runnable(plan: Plan) -> None:
    """Theory takes far more antennas than can be simulated."""
    _channel.checked_antennas(plan.link.channel, plan.link.antennas)


class Scorer:
    """Compares what is received with data symbols `first` to `end` of the seed's stream."""

    def __init__(self, plan: Plan, seed: int, first: int, end: int) -> None:
        link, self._seed, self._end = plan.link, seed, end
        self._levels, self._decided, self._decoded = link.levels, first, first
        self._counter = Counter(plan.symbol_bits, plan.span, plan.longest_fade)
        self._users, self._user_axis = link.users, plan.user_axis
        self._user_errors = np.zeros(plan.user_axis or 0, int)
        self._frames = (
            coded.FrameCounter(plan.frames, plan.span, seed, first) if plan.frames else None
        )
        self._ratios = information.RatioCounter(plan.span, first) if link.information else None
        self._weighs = bool(self._frames or self._ratios)
        self.needs_llrs = self._weighs and plan.has_llrs
        self._drawn: tuple[int, Array] = first, np.empty((0, *plan.user_axis), np.uint8)

    def sent(self, first: int, count: int) -> Array:
        """The symbols from number `first` on. The last ones that were drawn are kept."""
        count = min(count, self._end - first)
        start, drawn = self._drawn
        if not start <= first <= first + count <= start + len(drawn):
            flat = streams.symbols(
                self._seed, first * self._users, count * self._users, self._levels
            )
            start, drawn = self._drawn = first, flat.reshape(count, *self._user_axis)
        return drawn[first - start : first - start + count]

    def add(self, decided: Array) -> None:
        sent = self.sent(self._decided, len(decided))
        self._decided += len(sent)
        self._counter.add(sent, decided[: len(sent)])
        if self._user_axis:
            self._user_errors += [*map(np.count_nonzero, (sent != decided[: len(sent)]).T)]
        if self._weighs and not self.needs_llrs:
            self.add_llrs(-signs_of(bits_of(decided, self._levels)))

    def add_llrs(self, ratios: Array) -> None:
        sent = self.sent(self._decoded, len(ratios))
        self._decoded += len(sent)
        if self._frames:
            self._frames.add(sent, ratios[: len(sent)])
        if self._ratios:
            self._ratios.add(bits_of(sent, self._levels), ratios[: len(sent)])

    def counts(self) -> Counts:
        frames = self._frames.tally() if self._frames else None
        ratios = self._ratios.histogram() if self._ratios else None
        return Counts(self._counter.tally(), frames, tuple(integers(self._user_errors)), ratios)


def count(plan: Plan, seed: int, first: int, symbols: int, phases: Array | None = None) -> Counts:
    """Send data symbols `first` onward of the seed's stream. `plan.cycle` divides `first`.

    With DPSK, `phases` are those that the symbols before have left.
    """
    scorer, transmitter = Scorer(plan, seed, first, first + symbols), Transmitter(plan)
    if phases is not None:
        transmitter.start_at(phases)
    receivers: dict[Receiver, Callable[[Array], None]] = {Receiver(plan): scorer.add}
    if scorer.needs_llrs:
        receivers[Receiver(plan, soft=True)] = scorer.add_llrs
    path = _TiledChain(plan, seed, first)
    batch = max(int(_BATCH_SAMPLES / path.rows_per_data_symbol), 1)
    for start in range(first, first + symbols, batch):
        values = transmitter.values(scorer.sent(start, batch))
        if start + batch >= first + symbols:
            values = np.concatenate([values, transmitter.values(transmitter.filling())])
        for score, decided in zip(receivers.values(), path.send(values, [*receivers]), strict=True):
            score(decided)
    for receiver, score in receivers.items():
        score(receiver.flush())
    return scorer.counts()


class _TiledChain:
    """Takes values through the medium to the receivers, in tiles that stay in the cache."""

    def __init__(self, plan: Plan, seed: int, first: int) -> None:
        link, ofdm = plan.link, plan.ofdm
        self._by_energy = plan.scheme.takes == "energies"
        # Radios and stages act on samples. Without them, OFDM needs no transforms.
        self._plan, self._ofdm = plan, ofdm if medium.needs_samples(plan) else None
        self._medium: Any
        if ofdm and not self._ofdm:
            self._medium = (
                medium.WordsBySubcarrier(plan, seed)
                if plan.word_axis
                else medium.by_subcarrier(plan, seed, ofdm.spread)
            )
            unit, width = ofdm.groups, link.antennas * ofdm.spread
        else:
            self._medium = medium.Medium(plan, seed)
            unit, width = plan.stride, plan.columns
        self.rows_per_data_symbol = plan.samples_per_data_symbol * unit / plan.stride
        # Where the kernels sum each tile themselves, no Python runs between tiles.
        self._summed = self._by_energy and self._medium.gives_energies and not self._ofdm
        self._position = plan.values_for(first) * unit
        costly = link.channel.correlation is not None or (
            plan.heard_groups > 1 and not self._by_energy
        )
        fewest = min(_FEWEST_ROWS, _MOST_TILE_VALUES // (unit * width)) if costly else 1
        if plan.scheme.takes.startswith("samples"):  # A tile that splits a symbol would be copied.
            unit, fewest = unit * link.samples_per_symbol, fewest // link.samples_per_symbol
        rows = unit * max(_TILE_VALUES // (unit * width), fewest, 1)
        self._tile = aligned_empty((rows, width), np.complex64)

    def send(self, values: Array, receivers: list[Receiver]) -> list[Array]:
        samples = samples_of(self._plan, values) if self._ofdm else values
        front, rows = receivers[0], len(self._tile)
        if self._summed:
            each = np.empty(len(samples), np.float32)
            self._medium.apply(self._position, samples, each)
            self._position += len(samples)
            reduced = front.integrate(each)
            return [receiver.decide(reduced).copy() for receiver in receivers]
        energies: list[Array] = []
        decided = [[receiver.decide(self._tile[:0])] for receiver in receivers]
        for row in range(0, len(samples), rows):
            part = samples[row : row + rows]
            received = self._tile[: len(part)]
            self._medium.apply(self._position, part, received)
            self._position += len(part)
            reduced = front.reduce(front.branches(received) if self._ofdm else received)
            # Energies are so few that they can wait, and be decided in one call.
            if self._by_energy:
                energies.append(reduced)
                if row + rows < len(samples):
                    continue
                reduced = np.concatenate(energies)
            for receiver, parts in zip(receivers, decided, strict=True):
                parts.append(receiver.decide(reduced).copy())
        return [np.concatenate(parts) for parts in decided]
