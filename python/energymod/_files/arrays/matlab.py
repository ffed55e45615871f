# SPDX-License-Identifier: GPL-3.0-or-later
"""Numeric arrays, also as fields of structs, in MAT files of versions 5 to 7.

One wrong byte in a tag crashes SciPy's reader, and it allocates whatever a nested header claims.
So it runs in a child process with bounded memory: `matlab_child.py`, which describes the dialogue.
"""

import json
import os
import subprocess
import sys
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ..._arrays import Array
from .catalogue import MAX_BYTES, FileArray, Variable, check_variable_count, choose, damage_reported


def read_matlab(path: Path, variable: str | None) -> FileArray:
    memory = 3 * MAX_BYTES + path.stat().st_size
    script = Path(__file__).with_name("matlab_child.py")
    child: Any = subprocess.Popen(
        [sys.executable, "-P", script, path, str(memory)],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},  # each thread would reserve memory
    )

    def answer() -> Any:
        with damage_reported("MAT"):
            fault, value = json.loads(child.stdout.readline() or '["its reader crashed", null]')
            if fault is not None:
                raise MemoryError if fault == "MemoryError" else ValueError(fault)
            return value

    def load(index: int, shape: list[int]) -> Array:
        os.write(child.stdin.fileno(), b"%d\n" % index)
        data = np.empty(shape[::-1], answer())
        if child.stdout.readinto(data.reshape(-1).view(np.uint8)) < data.nbytes:
            raise MemoryError  # only the kernel stops the child once it has the array
        return data.T

    with child:
        try:
            listed = answer()
            check_variable_count(len(listed))
            entries = [
                Variable(name, tuple(shape), partial(load, index, shape))
                for index, (name, shape) in enumerate(listed)
            ]
            return choose(entries, variable)
        finally:
            child.kill()
