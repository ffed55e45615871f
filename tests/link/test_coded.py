# SPDX-License-Identifier: GPL-3.0-or-later
"""The coded error rates, against a link that really encodes, with GNU Radio's decoder."""

import math

import numpy as np
import pytest
from flowgraph import finish
from gnuradio import blocks, fec, gr
from gnuradio import energymod as em
from gnuradio.energymod._blocks.simulation import simulate
from gnuradio.energymod._link.coded import FrameCounter
from gnuradio.energymod._link.counting import count
from gnuradio.energymod._link.description import plan_of
from gnuradio.energymod._link.frames import Frames
from support import SIGMAS, median

BITS, FRAMES = 834, 300


def stock_frame_errors(link):
    rng = np.random.default_rng(0)
    data = rng.integers(0, 2, (FRAMES, BITS))
    taps = [[polynomial >> delay & 1 for delay in range(7)] for polynomial in (109, 79)]
    coded = np.array(
        [np.transpose([np.convolve(row, g) % 2 for g in taps]).ravel() for row in data]
    )
    order, whitening = rng.permutation(coded.shape[1]), rng.integers(0, 2, coded.shape)
    sent = (coded[:, order] ^ whitening).reshape(-1, 2) @ [2, 1]
    ratios = np.empty(coded.shape)
    heard = link.llrs(link.propagate(link.modulate(sent), seed=2)).reshape(coded.shape)
    ratios[:, order] = heard * (1 - 2 * whitening)
    code = fec.cc_decoder.make(BITS, 7, 2, [109, 79], mode=fec.CC_TERMINATED)
    graph, sink = gr.top_block(), blocks.vector_sink_b()
    source = blocks.vector_source_f((ratios.ravel() / 4).tolist() + [0] * 4000)
    graph.connect(source, fec.extended_decoder(code, None, None, "11"), sink)
    finish(graph)
    return np.any(np.reshape(sink.data()[: data.size], data.shape) != data, axis=1).sum()


def test_frame_errors_are_those_of_the_stock_decoder():
    link = em.Link(levels=4, antennas=16, snr_db=2.5, code="convolutional")
    rates, stock = link.simulate(FRAMES * 840, seed=1), stock_frame_errors(link)
    assert (rates.frames, rates.coded_bits) == (FRAMES, FRAMES * BITS)
    assert 30 < stock < 270
    assert abs(rates.frame_errors - stock) < SIGMAS * math.sqrt(2 * stock * (1 - stock / FRAMES))
    assert rates.fer_low < rates.fer < rates.fer_high
    assert rates.coded_ber_low < rates.coded_ber < rates.coded_ber_high
    assert rates.coded_ber < rates.ber / 10
    assert rates.throughput == pytest.approx(2 * 834 / 1680 * (1 - rates.fer))


def test_the_code_changes_no_uncoded_count():
    link = em.Link(levels=8, antennas=8)
    plain, coded = (link.replace(code=c).simulate(5000, seed=1) for c in (None, "convolutional"))
    assert (plain.symbol_errors, plain.bit_errors) == (coded.symbol_errors, coded.bit_errors)
    assert (plain.frames, coded.frames) == (None, 5000 // 560)


def silent(samples, link):
    return np.zeros(len(samples), int)


def test_a_receiver_that_hears_nothing_decodes_nothing():
    rates = em.Link(receiver=silent, levels=2, antennas=1, code="convolutional").simulate(
        33_600, seed=1
    )
    assert (rates.fer, rates.throughput) == (1, 0)
    assert rates.coded_ber == pytest.approx(0.5, abs=0.03)


@pytest.mark.parametrize("receiver", ["energy", "dpsk", median])
def test_flowgraphs_arrays_and_sweeps_decode_alike(receiver):
    given = {"receiver": receiver, "levels": 4, "antennas": 4, "snr_db": 0, "coherence": 21}
    link = em.Link(code="convolutional", **given)
    rates, frames = link.simulate(8400, seed=1), simulate(link, 1, 8400)[0].coded
    assert (frames.frames, frames.bit_errors.count) == (10, rates.coded_bit_errors) != (10, 0)
    plain, coded = em.sweep.run(
        code=["none", "convolutional"], symbols=8400, seed=1, workers=1, **given
    )
    assert vars(rates).items() <= coded.items()
    assert rates.decoding == ("hard" if receiver is median else "soft")
    assert coded["ebn0_db"] - plain["ebn0_db"] == pytest.approx(10 * math.log10(1680 / 834))


def test_a_coded_point_stops_on_frame_errors_whatever_the_workers():
    given = {"levels": 4, "antennas": 128, "snr_db": -4.5, "code": "convolutional", "errors": 20}
    (row,) = results = em.sweep.run(seed=1, workers=1, **given)
    assert row["stop"] == "errors" and row["frame_errors"] >= 20 and row["symbols"] > 16 * 840
    assert row["frames"] >= 0.9 * row["symbols"] / 840
    assert em.sweep.run(seed=1, workers=3, **given) == results


def test_a_chunk_decodes_just_the_frames_that_lie_within_it():
    plan = plan_of(em.Link(levels=4, antennas=4, snr_db=3, code="convolutional"))
    aligned, straddling = (
        count(plan, 1, *run).coded for run in ((840, 3 * 840), (500, 3 * 840 + 400))
    )
    assert straddling == aligned and aligned.frames == 3 and aligned.bit_errors.count > 0


def test_the_convolutional_code_keeps_its_released_counts():
    link = em.Link(levels=8, antennas=16, snr_db=8, coherence=1000, code="convolutional")
    rates = link.simulate(100_000, seed=3)
    assert (rates.frames, rates.frame_errors, rates.coded_bit_errors) == (178, 77, 8746)
    assert (rates.fer_high, rates.coded_ber_high) == pytest.approx((0.53269501, 0.087683242))


def test_a_span_of_frames_may_arrive_in_any_chunks():
    frames, rng = Frames(em.Ldpc(20, 41), 8, 1), np.random.default_rng(0)
    sent, ratios = rng.integers(0, 8, 3000, np.uint8), rng.standard_normal((3000, 3), np.float32)
    whole, pieces = (FrameCounter(frames, 100, 1, 7) for _ in range(2))
    whole.add(sent, ratios)
    for part in np.array_split(np.arange(3000), 97):
        pieces.add(sent[part], ratios[part])
    assert pieces.tally() == whole.tally()
    assert (whole.tally().frames, whole.tally().frame_errors.largest) == (219, 8)
