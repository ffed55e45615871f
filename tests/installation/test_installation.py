# SPDX-License-Identifier: GPL-3.0-or-later
"""The faults of installing: each is absent from this install, and `doctor` finds it when made.

Everything runs outside the checkout, with an empty environment and a new home folder.
`scripts/check-install` does the same from a wheel, an sdist, a git URL and a CMake install.
"""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from gnuradio.energymod._cli import main
from gnuradio.energymod._installation import checks, companion
from gnuradio.energymod._installation.queries import PACKAGE_DIR, ask
from support import ROOT


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    for name in set(os.environ) - {"PATH", "LD_PRELOAD", "ASAN_OPTIONS"}:
        monkeypatch.delenv(name)
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "1")
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def shadow(home, monkeypatch):
    """Put a file ahead of the installed ones."""
    monkeypatch.setenv("PYTHONPATH", str(home / "shadow"))

    def write(name, text):
        (home / "shadow" / name).parent.mkdir(parents=True, exist_ok=True)
        (home / "shadow" / name).write_text(text)

    return write


def faults(findings):
    return {finding.check: finding.fix for finding in findings if finding.status == "fault"}


def test_every_module_of_the_source_imports_from_the_install():
    source = ROOT / "python/energymod"
    files = [*source.rglob("*.py"), *source.glob("_kernels/*.pyi")]
    names = {
        ".".join(("gnuradio.energymod", *file.relative_to(source).with_suffix("").parts))
        for file in files
        if file.stem != "__main__"
    }
    answer = ask(sys.executable, "modules")
    assert answer["failed"] == {}
    assert set(answer["imported"]) == {name.removesuffix(".__init__") for name in names}


def test_numpy_is_still_the_one_that_gnuradio_has():
    system = ask(companion.companion_python(), "numpy")
    assert Path(np.__file__).parents[1] == Path(system["folder"])
    assert not (PACKAGE_DIR.parent / "__init__.py").exists() or (PACKAGE_DIR.parent / "gr").exists()


def test_examples_need_nothing_newer_than_the_oldest_gnuradio():
    examples = list((ROOT / "examples").rglob("*.grc"))
    assert examples
    assert not [path.name for path in examples if "throttle2" in path.read_text()]


def test_install_grc_from_first_run_to_removal(home, capsys):
    settings = [home / ".gnuradio/config.conf", home / ".config/gnuradio/config.conf"]
    for file in settings:
        file.parent.mkdir(parents=True)
        file.write_text("# mine\n[grc]\nlocal_blocks_path = /opt/mine\n")
    found = faults(checks.check_companion())
    assert list(found) == ["GRC blocks", "GRC's Python"]
    assert all("install-grc" in fix for fix in found.values())

    assert main(["install-grc"]) == 0
    shutil.copy(ROOT / "examples/headless_link.grc", "example.grc")
    subprocess.run(["grcc", "example.grc"], check=True, capture_output=True, timeout=120)
    assert "energymod." in next(home.glob("*.py")).read_text()
    capsys.readouterr()
    assert main(["doctor", "--json"]) == 0
    assert {check["status"] for check in json.loads(capsys.readouterr().out)["checks"]} == {"ok"}

    grc = companion.Companion.find()
    next(grc.our_folder.iterdir()).write_text("id: older\n")
    (grc.our_folder / "energymod_withdrawn.block.yml").write_text("id: withdrawn\n")
    assert list(faults(checks.check_companion())) == ["GRC blocks"]
    assert len(companion.register(grc)) == 1
    assert {file.name: file.read_bytes() for file in grc.our_folder.iterdir()} == {
        file.name: file.read_bytes() for file in (ROOT / "grc").glob("*.yml")
    }
    assert companion.register(grc) == []

    assert main(["install-grc", "--remove"]) == 0
    assert not list(home.rglob("energymod*"))
    assert all(file.read_text().startswith("# mine") for file in settings)


def test_a_grc_that_is_told_its_prefix_is_found(shadow):
    """conda-forge patches GRC so."""
    shadow(
        "sitecustomize.py",
        "from gnuradio.grc.core.Config import Config\n"
        "made = Config.__init__\n"
        "Config.__init__ = lambda self, version, install_prefix, prefs: made(self, version)\n",
    )
    assert companion.Companion.find().our_folder.name == "energymod"


def test_a_part_of_gnuradio_that_is_not_installed_is_no_fault(shadow):
    shadow(
        "sitecustomize.py",
        "import importlib.machinery as machinery\n"
        "find, absent = machinery.PathFinder.find_spec, ('gnuradio.soapy', 'gnuradio.qtgui')\n"
        "machinery.PathFinder.find_spec = lambda n, *a: None if n in absent else find(n, *a)\n",
    )
    imports = ask(sys.executable, "modules")
    assert checks.check_modules(True, imports).status == "ok"
    found = [*checks.check_radio_libraries(imports["failed"]), checks.check_qt(sys.executable)]
    assert [finding.status for finding in found] == ["skipped", "ok", "skipped"]
    line = "-m gnuradio.energymod rx soapy:driver=none got --frequency 1e9 --gain-db 0"
    result = subprocess.run([sys.executable, *line.split()], capture_output=True, check=False)
    assert (result.returncode, b"needs GNU Radio's gr-soapy" in result.stderr) == (2, True)


