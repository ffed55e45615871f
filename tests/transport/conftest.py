# SPDX-License-Identifier: GPL-3.0-or-later
from modem.conftest import energymod, spawn

__all__ = ["energymod", "spawn"]
