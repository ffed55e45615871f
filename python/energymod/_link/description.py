# SPDX-License-Identifier: GPL-3.0-or-later
"""From the parameters that were given to a link whose parts fit together."""

import copy
import math
from functools import cached_property
from typing import Any, NoReturn, Self

import numpy as np

from .. import _channel, _checks, _constellation
from .._channel import Channel, Fading, Measured, Nakagami, Rayleigh, Rician, wideband
from .._channel.fading import check_array
from .._channel.front_end import IDEAL, FrontEnd
from .._channel.multipath import channel_taps, line_of_sight_db
from .._channel.timing import checked_doppler
from .._constellation import Constellation
from .._dsp.ofdm import Ofdm
from .._dsp.pilots import PilotLayout, whole_symbols
from .._schemes.base import Scheme
from .._schemes.inheritance import has_exact
from .._schemes.table import is_built_in, name_of, scheme_of
from .._theory import NoExactRateError
from . import frames, parameters, power, sizes, transmitters, views
from .blame import blamed
from .ends import require_unit_power
from .own_parameters import OwnParameters
from .parameters import DEFAULT_ANTENNAS, DEFAULT_LEVELS, PARAMETERS, Parameters
from .plan import Plan


class ConfiguredLink(Parameters):
    """All that a Link is, as opposed to what it does. The design waits until it is asked for."""

    _given: dict[str, Any]
    _plan: Plan
    _energy_gain = 1.0

    def __init__(self, **given: Any) -> None:
        parameters.require_known(given, "A link")
        values = parameters.checked(given)
        for name, user in parameters.idle(values).items():
            raise ValueError(f"{name} is for {user}, which this link lacks. Leave it out.")
        if "ebn0_db" in values and "snr_db" in values:
            raise ValueError("ebn0_db takes the place of snr_db. Give one of them.")
        # The caller may go on to change a list or an array, and `replace` must not see that.
        kept = {
            k: copy.copy(v) if isinstance(v, list | dict | np.ndarray) else v
            for k, v in given.items()
        }
        self._set(parameters=OwnParameters({}))
        self._set(**values | sizes.implied(values))
        self._set(_given={k: v for k, v in kept.items() if v is not None})
        self._set_channels()
        self._set_sizes()
        check_array(self.channel.fading, self.antennas)
        if "constellation" in values and self.users == 1:
            power.check_given_levels(values["constellation"].powers)
        self._set_plan(self._ofdm(), values)
        decibels = 10 * math.log10(self._plan.samples_per_bit)
        if "ebn0_db" in values:
            self._set(snr_db=self.ebn0_db - decibels)
            self._set_channels()
        self._set(ebn0_db=values.get("ebn0_db", self.snr_db + decibels))
        shown = None if self.design_correlation is None else self.design_channel.correlation
        self._set(correlation=self.channel.correlation, design_correlation=shown)
        self._plan.narrowband = views.narrowband(self, self._plan.ofdm)
        views.at_unit_gain(self._plan.narrowband)  # It checks the SNR that the gains leave.

    def _set(self, **values: Any) -> None:
        vars(self).update(values)

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError(f"A Link does not change. Make another: link.replace({name}=...).")

    def _set_channels(self) -> None:
        k_db = self.k_db
        if self.fading in (None, "rician") and (k_db, self.m) == (None, None):
            k_db = line_of_sight_db(self._given.get("taps"))
        fading = _named_fading(self.fading, k_db, self.m, "")
        channel = Channel(fading, self.snr_db, correlation=self.correlation)
        correlation = self.design_correlation
        if (self.design_fading, self.design_k_db, self.design_m) != (None, None, None):
            fading = _named_fading(self.design_fading, self.design_k_db, self.design_m, "design_")
        if correlation is None and isinstance(fading, Rayleigh | Rician):
            correlation = self.correlation
        snr_db = self.snr_db if self.design_snr_db is None else self.design_snr_db
        assumed = Channel(fading, snr_db, correlation=correlation)
        self._set(fading=channel.fading, channel=channel, design_channel=assumed)
        if isinstance(channel.fading, Rician):
            self._set(k_db=channel.fading.k_db)
        elif isinstance(channel.fading, Nakagami):
            self._set(m=channel.fading.m)

    def _set_sizes(self) -> None:
        fewest, most = _channel.antenna_range(self.channel)
        own = fewest == most or isinstance(self.fading, Measured)
        antennas = self.antennas or (most if own else DEFAULT_ANTENNAS)
        for channel in self.channel, self.design_channel:
            _channel.checked_antennas(channel, antennas, _checks.MAX_ANALYSIS_ANTENNAS)
        levels = self.levels or (DEFAULT_LEVELS if self.users == 1 else 2)
        if self.code or self.information:
            frames.require_whole_bits(levels, "code" if self.code else "information")
        coherence = self.coherence or self.samples_per_symbol
        if self.codebook is None or coherence > self.samples_per_symbol:
            whole_symbols("coherence", coherence, self.samples_per_symbol)
        elif self.samples_per_symbol % coherence:
            raise ValueError(
                f"coherence {coherence} does not divide a word's {self.samples_per_symbol} "
                "samples. Use a divisor of that, or a multiple."
            )
        taps = channel_taps(self.channel, self.taps)
        self._set(antennas=antennas, levels=levels, coherence=coherence, taps=taps)

    def _ofdm(self) -> Ofdm | None:
        count = self.subcarriers or getattr(self.fading, "subcarriers", None)
        if count is None:
            self._set(spread=None)
            return None
        count, spread = wideband.checked_layout(
            self.channel, self.antennas, count, self.spread or 1
        )
        self._set(subcarriers=count, spread=spread)
        return Ofdm(count, spread, len(self.taps or [1]) - 1)

    def _set_plan(self, ofdm: Ofdm | None, given: dict[str, Any]) -> None:
        scheme, name = scheme_of(given), name_of(self.receiver)
        draw = self.coherence * (ofdm.length if ofdm else 1)
        if ofdm and self.doppler * draw > 0.5:
            raise ValueError(
                f"doppler {self.doppler:g} changes the channel faster than its draws, which last "
                f"{self.coherence} OFDM symbols of {ofdm.length} samples. Use a doppler of at most "
                f"{0.5 / draw:.3g}, or a shorter coherence; pilot_spacing places pilots."
            )
        checked_doppler(self.doppler, self.channel, self.antennas, draw)
        if self.codebook is not None and not scheme.takes.startswith("samples"):
            raise ValueError(f"{name} takes {scheme.takes}, which would lose a word. Take samples.")
        with blamed(name, passing=ValueError):
            defaults: dict[str, Any] = {"method": "exact", "pilots": 1} | dict(
                scheme.prepare(views.narrowband(self, ofdm))
            )
        if "method" in scheme.options:
            self._set(method=self._method(defaults["method"], "constellation" in given))
        transmitters.check(self, scheme, name, given.get("constellation"))
        _check_known_gains(self, scheme, name)
        if self.memory is None:
            self._set(memory=defaults.get("memory"))
        layout = PilotLayout()
        if {"pilots", "pilot_spacing"} & set(scheme.options):
            layout = self._layout(scheme, name, defaults, "coherence" in given)
        spacing = layout.period * self.samples_per_symbol if layout.pilots else None
        radios = FrontEnd(**{key: getattr(self, key) for key in vars(IDEAL)})
        self._set(pilots=layout.pilots, pilot_spacing=spacing)
        self._set(_plan=Plan(self, scheme, name, layout, ofdm, radios, self))

    def _method(self, default: str, has_constellation: bool) -> str | None:
        robust = self.uncertainty_db is not None
        if has_constellation:
            if self.method is not None or robust:
                raise ValueError(
                    "A given constellation replaces the design. Leave out method and "
                    "uncertainty_db."
                )
            return None
        if self.method == "robust" and not robust:
            raise ValueError(
                "The robust method and uncertainty_db (--uncertainty-db) go together. Give both, "
                "or neither."
            )
        return "robust" if robust else self.method or default

    def _layout(
        self, scheme: type[Scheme], name: str, defaults: dict[str, Any], has_coherence: bool
    ) -> PilotLayout:
        is_chosen = self.pilots is not None and "pilots" in scheme.options
        pilots = self.pilots if is_chosen else defaults["pilots"]
        if pilots == 0:
            return PilotLayout()
        spacing = self.pilot_spacing or defaults.get("pilot_spacing")
        if spacing is None and not has_coherence:
            raise ValueError(
                f"The {name} receiver needs a channel that lasts longer than its pilots. Give "
                f"--coherence {256 * self.samples_per_symbol}, say, or with --doppler give "
                "--pilot-spacing."
            )
        return PilotLayout.checked(spacing or self.coherence, self.samples_per_symbol, pilots, 0)

    def __copy__(self) -> Self:
        twin = object.__new__(type(self))
        twin._set(**vars(self))
        return twin

    @property
    def _columns(self) -> int:
        """GRC reads the length of the channel's vectors here."""
        return self._plan.columns

    @property
    def _has_llrs(self) -> bool:
        """GRC asks whether a detector may be soft."""
        return self._plan.has_llrs

    @cached_property
    def impairments(self) -> frozenset[str]:
        """The names of the parameters, such as "taps" and "adc_bits", that impair this link."""
        declared = (each for each in PARAMETERS.values() if each.impairment)
        return frozenset(each.name for each in declared if each.is_on(getattr(self, each.name)))

    @cached_property
    def constellation(self) -> Constellation | None:  # type: ignore[override]
        """The power levels, given or designed; None for a scheme that has none."""
        plan = self._plan
        if plan.ofdm:
            return plan.narrowband.constellation
        if not set(plan.scheme.options) & {"method", "constellation"}:
            return None
        view, gain = views.at_unit_gain(self)
        with blamed(plan.name, passing=ValueError):
            designed = _constellation.checked(plan.scheme.design(view))
        if designed.levels != (due := self.levels**self.users):
            raise TypeError(f"{plan.name} designed {designed.levels} levels, not {due}.")
        if self._energy_gain != 1:
            thresholds = self._energy_gain * designed.thresholds
            designed = _constellation.with_thresholds(designed, thresholds, designed.noise_power)
        return _at_gain(designed, gain)

    @cached_property
    def _scheme_view(self) -> tuple[Any, float]:
        """The link for the scheme's instances, and the power gain to take out of their input.

        A user's own scheme gets the link and the samples as they are.
        """
        constellation = self.constellation
        if not (self.antenna_gains_db and is_built_in(self._plan.scheme)):
            return self, 1.0
        view, gain = views.at_unit_gain(self)
        view._set(constellation=constellation and _at_gain(constellation, 1 / gain))
        return view, gain

    @cached_property
    def _exact(self) -> tuple[float | None, float | None]:
        plan = self._plan
        if self.tx_stage or self.rx_stage or not has_exact(plan.scheme):
            return None, None
        # Between the subcarriers of OFDM, a front end makes interference.
        if plan.ofdm and plan.narrowband.impairments - {"antenna_gains_db"}:
            return None, None
        try:
            with blamed(plan.name, passing=ValueError):
                rates = plan.scheme.exact(plan.narrowband._scheme_view[0])
        except NoExactRateError:
            return None, None
        if rates:
            require_unit_power(plan)
        return rates or (None, None)


