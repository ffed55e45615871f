# SPDX-License-Identifier: GPL-3.0-or-later
"""How to install what is missing, in the words of the user's own package manager."""

import os
import shlex
import shutil
import sys
from pathlib import Path

# Each need's packages on Debian, and on conda-forge. With none there, pip provides it.
_PACKAGES = {
    "GNU Radio": ("gnuradio", "gnuradio-core"),
    "GNU Radio Companion": ("gnuradio", "gnuradio-grc"),
    "gr-soapy": ("gnuradio", "gnuradio-soapy"),
    "gr-uhd": ("gnuradio", "gnuradio-uhd"),
    "Google Highway": ("libhwy-dev", "libhwy"),
    "Gtk 3 for Python": ("gir1.2-gtk-3.0 python3-gi python3-gi-cairo", "gtk3 pygobject pycairo"),
    "librsvg": ("librsvg2-common", "librsvg"),
    "PyQt5 and PyQtGraph": (
        "python3-pyqt5 python3-pyqtgraph libqt5gui5",
        "gnuradio-qtgui pyqt=5 pyqtgraph",
    ),
    "a font": ("fonts-dejavu-core", "fonts-conda-forge"),
    "zmq": ("python3-zmq", "pyzmq"),
    "zfec": ("python3-zfec", ""),
}
_OTHER_MANAGERS = "dnf", "pacman", "zypper", "brew"


def conda_prefix(python: str = sys.executable) -> Path | None:
    """Return the conda environment that this Python, or the one under its venv, belongs to."""
    prefix = Path(python).resolve().parents[1]
    return prefix if (prefix / "conda-meta").is_dir() else None


def advice(need: str, python: str = sys.executable, *, again: bool = False) -> str:
    """Return a sentence that says how to install a named need, or a Python module, for `python`."""
    debian, conda = _PACKAGES.get(need, (f"python3-{need}", need))
    if prefix := conda_prefix(python):
        if not conda:
            return f"Run `{shlex.quote(python)} -m pip install {need}`."
        tool = next(filter(shutil.which, ("mamba", "conda", "micromamba")), "conda")
        active = Path(os.environ.get("CONDA_PREFIX", "/")).resolve() == prefix
        where = "" if active else f" -p {shlex.quote(str(prefix))}"
        return f"Run `{tool} install{where} -c conda-forge {'--force-reinstall ' * again}{conda}`."
    if _has("apt"):
        return f"Run `sudo apt install {'--reinstall ' * again}{debian}`."
    manager = next(filter(_has, _OTHER_MANAGERS), "your system's package manager")
    return f"{'Reinstall' if again else 'Install'} {need} with {manager}."


def _has(program: str) -> bool:
    return bool(shutil.which(program) or shutil.which(program, path=os.defpath))
