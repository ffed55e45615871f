# SPDX-License-Identifier: GPL-3.0-or-later
import binascii
import itertools
import struct
import tracemalloc

import numpy as np
import pytest
from gnuradio import blocks, digital, fec, gr
from gnuradio.energymod._dsp.modulator import by_symbol
from gnuradio.energymod._modem.format import frame, scrambling
from gnuradio.energymod._modem.format import header as headers
from gnuradio.energymod._modem.format.format import DEFAULT, EQUAL_STEPS, Format
from gnuradio.energymod._modem.format.head import SHORTEST_HEAD_SYMBOLS
from gnuradio.energymod._modem.format.header import Header, Kind
from gnuradio.energymod._modem.packets import Deframer, Framer
from gnuradio.energymod._modem.receiver import Burst


def unpacked(packed):
    return headers.unpack_base(packed) if headers.is_intact(packed) else None


def energies_of(symbols, levels=2):
    return by_symbol(np.arange(levels) ** 2)[symbols].astype(np.float32)


def test_code_is_gnu_radios():
    bits = np.random.default_rng(0).integers(0, 2, 256, dtype=np.uint8)
    code = fec.cc_encoder_make(len(bits), 7, 2, [109, 79], 0, fec.CC_TERMINATED, False)
    graph, sink = gr.top_block(), blocks.vector_sink_b()
    graph.connect(blocks.vector_source_b(bits), fec.encoder(code, 1, 1), sink)
    graph.run()
    assert DEFAULT.code.for_bits(256).encode(bits).tolist() == list(sink.data())


def test_payload_crc_is_gnu_radios():
    header = Header(5, 9, Format.of(fec=False))
    symbols = frame.build(header, b"hello")[SHORTEST_HEAD_SYMBOLS:-4]
    sent = np.packbits(symbols ^ scrambling.whitening(len(symbols), 1021 * 10)).tobytes()
    crc = digital.crc(32, 0x04C11DB7, 0xFFFFFFFF, 0xFFFFFFFF, True, True)
    assert sent == b"hello" + struct.pack("<I", crc.compute(list(header.pack() + b"hello")))


def test_decoder_agrees_with_exhaustive_search():
    code = DEFAULT.code.for_bits(9)
    messages = np.array(list(itertools.product([0, 1], repeat=9)), np.uint8)
    codewords = code.encode(messages) * 2.0 - 1
    for soft in np.random.default_rng(1).standard_normal((100, codewords.shape[1]), np.float32):
        assert np.array_equal(code.decode(soft), messages[np.argmax(codewords @ soft)])


@pytest.mark.parametrize("fec", [False, True])
@pytest.mark.parametrize("levels", EQUAL_STEPS)
def test_every_size_round_trips(levels, fec):
    rng, framer, deframer = np.random.default_rng(3), Framer(Format.of(levels, fec)), Deframer()
    for sequence, size in enumerate([0, 1, 2, 3, 1500, 1518, 2000, *rng.integers(2000, size=3)]):
        payload = rng.bytes(size)
        packet = deframer.deframe(Burst(energies_of(framer.frame(payload), levels), {}))
        assert packet.payload == payload
        assert packet.metadata == {"sequence": sequence, "levels": levels, "fec": fec, "source": 0}


@pytest.mark.parametrize("payload", [bytes(1500), b"\xff" * 1500])
def test_whitening_leaves_transitions_for_timing(payload):
    symbols = Framer(Format.of(fec=False)).frame(payload)
    assert abs(symbols.mean() - 0.5) < 4 * 0.5 / np.sqrt(len(symbols))
    assert np.diff(np.flatnonzero(np.diff(symbols))).max() <= 15


def test_interleaving_corrects_a_run_of_lost_symbols():
    energies = energies_of(Framer().frame(bytes(1500)))
    energies[5000:5300] = 0
    assert Deframer().deframe(Burst(energies, {})).payload == bytes(1500)


def test_fuzzed_headers_with_a_valid_crc_name_only_bounded_frames():
    accepted = 0
    for mode, length in itertools.product(range(256), [0, 1500, 1501, 2000, 2001, 65535]):
        fields = struct.pack(">BHH", mode, length, 7)
        header = unpacked(fields + struct.pack(">H", binascii.crc_hqx(fields, 0xFFFF)))
        if isinstance(header, Header):
            accepted += 1
            assert header.pack().startswith(fields)
            assert frame.payload_symbols(header) <= 2 * (8 * 2004 + 6)
    assert accepted == 3 * 2 * 4 + 5  # Packets by levels, code and length, and probes by length.


def test_a_frame_has_the_lowest_version_that_can_describe_it():
    assert [Header(size, 0).pack()[0] for size in (1500, 1501)] == [0x15, 0x25]
    assert Header(9, 0, kind=Kind.HELD_PROBE).pack()[0] == 0x26


def test_any_two_flipped_header_bits_are_caught():
    bits = np.unpackbits(np.frombuffer(Header(100, 5).pack(), np.uint8))
    for pair in itertools.combinations_with_replacement(range(len(bits)), 2):
        damaged = bits.copy()
        damaged[list(pair)] ^= 1
        assert unpacked(np.packbits(damaged).tobytes()) is None


def test_fuzzed_frames_give_the_payload_or_nothing_in_bounded_memory():
    rng, deframer = np.random.default_rng(4), Deframer()
    tracemalloc.start()
    for _ in range(500):
        levels = int(rng.choice(EQUAL_STEPS))
        energies = energies_of(Framer(Format.of(levels)).frame(b"payload"), levels)
        start = rng.integers(len(energies))
        stretch = energies[start : start + rng.integers(300)]
        stretch[:] = rng.choice(
            [0, 1, 2, -1, 1e38, 1e-44, np.inf, np.nan], rng.choice([1, len(stretch)])
        )
        packet = deframer.deframe(Burst(energies[: rng.integers(3 * len(energies))], {}))
        assert packet is None or packet.payload == b"payload"
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2**22
    assert min(deframer.received, deframer.failed) > 50
    assert deframer.received + deframer.failed == 500


@pytest.mark.parametrize(
    ("sequences", "missed"),
    [
        ([5, 6, 9], 2),
        ([5, 9006], 9000),
        ([65534, 1], 2),
        ([65535, 0], 0),
        ([700, 0, 1], 0),
        ([40000, 0, 2], 1),
        ([65000, 3], 0),
        ([3, 3], 0),
    ],
)
def test_missed_packets_are_counted_across_wraps_and_restarts(sequences, missed):
    deframer = Deframer()
    for sequence in sequences:
        deframer.deframe(Burst(energies_of(frame.build(Header(0, sequence), b"")), {}))
    assert (deframer.received, deframer.missed) == (len(sequences), missed)


def test_oversized_payload_and_other_levels_are_refused():
    with pytest.raises(ValueError, match=r"2,001 bytes.*Split"):
        Framer().frame(bytes(2001))
    with pytest.raises(ValueError, match="2, 4 or 8"):
        Format.of(16)
