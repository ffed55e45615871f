# SPDX-License-Identifier: GPL-3.0-or-later
"""The released interface, pinned. Run this file from tests/ to print the current one."""

import argparse
import ast
import dataclasses
import inspect
import re
from pathlib import Path

import yaml
from gnuradio import energymod as em
from gnuradio.energymod._cli import build_parser
from support import ROOT, SCHEDULER_HOOKS, arguments_of


def signature(name, function):
    """A line for each parameter, so that a new one adds a line and changes none."""
    yield f"{name}()"
    for place, parameter in enumerate(arguments_of(function).values()):
        where = place if parameter.kind is parameter.POSITIONAL_OR_KEYWORD else "*"
        yield f"{name}({where}: {parameter.replace(annotation=parameter.empty)})"


def members(name, kind):
    ours = [base for base in kind.__mro__ if base.__module__.startswith("gnuradio.energymod")]
    fields = (
        [field.name for field in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    )
    for member in {*fields, *(key for base in ours for key in vars(base))} - SCHEDULER_HOOKS:
        value = getattr(kind, member, None)
        if not member.startswith("_"):
            yield from (
                signature(f"{name}.{member}", value) if callable(value) else [f"{name}.{member}"]
            )


def python_lines(module, prefix):
    for key in module.__all__:
        name, value = f"{prefix}.{key}", getattr(module, key)
        if inspect.ismodule(value):
            yield from python_lines(value, name)
            continue
        yield from signature(name, value)
        if inspect.isclass(value):
            yield from members(name, value)


def command_lines():
    commands = next(a for a in build_parser()._actions if isinstance(a, argparse._SubParsersAction))
    for command, parser in commands.choices.items():
        for action in parser._actions:
            for flag in set(action.option_strings or [action.dest.upper()]) - {"-h"}:
                yield f"energymod {command} {flag}"


def companion_lines():
    for path in (Path(em.__file__).parent / "grc").glob("*.block.yml"):
        block = yaml.safe_load(path.read_text())
        yield f"grc {block['id']}"
        for parameter in block.get("parameters", []):
            yield f"grc {block['id']} {parameter['id']}"
            for option in parameter.get("options", []):
                yield f"grc {block['id']} {parameter['id']} = {option}"


def interface():
    return sorted({*python_lines(em, "em"), *command_lines(), *companion_lines()})


def test_the_interface_is_the_pinned_one():
    pinned, current = (
        set((ROOT / "tests/fixtures/interface.txt").read_text().splitlines()),
        set(interface()),
    )
    assert not pinned - current, "released names must keep working"
    assert not current - pinned, (
        "new public names are kept for good: pin them, or make them private"
    )


def test_type_checkers_see_every_public_name():
    package = Path(em.__file__).parent
    imports = [
        node
        for node in ast.walk(ast.parse((package / "__init__.py").read_text()))
        if isinstance(node, ast.ImportFrom)
    ]
    assert {alias.asname for node in imports for alias in node.names} >= set(em.__all__)
    assert (package / "py.typed").exists()


def test_the_citation_has_the_version():
    assert (
        re.search(r"^version: (.*)$", (ROOT / "CITATION.cff").read_text(), re.M)[1]
        == em.__version__
    )


if __name__ == "__main__":
    print(*interface(), sep="\n")
