# SPDX-License-Identifier: GPL-3.0-or-later
from typing import Any

import numpy as np

from .._arrays import Array

def buffer_views(
    capsules: list[object], count: int, layouts: list[tuple[np.dtype[Any], int]], /
) -> list[Array]: ...
def hold_thread_state() -> None: ...
def release_thread_state() -> None: ...
