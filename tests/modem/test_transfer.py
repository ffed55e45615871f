import io
import struct

import numpy as np
import pytest
from gnuradio.energymod._modem import transfer


def pieces_of(content):
    return list(transfer.split(io.BytesIO(content), len(content)))


@pytest.mark.parametrize("size", [0, 1, 1487, 1488, 20_000])
def test_any_subset_in_any_order_names_exactly_the_absent_bytes(size, tmp_path):
    rng = np.random.default_rng(size)
    content = rng.integers(1, 256, size, np.uint8)
    pieces = pieces_of(content.tobytes())
    with open(tmp_path / "file", "w+b") as file:
        assembler = transfer.Assembler(file)
        for index in [*rng.integers(len(pieces), size=10), *rng.permutation(len(pieces))]:
            assembler.add(pieces[index])
            file.seek(0)
            written = np.frombuffer(file.read(), np.uint8)
            absent = [byte for gap in assembler.missing for byte in gap]
            assert absent == np.flatnonzero(written != content).tolist()
            assert assembler.complete == assembler.verify() == (not absent)
        assert assembler.complete


def test_other_payloads_are_ignored():
    file = io.BytesIO()
    assembler = transfer.Assembler(file)
    others = [
        b"",
        b"\x01",
        b"someone else's packet",
        struct.pack(">BIII", 2, 0, 1, 0) + b"x",
        struct.pack(">BIII", 1, 0, 2**32 - 1, 0) + bytes(1487),
        struct.pack(">BIII", 1, 0, 1, 1487),
        struct.pack(">BIII", 1, 0, 1, 0) + b"xx",
    ]
    for payload in [*others, *pieces_of(b"ours"), *pieces_of(b"them")]:
        assembler.add(payload)
    assert (file.getvalue(), assembler.foreign) == (b"ours", len(others) + 1)
