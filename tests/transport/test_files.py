# SPDX-License-Identifier: GPL-3.0-or-later
"""Files as pieces, with and without repair, and no samples."""

import contextlib
import hashlib
import io
import itertools
import os
import struct
import tracemalloc
import zlib
from pathlib import Path

import numpy as np
import pytest
from gnuradio.energymod._transport import pieces, repair
from gnuradio.energymod._transport.assembler import Assembler
from gnuradio.energymod._transport.inbox import Inbox
from gnuradio.energymod._transport.splitter import Splitter
from gnuradio.energymod._transport.store import open_store
from scipy import stats
from support import FIXTURES, assert_binomial

PIECE = 1487


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def random(size):
    return np.random.default_rng(size).bytes(size)


def split(content, share=0.0):
    return list(Splitter(io.BytesIO(content), len(content), share))


def piece(content, start, stop):
    return struct.pack(">BIII", 1, zlib.crc32(content), len(content), start) + content[start:stop]


def deliver(payloads, sources=None, output="got", **options):
    with contextlib.closing(Inbox(open_store(output), **options)) as inbox:
        for source, payload in zip(sources or itertools.repeat(0), payloads, strict=False):
            inbox.add(source, payload)
    return inbox


def arrives(content, payloads):
    assembler = Assembler(io.BytesIO(), pieces.Identity(zlib.crc32(content), len(content)))
    for payload in payloads:
        assembler.add(pieces.parse(payload))
    assembler.finish()
    assert not assembler.complete or assembler.file.getvalue() == content
    return assembler.complete and bool(payloads)


