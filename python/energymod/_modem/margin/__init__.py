# SPDX-License-Identifier: GPL-3.0-or-later
"""How much SNR a link has to spare, and the faster settings that it would bear."""

from .advice import Advice, TxSetting, advise
from .measured import BurstSample

__all__ = ["Advice", "BurstSample", "TxSetting", "advise"]
