# SPDX-License-Identifier: GPL-3.0-or-later
import os
import signal
from pathlib import Path

import pytest
from gnuradio.energymod._kernels import link

ROOT = Path(__file__).resolve().parents[1]
# A shell ignores SIGINT in background jobs, and the commands under test would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(scope="session")
def data_dir():
    """The public measurements, which are not part of the repository."""
    folder = Path(os.environ.get("ENERGYMOD_DATA", ROOT.parent / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip("the public measurements are absent: set ENERGYMOD_DATA to their folder")
    return folder


@pytest.fixture(params=link.instruction_sets())
def instruction_set(request):
    """Run the test on each instruction set that this machine has."""
    before = link.instruction_set()
    link.use_instruction_set(request.param)
    assert link.instruction_set() == request.param
    yield request.param
    link.use_instruction_set(before)
