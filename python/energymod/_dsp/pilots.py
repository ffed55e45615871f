# SPDX-License-Identifier: GPL-3.0-or-later
"""Where the pilots are in a stream of symbols."""

from dataclasses import dataclass

from .. import _checks

MAX_PILOTS = 65_536


@dataclass(frozen=True)
class PilotLayout:
    """Every `period` symbols open with `pilots` known ones, from the stream's first symbol on."""

    period: int = 1
    pilots: int = 0

    @staticmethod
    def checked(
        spacing: object, samples_per_symbol: int, pilots: object, fewest: int
    ) -> "PilotLayout":
        period = whole_symbols("pilot_spacing", spacing, samples_per_symbol)
        count = _checks.integer("pilots", pilots, fewest, MAX_PILOTS)
        if count >= period:
            raise ValueError(
                f"{count} pilots in every {spacing} samples leave no room for data. Use fewer, or "
                f"a coherence or pilot_spacing of at least {(count + 1) * samples_per_symbol}."
            )
        return PilotLayout(period, count)

    @property
    def data(self) -> int:
        """The data symbols in a pilot period."""
        return self.period - self.pilots

    def data_before(self, symbol: int) -> int:
        """How many of the stream's first `symbol` symbols are data."""
        periods, place = divmod(symbol, self.period)
        return periods * self.data + max(place - self.pilots, 0)

    def symbols_for(self, data: int) -> int:
        """How many symbols carry the first `data` data symbols, with the pilots before them."""
        periods, rest = divmod(data, self.data)
        return periods * self.period + (rest and self.pilots + rest)


def whole_symbols(name: str, samples: object, samples_per_symbol: int) -> int:
    """The number of symbols in a length given in samples."""
    length = _checks.integer(name, samples, 1, _checks.MAX_COHERENCE)
    symbols, rest = divmod(length, samples_per_symbol)
    if rest:
        raise ValueError(
            f"{name} is in samples and must hold whole symbols of {samples_per_symbol} samples, "
            f"which {length} does not. Use {(symbols + 1) * samples_per_symbol}."
        )
    return symbols
