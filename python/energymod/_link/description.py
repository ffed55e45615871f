"""From the parameters that were given to a link whose parts fit together."""

import copy
import math
from functools import cached_property
from typing import Any, NoReturn, Self

from .. import _channel, _checks, _constellation
from .._channel import Channel, Fading, Measured, Nakagami, Rayleigh, Rician, path_gains, wideband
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
from .._theory.quantiser import linear_equivalent
from . import frames, parameters, power, transmitters
from .blame import blamed
from .ends import require_unit_power
from .own_parameters import OwnParameters
from .parameters import DEFAULT_ANTENNAS, DEFAULT_LEVELS, PARAMETERS, Parameters
from .plan import Plan


class Description(Parameters):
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
        # The caller may go on to change a list, and `replace` must not see that.
        kept = {k: copy.copy(v) if isinstance(v, list | dict) else v for k, v in given.items()}
        self._set(parameters=OwnParameters({}))
        self._set(**values, _given={k: v for k, v in kept.items() if v is not None})
        self._set_channels()
        self._set_sizes(values.get("constellation"))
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
        self._plan.narrowband = self._narrowband(self._plan.ofdm)
        self._plan.narrowband._at_unit_gain()  # It checks the SNR that the gains leave.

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

    def _set_sizes(self, given: Constellation | None) -> None:
        fewest, most = _channel.antenna_range(self.channel)
        if gains := self.antenna_gains_db:
            if self.antennas not in (None, len(gains)):
                raise ValueError(
                    f"antenna_gains_db has {len(gains)} gains for {self.antennas} antennas. Give "
                    "one for each, or leave antennas out."
                )
            self._set(antennas=len(gains))
        own = fewest == most or isinstance(self.fading, Measured)
        antennas = self.antennas or (most if own else DEFAULT_ANTENNAS)
        for channel in self.channel, self.design_channel:
            _channel.checked_antennas(channel, antennas, _checks.MAX_ANALYSIS_ANTENNAS)
        fixed = getattr(given, "user_powers", given.powers).shape[-1] if given else None
        if fixed and self.levels not in (None, fixed):
            raise ValueError(
                f"The constellation has {fixed} levels, not {self.levels}. Leave levels out."
            )
        levels = fixed or self.levels or (DEFAULT_LEVELS if self.users == 1 else 2)
        if self.code or self.information:
            frames.require_whole_bits(levels, "code" if self.code else "information")
        coherence = self.coherence or self.samples_per_symbol
        whole_symbols("coherence", coherence, self.samples_per_symbol)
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
        with blamed(name, passing=ValueError):
            defaults: dict[str, Any] = {"method": "exact", "pilots": 1} | dict(
                scheme.prepare(self._narrowband(ofdm))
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

    def _narrowband(self, ofdm: Ofdm | None) -> Any:
        """The link as its scheme sees it: with OFDM, that of one group of subcarriers."""
        if ofdm is None:
            return self
        view, antennas = copy.copy(self), self.antennas * ofdm.spread
        true = self._flat(self.channel, ofdm)
        same = self.design_channel == self.channel
        assumed = true if same else self._flat(self.design_channel, ofdm)
        # Where theory has no model of the branches, the design takes them as independent.
        view._set(
            **vars(IDEAL),
            **dict.fromkeys(("taps", "subcarriers", "spread")),
            antennas=antennas,
            antenna_gains_db=self.antenna_gains_db
            and tuple(gain for gain in self.antenna_gains_db for _ in range(ofdm.spread)),
            doppler=self.doppler * ofdm.length,
            channel=true or Channel(self.fading, self.snr_db),
            design_channel=assumed
            or Channel(self.design_channel.fading, self.design_channel.snr_db),
            impairments=self.impairments - {"taps"} | ({"taps"} if true is None else set()),
        )
        if self.adc_bits and self.method == "finite":
            # After the FFT, a quantiser is a gain and some more noise on every subcarrier.
            gain, noise_power = linear_equivalent(
                self.design_channel, self.adc_bits, self.adc_headroom_db
            )
            snr_db = max(-10 * math.log10(noise_power), -_checks.MAX_SNR_DB)
            view._set(
                design_channel=_channel.at_snr(view.design_channel, snr_db), _energy_gain=gain
            )
        if "_plan" in vars(self):
            plan = self._plan
            view._set(_plan=Plan(view, plan.scheme, plan.name, plan.layout, None, IDEAL, view))
        return view

    def _flat(self, channel: Channel, ofdm: Ofdm) -> Channel | None:
        taps = None if isinstance(channel.fading, Measured) else self.taps
        sizes = {"subcarriers": ofdm.subcarriers, "spread": ofdm.spread}
        return wideband.flat_equivalent(channel, self.antennas, taps=taps, **sizes)

    def __copy__(self) -> Self:
        twin = object.__new__(type(self))
        twin._set(**vars(self))
        return twin

    @property
    def _columns(self) -> int:
        """GRC reads the length of the channel's vectors here."""
        return self._plan.columns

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
        with blamed(plan.name, passing=ValueError):
            designed = _constellation.checked(plan.scheme.design(self._at_unit_gain()))
        if designed.levels != (due := self.levels**self.users):
            raise TypeError(f"{plan.name} designed {designed.levels} levels, not {due}.")
        if self._energy_gain != 1:
            thresholds = self._energy_gain * designed.thresholds
            designed = _constellation.with_thresholds(designed, thresholds, designed.noise_power)
        return _at_gain(designed, self._mean_gain)

    @cached_property
    def _mean_gain(self) -> float:
        gains = self.antenna_gains_db
        return path_gains.mean_gain(self.channel, gains) if gains else 1.0

    def _at_unit_gain(self) -> Any:
        """The link that is left once the samples are divided by the root of `_mean_gain`.

        Its antennas' gains are part of its covariance, which designs, theory and receivers know.
        """
        if not (gains := self.antenna_gains_db):
            return self
        true, is_exact = path_gains.at_unit_gain(self.channel, gains, self._mean_gain)
        assumed, _ = path_gains.at_unit_gain(self.design_channel, gains, self._mean_gain)
        view, known = copy.copy(self), {"antenna_gains_db"} if is_exact else set()
        view._set(channel=true, design_channel=assumed, impairments=self.impairments - known)
        return view

    @cached_property
    def _scheme_view(self) -> tuple[Any, float]:
        """The link for the scheme's instances, and the power gain to take out of their input.

        A user's own scheme gets the link and the samples as they are.
        """
        constellation = self.constellation
        if not (self.antenna_gains_db and is_built_in(self._plan.scheme)):
            return self, 1.0
        view = self._at_unit_gain()
        view._set(constellation=constellation and _at_gain(constellation, 1 / self._mean_gain))
        return view, self._mean_gain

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


def plan_of(link: Description) -> Plan:
    return link._plan


def given_parameters(link: Description) -> dict[str, Any]:
    return dict(link._given)


def replaced(given: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    """A link's arguments with some changed. One of `snr_db` and `ebn0_db` removes the other."""
    levels = {"snr_db", "ebn0_db"}
    dropped = levels if changes.keys() & levels else ()
    return {name: value for name, value in given.items() if name not in dropped} | changes


def adopt_design(link: Description, constellation: Constellation | None) -> None:
    """Spare `link` the design that an equal link has made."""
    link._plan.narrowband._set(constellation=constellation)


def _at_gain(constellation: Constellation, gain: float) -> Constellation:
    """The same levels, for a receiver whose signal and noise are both `gain` times as strong."""
    if gain == 1:
        return constellation
    scaled = gain * constellation.thresholds, gain * constellation.noise_power
    return _constellation.with_thresholds(constellation, *scaled)


def _check_known_gains(link: Description, scheme: type[Scheme], name: str) -> None:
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