def test_install_grc_leaves_another_install_alone(capsys):
    other = companion.Companion.find().our_link
    other.mkdir(parents=True)
    (other / "__init__.py").touch()
    assert main(["install-grc"]) == 2
    assert "pip uninstall" in capsys.readouterr().err
    assert main(["install-grc", "--remove"]) == 0
    assert (other / "__init__.py").exists()


def test_install_grc_without_gnuradio(monkeypatch, home, capsys):
    monkeypatch.setenv("PATH", str(home))
    assert main(["install-grc"]) == 2
    assert "apt install gnuradio" in capsys.readouterr().err


def test_doctor_runs_and_blames_a_replaced_numpy(shadow):
    shadow("numpy/__init__.py", "__version__ = '99.0.0'")
    command = [sys.executable, "-m", "gnuradio.energymod", "doctor"]
    result = subprocess.run(command, capture_output=True, text=True, timeout=120, check=False)
    assert (result.returncode, result.stderr) == (1, "")
    assert "FAULT   NumPy: 99.0.0" in result.stdout
    assert "pip uninstall numpy" in result.stdout


def test_doctor_finds_a_missing_submodule(home, shadow):
    copy = home / "shadow/gnuradio/energymod"
    shutil.copytree(PACKAGE_DIR, copy)
    next(copy.glob("_kernels/link.*.so")).unlink()
    assert str(copy) in checks.check_copies().detail
    finding = checks.check_modules(has_gnuradio=True)
    assert finding.status == "fault"
    assert "_kernels" in finding.detail


def test_doctor_survives_an_import_that_kills_the_process(shadow):
    shadow("scipy.py", "import os; os._exit(139)")
    assert "status 139" in checks.check_modules(has_gnuradio=True).detail


def test_doctor_finds_a_sigmf_that_writes_wrongly_or_is_missing(shadow):
    shadow(
        "sitecustomize.py",
        "from sigmf import SigMFFile as F\n"
        "dumps = F.dumps\n"
        "F.dumps = lambda self: dumps(self).replace('ci8', 'cu8')\n",
    )
    assert checks.check_recordings().detail == "misreads ci8"
    shadow("sitecustomize.py", "")
    shadow("sigmf.py", "raise ModuleNotFoundError(\"No module named 'sigmf'\")")
    assert "install sigmf" in checks.check_recordings().fix


def test_doctor_finds_memory_that_grows(shadow):
    shadow(
        "sitecustomize.py",
        "from gnuradio.energymod._channel import streams\n"
        "draw, kept = streams.symbols, []\n"
        "def symbols(seed, first, count, levels):\n"
        "    kept.append(b'1234' * count)\n"
        "    return draw(seed, first, count, levels)\n"
        "streams.symbols = symbols\n",
    )
    assert list(faults(checks.check_link())) == ["memory"]


def refuse_in_gi(namespace):
    return (
        "import gi\n"
        "require = gi.require_version\n"
        f"gi.require_version = lambda name, v: require(name, '0' if name == {namespace!r} else v)\n"
    )


def test_doctor_finds_what_keeps_grc_from_opening(home, shadow, monkeypatch):
    python = companion.companion_python()
    with monkeypatch.context() as patch:
        patch.setenv("DISPLAY", str(home / "no-display"))
        assert "ssh -X" in checks.check_gtk(python).fix
    (home / "no-loaders").touch()
    monkeypatch.setenv("GDK_PIXBUF_MODULE_FILE", str(home / "no-loaders"))
    assert "librsvg2-common" in checks.check_gtk(python).fix
    shadow("sitecustomize.py", refuse_in_gi("Gtk"))
    finding = checks.check_gtk(python)
    assert "Namespace Gtk not available" in finding.detail
    assert "gir1.2-gtk-3.0" in finding.fix


def test_doctor_finds_what_keeps_qt_windows_from_opening(home, shadow, monkeypatch):
    python = companion.companion_python()
    (home / "fonts.conf").write_text("<fontconfig/>")
    monkeypatch.setenv("FONTCONFIG_FILE", str(home / "fonts.conf"))
    assert "fonts-dejavu-core" in checks.check_qt(python).fix
    (home / "libraries").mkdir()
    (home / "libraries/libQt5XcbQpa.so.5").write_text("damaged")
    monkeypatch.setenv("LD_LIBRARY_PATH", str(home / "libraries"))
    assert "libQt5XcbQpa" in checks.check_qt(python).detail
    shadow("PyQt5.py", "raise ImportError('no Qt')")
    assert "python3-pyqt5" in checks.check_qt(python).fix
