# SPDX-License-Identifier: GPL-3.0-or-later
import json
import subprocess
import sys
from dataclasses import dataclass

import pytest
from gnuradio.energymod import _cli


@dataclass
class Outcome:
    status: int
    out: str
    err: str

    @property
    def report(self):
        return json.loads(self.out)


@pytest.fixture
def energymod(capfd, tmp_path, monkeypatch):
    """Run the command in this process, in a scratch folder."""
    monkeypatch.chdir(tmp_path)

    def run(line):
        capfd.readouterr()
        status = _cli.main(line.split())
        return Outcome(status, *capfd.readouterr())

    return run


@pytest.fixture
def spawn(tmp_path):
    """Start Python in a process of its own, in a scratch folder, and end it with the test."""
    started = []

    def start(line, env=None):
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        command = [sys.executable, *line.split()]
        started.append(subprocess.Popen(command, cwd=tmp_path, env=env, **pipes))
        return started[-1]

    yield start
    for process in started:
        process.kill()
        process.communicate()
