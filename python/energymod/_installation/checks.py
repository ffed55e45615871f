# SPDX-License-Identifier: GPL-3.0-or-later
"""The faults that installations are known to have, each with its fix.

Nothing here imports NumPy or GNU Radio, since either may be what is broken.
"""

import math
import re
import shlex
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Literal

from .._packages import advice, conda_prefix
from .companion import Companion, companion_python, is_current, own_definitions
from .queries import PACKAGE, PACKAGE_DIR, ask

_OLDEST_GNURADIO = (3, 10, 5)
_MOST_GROWTH_MIB = 32
_OPTIONAL = ("dask", "distributed", "sigmf", "PyQt5", "pyqtgraph", "zmq")
# Parts of GNU Radio that conda packages apart, and the one module of ours that imports each.
_RADIO_LIBRARIES = {"soapy": f"{PACKAGE}._radios.soapy", "uhd": f"{PACKAGE}._radios.usrp"}
_PIP = f"{shlex.quote(sys.executable)} -m pip"
_IN_VENV = sys.prefix != sys.base_prefix
_REINSTALL = "Install gr-energymod again" + (
    "." if conda_prefix() else ": delete .venv and run scripts/run, or repeat your install."
)
_QT = "PyQt5 and PyQtGraph"
_REGISTER = "Run `energymod install-grc`."


@dataclass(frozen=True)
class Finding:
    check: str
    status: Literal["ok", "fault", "skipped"]
    detail: str
    fix: str | None = None


def examine() -> Iterator[Finding]:
    """Run every check. One that depends on a failed one is left out."""
    basics = [check_copies(), check_numpy(), check_gnuradio()]
    yield from basics
    has_gnuradio = basics[-1].status == "ok"
    imports = _ask("modules")
    modules = check_modules(has_gnuradio, imports)
    yield modules
    if modules.status != "ok":
        return
    yield check_recordings()
    if has_gnuradio:
        yield from check_radio_libraries(imports["failed"])
        yield from check_link()
        yield from check_companion()
        if python := companion_python():
            yield check_gtk(python)
            yield check_qt(python)


def check_copies() -> Finding:
    copies = ask(sys.executable, "package").get("copies", [])
    if copies and copies[0] != str(PACKAGE_DIR):
        return Finding(
            "package",
            "fault",
            f"this command is in {PACKAGE_DIR}, but {sys.executable} imports {copies[0]}",
            "Remove the install that you do not want.",
        )
    if not copies:
        return Finding(
            "package",
            "fault",
            f"{sys.executable} does not search {PACKAGE_DIR.parents[1]}",
            "Add that folder to PYTHONPATH, or run `energymod install-grc`, which links it.",
        )
    return Finding("package", "ok", str(PACKAGE_DIR))


def check_numpy() -> Finding:
    answer = _ask("numpy")
    uninstall = f"Run `{_PIP} uninstall numpy`"
    if "error" in answer:
        fix = f"{uninstall} if pip installed it. {advice('numpy', again=True)}"
        return Finding("NumPy", "fault", answer["error"], fix)
    detail, original = f"{answer['version']} in {answer['folder']}", answer["gnuradio_version"]
    if original is not None and _release(original)[0] != _release(answer["version"])[0]:
        detail += f" hides {original}, which GNU Radio was built on"
        return Finding(
            "NumPy",
            "fault",
            detail,
            f"{uninstall}, and likewise any package that pip installed with it.",
        )
    return Finding("NumPy", "ok", detail)


def check_gnuradio() -> Finding:
    answer = _ask("gnuradio")
    if "error" in answer:
        fix = f"Mend NumPy first, if it has a fault. {advice('GNU Radio', again=True)}"
        return Finding("GNU Radio", "fault", f"does not load ({answer['error']})", fix)
    version = answer["version"]
    if version is None:
        detail = "this Python has none; design, analysis and sweeps work without it"
        return Finding("GNU Radio", "skipped", detail, _way_to_gnuradio())
    if not _OLDEST_GNURADIO <= _release(version) < (3, 11):
        fix = "Install a GNU Radio 3.10 release, from 3.10.5 on."
        return Finding("GNU Radio", "fault", f"{version} is not supported", fix)
    return Finding("GNU Radio", "ok", version)


