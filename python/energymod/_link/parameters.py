# SPDX-License-Identifier: GPL-3.0-or-later
"""Every parameter of a link, declared once. Flags, grids, columns and GRC's fields follow."""

import math
from collections.abc import Mapping
from functools import partial
from typing import Any

from .. import _checks, _constellation
from .._arrays import Array
from .._channel import Channel, Fading, Measured, Rayleigh, Rician, correlation
from .._channel.front_end import MAX_ADC_BITS, FrontEnd
from .._channel.multipath import checked_taps
from .._channel.path_gains import checked_gains_db
from .._channel.wideband import MAX_SUBCARRIERS
from .._codes.table import CODES
from .._constellation import Constellation
from .._design import codebooks
from .._dsp.pilots import MAX_PILOTS
from .._schemes.table import SCHEMES, checked_receiver, scheme_of
from .._schemes.tracking import MEMORY, checked_memory
from . import own_parameters, stages
from .declaration import Need, Parameter, Values
from .frames import checked_code
from .sizes import has_subcarriers

FADINGS = ("rayleigh", "rician", "nakagami")
METHODS = ("exact", "moments", "robust", "finite", "min_distance", "ask")
DEFAULT_LEVELS, DEFAULT_ANTENNAS = 8, 100

CHANNEL, SCHEME, TIME, BAND = "channel", "scheme", "time", "echoes and OFDM"
RADIOS, ASSUMED = "front ends", "what design and receiver assume"
OTHERS, OWN = "users and path gains", "stages and codebooks"
COUNTED = "what is counted"
MAX_USERS = 64
_SNR, _ANY_DB = (-_checks.MAX_SNR_DB, _checks.MAX_SNR_DB), (-math.inf, math.inf)
_SAMPLES, _NAKAGAMI_M = (1, _checks.MAX_COHERENCE), (0.5, 1e6)


def _option(name: str) -> Need:
    *others, last = (key for key, scheme in SCHEMES.items() if name in scheme.options)
    users = f"{', '.join(others)} or {last}" if others else last
    return Need(
        f"the {users} receiver",
        lambda values: name in scheme_of(values).options,
    )


def _model(name: str, key: str = "fading") -> Need:
    return Need(f"{name} {key}", lambda values: values.get(key, name) == name)


def _is_gaussian(values: Values) -> bool:
    fading = values.get("fading", "nakagami" if "m" in values else "rayleigh")
    return fading in ("rayleigh", "rician") or isinstance(fading, Rayleigh | Rician)


def _checked_fading(name: str, value: object) -> object:
    return value if isinstance(value, Fading) else _checks.choice(name, value, FADINGS)


def _checked_correlation(value: object) -> object:
    return correlation.from_argument(value) or 0.0


def _radio(name: str, metavar: str, text: str, **rest: Any) -> Any:
    """A setting of FrontEnd, which has its check and its default."""
    default = getattr(FrontEnd, name)

    def check(value: object) -> object:
        return getattr(FrontEnd(**{name: value}), name)  # type: ignore[arg-type]

    rest = {"kind": float, "impairment": True, "default": default, "off": default} | rest
    return Parameter(group=RADIOS, metavar=metavar, help=text, check=check, **rest)


def _stage(side: str, text: str) -> Any:
    """Theory knows nothing of a stage, so it counts as an impairment."""
    text = f"A function of (samples, link, rng), or a list of them, that changes the samples {text}"
    rest: dict[str, Any] = {"impairment": True, "labelled": True, "dimensions": 1}
    check, title = partial(stages.checked, side), f"{side[:2].upper()} stage"
    return Parameter(
        str, OWN, "FILE:NAME", text, check=check, cell=stages.cell, title=title, **rest
    )


_GAUSSIAN = Need("rayleigh or rician fading", _is_gaussian)
_DRAWN = Need("a fading model", lambda values: not isinstance(values.get("fading"), Measured))
_ROBUST = Need("the robust method", lambda values: values.get("method", "robust") == "robust")
_USERS = Need("several users", lambda values: values.get("users") != 1)
_OFDM = Need("OFDM, which subcarriers turns on", has_subcarriers)
_QUANTISED = Need("a quantiser, which adc_bits turns on", lambda values: "adc_bits" in values)


