# SPDX-License-Identifier: GPL-3.0-or-later
"""The manual's commands, snippets and links, and the examples in docstrings."""

import doctest
import importlib
import inspect
import os
import pkgutil
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from gnuradio import energymod as em
from support import ROOT, SCHEDULER_HOOKS, arguments_of, python

PAGES = [ROOT / "README.md", ROOT / "examples" / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
FENCE = re.compile(r"^```(python|sh)\n(.*?)^```$", re.MULTILINE | re.DOTALL)


def script_of(page):
    """The page's fences as one program, so that they share their names and files."""
    shell = "__import__('subprocess').run(['bash', '-euo', 'pipefail', '-c', {!r}], check=True)\n"
    fences = FENCE.findall(page.read_text())
    return "".join(code if kind == "python" else shell.format(code) for kind, code in fences)


@pytest.mark.parametrize(
    "page", [page for page in PAGES if script_of(page)], ids=lambda page: page.name
)
def test_the_snippets_run(page, tmp_path):
    (tmp_path / "page.py").write_text(script_of(page))
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    (tmp_path / "scripts").symlink_to(ROOT / "scripts")
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    result = subprocess.run(
        [sys.executable, "page.py"],
        cwd=tmp_path,
        env=os.environ | {"PATH": path, "HOME": str(tmp_path)},
        capture_output=True,
        text=True,
        timeout=150,
    )
    assert result.returncode == 0, result.stderr


def test_the_readmes_picture_shows_radios_that_agree_with_theory(tmp_path):
    picture, symbols = tmp_path / "picture.png", 4000
    done = python(ROOT / "examples" / "free_running.py", picture, f"--symbols={symbols}")
    assert done.returncode == 0 and not done.stderr, done.stderr
    assert picture.read_bytes().startswith(b"\x89PNG")
    _, _, exact, simulated, on_radios = np.loadtxt(done.stdout.splitlines()[1:-1]).T
    # Fades last a few symbols, so errors cluster and their variance is about doubled.
    deviations = np.sqrt((2 * exact * symbols + 1) / symbols**2)
    assert len(exact) == 15
    assert np.all(abs(simulated - exact) < 4 * deviations)
    assert np.all(abs(on_radios - exact) < 4 * deviations)


def anchors(page):
    headings = re.findall(r"^#+ (.*)$", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"


def test_the_readme_lists_every_page():
    listed = set(re.findall(r"docs/[\w.-]+\.md", (ROOT / "README.md").read_text()))
    assert listed == {f"docs/{page.name}" for page in (ROOT / "docs").glob("*.md")}


def public_names():
    """Each public function, class and method, by its dotted name."""
    modules = [em, em.analysis, em.design, em.sweep]
    named = {f"{m.__name__}.{key}": getattr(m, key) for m in modules for key in m.__all__}
    for name, value in named.items():
        if not inspect.ismodule(value):
            yield name, value
        ours = [base for base in getattr(value, "__mro__", ()) if "energymod" in base.__module__]
        for key in {key for base in ours for key in vars(base)} - SCHEDULER_HOOKS:
            member = inspect.getattr_static(value, key)
            if not key.startswith("_") and hasattr(member, "__get__"):
                yield f"{name}.{key}", getattr(value, key)


def test_every_public_name_explains_its_arguments_and_has_an_example():
    faults = []
    for name, value in public_names():
        text = inspect.getdoc(value) or ""
        arguments = arguments_of(value) if callable(value) else {}
        explained = re.findall(
            r"\w+", " ".join(re.findall(r"^ {4}([\w, *]+): ", text, re.MULTILINE))
        )
        faults += [f"{name}({key})" for key in arguments.keys() - set(explained)]
        is_member = inspect.isclass(pkgutil.resolve_name(name.rpartition(".")[0]))
        if not text or not (is_member or ">>>" in text):
            faults.append(f"{name} has no {'example' if text else 'docstring'}")
    assert not faults, "\n".join(sorted(faults))


def test_the_examples_in_docstrings_hold(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {name: getattr(em, name) for name in em.__all__} | {"em": em, "np": np}
    results = [
        doctest.testmod(importlib.import_module(found.name), extraglobs=names)
        for found in pkgutil.walk_packages(em.__path__, "gnuradio.energymod.")
        if not found.name.endswith("__main__")
    ]
    assert sum(result.attempted for result in results) > 10
    assert sum(result.failed for result in results) == 0
