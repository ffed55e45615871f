# SPDX-License-Identifier: GPL-3.0-or-later
"""Energy-based modulation for noncoherent massive SIMO.

The names in `__all__`, here and in `design`, `analysis` and `sweep`, are the public interface.
Each loads on first use, so that design and analysis work where there is no GNU Radio.
"""

import importlib
from typing import TYPE_CHECKING, Any

from ._version import __version__ as __version__

if TYPE_CHECKING:
    from . import analysis as analysis
    from . import design as design
    from . import sweep as sweep
    from ._blocks.channel import simo_channel as simo_channel
    from ._blocks.coding import link_decoder as link_decoder
    from ._blocks.coding import link_encoder as link_encoder
    from ._blocks.detectors import energy_detector as energy_detector
    from ._blocks.detectors import ml_detector as ml_detector
    from ._blocks.detectors import pam_detector as pam_detector
    from ._blocks.energy_display import energy_display as energy_display
    from ._blocks.error_counter import error_counter as error_counter
    from ._blocks.front_end import front_end as front_end
    from ._blocks.link import link_channel as link_channel
    from ._blocks.link import link_detector as link_detector
    from ._blocks.link import link_modulator as link_modulator
    from ._blocks.modulators import pam_modulator as pam_modulator
    from ._blocks.modulators import power_modulator as power_modulator
    from ._blocks.modulators import tracking_modulator as tracking_modulator
    from ._blocks.packet import packet_rx as packet_rx
    from ._blocks.packet import packet_tx as packet_tx
    from ._blocks.packet_stages import burst_modulator as burst_modulator
    from ._blocks.packet_stages import burst_synchronizer as burst_synchronizer
    from ._blocks.packet_stages import packet_deframer as packet_deframer
    from ._blocks.packet_stages import packet_framer as packet_framer
    from ._blocks.probe import probe_rx as probe_rx
    from ._blocks.probe import probe_tx as probe_tx
    from ._blocks.slicers import soft_slicer as soft_slicer
    from ._blocks.slicers import threshold_slicer as threshold_slicer
    from ._blocks.slicers import tracking_slicer as tracking_slicer
    from ._blocks.symbol_rx import symbol_rx as symbol_rx
    from ._blocks.symbol_tx import symbol_tx as symbol_tx
    from ._channel import Channel as Channel
    from ._channel import Fading as Fading
    from ._channel import Measured as Measured
    from ._channel import Nakagami as Nakagami
    from ._channel import OneRing as OneRing
    from ._channel import Rayleigh as Rayleigh
    from ._channel import Rician as Rician
    from ._codes import Code as Code
    from ._codes.ldpc import Ldpc as Ldpc
    from ._constellation import Constellation as Constellation
    from ._files.channel import load_channel as load_channel
    from ._files.channel import load_covariance as load_covariance
    from ._fit import Fit as Fit
    from ._fit import fit_channel as fit_channel
    from ._fit import fit_recordings as fit_recordings
    from ._grc_messages import explain_asserts as explain_asserts
    from ._link import ErrorRates as ErrorRates
    from ._link import Link as Link
    from ._modem.modem import Modem as Modem
    from ._plots.energies import plot_constellation as plot_constellation
    from ._radios.blocks import radio_sink as radio_sink
    from ._radios.blocks import radio_source as radio_source
    from ._schemes.base import Scheme as Scheme

_HOMES = {
    "_channel": ("Channel", "Fading", "Measured", "Nakagami", "OneRing", "Rayleigh", "Rician"),
    "_codes": ("Code",),
    "_codes.ldpc": ("Ldpc",),
    "_constellation": ("Constellation",),
    "_files.channel": ("load_channel", "load_covariance"),
    "_fit": ("Fit", "fit_channel", "fit_recordings"),
    "_blocks.modulators": ("power_modulator", "tracking_modulator", "pam_modulator"),
    "_blocks.channel": ("simo_channel",),
    "_blocks.detectors": ("energy_detector", "ml_detector", "pam_detector"),
    "_blocks.slicers": ("threshold_slicer", "soft_slicer", "tracking_slicer"),
    "_blocks.error_counter": ("error_counter",),
    "_blocks.energy_display": ("energy_display",),
    "_blocks.front_end": ("front_end",),
    "_blocks.probe": ("probe_tx", "probe_rx"),
    "_modem.modem": ("Modem",),
    "_blocks.link": ("link_modulator", "link_channel", "link_detector"),
    "_blocks.coding": ("link_encoder", "link_decoder"),
    "_grc_messages": ("explain_asserts",),
    "_link": ("Link", "ErrorRates"),
    "_schemes.base": ("Scheme",),
    "_plots.energies": ("plot_constellation",),
    "_radios.blocks": ("radio_source", "radio_sink"),
    "_blocks.symbol_tx": ("symbol_tx",),
    "_blocks.symbol_rx": ("symbol_rx",),
    "_blocks.packet": ("packet_tx", "packet_rx"),
    "_blocks.packet_stages": (
        "packet_framer",
        "burst_modulator",
        "burst_synchronizer",
        "packet_deframer",
    ),
}
_HOME_OF = {name: home for home, names in _HOMES.items() for name in names}
_MODULES = ("analysis", "design", "sweep")

__all__ = sorted([*_HOME_OF, *_MODULES])


def __getattr__(name: str) -> Any:
    if name in _MODULES:
        return importlib.import_module(f".{name}", __name__)
    if name not in _HOME_OF:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    value = globals()[name] = getattr(importlib.import_module(f".{_HOME_OF[name]}", __name__), name)
    return value


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
