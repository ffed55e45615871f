# SPDX-License-Identifier: GPL-3.0-or-later
import sys

import pytest


@pytest.fixture(autouse=True)
def closed_figures():
    """A plot with no axes given goes to pyplot, which keeps it."""
    yield
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")
