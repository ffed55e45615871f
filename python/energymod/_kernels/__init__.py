# SPDX-License-Identifier: GPL-3.0-or-later
"""The compiled kernels. ENERGYMOD_SIMD forces an instruction set on all of them."""

import os

from .._checks import choice
from . import link

if os.environ.get("ENERGYMOD_SIMD"):
    link.use_instruction_set(
        choice("ENERGYMOD_SIMD", os.environ["ENERGYMOD_SIMD"], link.instruction_sets())
    )
