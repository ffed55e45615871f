"""Makes the PMT dictionary of a PDU.

A call into `pmt` for each key and value took a quarter of the fixed time of a packet. So the
dictionary is written in the form in which GNU Radio sends PMTs over ZeroMQ, and read in one call.
"""

import struct
from functools import cache
from typing import Any

import numpy as np
import pmt

# The tags of pmt_serial_tags.h.
_SYMBOL, _DOUBLE, _NULL, _PAIR, _DICT, _UNIFORM_VECTOR, _INT64 = 2, 4, 6, 7, 9, 10, 13
_TRUE, _FALSE = b"\0", b"\1"
_FLOATS: dict[int, tuple[int, np.dtype[Any]]] = {4: (8, np.dtype(">f4")), 8: (9, np.dtype(">f8"))}
_double, _integer = struct.Struct(">Bd").pack, struct.Struct(">Bq").pack


def to_dict(fields: dict[str, Any], metadata: Any = pmt.PMT_NIL) -> Any:
    """`fields`, added to the PMT dictionary `metadata`. Arrays become vectors of floats."""
    parts: list[bytes] = []
    for key, value in reversed(fields.items()):
        kind = type(value)
        if kind is np.ndarray:
            head, dtype = _vector(key, value.itemsize, len(value))
            parts += head, value.astype(dtype).tobytes()
        elif kind is float:
            parts += _entry(key), _double(_DOUBLE, value)
        elif kind is int:
            parts += _entry(key), _integer(_INT64, value)
        elif kind is bool:
            parts += _entry(key), _TRUE if value else _FALSE
        else:
            item = value if isinstance(value, pmt.pmt_base) else pmt.to_pmt(value)
            parts += _entry(key), pmt.serialize_str(item)
    made = pmt.deserialize_str(b"".join(parts) + bytes([_NULL]))
    return made if metadata is pmt.PMT_NIL else pmt.dict_update(metadata, made)


@cache
def _entry(key: str) -> bytes:
    name = key.encode()
    return struct.pack(">BBBH", _DICT, _PAIR, _SYMBOL, len(name)) + name


@cache
def _vector(key: str, itemsize: int, count: int) -> tuple[bytes, np.dtype[Any]]:
    tag, dtype = _FLOATS.get(itemsize, _FLOATS[8])
    return _entry(key) + struct.pack(">BBIB", _UNIFORM_VECTOR, tag, count, 0), dtype
