# SPDX-License-Identifier: GPL-3.0-or-later
"""Ask another Python process about itself.

A broken installation may crash on import, and GNU Radio Companion (GRC) may run another Python than
ours. So this file also runs as a script, with nothing but the standard library taken for granted.
"""

import importlib
import importlib.metadata
import importlib.util
import inspect
import json
import os
import pkgutil
import site
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

PACKAGE = "gnuradio.energymod"
PACKAGE_DIR = Path(__file__).resolve().parents[1]
_TRIALS = f"{PACKAGE}._installation.trials"
_TIMEOUT_SECONDS = 120


def ask(python: str, question: str, *, this_install: bool = False) -> dict[str, Any]:
    """The answer of `python` to one of the functions below, or {"error": why there is none}.

    With `this_install` it finds this package even where that is not on its path.
    """
    try:
        # A child that is killed cannot remove its temporary files, so they are in a folder of ours.
        with tempfile.TemporaryDirectory() as scratch:
            result = subprocess.run(
                [python, __file__, question, *[str(PACKAGE_DIR.parents[1])] * this_install],
                env=os.environ | {"TMPDIR": scratch},
                stdin=subprocess.DEVNULL,
                capture_output=True,
                text=True,
                errors="replace",
                timeout=_TIMEOUT_SECONDS,
                check=False,
            )
    except (OSError, subprocess.TimeoutExpired) as error:
        return {"error": str(error)}
    if result.returncode:
        return {"error": f"{python} ended with status {result.returncode}. {_last(result.stderr)}"}
    return json.loads(_last(result.stdout))


def _last(text: str) -> str:
    return text.strip().rpartition("\n")[2]


def _describe(error: Exception) -> str:
    return f"{type(error).__name__}: {_last(str(error))}"


def numpy() -> dict[str, Any]:
    module = importlib.import_module("numpy")
    versions = [
        each.version
        for each in importlib.metadata.distributions(name="numpy", path=_beside_gnuradio())
    ]
    return {
        "version": module.__version__,
        "folder": str(Path(module.__path__[0]).parent),
        "gnuradio_version": next(iter(versions), None),
    }


def _beside_gnuradio() -> list[str]:
    """The folder that holds GNU Radio, where its own NumPy usually lies too."""
    return [entry for entry in sys.path if Path(entry, "gnuradio", "gr").is_dir()][:1]


def gnuradio() -> dict[str, Any]:
    if not _beside_gnuradio():
        return {"version": None}
    from gnuradio import blocks, gr

    # Taking an array goes through NumPy's C interface, where a mismatch of versions shows.
    blocks.vector_source_f(importlib.import_module("numpy").ones(2, "float32"))
    return {"version": gr.version()}


def companion() -> dict[str, Any]:
    """GRC itself says where it looks, since that depends on its version and the user's settings."""
    from gnuradio import gr
    from gnuradio.grc.core.Config import Config

    # conda-forge's GRC looks under its own prefix, and is told where that is.
    relocatable = "install_prefix" in inspect.signature(Config).parameters
    prefix = {"install_prefix": gr.prefix()} if relocatable else {}
    config = Config(gr.version(), prefs=gr.prefs(), **prefix)
    return {
        "block_paths": config.block_paths,
        "user_blocks": str(config.hier_block_lib_dir),
        "user_site": site.getusersitepackages() if site.ENABLE_USER_SITE else None,
        "python_version": list(sys.version_info[:2]),
    }


def gtk() -> dict[str, Any]:
    """Load what GRC's window is made of, as its launcher does."""
    gi = importlib.import_module("gi")
    for namespace, version in ("Gtk", "3.0"), ("PangoCairo", "1.0"), ("GdkPixbuf", "2.0"):
        gi.require_version(namespace, version)
    gi.require_foreign("cairo", "Context")
    toolkit = importlib.import_module("gi.repository.Gtk")
    formats = importlib.import_module("gi.repository.GdkPixbuf").Pixbuf.get_formats()
    return {
        "version": f"3.{toolkit.get_minor_version()}",
        "svg": any(each.get_name() == "svg" for each in formats),
        "display": os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY"),
        "display_opens": toolkit.init_check()[0],
    }


def qt() -> dict[str, Any]:
    """Draw a plot off the screen, and load the plugin that would put it on one."""
    if importlib.util.find_spec("gnuradio.qtgui") is None:
        return {"version": None}
    from PyQt5 import Qt

    application = Qt.QApplication(["doctor", "-platform", "offscreen"])
    importlib.import_module("gnuradio.qtgui")
    importlib.import_module("pyqtgraph").PlotWidget().grab()
    plugins = [
        Qt.QPluginLoader(str(file))
        for folder in application.libraryPaths()
        for file in Path(folder).glob("platforms/libq*")
        if file.name.startswith(("libqxcb", "libqwayland", "libqcocoa"))
    ]
    causes = [plugin.errorString() for plugin in plugins if not plugin.load()]
    return {
        "version": Qt.qVersion(),
        "fonts": Qt.QFontMetrics(application.font()).inFont("A"),
        "plugin_error": next(iter(causes), "none is installed") * (len(causes) == len(plugins)),
    }


def package() -> dict[str, Any]:
    """Every copy of the package that this Python can see; the first is the one it imports."""
    folders = (Path(parent, "energymod") for parent in importlib.import_module("gnuradio").__path__)
    found = (str(folder.resolve()) for folder in folders if (folder / "__init__.py").is_file())
    return {"copies": list(dict.fromkeys(found))}


def blocks() -> dict[str, Any]:
    """Load the blocks, as a flowgraph does."""
    return {"loaded": importlib.import_module(PACKAGE).simo_channel.__name__}


def modules() -> dict[str, Any]:
    """Import every module, and give the cause for each that fails."""
    imported, failed = [], {}
    pending = [PACKAGE]
    while pending:
        name = pending.pop()
        try:
            module = importlib.import_module(name)
        except Exception as error:
            failed[name] = _describe(error)
            continue
        imported.append(name)
        children = pkgutil.iter_modules(getattr(module, "__path__", []), f"{name}.")
        pending += [child.name for child in children if not child.name.endswith("__main__")]
    return {"imported": imported, "failed": failed}


def link() -> dict[str, Any]:
    return importlib.import_module(_TRIALS).link()


def recordings() -> dict[str, Any]:
    return importlib.import_module(_TRIALS).recordings()


def _answer(question: Callable[[], dict[str, Any]]) -> dict[str, Any]:
    try:
        return question()
    except Exception as error:
        return {"error": _describe(error)}


if __name__ == "__main__":
    sys.path = [entry for entry in sys.path if Path(entry) != Path(__file__).resolve().parent]
    sys.path += sys.argv[2:]
    print("\n" + json.dumps(_answer(globals()[sys.argv[1]])))