def _way_to_gnuradio() -> str:
    if conda_prefix() and not _IN_VENV:
        return advice("GNU Radio")
    python = companion_python()
    venv = f"{python or '/usr/bin/python3'} -m venv --system-site-packages DIR"
    first = "" if python else f"{advice('GNU Radio', '/usr/bin/python3')} "
    return f"{first}For the blocks, install gr-energymod in a venv made by `{venv}`."


def check_radio_libraries(failed: dict[str, str]) -> Iterator[Finding]:
    """Loading one opens no radio, and searches for none."""
    for library, module in _RADIO_LIBRARIES.items():
        name, cause = f"gr-{library}", failed.get(module)
        if cause is None:
            yield Finding(name, "ok", "loads")
        elif f"cannot import name '{library}'" in cause:
            detail = f"it is not installed; only {library}: radios need it"
            yield Finding(name, "skipped", detail, advice(name))
        else:
            yield Finding(name, "fault", f"does not load ({cause})", advice(name, again=True))


def check_modules(has_gnuradio: bool, imports: dict[str, Any] | None = None) -> Finding:
    answer = imports or _ask("modules")
    if "error" in answer:
        return Finding("modules", "fault", answer["error"], _REINSTALL)
    for name, cause in sorted(answer["failed"].items()):
        needs_gnuradio = name.startswith(f"{PACKAGE}._radios.") or "need GNU Radio" in cause
        # Parts of the product need these, and say so themselves.
        optional = _missing_module(cause) in _OPTIONAL or name in _RADIO_LIBRARIES.values()
        if not optional and (has_gnuradio or not needs_gnuradio):
            return Finding(
                "modules", "fault", f"{name} does not import ({cause})", _import_fix(cause)
            )
    return Finding("modules", "ok", f"{len(answer['imported'])} import")


def _missing_module(cause: str) -> str | None:
    match = re.search(r"No module named '(?!gnuradio)(\w+)", cause)
    return match[1] if match else None


def _import_fix(cause: str, python: str = sys.executable) -> str:
    if "libhwy" in cause:
        return advice("Google Highway", python)
    missing = _missing_module(cause)
    if missing is None:
        return "Mend NumPy first, if it has a fault. " * ("numpy" in cause.lower()) + _REINSTALL
    if python != sys.executable or not _IN_VENV:
        return advice(missing, python)
    return f"Run `{_PIP} install {missing}`."


def check_recordings() -> Finding:
    answer = _ask("recordings")
    if _missing_module(answer.get("error", "")) == "sigmf":
        where = "" if _IN_VENV or conda_prefix() else " --user --break-system-packages"
        fix = f"To write SigMF recordings, run `{_PIP} install{where} sigmf`."
        return Finding("SigMF", "skipped", "the sigmf package is not installed", fix)
    if "error" in answer or answer["misread"]:
        detail = answer.get("error") or f"misreads {', '.join(answer['misread'])}"
        return Finding("SigMF", "fault", detail, f"Run `{_PIP} install --upgrade --no-deps sigmf`.")
    return Finding("SigMF", "ok", "float and integer recordings read alike")


def check_link() -> Iterator[Finding]:
    answer = _ask("link")
    if "error" in answer:
        yield Finding("link", "fault", answer["error"], _REINSTALL)
        return
    detail = f"SER {answer['ser']:.2e} against the exact {answer['exact']:.2e}, on {answer['simd']}"
    if answer["agrees"]:
        yield Finding("link", "ok", detail)
    else:
        fix = "Set ENERGYMOD_SIMD to another instruction set, and report this."
        yield Finding("link", "fault", detail, fix)
    growth = answer["growth_mib"]
    detail = f"grew by {growth:.0f} MiB over a run {answer['longer']} times as long"
    if math.isnan(growth):
        yield Finding("memory", "skipped", "this system does not report it")
    elif growth < _MOST_GROWTH_MIB:
        yield Finding("memory", "ok", detail)
    else:
        yield Finding("memory", "fault", detail, "Split long runs into several, and report this.")


