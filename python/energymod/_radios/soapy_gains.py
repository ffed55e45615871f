# SPDX-License-Identifier: GPL-3.0-or-later
"""One gain in decibels, for SoapySDR drivers whose own overall gain is not what it reads back.

A driver is recognised by the names of its stages, which also holds behind SoapyRemote.
"""

from __future__ import annotations

from typing import Any

from .radio import Ranges
from .rtl_tuners import TUNERS, RtlTuner


class OverallGain:
    """The driver's own, which it shares out among its stages."""

    def __init__(self, block: Any) -> None:
        self._block = block

    def ranges(self, channel: int) -> Ranges:
        if not hasattr(self._block, "get_gain_range"):
            return []
        span = self._block.get_gain_range(channel)
        return [(span.minimum(), span.maximum())]

    def set(self, channel: int, gain_db: float) -> None:
        self._block.set_gain(channel, gain_db)

    def get(self, channel: int) -> float | None:
        return self._block.get_gain(channel) if hasattr(self._block, "get_gain") else None


class HackRfReceiveGain(OverallGain):
    """SoapyHackRF's split asks for values that libhackrf rounds down by up to 7 dB, or refuses."""

    def set(self, channel: int, gain_db: float) -> None:
        amplifier = 14 if gain_db > 102 else 0
        lna = min(8 * ((gain_db - amplifier) // 16), 40)
        vga = 2 * round((gain_db - amplifier - lna) / 2)
        for stage, value in ("AMP", amplifier), ("LNA", lna), ("VGA", vga):
            self._block.set_gain(channel, stage, value)


class SdrplayGain(OverallGain):
    """Both stages are gain reductions, and only the IF stage is in decibels.

    The gain counts up from that stage's largest reduction. The LNA's state stays as it is.
    """

    def ranges(self, channel: int) -> Ranges:
        span = self._block.get_gain_range(channel, "IFGR")
        return [(0, span.maximum() - span.minimum())]

    def set(self, channel: int, gain_db: float) -> None:
        self._block.set_gain(channel, "IFGR", round(self._largest_reduction(channel) - gain_db))

    def get(self, channel: int) -> float:
        return self._largest_reduction(channel) - float(self._block.get_gain(channel, "IFGR"))

    def _largest_reduction(self, channel: int) -> float:
        return float(self._block.get_gain_range(channel, "IFGR").maximum())


class RtlTunerGain(OverallGain):
    """SoapyRTLSDR cuts a gain to whole decibels, and spends an E4000's on its IF stages first."""

    def __init__(self, block: Any, tuner: RtlTuner) -> None:
        super().__init__(block)
        self._tuner = tuner

    def ranges(self, channel: int) -> Ranges:
        return self._tuner.gains

    def set(self, channel: int, gain_db: float) -> None:
        tenths = self._tuner.request(gain_db, whole_decibels=True)
        self._block.set_gain(channel, "TUNER", tenths / 10)

    def get(self, channel: int) -> None:
        """The driver repeats what it was given, and never asks the tuner."""


def gain_control(block: Any) -> OverallGain:
    """Return what sets the gain of this gr-soapy source or sink."""
    stages = set(block.list_gains(0) if hasattr(block, "list_gains") else ())
    if stages == {"LNA", "AMP", "VGA"}:
        return HackRfReceiveGain(block)
    if "IFGR" in stages:
        return SdrplayGain(block)
    if "TUNER" in stages:
        span = block.get_gain_range(0, "TUNER")
        for tuner in TUNERS.values():
            if tuner.gains == [(round(span.minimum(), 1), round(span.maximum(), 1))]:
                return RtlTunerGain(block, tuner)
    return OverallGain(block)
