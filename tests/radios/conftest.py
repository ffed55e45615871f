# SPDX-License-Identifier: GPL-3.0-or-later
import ctypes
import subprocess
from pathlib import Path

import pytest
from gnuradio import uhd
from modem.conftest import energymod, spawn  # noqa: F401
from radios import usrps


@pytest.fixture(scope="session")
def soapy_module(tmp_path_factory):
    """Make SoapySDR, here and in child processes, load the test drivers and no others."""
    root = tmp_path_factory.mktemp("soapy")
    source, module = Path(__file__).with_name("soapy_driver.cc"), root / "libtest_radios.so"
    flags = ["-std=c++17", "-Og", "-shared", "-fPIC", "-lSoapySDR"]
    subprocess.run(["g++", source, "-o", module, *flags], check=True)
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SOAPY_SDR_ROOT", str(root))
        patch.setenv("SOAPY_SDR_PLUGIN_PATH", str(root))
        # Listing reads folders and loads nothing.
        count = ctypes.c_size_t()
        ctypes.CDLL("libSoapySDR.so").SoapySDR_listModules(ctypes.byref(count))
        if count.value != 1:
            pytest.skip("SoapySDR would load installed radio modules beside the test drivers")
        yield


@pytest.fixture
def drivers(soapy_module, monkeypatch, tmp_path):
    """No real driver can be reached: uhd: and soapy: places open the stand-ins."""
    monkeypatch.setattr(uhd, "usrp_source", usrps.Source)
    monkeypatch.setattr(uhd, "usrp_sink", usrps.Sink)
    monkeypatch.chdir(tmp_path)
