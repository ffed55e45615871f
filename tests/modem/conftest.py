import json
import os
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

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


@pytest.fixture(scope="session")
def soapy_env(tmp_path_factory):
    """An environment in which SoapySDR loads the test driver and no other module."""
    root = tmp_path_factory.mktemp("soapy")
    source, module = Path(__file__).with_name("soapy_driver.cc"), root / "libtest_radio.so"
    flags = ["-std=c++17", "-O1", "-shared", "-fPIC", "-lSoapySDR"]
    subprocess.run(["g++", source, "-o", module, *flags], check=True)
    env = os.environ | {"SOAPY_SDR_ROOT": str(root), "SOAPY_SDR_PLUGIN_PATH": str(root)}
    # Listing reads folders and loads nothing.
    listing = (
        "import ctypes; soapy = ctypes.CDLL('libSoapySDR.so'); count = ctypes.c_size_t(); "
        "soapy.SoapySDR_listModules(ctypes.byref(count)); print(count.value)"
    )
    modules = subprocess.check_output([sys.executable, "-c", listing], env=env)
    if int(modules) != 1:
        pytest.skip("SoapySDR would load installed radio modules beside the test driver")
    return env
