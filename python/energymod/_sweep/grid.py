"""From lists of values to the distinct links that they stand for."""

import hashlib
import itertools
import math
from collections.abc import Iterable, Iterator
from dataclasses import fields, replace
from functools import cache
from typing import Any, TypeAlias

import numpy as np

from .. import _channel, _checks, _constellation
from .._channel import Fading, Measured, Nakagami, OneRing, Rayleigh, Rician, correlation
from .._channel.fading import Gaussian
from .._constellation import Constellation
from .._link import FADINGS, METHODS, RECEIVERS, Link, Scenario
from .._version import __version__
from . import columns
from .columns import Row

MAX_POINTS = 100_000
_NAMES = {"fading": FADINGS, "design_fading": FADINGS, "method": METHODS, "receiver": RECEIVERS}
# Each counts faster than the one before, so a curve over antennas or SNR has adjacent rows.
_LAST = ("levels", "snr_db", "antennas")

Place: TypeAlias = tuple[int, ...]
"""A point's index along each axis."""


class Grid:
    """Every combination of the parameters, each given as one value or several."""

    def __init__(self, parameters: dict[str, Any]) -> None:
        known = [field.name for field in fields(Scenario)]
        for name in parameters.keys() - known:
            raise TypeError(f"A sweep has no parameter {name!r}. It has {', '.join(known)}.")
        order = [name for name in known if name not in _LAST] + list(_LAST)
        given = [name for name in order if parameters.get(name) is not None]
        self.axes = {name: _axis(name, parameters[name]) for name in given}
        self.version = __version__
        sizes = {name: len(values) for name, values in self.axes.items() if len(values) > 1}
        if math.prod(sizes.values()) > MAX_POINTS:
            shape = " × ".join(f"{size:,} {name}" for name, size in sizes.items())
            raise ValueError(
                f"The grid of {shape} is over the limit of {MAX_POINTS:,} points. "
                "Use coarser steps, or split it into several sweeps."
            )

    def scenario(self, place: Place) -> Scenario:
        values = self._values(place)
        idle = _idle(values)
        if "constellation" in idle and values.get("levels") is None:
            values["levels"] = _constellation.checked(values["constellation"]).levels
        return Scenario(**{name: value for name, value in values.items() if name not in idle})

    def points(self) -> dict[str, Place]:
        """The distinct links, by identity. Checks them all, so that none fails hours later."""
        self._refuse_idle_axes()
        points: dict[str, Place] = {}
        for place in self._places():
            try:
                points.setdefault(columns.identity(self.parameters(place)), place)
            except ValueError as error:
                values = {
                    name: _label(value)
                    for name, value in self._values(place).items()
                    if len(self.axes[name]) > 1
                }
                where = columns.describe(values, list(values))
                raise ValueError(f"At {where}: {error}" if where else str(error)) from None
        return points

    def parameters(self, place: Place) -> Row:
        """The parameter columns of a point, with defaults filled in, and its effective rate."""
        scenario = self.scenario(place)
        link = undesigned(scenario)
        channel, assumed = link.channel, link.assumed
        row: Row = dict.fromkeys(columns.PARAMETERS)
        row |= _fading_columns(channel.fading, "")
        if (scenario.design_fading, scenario.design_k_db, scenario.design_m) != (None, None, None):
            row |= _fading_columns(assumed.fading, "design_")
        if scenario.design_snr_db is not None:
            row["design_snr_db"] = assumed.snr_db
        if scenario.design_correlation is not None:
            row["design_correlation"] = _label(_channel.correlation_model(assumed)) or 0.0
        if scenario.uncertainty_db is not None:
            row["uncertainty_db"] = _checks.number(
                "uncertainty_db", scenario.uncertainty_db, 0, 100
            )
        designed = link.receiver != "pam" and scenario.constellation is None
        return row | {
            "levels": link.levels,
            "antennas": link.antennas,
            "snr_db": channel.snr_db,
            "correlation": _label(_channel.correlation_model(channel)),
            "receiver": link.receiver,
            "method": scenario.method_name() if designed else None,
            "constellation": _label(scenario.constellation),
            **link.timing(),
            "effective_rate": link.effective_rate,
        }

    def _places(self) -> Iterator[Place]:
        return itertools.product(*(range(len(values)) for values in self.axes.values()))

    def _values(self, place: Place) -> dict[str, Any]:
        return {name: axis[at] for (name, axis), at in zip(self.axes.items(), place, strict=True)}

    def _refuse_idle_axes(self) -> None:
        """A parameter that no point uses is a slip."""
        unused: dict[str, str] | None = None
        for place in self._places():
            idle = _idle(self._values(place))
            unused = idle if unused is None else {k: v for k, v in unused.items() if k in idle}
            if not unused:
                return
        for name, user in (unused or {}).items():
            raise ValueError(f"{name} is for {user}, which this sweep lacks. Leave it out.")


