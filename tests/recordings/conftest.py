# SPDX-License-Identifier: GPL-3.0-or-later
import pytest
from modem.conftest import energymod, spawn

__all__ = ["energymod", "spawn"]


@pytest.fixture
def scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