@pytest.mark.parametrize("size", [0, 1, 30, 1487, 1488, 20_000])
def test_any_pieces_in_any_order_name_exactly_the_absent_bytes(size):
    rng = np.random.default_rng(size)
    content = rng.integers(1, 256, size, np.uint8)
    whole = split(content.tobytes())
    starts = rng.integers(max(size, 1), size=40)
    odd = [piece(content.tobytes(), at, at + rng.integers(1, 2 + size // 14)) for at in starts]
    assembler = Assembler(io.BytesIO(), pieces.parse(whole[0]).file)
    for payload in odd + [whole[index] for index in rng.permutation(len(whole))]:
        assembler.add(pieces.parse(payload))
        written = np.frombuffer(assembler.file.getvalue().ljust(size, b"\0"), np.uint8)
        absent = [byte for gap in assembler.missing for byte in gap]
        assert absent == np.flatnonzero(written != content).tolist()
        assert all(assembler.missing)
        assert assembler.complete == (not absent)
    assert (assembler.complete, assembler.held) == (True, size)


def test_missing_pieces_are_counted_at_the_length_that_came():
    file = deliver(piece(bytes(1050), start, start + 100) for start in (200, 200, 1000)).chosen
    assert (file.pieces, file.missing_pieces) == (2, 9)


def test_other_payloads_are_ignored():
    foreign = [b"", b"\x01", b"someone else's packet", struct.pack(">BIII", 9, 0, 1, 0) + b"x"]
    foreign += [struct.pack(">BIII", 1, 0, 1, 0), struct.pack(">BIIIBBB", 2, 0, 1, 0, 1, 1, 1)]
    impossible = [
        struct.pack(">BIII", 1, 0, 2**32 - 1, 0) + bytes(1487),
        struct.pack(">BIII", 1, 0, 1, 1487),
        struct.pack(">BIII", 1, 0, 1, 0) + b"xx",
        *(
            struct.pack(">BIIIBBB", 2, 0, 9, *fields) + b"x"
            for fields in [(9, 1, 1, 1), (0, 0, 1, 1), (0, 1, 0, 1), (0, 1, 2, 1), (0, 9, 2, 2)]
        ),
    ]
    inbox = deliver(foreign + impossible + split(b"ours"))
    assert (Path("got").read_bytes(), inbox.others) == (b"ours", [])
    assert inbox.impossible == len(impossible)


def test_strays_of_many_files_neither_displace_ours_nor_pile_up():
    content = random(10_000)
    strays, ours = [split(bytes(5000 + index))[0] for index in range(200)], split(content)
    with contextlib.closing(Inbox(open_store("got"))) as inbox:
        for payload in strays[:10] + ours[:2] + strays[10:] + ours[2:]:
            inbox.add(0, payload)
            assert len(os.listdir()) <= 64
    assert (Path("got").read_bytes(), len(inbox.others), os.listdir()) == (content, 200, ["got"])


def test_a_file_that_fails_its_crc_gives_way_to_the_next_pass():
    content = random(2000)
    spoilt = [each[:-1] + b"?" for each in split(random(3000))]
    assert not deliver(spoilt).chosen.complete
    assert deliver(spoilt + split(content)).chosen.complete
    assert Path("got").read_bytes() == content


def test_files_are_kept_by_source():
    first, second = split(random(2000))
    inbox = deliver([first, second, first], sources=[7, 9, 9], keep_all=True)
    assert (inbox.chosen.source, inbox.chosen.complete) == (9, True)
    assert [(each.source, each.pieces, each.output) for each in inbox.others] == [
        (7, 1, "got.part")
    ]


@pytest.mark.parametrize("output", ["got", "/dev/fd/{}"])
def test_one_packet_that_claims_a_large_file_takes_little_disk(output):
    payload = struct.pack(">BIII", 1, 0, 2**30, 2**29) + b"middle"
    with open("got" if "{" in output else "other", "wb") as file:
        deliver([payload], output=output.format(file.fileno()))
    assert (os.stat("got").st_size, os.stat("got").st_blocks < 200) == (2**30, True)
    with open("got", "rb") as file:
        assert os.pread(file.fileno(), 8, 2**29 - 1) == b"\0middle\0"


def test_the_repair_symbols_of_version_two_restore_their_file():
    stored = list(map(bytes.fromhex, (FIXTURES / "repair-v2.hex").read_text().split()))
    content = hashlib.shake_128(b"repair").digest(3100)
    assert arrives(content, stored)
    assert split(content, 0.15) == split(content) + stored


def test_a_repair_symbol_is_the_manuals_polynomial():
    powers = [1]
    for _ in range(254):
        powers.append(powers[-1] << 1 ^ (0x11D if powers[-1] & 0x80 else 0))

    def times(a, b, sign=1):
        return a and b and powers[(powers.index(a) + sign * powers.index(b)) % 255]

    points, values = [0, *powers], list(random(7))
    for number in 7, 8, 255:
        total = 0
        for own, value in zip(points, values, strict=False):
            for other in set(points[:7]) - {own}:
                value = times(times(value, points[number] ^ other), own ^ other, -1)
            total ^= value
        assert repair.encode([bytes([each]) for each in values], number) == bytes([total])


@pytest.mark.parametrize("size", [0, 1, 1486, 1487, 1488, 9000, 100_000, 400_000, 2_000_000])
def test_a_file_arrives_in_one_pass_though_a_twentieth_is_lost(size):
    content, rng = random(size), np.random.default_rng(size)
    sent = split(content, 0.15)
    for _ in range(3 if size > 10**5 else 20):
        kept = itertools.compress(sent[1:], rng.random(len(sent)) > 0.05)
        assert arrives(content, list(kept))
    assert len(sent) <= max(1.16 * len(split(content)), len(split(content)) + 13)


def test_a_run_of_fifty_is_borne_anywhere_in_two_megabytes():
    content = random(2_000_000)
    sent = split(content, 0.15)
    for start in 0, 777, 1320, len(sent) - 50:
        assert arrives(content, sent[:start] + sent[start + 50 :])
    assert arrives(content, sent[:500] + sent[700:])
    assert not arrives(content, sent[204:])


def test_repair_takes_packets_in_any_order_and_from_several_passes():
    content = random(30_000)
    sent = split(content, 0.15)
    assert arrives(content, sent[7:][::-1])
    assert not arrives(content, sent[8:] * 2)
    assert arrives(content, [*sent[8:], *sent[8:], sent[3]])
    assert arrives(content, [sent[-1], sent[-1], *sent[7:]])
    assert arrives(content, [piece(content, 0, 100), *sent[1:]])


def test_files_fail_as_often_as_the_binomial_tail_says():
    content, rng, trials = random(10_000), np.random.default_rng(2), 1000
    sent = split(content, 0.15)
    expected = stats.binom.sf(len(sent) - 7, len(sent), 0.35)
    assert repair.failure_probability(7, len(sent) - 7, 0.35) == pytest.approx(expected)
    losses = rng.random((trials, len(sent))) < 0.35
    failures = sum(not arrives(content, list(itertools.compress(sent, ~each))) for each in losses)
    assert_binomial(failures, trials, expected)


def test_the_manuals_chances_of_failure():
    def chance(size):
        splitter = Splitter(None, size, 0.15)
        blocks = [block for group in splitter._groups for block in splitter._blocks(group)]
        counts = np.array([(block.pieces, splitter._repairs(block)) for block in blocks])
        return stats.binom.sf(counts[:, 1], counts.sum(axis=1), 0.05).sum()

    assert max(chance(count * PIECE) for count in range(1, 1500)) < 2e-4
    assert chance(2**30) < 3e-4


def test_memory_is_flat_in_the_size_of_the_file():
    peaks = []
    for size in 5 * 10**6, 15 * 10**6:
        Path("sent").write_bytes(random(size))
        tracemalloc.start()
        with open("sent", "rb") as file:
            kept = (each for n, each in enumerate(Splitter(file, size, 0.15)) if n % 101)
            assert deliver(kept).chosen.complete
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < peaks[0] + 10**6


def test_a_file_that_shrinks_is_not_sent_as_if_whole():
    Path("sent").write_bytes(bytes(2000))
    with open("sent", "rb") as file, pytest.raises(ValueError, match="shrank"):
        list(Splitter(file, 3000))