def with_design(scenario: Scenario, constellation: Constellation | None) -> Link:
    """The scenario's link, around a constellation that is already made."""
    return replace(scenario, constellation=constellation, method=None, uncertainty_db=None).link()


def undesigned(scenario: Scenario) -> Link:
    """The scenario's link in all but its design, which is the slow part."""
    if scenario.receiver == "pam" or scenario.constellation is not None:
        return scenario.link()
    return with_design(scenario, _stand_in(scenario.level_count()))


@cache
def _stand_in(levels: int) -> Constellation:
    return Constellation(np.arange(levels), np.arange(1, levels), 1)


def _axis(name: str, given: Any) -> list[Any]:
    single = isinstance(given, str | bytes) or not isinstance(given, Iterable)
    if single or getattr(given, "ndim", 1) == 0:
        values = [given.item() if isinstance(given, np.ndarray) else given]
    else:
        values = list(itertools.islice(given, MAX_POINTS + 1))
    if not values:
        raise ValueError(f"{name} is an empty list. Give it a value, or leave it out.")
    if name.endswith("correlation"):
        values = [values] if np.ndim(values[0]) == 1 else values  # The rows of one matrix.
        return [correlation.from_argument(v) if np.ndim(v) else v for v in values]
    if name in _NAMES:
        return [_checks.choice(name, v, _NAMES[name]) if isinstance(v, str) else v for v in values]
    return values


def _idle(values: dict[str, Any]) -> dict[str, str]:
    """The given parameters that mean nothing at this point, each with what it is for."""
    idle = {}
    for prefix in ("", "design_"):
        fading = values.get(f"{prefix}fading")
        for name, model in (("k_db", "rician"), ("m", "nakagami")):
            if fading not in (None, model):
                idle[prefix + name] = f"{model} {prefix}fading"
    fading = values.get("fading")
    if fading == "nakagami" or (isinstance(fading, Fading) and not isinstance(fading, Gaussian)):
        idle |= dict.fromkeys(("correlation", "doppler"), "rayleigh or rician fading")
    receiver = values.get("receiver", "energy")
    if receiver in ("energy", "ml"):
        unused = ("pilots", "pilot_spacing") if values.get("pilots") else ("pilot_spacing",)
        idle |= dict.fromkeys(unused, "the tracking or pam receiver")
    if receiver != "tracking":
        idle["memory"] = "the tracking receiver"
    if values.get("method") not in (None, "robust"):
        idle["uncertainty_db"] = "the robust method"
    if receiver == "pam":
        designs = ("method", "uncertainty_db", "constellation")
        idle |= dict.fromkeys(designs, "the energy, ml or tracking receiver")
    return {name: user for name, user in idle.items() if values.get(name) is not None}


def _fading_columns(fading: Fading, prefix: str) -> Row:
    return {
        f"{prefix}fading": _label(fading),
        f"{prefix}k_db": fading.k_db if type(fading) is Rician else None,
        f"{prefix}m": fading.m if type(fading) is Nakagami else None,
    }


def _label(value: object) -> Any:
    """What stands for a value in a cell. One too large for that is named by a hash of it."""
    if type(value) in (Rayleigh, Rician, Nakagami):
        return type(value).__name__.lower()
    if isinstance(value, Measured):
        return f"measured:{value._digest[:16]}"
    if isinstance(value, Fading):  # The user's own model is known by what it does.
        draws = np.asarray(value.sample(np.random.default_rng(0), (16, 16)), np.complex64)
        law = np.asarray(value.log_mgf(-np.logspace(-2, 2, 9)), np.complex64)
        return f"{type(value).__name__.lower()}:{_digest(draws, law)}"
    if isinstance(value, Constellation):
        numbers = value.powers, value.thresholds, np.array(value.noise_power)
        return f"{value.levels}-levels:{_digest(*numbers)}"
    if isinstance(value, correlation.Covariance):
        return f"covariance:{value._digest[:16]}"
    if isinstance(value, OneRing):
        return f"one-ring:{value.angle_deg:.9g}:{value.spread_deg:.9g}:{value.spacing:.9g}"
    if isinstance(value, correlation.Exponential):
        number = complex(value.coefficient)
        return f"{number:.9g}" if number.imag else number.real
    return value


def _digest(*arrays: Any) -> str:
    return hashlib.sha256(b"".join(array.tobytes() for array in arrays)).hexdigest()[:16]
