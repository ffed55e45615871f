from modem.conftest import energymod, spawn

__all__ = ["energymod", "spawn"]
