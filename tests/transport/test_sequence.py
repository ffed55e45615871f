# SPDX-License-Identifier: GPL-3.0-or-later
"""Sequence numbers by source, and the gaps of a stream."""

import numpy as np
import pytest
from gnuradio.energymod._transport.sequence import Ledger
from gnuradio.energymod._transport.stream import Gap, StreamReader

MODULUS = 2**16


def test_senders_that_take_turns_are_counted_apart():
    rng, ledger = np.random.default_rng(0), Ledger(MODULUS)
    firsts = {1: 0, 2: 10, 65_535: MODULUS - 20}
    fates = rng.choice(["received", "failed", "missed"], (60, 3), p=[0.6, 0.2, 0.2])
    fates[[0, -1]] = "received"
    for step, row in enumerate(fates):
        for (source, first), fate in zip(firsts.items(), row, strict=True):
            if fate != "missed":
                number = (first + step) % MODULUS
                ledger.count(source, number, intact=fate == "received", may_be_late=False)
    for fate in "received", "failed", "missed":
        each = [getattr(ledger.senders[source], fate) for source in firsts]
        assert each == list((fates == fate).sum(axis=0))
        assert getattr(ledger, fate) == sum(each)


def test_a_late_packet_mends_only_its_own_senders_count():
    ledger = Ledger(MODULUS)
    for source, number in (1, 0), (2, 0), (1, 2), (2, 2), (1, 1):
        ledger.count(source, number, intact=True, may_be_late=True)
    assert [each.missed for each in ledger.senders.values()] == [0, 1]
    assert (ledger.missed, ledger.late) == (1, True)


@pytest.mark.parametrize(
    ("packets", "text", "gaps", "ended"),
    [
        ("0a 1b 2 2 2", "ab", [], True),
        ("0 0 0", "", [], True),
        ("2c 3d", "cd", [(0, 2)], False),
        ("0a 3d 5 5", "ad", [(1, 2), (2, 1)], True),
        ("0a 2c 1b! 3", "ac", [(1, 1)], True),
        ("0a 1b 0c 1 1 0d 1", "abcd", [], True),
        ("0a 1b 2c 1e", "abce", [(3, 1)], False),
        ("65534a 65535b 0c 1", "abc", [(0, 65534)], True),
    ],
)
def test_a_streams_gaps_and_end(packets, text, gaps, ended):
    told, written = [], b""
    stream = StreamReader(MODULUS, told.append)
    for packet in packets.split():
        number = int(packet.rstrip("abcde!"))
        payload = packet.strip("0123456789!").encode()
        written += stream.add(0, number, payload, late=packet.endswith("!"))
    assert (written.decode(), told, stream.ended) == (text, [Gap(*each) for each in gaps], ended)


@pytest.mark.parametrize(("every_sender", "text"), [(False, b"ab"), (True, b"axby")])
def test_two_senders_streams_are_mixed_only_on_request(every_sender, text):
    stream = StreamReader(MODULUS, pytest.fail, every_sender=every_sender)
    packets = (5, 0, b"a"), (6, 0, b"x"), (5, 1, b"b"), (6, 1, b"y")
    assert b"".join(stream.add(*each) for each in packets) == text
    assert stream.foreign == 4 - len(text)
