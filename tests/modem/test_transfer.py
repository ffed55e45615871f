import contextlib
import io
import struct
import tempfile
import zlib

import numpy as np
import pytest
from gnuradio.energymod._transport import transfer


def pieces_of(content):
    return list(transfer.split(io.BytesIO(content), len(content)))


def piece(content, start, stop):
    return struct.pack(">BIII", 1, zlib.crc32(content), len(content), start) + content[start:stop]


def filled(payloads, scratch=io.BytesIO):
    inbox = transfer.Inbox(scratch)
    for payload in payloads:
        inbox.add(payload)
    return inbox


@pytest.mark.parametrize("size", [0, 1, 30, 1487, 1488, 20_000])
def test_any_pieces_in_any_order_name_exactly_the_absent_bytes(size):
    rng = np.random.default_rng(size)
    content = rng.integers(1, 256, size, np.uint8)
    whole = pieces_of(content.tobytes())
    starts = rng.integers(max(size, 1), size=40)
    odd = [piece(content.tobytes(), at, at + rng.integers(1, 2 + size // 14)) for at in starts]
    with contextlib.closing(transfer.Inbox(tempfile.TemporaryFile)) as inbox:
        for payload in odd + [whole[index] for index in rng.permutation(len(whole))]:
            inbox.add(payload)
            inbox.best.file.seek(0)
            written = np.frombuffer(inbox.best.file.read(), np.uint8)
            absent = [byte for gap in inbox.best.missing for byte in gap]
            assert absent == np.flatnonzero(written != content).tolist()
            assert all(inbox.best.missing)
            assert inbox.best.full == inbox.best.verify() == (not absent)
        assert (inbox.best.full, inbox.best.held) == (True, size)


def test_missing_pieces_are_counted_at_the_length_that_came():
    content = bytes(1050)
    best = filled(piece(content, start, start + 100) for start in (200, 200, 1000)).best
    assert (best.pieces, best.missing_pieces) == (2, 9)


def test_other_payloads_are_ignored():
    others = [
        b"",
        b"\x01",
        b"someone else's packet",
        struct.pack(">BIII", 2, 0, 1, 0) + b"x",
        struct.pack(">BIII", 1, 0, 2**32 - 1, 0) + bytes(1487),
        struct.pack(">BIII", 1, 0, 1, 1487),
        struct.pack(">BIII", 1, 0, 1, 0),
        struct.pack(">BIII", 1, 0, 1, 0) + b"xx",
    ]
    inbox = filled(others + pieces_of(b"ours"))
    assert (inbox.best.file.getvalue(), inbox.files, inbox.packets) == (b"ours", 1, len(others) + 1)


def test_strays_of_many_files_neither_displace_ours_nor_pile_up():
    opened = []

    def scratch():
        opened.append(io.BytesIO())
        return opened[-1]

    content = np.random.default_rng(0).bytes(10_000)
    strays = [pieces_of(bytes(5000 + index))[0] for index in range(30)]
    ours = pieces_of(content)
    inbox = filled(strays[:10] + ours[:2] + strays[10:] + ours[2:], scratch)
    assert (inbox.best.file.getvalue(), inbox.files) == (content, 31)
    assert sum(not file.closed for file in opened) == 4
