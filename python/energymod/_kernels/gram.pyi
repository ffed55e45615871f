# SPDX-License-Identifier: GPL-3.0-or-later
from .._arrays import Array

def entries(left: Array, right: Array, length: int, pairs: Array, out: Array, /) -> None: ...
