# SPDX-License-Identifier: GPL-3.0-or-later
"""Sentences in place of source code, where GNU Radio Companion (GRC) marks a block as faulty."""

import ast
import inspect
import re
import sys
from typing import Any

from . import _checks

# "low <= name <= high", after any number of cases in which it does not apply.
_RANGE = re.compile(r"(?:.* or )?([-\d.e* ]+) <= (\w+) <= ([-\d.e* ]+)")


def explain_asserts() -> bool:
    """Make GRC show a block's faults as sentences. It is the first assert of each definition.

    GRC itself quotes a failed assert's source, and drops any exception. After this call, the block
    shows the exception's message, or the assert's comment, or the range that the assert states.

    Returns:
        True. Outside GRC it does nothing else.

    >>> explain_asserts()
    True
    """
    # GRC hands an assert the block's values, but not the block.
    frame = inspect.currentframe()
    while frame and not hasattr(frame.f_locals.get("self"), "asserts"):
        frame = frame.f_back
    if frame:
        block = frame.f_locals["self"]
        block.add_error_message = lambda message: _add(block, message)
    return True


def _add(block: Any, message: str) -> None:
    error, shown = sys.exception(), [text for _, text in block.iter_error_messages()]
    source = next((s for s in (*block.asserts, block.value) if s and f'"{s}"' in message), None)
    if source is not None:
        is_ours = isinstance(error, ValueError | OSError)
        # What follows from a fault that is shown already would only bury it.
        if error and (not is_ours or source == block.value) and _has_faulty_value(block):
            return
        message = str(error) if error else _explained(block, source) or message
    if message not in shown:
        type(block).add_error_message(block, message)


def _has_faulty_value(block: Any) -> bool:
    faulty = {element for element, _ in block.iter_error_messages()}
    return bool(faulty & {block, *block.params.values()})


def _explained(block: Any, source: str) -> str | None:
    condition, _, comment = source.partition("  # ")
    values = block.namespace
    if comment:
        names = (node.id for node in ast.walk(ast.parse(condition)) if isinstance(node, ast.Name))
        numbers = {name: values[name] for name in names if type(values.get(name)) in (int, float)}
        listed = ", ".join(f"{name} is {value}" for name, value in numbers.items())
        return f"{comment} Here {listed}." if listed else comment
    if found := _RANGE.fullmatch(condition):
        low, name, high = found.groups()
        check: Any = _checks.integer if block.params[name].dtype == "int" else _checks.number
        try:
            check(name, values[name], block.evaluate(low), block.evaluate(high))
        except (TypeError, ValueError) as error:
            return str(error)
    return None
