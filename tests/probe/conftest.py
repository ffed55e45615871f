# SPDX-License-Identifier: GPL-3.0-or-later
import json
import shlex

import pytest
from gnuradio import energymod as em
from gnuradio.energymod import _cli
from support import FIXTURES


@pytest.fixture
def energymod(capfd, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    em.Constellation.load(FIXTURES / "probe-v1.json").save("link.json")

    def run(line, status=0):
        capfd.readouterr()
        returned, (out, err) = _cli.main(shlex.split(line)), capfd.readouterr()
        assert returned == status, err
        return json.loads(out) if "--json" in line else out + err

    return run
