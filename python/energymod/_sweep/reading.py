# SPDX-License-Identifier: GPL-3.0-or-later
"""Reading results, as written or as a spreadsheet or an editor saved them again."""

import csv
import functools
import io
import math
import re
import unicodedata
from collections.abc import Iterator
from typing import Any

from .. import _checks, _constellation, _storage
from .._files.arrays.cells import Dialect
from .._link.parameters import PARAMETERS
from . import columns, own_columns
from .columns import COLUMNS, RATES, Row
from .text import unescaped
from .wording import HASH

_LATER = COLUMNS.keys() - set(columns.VERSION_1)
# No count, rate or setting comes near it, but a seed may.
_LARGEST = 2**63
_MOST_TITLE_LINES = 100
_JSON_START = re.compile(r"\s*[{\[]")
_THOUSANDS = {".": r"[1-9]\d{0,2}([,' ]\d{3})+", ",": r"[1-9]\d{0,2}([.' ]\d{3})+"}
_NAMES = {name: each.choices for name, each in PARAMETERS.items()} | {"stop": columns.STOPS}
_NAMES["fading"] = (*_NAMES["fading"], columns.AIR)
_PROBABILITY = re.compile(r"(exact_|coded_|user_)?[sbf]er(_low|_high)?")
# A spreadsheet writes them in its own language.
_TRUTH = dict.fromkeys(("true", "1", "wahr", "vrai", "verdadero"), True)
_TRUTH |= dict.fromkeys(("false", "0", "falsch", "faux", "falso"), False)
_PLACE = "<place>"
_NOTHING = ("", "na", "n/a", "#n/a", "nan", "null", "none", "-")


def read(path: _storage.PathLike) -> tuple[list[Row], list[str]]:
    """The rows, and the names of any columns that someone added."""
    text = _storage.read_text(path, limit=columns.FILE_LIMIT)
    document = _storage.parse_json(text, path) if _JSON_START.match(text) else None
    try:
        records, decimal = _csv_records(text) if document is None else _json_records(document)
        rows, extra = [], set[str]()
        for place, record in records:
            rows.append(_row(place, record, decimal))
            extra |= record.keys() - COLUMNS.keys()
        extra -= {each for name in columns.names_of(rows) for each in (name, name.lower())}
    except (ValueError, TypeError, csv.Error) as error:
        raise ValueError(f"{path} is not a usable sweep result: {error}") from None
    return rows, sorted(extra - {"", "format_version"})


Records = tuple[Iterator[tuple[str, Row]], str]
"""Each point's place in the file and its cells; and the decimal mark."""


def _json_records(document: object) -> Records:
    if not isinstance(document, dict) or document.get("format") != columns.FORMAT:
        raise ValueError(f'it lacks "format": "{columns.FORMAT}".')
    _checks.format_version(_value("it", "version", int, document, "."), columns.FORMAT_VERSION)
    points = document.get("points")
    if not isinstance(points, list) or not all(isinstance(point, dict) for point in points):
        raise ValueError('"points" must be a list of objects.')
    shared = {name: document[name] for name in columns.SETTINGS if name in document}
    # Some tools leave out what is null.
    shared = dict.fromkeys(COLUMNS.keys() - columns.NEVER_EMPTY) | shared
    return ((f"point {n}", shared | point) for n, point in enumerate(points, 1)), "."


def _csv_records(text: str) -> Records:
    for line in text.split("\n", _MOST_TITLE_LINES)[:_MOST_TITLE_LINES]:
        if found := re.search(r"symbol[_ ]errors[\"' ]*([,;\t|])", line, re.IGNORECASE):
            break
    else:
        raise ValueError("it neither opens with { nor has a CSV header row with symbol_errors.")
    delimiter, start = found[1], text.index(line)
    csv.field_size_limit(max(csv.field_size_limit(), len(text)))  # A label may be of any length.
    reader = csv.reader(io.StringIO(text[start:]), delimiter=delimiter, skipinitialspace=True)
    names = [_name(name) for name in next(reader)]
    for name in (*COLUMNS, "format_version"):
        if names.count(name) != 1 and (name in names or name not in _LATER):
            raise ValueError(f"it has {names.count(name)} columns named {name}, and needs one.")
    # With commas between cells, a decimal comma is in quotes. Each file has a rate below 1.
    decimal = "," if re.search(r'"0,\d+"' if delimiter == "," else r"\b0,\d", text[start:]) else "."
    above = text.count("\n", 0, start)

    def records() -> Iterator[tuple[str, Row]]:
        for cells in reader:
            place = f"line {above + reader.line_num}"
            first = next((cell.strip() for cell in cells if cell.strip()), "#")
            if first.startswith("#") or _name(first) == next(filter(None, names)):
                continue
            if len(cells) <= names.index("format_version") or any(cells[len(names) :]):
                raise ValueError(f"{place} has {len(cells)} cells, and the header {len(names)}.")
            record = dict(zip(names, map(str.strip, cells), strict=False))
            version = _value(place, "format_version", int, record, decimal)
            _checks.format_version(version, columns.FORMAT_VERSION)
            yield place, {k: unescaped(v) for k, v in record.items()} if version >= 3 else record

    return records(), decimal


