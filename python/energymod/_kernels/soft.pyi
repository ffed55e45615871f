# SPDX-License-Identifier: GPL-3.0-or-later
from .._arrays import Array

LARGEST_RATIO: float

def gamma_ratios(values: Array, means: Array, variances: Array, out: Array, /) -> None: ...
