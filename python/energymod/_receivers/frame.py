"""Where the pilots are in a stream of symbols."""

from dataclasses import dataclass

from .. import _checks

_MOST_PILOTS = 65_536


@dataclass(frozen=True)
class Frame:
    """Every `period` symbols open with `pilots` known ones, from the stream's first symbol on."""

    period: int = 1
    pilots: int = 0

    @staticmethod
    def checked(coherence: object, samples_per_symbol: int, pilots: object, fewest: int) -> "Frame":
        period = symbols_per_block(coherence, samples_per_symbol)
        count = _checks.integer("pilots", pilots, fewest, _MOST_PILOTS)
        if count >= period:
            raise ValueError(
                f"A coherence of {coherence} samples holds {period} symbols, so {count} pilots "
                f"leave no room for data. Use a coherence of at least "
                f"{(count + 1) * samples_per_symbol}, or fewer pilots."
            )
        return Frame(period, count)

    @property
    def data(self) -> int:
        """The data symbols in a frame."""
        return self.period - self.pilots

    def data_before(self, symbol: int) -> int:
        """How many of the stream's first `symbol` symbols are data."""
        frames, phase = divmod(symbol, self.period)
        return frames * self.data + max(phase - self.pilots, 0)

    def symbols_for(self, data: int) -> int:
        """How many symbols carry the first `data` data symbols, with the pilots before them."""
        frames, rest = divmod(data, self.data)
        return frames * self.period + (rest and self.pilots + rest)


def symbols_per_block(coherence: object, samples_per_symbol: int) -> int:
    period, rest = divmod(_checks.coherence(coherence), samples_per_symbol)
    if rest:
        raise ValueError(
            f"coherence is in samples and must hold whole symbols of {samples_per_symbol} samples, "
            f"which {coherence} does not. Use {(period + 1) * samples_per_symbol}."
        )
    return period
