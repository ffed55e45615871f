# SPDX-License-Identifier: GPL-3.0-or-later
"""Make the blocks known to GNU Radio Companion (GRC), without touching the user's settings.

GRC needs two things that a virtual environment hides from it: the block definitions, and the
package itself, since it evaluates and runs flowgraphs with its own Python.
"""

import os
import shutil
import sys
from dataclasses import dataclass
from pathlib import Path

from .._packages import advice, conda_prefix
from .._storage import atomic_write
from .queries import PACKAGE_DIR, ask

_DEFINITIONS = "energymod*.yml"


@dataclass(frozen=True)
class Companion:
    """Where GRC looks for things."""

    python: str
    same_python_version: bool
    block_paths: list[Path]
    our_folder: Path
    our_link: Path | None

    @classmethod
    def find(cls) -> "Companion":
        python = companion_python()
        if python is None:
            raise FileNotFoundError(
                f"GNU Radio Companion is not on PATH. {advice('GNU Radio Companion')}"
            )
        answer = ask(python, "companion")
        if "error" in answer:
            raise OSError(
                f"GNU Radio Companion does not start under {python} ({answer['error']}). "
                "Mend GNU Radio first: `energymod doctor` checks it."
            )
        user_site = answer["user_site"]
        block_paths = [Path(path) for path in answer["block_paths"]]
        return cls(
            python=python,
            same_python_version=answer["python_version"] == list(sys.version_info[:2]),
            block_paths=block_paths,
            our_folder=Path(
                _conda_blocks(python, block_paths) or answer["user_blocks"], "energymod"
            ),
            our_link=Path(user_site, "gnuradio", "energymod") if user_site else None,
        )

    def definitions(self) -> list[Path]:
        """Every definition of ours that GRC finds."""
        return [file for path in self.block_paths for file in sorted(path.rglob(_DEFINITIONS))]

    def imported_package(self) -> Path | None:
        copies = ask(self.python, "package").get("copies")
        return Path(copies[0]) if copies else None


def _conda_blocks(python: str, block_paths: list[Path]) -> Path | None:
    """A conda environment's own folder of blocks. The user's is shared with every other GRC."""
    prefix = conda_prefix(python)
    own = (path for path in block_paths if prefix and path.resolve().is_relative_to(prefix))
    return next((path for path in own if os.access(path, os.W_OK)), None)


def companion_python() -> str | None:
    """The interpreter that the first line of GRC's launcher names."""
    for launcher in filter(None, map(shutil.which, ("gnuradio-companion", "grcc"))):
        with open(launcher, errors="replace") as file:
            words = file.readline(1000).removeprefix("#!").split()
        for word in words:
            if Path(word).name.startswith("python"):
                return shutil.which(word)
        return sys.executable  # a shell wrapper, as Conda writes
    return None


def own_definitions() -> dict[str, bytes]:
    return {file.name: file.read_bytes() for file in (PACKAGE_DIR / "grc").glob(_DEFINITIONS)}


def is_current(definition: Path, own: dict[str, bytes]) -> bool:
    return definition.is_file() and own.get(definition.name) == definition.read_bytes()


def register(companion: Companion) -> list[str]:
    """Give GRC what it lacks, and say what was done."""
    done = [] if companion.imported_package() == PACKAGE_DIR else [_link_package(companion)]
    own = own_definitions()
    elsewhere = [file for file in companion.definitions() if file.parent != companion.our_folder]
    wanted = own.keys() - {file.name for file in elsewhere if is_current(file, own)}
    for file in companion.our_folder.glob(_DEFINITIONS):
        if file.name not in wanted:
            file.unlink()
    stale = [name for name in wanted if not is_current(companion.our_folder / name, own)]
    for name in stale:
        companion.our_folder.mkdir(parents=True, exist_ok=True)
        with atomic_write(companion.our_folder / name) as output:
            output.write(own[name])
    if stale:
        done.append(f"Copied {len(stale)} block definitions to {companion.our_folder}")
    return done


def _link_package(companion: Companion) -> str:
    """Link this one package: the rest of the environment would hide the system's own packages."""
    link = companion.our_link
    if not companion.same_python_version or link is None:
        raise ValueError(
            f"GNU Radio Companion runs on {companion.python}, which cannot load this install. "
            f"Install again in an environment made by `{companion.python} -m venv "
            "--system-site-packages DIR`."
        )
    if link.exists() and not link.is_symlink():
        raise FileExistsError(
            f"{link} holds another install, which GNU Radio Companion would use. "
            f"Remove it first: {companion.python} -m pip uninstall gr-energymod"
        )
    link.parent.mkdir(parents=True, exist_ok=True)
    link.unlink(missing_ok=True)
    link.symlink_to(PACKAGE_DIR, target_is_directory=True)
    return f"Linked {link} to {PACKAGE_DIR}"


def unregister(companion: Companion) -> list[str]:
    """Undo `register`, and say what was done."""
    done = []
    if copies := list(companion.our_folder.glob(_DEFINITIONS)):
        for file in copies:
            file.unlink()
        _remove_if_empty(companion.our_folder)
        done.append(f"Removed {len(copies)} block definitions from {companion.our_folder}")
    if companion.our_link is not None and companion.our_link.is_symlink():
        companion.our_link.unlink()
        _remove_if_empty(companion.our_link.parent)
        done.append(f"Removed the link {companion.our_link}")
    return done


def _remove_if_empty(folder: Path) -> None:
    if not any(folder.iterdir()):
        folder.rmdir()