def _name(header: str) -> str:
    return "_".join(header.lower().split())


def _row(place: str, record: Row, decimal: str) -> Row:
    record = dict.fromkeys(_LATER) | record
    row = {name: _value(place, name, kind, record, decimal) for name, kind in COLUMNS.items()}
    if row["seed"] is None and not columns.is_measured(row):
        raise ValueError(f"{place} has no value for seed.")
    for model, name in (("rician", "k_db"), ("nakagami", "m")):
        if row["fading"] == model and row[name] is None:
            raise ValueError(f"{place} has {model} fading with no {name}.")
    symbol_bits = (row["users"] or 1) * _constellation.bits_per_symbol(row["levels"])
    fits = row["bits"] == row["symbols"] * symbol_bits
    for name in ("ser", "ber", "coded_ber", "fer"):
        sent, wrong = (row[key] or 0 for key in (RATES[name].trials, RATES[name].errors))
        # The counts survive a spreadsheet's rounding, and the rates may not.
        counted = wrong / sent if sent else None
        if not fits or wrong > sent or not math.isclose(row[name] or 0, counted or 0, rel_tol=0.05):
            raise ValueError(
                f"on {place}, the counts and {name} disagree. They were edited, or saved with too "
                "few digits."
            )
        row[name] = counted
    own = own_columns.values(row["parameters"])
    own_columns.require_free(own, COLUMNS)
    for name in *own, *(f"{name}_label" for name in own):
        row[name] = record.get(name, record.get(name.lower()))
    return columns.complete(row)


def _is_own(record: Row) -> bool:
    """Whether the receiver is the user's, whose name may be anything."""
    return ":" in str(record.get("receiver_hash"))


def _value(place: str, name: str, kind: type, record: Row, decimal: str) -> Any:
    if name not in record:
        raise ValueError(f"{place} lacks {name}.")
    written = "" if record[name] is None else str(record[name])
    if kind is tuple and isinstance(record[name], list):
        written = " ".join(map(str, record[name]))
    is_verbatim = name.endswith("_label") or name == "parameters" or HASH.search(written)
    if (is_verbatim and kind is str) or (name == "receiver" and written and _is_own(record)):
        return written or None
    try:
        return _parsed(name, kind, written, decimal)
    except ValueError as error:
        raise ValueError(str(error).replace(_PLACE, place, 1)) from None


@functools.lru_cache(maxsize=4096)  # Most cells are like those above them.
def _parsed(name: str, kind: type, written: str, decimal: str) -> Any:
    text = unicodedata.normalize("NFKC", written).replace("−", "-").strip().lower()
    if text in _NOTHING:
        if name in columns.NEVER_EMPTY or name in ("version", "format_version"):
            raise ValueError(f"{_PLACE} has no value for {name}.")
        return None
    if kind is str:
        named = _NAMES.get(name) and ":" not in text
        return _checks.choice(f"{name}, on {_PLACE},", text, _NAMES[name]) if named else text
    if kind is bool:
        return _TRUTH[_checks.choice(f"{name}, on {_PLACE},", text, _TRUTH)]
    if kind is tuple:
        return tuple(_parsed(name, float, part, decimal) for part in text.split())
    if _limits(name, kind)[0] == -math.inf and text in (
        "#name?",
        "=-inf",
    ):  # Excel takes -inf for a formula.
        return -math.inf
    number = _number(text, kind, decimal)
    if kind is object and number is None:
        return text
    low, high = _limits(name, kind)
    if number is not None and low <= number <= high:
        return number
    wanted = "a whole number" if kind is int else f"a number such as 1{decimal}5"
    if number is not None:
        wanted = f"a number from {low:g} to {high:g}"
    raise ValueError(f"{_PLACE} has {text[:40]!r} for {name}, where {wanted} belongs.")


def _number(text: str, kind: type, decimal: str) -> float | None:
    if kind is int and text.isdecimal() and len(text) < 100:
        return int(text)
    if kind is int and re.fullmatch(_THOUSANDS[decimal], text):
        text = re.sub(r"\D", "", text)
    number = Dialect(";", decimal if "," in text else ".").number(text)
    if not isinstance(number, float):
        return None
    if kind is int:  # A larger one has lost digits.
        return int(number) if number.is_integer() and number < 2**53 else None
    return number


def _limits(name: str, kind: type) -> tuple[float, float]:
    """What a sweep can have written. Anything else could overflow in a rate or a plot."""
    if name == "ebn0_db":  # It follows from the SNR, and may then pass its own limits.
        return -1000, 1000
    if name in PARAMETERS and (limits := PARAMETERS[name].limits):
        return limits
    if name in ("effective_rate", "bits_per_sample"):
        return 1 / _LARGEST, _LARGEST
    if _PROBABILITY.fullmatch(name):
        return -1e-3, 1.001  # An exact rate is rounded.
    return 0 if kind is int else -_LARGEST, 2**64 - 1 if name == "seed" else _LARGEST
