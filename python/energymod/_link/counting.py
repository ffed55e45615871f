"""Monte Carlo: a seed's symbols through the chain, and their errors."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import _channel
from .._arrays import Array, aligned_empty
from .._channel import streams
from .._constellation import bits_per_symbol
from .._dsp.tally import Counter, Tally
from . import coded, medium
from .coded import CodedTally
from .ends import Receiver, Transmitter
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

    def __add__(self, other: "Counts") -> "Counts":
        frames = self.coded + other.coded if self.coded and other.coded else None
        return Counts(self.uncoded + other.uncoded, frames)

    def summary(self, plan: Plan) -> dict[str, Any]:
        """Counts, rates and 95% intervals, under the names that results are stored with."""
        frames = self.coded.summary(plan.bits_per_sample, plan.has_llrs) if self.coded else None
        symbols = self.uncoded.summary() if self.uncoded.symbols else _NOTHING_SENT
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
        self._counter = Counter(bits_per_symbol(link.levels), plan.span, plan.longest_fade)
        self._frames = (
            coded.FrameCounter(plan.frames, plan.span, seed, first) if plan.frames else None
        )
        self.needs_llrs = bool(link.code) and plan.has_llrs
        self._drawn: tuple[int, Array] = first, np.empty(0, np.uint8)

    def sent(self, first: int, count: int) -> Array:
        """The symbols from number `first` on. The last ones that were drawn are kept."""
        count = min(count, self._end - first)
        start, drawn = self._drawn
        if not start <= first <= first + count <= start + len(drawn):
            start, drawn = self._drawn = (
                first,
                streams.symbols(self._seed, first, count, self._levels),
            )
        return drawn[first - start : first - start + count]

    def add(self, decided: Array) -> None:
        sent = self.sent(self._decided, len(decided))
        self._decided += len(sent)
        self._counter.add(sent, decided[: len(sent)])
        if self._frames and not self.needs_llrs:
            self.add_llrs(self._frames.as_ratios(decided))

    def add_llrs(self, ratios: Array) -> None:
        assert self._frames is not None
        sent = self.sent(self._decoded, len(ratios))
        self._decoded += len(sent)
        self._frames.add(sent, ratios[: len(sent)])

    def counts(self) -> Counts:
        return Counts(self._counter.tally(), self._frames.tally() if self._frames else None)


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
    path = _Path(plan, seed, first)
    batch = max(int(_BATCH_SAMPLES / plan.samples_per_data_symbol), 1)
    for start in range(first, first + symbols, batch):
        values = transmitter.values(scorer.sent(start, batch))
        if start + batch >= first + symbols:
            values = np.concatenate([values, transmitter.values(transmitter.filling())])
        for score, decided in zip(receivers.values(), path.send(values, [*receivers]), strict=True):
            score(decided)
    for receiver, score in receivers.items():
        score(receiver.flush())
    return scorer.counts()


class _Path:
    """Takes values through the medium to the receivers, in tiles that stay in the cache."""

    def __init__(self, plan: Plan, seed: int, first: int) -> None:
        link, ofdm = plan.link, plan.ofdm
        self._by_energy = plan.scheme.takes == "energies"
        # Radios act on samples. Without them, OFDM needs no transforms.
        self._ofdm = ofdm if plan.front_end else None
        self._medium: Any
        if ofdm and not plan.front_end:
            self._medium = medium.by_subcarrier(plan, seed, ofdm.spread)
            unit, width = ofdm.groups, link.antennas * ofdm.spread
        else:
            self._medium = medium.in_time(plan, seed)
            unit, width = plan.stride, link.antennas
        # Where the kernels sum each tile themselves, no Python runs between tiles.
        self._summed = self._by_energy and getattr(self._medium, "gives_energies", False)
        self._position = plan.values_for(first) * unit
        costly = link.channel.correlation is not None or (ofdm and not self._by_energy)
        fewest = min(_FEWEST_ROWS, _MOST_TILE_VALUES // (unit * width)) if costly else 1
        rows = unit * max(_TILE_VALUES // (unit * width), fewest, 1)
        self._tile = aligned_empty((rows, width), np.complex64)

    def send(self, values: Array, receivers: list[Receiver]) -> list[Array]:
        samples = self._ofdm.modulate(values) if self._ofdm else values
        front, rows = receivers[0], len(self._tile)
        if self._summed:
            each = np.empty(samples.size, np.float32)
            self._medium.apply(self._position, samples, each)
            self._position += samples.size
            reduced = front.integrate(each)
            return [receiver.decide(reduced).copy() for receiver in receivers]
        energies: list[Array] = []
        decided = [[receiver.decide(self._tile[:0])] for receiver in receivers]
        for row in range(0, samples.size, rows):
            part = samples[row : row + rows]
            received = self._tile[: part.size]
            self._medium.apply(self._position, part, received)
            self._position += part.size
            reduced = front.reduce(front.branches(received) if self._ofdm else received)
            # Energies are so few that they can wait, and be decided in one call.
            if self._by_energy:
                energies.append(reduced)
                if row + rows < samples.size:
                    continue
                reduced = np.concatenate(energies)
            for receiver, parts in zip(receivers, decided, strict=True):
                parts.append(receiver.decide(reduced).copy())
        return [np.concatenate(parts) for parts in decided]
