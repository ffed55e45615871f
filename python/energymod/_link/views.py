# SPDX-License-Identifier: GPL-3.0-or-later
"""A link as its scheme sees it: one group of subcarriers, and an array of mean gain 1.

A view is a copy of the link with some attributes replaced, so it is still a Link.
"""

import copy
import math
from typing import Any

from .. import _channel, _checks
from .._channel import Channel, Measured, path_gains, wideband
from .._channel.front_end import IDEAL
from .._dsp.ofdm import Ofdm
from .._theory.quantiser import linear_equivalent
from .plan import Plan


def narrowband(link: Any, ofdm: Ofdm | None) -> Any:
    """With OFDM, the link of one group of subcarriers."""
    if ofdm is None:
        return link
    view = copy.copy(link)
    view._set(**vars(IDEAL), doppler=link.doppler * ofdm.length)
    if link.codebook is None:
        _as_antennas(view, link, ofdm)
    else:  # The subcarriers are a word's samples, and the taps say how alike their gains are.
        view._set(impairments=link.impairments - {"taps"})
    if "_plan" in vars(link):
        plan = link._plan
        view._set(_plan=Plan(view, plan.scheme, plan.name, plan.layout, None, IDEAL, view))
    return view


def _as_antennas(view: Any, link: Any, ofdm: Ofdm) -> None:
    """Make each subcarrier of a symbol count as a further antenna."""
    true, gains = _flat(link, link.channel, ofdm), link.antenna_gains_db
    same = link.design_channel == link.channel
    assumed = true if same else _flat(link, link.design_channel, ofdm)
    # Where theory has no model of the branches, the design takes them as independent.
    view._set(
        **dict.fromkeys(("taps", "subcarriers", "spread")),
        antennas=link.antennas * ofdm.spread,
        antenna_gains_db=gains and tuple(gain for gain in gains for _ in range(ofdm.spread)),
        channel=true or Channel(link.fading, link.snr_db),
        design_channel=assumed or Channel(link.design_channel.fading, link.design_channel.snr_db),
        impairments=link.impairments - {"taps"} | ({"taps"} if true is None else set()),
    )
    if link.adc_bits and link.method == "finite":
        # After the FFT, a quantiser is a gain and some more noise on every subcarrier.
        gain, noise = linear_equivalent(link.design_channel, link.adc_bits, link.adc_headroom_db)
        snr_db = max(-10 * math.log10(noise), -_checks.MAX_SNR_DB)
        view._set(design_channel=_channel.at_snr(view.design_channel, snr_db), _energy_gain=gain)


def _flat(link: Any, channel: Channel, ofdm: Ofdm) -> Channel | None:
    taps = None if isinstance(channel.fading, Measured) else link.taps
    sizes = {"subcarriers": ofdm.subcarriers, "spread": ofdm.spread}
    return wideband.flat_equivalent(channel, link.antennas, taps=taps, **sizes)


def at_unit_gain(link: Any) -> tuple[Any, float]:
    """The array's mean gain, after the link that is left once that is taken out of the samples.

    The antennas' gains are then part of its covariance, which designs, theory and receivers know.
    """
    if not (gains := link.antenna_gains_db):
        return link, 1.0
    mean = path_gains.mean_gain(link.channel, gains)
    true, is_exact = path_gains.at_unit_gain(link.channel, gains, mean)
    assumed, _ = path_gains.at_unit_gain(link.design_channel, gains, mean)
    view, known = copy.copy(link), {"antenna_gains_db"} if is_exact else set()
    view._set(channel=true, design_channel=assumed, impairments=link.impairments - known)
    return view, mean
