"""A link as the user describes it: flat parameters, named as the command's flags are."""

from dataclasses import dataclass
from typing import Any

from .. import _channel, _checks, _constellation, design
from .._channel import Channel, Fading, Measured, Nakagami, Rayleigh, Rician
from .._channel.emulator import checked_doppler
from .._constellation import Constellation
from .._dsp.pilots import Frame, whole_symbols
from .._schemes.tracking import MEMORY, checked_memory, tracking_frame
from .link import RECEIVERS, Link

FADINGS = ("rayleigh", "rician", "nakagami")
METHODS = ("exact", "moments", "robust", "finite", "min_distance", "ask")
DEFAULT_LEVELS, DEFAULT_ANTENNAS = 8, 100


@dataclass(frozen=True)
class Scenario:
    """None means the default, or what follows from the rest; design_* default to the truth."""

    levels: int | None = None
    antennas: int | None = None
    snr_db: float = 10.0
    fading: str | Fading | None = None
    k_db: float | None = None
    m: float | None = None
    correlation: Any = None
    method: str | None = None
    uncertainty_db: float | None = None
    constellation: Constellation | None = None
    receiver: str = "energy"
    samples_per_symbol: int = 1
    coherence: int | None = None
    pilots: int | None = None
    pilot_spacing: int | None = None
    memory: float | None = None
    doppler: float = 0.0
    design_snr_db: float | None = None
    design_fading: str | Fading | None = None
    design_k_db: float | None = None
    design_m: float | None = None
    design_correlation: Any = None

    def channel(self) -> Channel:
        """The true channel."""
        fading = named_fading(self.fading, self.k_db, self.m)
        return Channel(fading, self.snr_db, correlation=self.correlation)

    def assumed(self, channel: Channel) -> Channel:
        """The channel that the design and the receiver are for."""
        fading = channel.fading
        if (self.design_fading, self.design_k_db, self.design_m) != (None, None, None):
            fading = named_fading(self.design_fading, self.design_k_db, self.design_m, "design_")
        correlation = self.design_correlation
        if correlation is None and isinstance(fading, Rayleigh | Rician):
            correlation = _channel.correlation_model(channel)
        snr_db = self.snr_db if self.design_snr_db is None else self.design_snr_db
        return Channel(fading, snr_db, correlation=correlation)

    def link(self) -> Link:
        """Check the parameters against each other, and design the constellation."""
        channel = self.channel()
        assumed, antennas = self.assumed(channel), self.antenna_count(channel)
        _channel.checked_antennas(
            assumed, _channel.checked_antennas(channel, antennas), _checks.MAX_ANTENNAS
        )
        receiver = _checks.choice("receiver", self.receiver, RECEIVERS)
        length = _checks.samples_per_symbol(self.samples_per_symbol)
        coherence = length if self.coherence is None else self.coherence
        coherence = length * whole_symbols("coherence", coherence, length)
        doppler = checked_doppler(self.doppler, channel, int(antennas), coherence)
        frame = self._frame(receiver, length)
        memory = checked_memory(MEMORY if self.memory is None else self.memory)
        if receiver == "ml":
            _channel.require_gaussian(assumed)
        used = None if receiver == "pam" else self.designed(assumed, antennas)
        if used is None and (self.constellation or self.method):
            raise ValueError(
                "The pam receiver has its own equally spaced amplitudes. Give only levels, with "
                "no method or constellation."
            )
        levels = self.level_count() if used is None else used.levels
        time = length, coherence, doppler, frame, memory if receiver == "tracking" else None
        return Link(levels, used, channel, assumed, int(antennas), receiver, *time)

    def antenna_count(self, channel: Channel) -> int:
        """The count that was given, or else the one that a measurement or covariance has."""
        if self.antennas is not None:
            return self.antennas
        fewest, most = _channel.antenna_range(channel)
        return most if fewest == most or isinstance(channel.fading, Measured) else DEFAULT_ANTENNAS

    def designed(self, assumed: Channel, antennas: int) -> Constellation:
        """The given constellation, or the method's for this channel."""
        if self.constellation is not None:
            return self._given_constellation()
        method, levels, length = self.method_name(), self.level_count(), self.samples_per_symbol
        if method == "robust":
            return design.robust(levels, assumed, uncertainty_db=self.uncertainty_db)
        if method == "finite":
            return design.finite(
                levels, assumed, antennas, samples_per_symbol=length, receiver=self.receiver
            )
        if method == "ask":
            return design.ask(levels, assumed, antennas, samples_per_symbol=length)
        return getattr(design, method)(levels, assumed)

    def method_name(self) -> str:
        """The method that was given, or else the one that suits the other parameters."""
        tracking = _checks.choice("receiver", self.receiver, RECEIVERS) == "tracking"
        usual = "robust" if self.uncertainty_db is not None else "finite" if tracking else "exact"
        method = _checks.choice("method", usual if self.method is None else self.method, METHODS)
        if (method == "robust") != (self.uncertainty_db is not None):
            raise ValueError(
                "The robust method and uncertainty_db (--uncertainty-db) go together. Give both, "
                "or neither."
            )
        return method

    def level_count(self) -> int:
        return _checks.levels(DEFAULT_LEVELS if self.levels is None else self.levels)

    def _given_constellation(self) -> Constellation:
        given = _constellation.checked(self.constellation)
        if self.method is not None or self.uncertainty_db is not None:
            raise ValueError(
                "A given constellation replaces the design. Leave out method and uncertainty_db."
            )
        if self.levels not in (None, given.levels):
            raise ValueError(
                f"The constellation has {given.levels} levels, not {self.levels}. Leave levels out."
            )
        return given

    def _frame(self, receiver: str, length: int) -> Frame:
        if self.memory is not None and receiver != "tracking":
            raise ValueError(f"memory is for the tracking receiver, not {receiver}. Leave it out.")
        if receiver in ("energy", "ml"):
            if self.pilots or self.pilot_spacing is not None:
                raise ValueError(
                    f"The {receiver} receiver uses no pilots. Omit them, or use tracking or pam."
                )
            return Frame()
        if receiver == "pam" and self.pilots == 0:
            return Frame()
        spacing = self.coherence if self.pilot_spacing is None else self.pilot_spacing
        if spacing is None:
            raise ValueError(
                f"The {receiver} receiver needs a channel that lasts longer than its pilots. Give "
                f"--coherence {256 * length}, say, or with --doppler give --pilot-spacing."
            )
        if receiver == "tracking":
            return tracking_frame(spacing, length, self.pilots)
        return Frame.checked(spacing, length, 1 if self.pilots is None else self.pilots, fewest=0)


def named_fading(
    fading: str | Fading | None, k_db: float | None, m: float | None, prefix: str = ""
) -> Fading:
    """The model that a name and its parameter stand for. The parameter alone will do."""
    given = {
        name: key
        for name, key, value in (("rician", "k_db", k_db), ("nakagami", "m", m))
        if value is not None
    }
    chosen = next(iter(given), "rayleigh") if fading is None else fading
    if not isinstance(chosen, Fading):
        chosen = _checks.choice(f"{prefix}fading", chosen, FADINGS)
    for name, key in given.items():
        if chosen != name:
            raise ValueError(
                f"{prefix}{key} belongs to {name} fading, but the {prefix}fading is {chosen}. "
                "Leave one of them out."
            )
    if isinstance(chosen, Fading):
        return chosen
    if k_db is not None:
        return Rician(k_db)
    if m is not None:
        return Nakagami(m)
    if chosen != "rayleigh":
        key = prefix + ("k_db" if chosen == "rician" else "m")
        raise ValueError(
            f"{chosen.capitalize()} fading needs {key}, such as --{key.replace('_', '-')} 2."
        )
    return Rayleigh()
