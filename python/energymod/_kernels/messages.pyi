# SPDX-License-Identifier: GPL-3.0-or-later
from collections.abc import Callable
from typing import Any

from .._arrays import Array

def pdu(fields: dict[str, Any], values: Array, other: Callable[[Any], bytes], /) -> bytes: ...