def plan_of(link: ConfiguredLink) -> Plan:
    return link._plan


def given_parameters(link: ConfiguredLink) -> dict[str, Any]:
    return dict(link._given)


def replaced(given: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    """A link's arguments with some changed. One of `snr_db` and `ebn0_db` removes the other."""
    levels = {"snr_db", "ebn0_db"}
    dropped = levels if changes.keys() & levels else ()
    return {name: value for name, value in given.items() if name not in dropped} | changes


def adopt_design(link: ConfiguredLink, constellation: Constellation | None) -> None:
    """Spare `link` the design that an equal link has made."""
    link._plan.narrowband._set(constellation=constellation)


def _at_gain(constellation: Constellation, gain: float) -> Constellation:
    """The same levels, for a receiver whose signal and noise are both `gain` times as strong."""
    if gain == 1:
        return constellation
    scaled = gain * constellation.thresholds, gain * constellation.noise_power
    return _constellation.with_thresholds(constellation, *scaled)


def _check_known_gains(link: ConfiguredLink, scheme: type[Scheme], name: str) -> None:
    if scheme.takes == "samples_and_gains" and link.taps and not link.subcarriers:
        raise ValueError(
            f"The {name} receiver takes one gain an antenna, but this channel has {len(link.taps)} "
            "taps. Give subcarriers, for OFDM."
        )


def _named_fading(fading: Any, k_db: float | None, m: float | None, prefix: str) -> Fading:
    """The model that a name and its parameter stand for. The parameter alone will do."""
    if isinstance(fading, Fading):
        return fading
    if k_db is not None and m is not None:
        raise ValueError(
            f"{prefix}k_db is for rician fading, and {prefix}m for nakagami. Leave one of them out."
        )
    if k_db is not None:
        return Rician(k_db)
    if m is not None:
        return Nakagami(m)
    if fading not in (None, "rayleigh"):
        key = prefix + ("k_db" if fading == "rician" else "m")
        raise ValueError(
            f"{fading.capitalize()} fading needs {key}, such as {PARAMETERS[key].flag} 2."
        )
    return Rayleigh()
