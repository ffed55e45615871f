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
    from ._channel import Channel as Channel

_HOMES = {
    "_channel": ("Channel", "Fading", "Measured", "Nakagami", "OneRing", "Rayleigh", "Rician"),
    "_constellation": ("Constellation",),
    "_files.channel": ("load_channel",),
    "_fit": ("Fit", "fit_channel", "fit_recordings"),
    "_blocks.modulators": ("power_modulator", "tracking_modulator", "pam_modulator"),
    "_blocks.channel": ("simo_channel",),
    "_blocks.detectors": ("energy_detector", "ml_detector", "pam_detector"),
    "_blocks.slicers": ("threshold_slicer", "soft_slicer", "tracking_slicer"),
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
