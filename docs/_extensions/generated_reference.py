# SPDX-License-Identifier: GPL-3.0-or-later
"""Append to each reference page what the code and the GRC definitions say."""

import inspect
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import yaml
from gnuradio import energymod as em
from gnuradio import gr

# What GNU Radio calls, as opposed to what users do.
_SCHEDULER_HOOKS = {"forecast", "handle_general_work", "start", "stop", "to_basic_block"}


def _is_block(value: object) -> bool:
    return inspect.isclass(value) and issubclass(value, gr.basic_block | gr.hier_block2)


def _rst(text: str) -> str:
    return f"\n```{{eval-rst}}\n{text}\n```\n"


def _entry(module: Any, name: str) -> str:
    value, path = getattr(module, name), f"{module.__name__}.{name}"
    if not inspect.isclass(value):
        return _rst(f".. autofunction:: {path}")
    ours = [base for base in value.__mro__ if base.__module__.startswith(em.__name__)]
    members = {key: None for base in ours for key in vars(base) if not key.startswith("_")}
    # The class's own docstring explains its arguments and fields.
    arguments = inspect.signature(value).parameters if members else ()
    explained = {*arguments, *_SCHEDULER_HOOKS}
    listed = [
        key
        for key in members
        if key not in explained and f"\n    {key}:" not in (inspect.getdoc(value) or "")
    ]
    options = f"\n   :members: {', '.join(listed)}\n   :inherited-members:" if listed else ""
    return _rst(f".. autoclass:: {path}{options}")


def python() -> Iterator[str]:
    values = {name: getattr(em, name) for name in em.__all__}
    yield "\n## gnuradio.energymod\n"
    yield from (
        _entry(em, n) for n, v in values.items() if not (inspect.ismodule(v) or _is_block(v))
    )
    for module in filter(inspect.ismodule, values.values()):
        yield f"\n## {module.__name__}\n\n{module.__doc__}\n"
        yield from (_entry(module, name) for name in module.__all__)


def blocks() -> Iterator[str]:
    yield from (_entry(em, name) for name in em.__all__ if _is_block(getattr(em, name)))


def companion() -> Iterator[str]:
    paths = (Path(em.__file__).parent / "grc").glob("*.block.yml")
    definitions = [yaml.safe_load(path.read_text(encoding="utf-8")) for path in paths]
    for block in sorted(definitions, key=lambda block: block["label"]):
        text = re.sub(r"([*_<\[$|])", r"\\\1", block["documentation"].replace("\\\n", ""))
        yield f"\n## {block['label']}\n\nIts id is `{block['id']}`.\n\n"
        yield re.sub(r"\n(?=[^:\n]{1,60}: )", "\n- ", text) + "\n"
        if fields := block.get("parameters"):
            yield "\n| parameter | id | default |\n| --- | --- | --- |\n"
        for field in fields or ():
            default = f"`{field['default']}`" if str(field.get("default", "")) else ""
            yield f"| {field['label']} | `{field['id']}` | {default} |\n"


def commands() -> Iterator[str]:
    options = ":module: gnuradio.energymod._cli\n   :func: build_parser\n   :prog: energymod"
    yield _rst(f".. argparse::\n   {options}\n   :nodefault:\n   :nodescription:")


def _append(app: Any, name: str, source: list[str]) -> None:
    folder, _, page = name.partition("/")
    if folder == "reference":
        writers = {"python": python, "blocks": blocks, "companion": companion, "commands": commands}
        source[0] += "".join(writers[page]())


def _escape(app: Any, what: str, name: str, value: Any, options: Any, lines: list[str]) -> None:
    """Docstrings write |h|² and h* as plain text, which reStructuredText would take for markup."""
    in_example = False
    for number, line in enumerate(lines):
        in_example = line.lstrip().startswith(">>>") or (in_example and bool(line.strip()))
        if not in_example:
            parts = line.split("`")
            parts[::2] = [re.sub(r"([|*]|(?<=\w)_\b)", r"\\\1", part) for part in parts[::2]]
            lines[number] = "`".join(parts)


def setup(app: Any) -> dict[str, bool]:
    app.connect("source-read", _append)
    app.connect("autodoc-process-docstring", _escape, priority=100)
    return {"parallel_read_safe": True}
