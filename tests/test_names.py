# SPDX-License-Identifier: GPL-3.0-or-later
"""A class name stands for one thing, so that a search for it finds one."""

import ast
from collections import defaultdict

from support import ROOT

PACKAGE = ROOT / "python" / "energymod"


def test_no_two_classes_share_a_name():
    files = defaultdict(list)
    for path in sorted(PACKAGE.rglob("*.py")):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.ClassDef):
                files[node.name.lstrip("_")].append(str(path.relative_to(PACKAGE)))
    assert files["Link"] == ["_link/link.py"]
    assert {name: paths for name, paths in files.items() if len(paths) > 1} == {}