# fmt: off
class Parameters:
    """A link has each of these as an attribute, with defaults filled in."""

    channel: Channel
    """The true channel."""
    design_channel: Channel
    """The channel that the design and the receiver assume."""

    levels: Parameter[int] = Parameter(
        int, SCHEME, "L", f"The size of the alphabet, from 2 to 256 (default {DEFAULT_LEVELS}, or "
        "2 for each of several users).",
        limits=(2, _checks.MAX_LEVELS))
    antennas: Parameter[int] = Parameter(
        int, CHANNEL, "N", f"The receive antennas (default {DEFAULT_ANTENNAS}, or as many as a "
        "measurement or a covariance has).", limits=(1, _checks.MAX_ANALYSIS_ANTENNAS))
    snr_db: Parameter[float] = Parameter(
        float, CHANNEL, "DB", "The SNR per antenna and sample, or subcarrier (default 10).",
        limits=_SNR, default=10.0, title="SNR", unit="dB")
    ebn0_db: Parameter[float] = Parameter(
        float, CHANNEL, "DB", "Eb/N0 per antenna, in place of the SNR: the SNR times the samples "
        "for each data bit, with pilots, spreading, cyclic prefix and code counted.",
        limits=_SNR, title="Eb/N0", unit="dB")
    fading: Parameter[Any] = Parameter(
        str, CHANNEL, "NAME", "The fading: rayleigh (default), rician or nakagami. In Python it "
        "may be a model, such as a Measured one.",
        choices=FADINGS, check=partial(_checked_fading, "fading"), labelled=True)
    k_db: Parameter[float | None] = Parameter(
        float, CHANNEL, "DB", "The K factor of Rician fading, from -inf to inf.",
        limits=_ANY_DB, needs=(_model("rician"),), title="K", unit="dB")
    m: Parameter[float | None] = Parameter(
        float, CHANNEL, "M", "The m of Nakagami fading, from 0.5.",
        limits=_NAKAGAMI_M, needs=(_model("nakagami"),))
    correlation: Parameter[Any] = Parameter(
        object, CHANNEL, "R", "The correlation between antennas: an exponential coefficient, a "
        "one-ring model or a covariance matrix.",
        check=_checked_correlation, off=0, needs=(_GAUSSIAN,), labelled=True)
    receiver: Parameter[Any] = Parameter(
        str, SCHEME, "NAME", f"The scheme: {', '.join(SCHEMES)} (default energy). In Python it "
        "may be a function of (samples, link) or a subclass of Scheme.",
        choices=SCHEMES, check=checked_receiver, default="energy")
    method: Parameter[str | None] = Parameter(
        str, SCHEME, "NAME", f"The design of the power levels: {', '.join(METHODS)} (default "
        "exact, or finite for tracking and sequence).",
        choices=METHODS, needs=(_option("method"),))
    uncertainty_db: Parameter[float | None] = Parameter(
        float, SCHEME, "DB", "For the robust design, the half-width on the SNR and on K.",
        limits=(0, 100), needs=(_option("uncertainty_db"), _ROBUST), title="uncertainty", unit="dB")
    constellation: Parameter[Constellation | None] = Parameter(
        str, SCHEME, "FILE", "The power levels and thresholds, in place of a design.",
        check=_constellation.checked, needs=(_option("constellation"),), labelled=True)
    codebook: Parameter[Array | None] = Parameter(
        str, OWN, "NAME", "For the codebook receiver, the words × samples, or words × "
        f"subcarriers with OFDM. They are scaled to a mean power of 1. {codebooks.NAMES} make "
        "the usual ones.",
        check=codebooks.checked, needs=(_option("codebook"),), labelled=True, dimensions=2)
    code: Parameter[Any] = Parameter(
        str, SCHEME, "NAME", f"The code: {', '.join(CODES)}, a rate such as ldpc:3/4, or your own "
        "as file.py:Name. It adds the coded BER, frame errors and throughput. In Python it may be "
        "a Code, such as Ldpc(832, 1664).", choices=CODES, check=checked_code, labelled=True)
    information: Parameter[bool] = Parameter(
        bool, COUNTED, "", "Also estimate information_bits, the rate a symbol that the receiver's "
        "bitwise log-likelihood ratios support, or else its decisions.",
        check=partial(_checks.flag, "information"), default=False, off=False)
    samples_per_symbol: Parameter[int] = Parameter(
        int, CHANNEL, "N", "The samples, or OFDM symbols, that each symbol lasts (default 1).",
        limits=(1, _checks.MAX_SAMPLES_PER_SYMBOL), default=1, off=1)
    coherence: Parameter[int] = Parameter(
        int, TIME, "N", "The samples, or OFDM symbols, that a fading draw or a snapshot lasts "
        "(default one symbol). With a codebook it may be a part of a word.", limits=_SAMPLES, off=1)
    pilots: Parameter[int] = Parameter(
        int, TIME, "N", "The known symbols that open each pilot period (default 1, or 2 to 8 for "
        "tracking).", limits=(0, MAX_PILOTS), off=0, needs=(_option("pilots"),))
    pilot_spacing: Parameter[int | None] = Parameter(
        int, TIME, "N", "The samples, or OFDM symbols, in a pilot period (default the coherence).",
        limits=_SAMPLES, needs=(_option("pilot_spacing"),))
    memory: Parameter[float | None] = Parameter(
        float, TIME, "N", f"The symbols over which tracking forgets (default {MEMORY}), or over "
        "which carrier_aided averages its carrier (default the best for the link).",
        check=checked_memory, needs=(_option("memory"),))
    doppler: Parameter[float] = Parameter(
        float, TIME, "RATE", "The Doppler frequency over the sample rate, up to 0.5. Successive "
        "fading draws are then correlated.",
        limits=(0, 0.5), default=0.0, off=0, needs=(_GAUSSIAN,), title="Doppler")
    taps: Parameter[tuple[float, ...] | None] = Parameter(
        str, BAND, "P,P,...", "The mean powers of echoes at delays of 0, 1, 2... samples, or "
        "exponential:RMS_SAMPLES, or tdl-a:RMS_SAMPLES to tdl-e. They are scaled to sum to 1, and "
        "each fades on its own.",
        check=checked_taps, dimensions=1, labelled=True, needs=(_DRAWN,), impairment=True)
    subcarriers: Parameter[int | None] = Parameter(
        int, BAND, "N", "Use OFDM with so many subcarriers (default a measurement's own). The "
        "cyclic prefix covers the taps.", limits=(1, MAX_SUBCARRIERS))
    spread: Parameter[int | None] = Parameter(
        int, BAND, "N", "The subcarriers, evenly spaced across the band, that carry each symbol "
        "(default 1).", limits=(1, MAX_SUBCARRIERS), off=1, needs=(_OFDM,))
    phase_noise_deg: Parameter[float] = _radio(
        "phase_noise_deg", "DEG", "The rms step in one sample of each antenna's own random walk "
        "in phase.", title="phase noise", unit="deg")
    frequency_spread: Parameter[float] = _radio(
        "frequency_spread", "SHARE", "Each antenna has its own carrier offset, uniform within "
        "plus or minus this share of the sample rate.")
    gain_spread_db: Parameter[float] = _radio(
        "gain_spread_db", "DB", "Each antenna has its own receiver gain, on signal and noise, "
        "uniform within plus or minus this.", title="gain spread", unit="dB")
    adc_bits: Parameter[int | None] = _radio(
        "adc_bits", "BITS", f"The bits, up to {MAX_ADC_BITS}, of a uniform mid-rise quantiser on "
        "I and on Q.", kind=int, title="ADC bits")
    adc_headroom_db: Parameter[float] = _radio(
        "adc_headroom_db", "DB", "How far the quantiser's full scale lies above the rms of I or Q "
        f"at the mean received power (default {FrontEnd.adc_headroom_db}).",
        impairment=False, needs=(_QUANTISED,), title="ADC headroom", unit="dB")
    antenna_gains_db: Parameter[tuple[float, ...] | None] = Parameter(
        str, OTHERS, "DB,DB,...", "Each antenna's mean path gain, on the signal but not the "
        "noise, as in a distributed array. The design and the receiver know them.",
        check=partial(checked_gains_db, "antenna_gains_db", 1, _checks.MAX_ANTENNAS),
        needs=(_DRAWN,), impairment=True, labelled=True, dimensions=1, title="antenna gains",
        unit="dB")
    users: Parameter[int] = Parameter(
        int, OTHERS, "N", "The transmitters that send at once, each through its own draw of the "
        "channel (default 1). Their mean powers sum to 1, and each has so many levels.",
        limits=(1, MAX_USERS), default=1, off=1)
    user_gains_db: Parameter[tuple[float, ...] | None] = Parameter(
        str, OTHERS, "DB,DB,...", "Each user's mean path gain (default 0 for all).",
        check=partial(checked_gains_db, "user_gains_db", 2, MAX_USERS), needs=(_USERS,),
        labelled=True, dimensions=1, title="user gains", unit="dB")
    interference_db: Parameter[float | None] = Parameter(
        float, OTHERS, "DB", "The power, over the signal's, of a further transmitter that sends a "
        "Gaussian symbol in every sample. The design and the receiver are not told of it.",
        limits=(-math.inf, _checks.MAX_SNR_DB), off=-math.inf, impairment=True,
        title="interference", unit="dB")
    tx_stage: Parameter[tuple[stages.Stage, ...] | None] = _stage(
        "tx_stage", "before the channel. The SNR is for the power before it.")
    rx_stage: Parameter[tuple[stages.Stage, ...] | None] = _stage(
        "rx_stage", "of time × antennas, after the noise and the front ends.")
    parameters: Parameter[Mapping[str, Any]] = Parameter(
        str, OWN, "NAME=VALUE", "Your own values, by name, which your stages and your receiver "
        "read from link.parameters.", check=own_parameters.checked, cell=own_parameters.cell)
    design_snr_db: Parameter[float | None] = Parameter(
        float, ASSUMED, "DB", "The SNR that is assumed (default the true one).",
        limits=_SNR, title="design SNR", unit="dB")
    design_fading: Parameter[Any] = Parameter(
        str, ASSUMED, "NAME", "The fading that is assumed (default the true one).",
        choices=FADINGS, check=partial(_checked_fading, "design_fading"), labelled=True)
    design_k_db: Parameter[float | None] = Parameter(
        float, ASSUMED, "DB", "The K factor that is assumed.",
        limits=_ANY_DB, needs=(_model("rician", "design_fading"),), title="design K", unit="dB")
    design_m: Parameter[float | None] = Parameter(
        float, ASSUMED, "M", "The Nakagami m that is assumed.",
        limits=_NAKAGAMI_M, needs=(_model("nakagami", "design_fading"),))
    design_correlation: Parameter[Any] = Parameter(
        object, ASSUMED, "R", "The correlation that is assumed (default the true one); 0 for none.",
        check=_checked_correlation, labelled=True)
# fmt: on


PARAMETERS: dict[str, Parameter[Any]] = {
    name: value for name, value in vars(Parameters).items() if isinstance(value, Parameter)
}


def require_known(names: Values, owner: str) -> None:
    for name in names.keys() - PARAMETERS.keys():
        raise TypeError(f"{owner} has no parameter {name!r}. It has {', '.join(PARAMETERS)}.")


def checked(given: Values) -> dict[str, Any]:
    """Each value as it is kept. None stands for a parameter that was not given, and is left out."""
    values = {k: PARAMETERS[k].checked(value) for k, value in given.items() if value is not None}
    values = {name: value for name, value in values.items() if value is not None}
    if "codebook" in values:
        values.setdefault("receiver", "codebook")
    if "user_gains_db" in values:
        values.setdefault("users", len(values["user_gains_db"]))
    return values


def idle(values: Values) -> dict[str, str]:
    """Those of the checked `values` that mean nothing beside the rest, with what each is for."""
    unmet = {name: PARAMETERS[name].unmet(values) for name in values}
    return {k: text for k, text in unmet.items() if text and PARAMETERS[k].is_on(values[k])}