def check_companion() -> list[Finding]:
    try:
        companion = Companion.find()
    except OSError as error:
        return [Finding("GRC", "skipped", str(error))]
    return [_check_definitions(companion), _check_companion_import(companion)]


def _check_definitions(companion: Companion) -> Finding:
    own, found = own_definitions(), companion.definitions()
    if not own:
        return Finding("GRC blocks", "fault", f"{PACKAGE_DIR} has no definitions", _REINSTALL)
    for file in found:
        if not is_current(file, own):
            fix = (
                _REGISTER
                if file.parent == companion.our_folder
                else f"Delete the energymod files in {file.parent}."
            )
            return Finding("GRC blocks", "fault", f"{file} is from another version", fix)
    if missing := own.keys() - {file.name for file in found}:
        return Finding(
            "GRC blocks",
            "fault",
            f"GRC does not find {len(missing)} of the {len(own)} definitions",
            _REGISTER,
        )
    return Finding("GRC blocks", "ok", f"{len(own)} definitions in {found[0].parent}")


def _check_companion_import(companion: Companion) -> Finding:
    python, imported = companion.python, companion.imported_package()
    if imported != PACKAGE_DIR:
        seen = "cannot import the package" if imported is None else f"imports {imported}"
        linked = companion.our_link is not None and companion.our_link.resolve() == PACKAGE_DIR
        fix = (
            "Remove that install, which comes before this one."
            if linked and imported
            else _REGISTER
        )
        return Finding("GRC's Python", "fault", f"{python} {seen}", fix)
    if error := ask(python, "blocks").get("error"):
        fix = _import_fix(error, python)
        return Finding("GRC's Python", "fault", f"{python} cannot load the blocks ({error})", fix)
    return Finding("GRC's Python", "ok", f"{python} loads the blocks")


def check_gtk(python: str) -> Finding:
    name, answer = "GRC window", ask(python, "gtk")
    if "error" in answer:
        fix = advice("Gtk 3 for Python", python)
        return Finding(name, "fault", f"Gtk does not load ({answer['error']})", fix)
    if not answer["svg"]:
        return Finding(name, "fault", "Gtk cannot draw SVG icons", advice("librsvg", python))
    detail = f"Gtk {answer['version']} loads"
    if not answer["display"]:
        return Finding(name, "ok", f"{detail}; this shell has no display to open it on")
    if not answer["display_opens"]:
        fix = "Use a terminal on the desktop, or log in with `ssh -X`."
        return Finding(name, "fault", f"the display {answer['display']} does not open", fix)
    return Finding(name, "ok", f"{detail}, and opens the display {answer['display']}")


def check_qt(python: str) -> Finding:
    name, answer = "Qt windows", ask(python, "qt")
    if "error" in answer:
        fix = advice(_QT, python, again=True)
        return Finding(name, "fault", f"Qt does not draw a plot ({answer['error']})", fix)
    if answer["version"] is None:
        detail = "gr-qtgui is not installed; only flowgraphs with windows need it"
        return Finding(name, "skipped", detail, advice(_QT, python))
    if cause := answer["plugin_error"]:
        fix = f"{advice(_QT, python, again=True)} Uninstall any PyQt5 that pip installed."
        return Finding(name, "fault", f"no plugin for a screen loads ({cause})", fix)
    if not answer["fonts"]:
        return Finding(name, "fault", "there are no fonts", advice("a font", python))
    return Finding(name, "ok", f"Qt {answer['version']} draws a plot")


def _release(version: str) -> tuple[int, ...]:
    return tuple(map(int, re.findall(r"\d+", version)[:3]))


def _ask(question: str) -> dict[str, Any]:
    return ask(sys.executable, question, this_install=True)
