# SPDX-License-Identifier: GPL-3.0-or-later
"""Error-correcting codes. They know nothing of schemes or frames."""

from .base import Code
from .choice import CodeChoice

__all__ = ["Code", "CodeChoice"]
