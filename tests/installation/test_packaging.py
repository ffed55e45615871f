# SPDX-License-Identifier: GPL-3.0-or-later
"""What packagers and GNU Radio's own tools expect of a module, and advice for each system."""

import re
import subprocess
import sys
import tomllib

import pytest
import yaml
from gnuradio import energymod as em
from gnuradio.energymod import _packages
from gnuradio.energymod._installation import companion
from support import ROOT


def test_every_description_has_this_version():
    documents = [
        yaml.safe_load((ROOT / name).read_text()) for name in ("MANIFEST.yml", "CITATION.cff")
    ]
    documents.append(yaml.safe_load((ROOT / "conda/recipe.yaml").read_text())["package"])
    assert {each["version"] for each in documents} == {em.__version__}
    assert f"\n## {em.__version__}\n" in (ROOT / "CHANGELOG.md").read_text()


def test_the_recipe_has_each_dependency_that_conda_forge_has():
    pyproject = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    recipe = yaml.safe_load((ROOT / "conda/recipe.yaml").read_text())["requirements"]
    packaged = {line.replace(" ", "").replace("-base", "") for line in recipe["run"]}
    left = {re.match(r"\w+", line)[0] for line in set(pyproject["dependencies"]) - packaged}
    assert left == {"sigmf", "zfec"}


def test_gr_modtool_knows_the_module():
    result = subprocess.run(
        ["gr_modtool", "info"], cwd=ROOT, capture_output=True, text=True, check=True
    )
    assert "Module name: energymod" in result.stdout
    assert "post-3.10" in result.stdout


def test_the_tests_of_a_fresh_build_pass():
    subprocess.run([sys.executable, ROOT / "tests/qa_module.py"], check=True, timeout=120)


def test_uninstall_removes_what_was_installed_and_nothing_else(tmp_path):
    prefix = tmp_path / "with space"
    package, blocks = prefix / "lib/gnuradio/energymod", prefix / "share/gnuradio/grc/blocks"
    examples = prefix / "share/gnuradio/examples/energymod"
    installed = [
        package / "a.py",
        package / "b/c/d.py",
        blocks / "energymod_a.yml",
        examples / "a.grc",
    ]
    kept = [blocks / "other.yml", examples / "mine.grc"]
    for file in *installed, *kept, package / "b/__pycache__/e.pyc":
        file.parent.mkdir(parents=True, exist_ok=True)
        file.touch()
    (manifest := tmp_path / "install_manifest.txt").write_text("\n".join(map(str, installed)))
    command = ["cmake", f"-Dmanifest={manifest}", "-P", ROOT / "cmake/uninstall.cmake"]
    subprocess.run(command, check=True, capture_output=True)
    assert {path for path in prefix.rglob("*") if path.is_file()} == set(kept)
    assert not package.exists()


@pytest.fixture
def conda_python(tmp_path):
    (tmp_path / "conda-meta").mkdir()
    (tmp_path / "bin").mkdir()
    (tmp_path / "bin/micromamba").touch(0o755)
    return str(tmp_path / "bin/python")


def test_advice_names_the_conda_environment_and_its_tool(conda_python, tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path / "bin"))
    monkeypatch.setenv("CONDA_PREFIX", str(tmp_path))
    assert "`micromamba install -c conda-forge pyzmq`" in _packages.advice("zmq", conda_python)
    assert "pip install zfec" in _packages.advice("zfec", conda_python)
    monkeypatch.delenv("CONDA_PREFIX")
    assert f"install -p {tmp_path} -c" in _packages.advice("gr-soapy", conda_python)


@pytest.mark.parametrize(
    ("manager", "words"), [("apt", "apt install libhwy-dev"), ("dnf", "Google Highway with dnf")]
)
def test_advice_names_the_systems_package_manager(monkeypatch, manager, words):
    monkeypatch.setattr(_packages, "_has", lambda program: program == manager)
    assert words in _packages.advice("Google Highway", "/usr/bin/python3")


def test_blocks_stay_inside_a_conda_environment(conda_python, tmp_path, monkeypatch):
    (blocks := tmp_path / "share/gnuradio/grc/blocks").mkdir(parents=True)
    answer = {"block_paths": ["/tmp", str(blocks)], "user_blocks": "/tmp", "user_site": None}
    monkeypatch.setattr(companion, "companion_python", lambda: conda_python)
    monkeypatch.setattr(companion, "ask", lambda *words: answer | {"python_version": [3, 11]})
    assert companion.Companion.find().our_folder == blocks / "energymod"
