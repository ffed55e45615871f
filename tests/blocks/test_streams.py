# SPDX-License-Identifier: GPL-3.0-or-later
"""How the blocks behave in a stream: tails, chunks, tags, faults, setters and lifetimes."""

import gc
import time
import weakref

import numpy as np
import pytest
from flowgraph import finish, run, run_tagged, separate_blocks, sink_for, source
from gnuradio import blocks, gr
from gnuradio import energymod as em
from support import RAYLEIGH, TwoRay, normals, python

C = em.design.exact(4, RAYLEIGH)
LINKS = [
    {"samples_per_symbol": 3},
    {"fading": TwoRay(), "coherence": 5},
    {"receiver": "ml", "k_db": 0, "correlation": 0.5, "samples_per_symbol": 2},
    {"receiver": "ml", "k_db": 3, "doppler": 0.05},
    {"receiver": "tracking", "coherence": 26, "samples_per_symbol": 2, "method": "exact"},
    {"receiver": "pam", "coherence": 14, "pilots": 3, "samples_per_symbol": 2, "snr_db": 0},
    {"receiver": "pam", "coherence": 4, "correlation": 0.7},
    {"receiver": "pam", "pilots": 0, "k_db": 5},
]


def symbols(count):
    return np.random.default_rng(count).integers(0, 4, count, np.uint8)


def chain(parameters, antennas=3):
    return separate_blocks(em.Link(levels=4, antennas=antennas, **parameters), seed=5)


@pytest.mark.parametrize("parameters", LINKS)
def test_n_symbols_in_give_the_same_n_out_at_any_chunk_size(parameters):
    outputs = [run(symbols(401), *chain(parameters), max_items=most) for most in (1, 7, 10**7)]
    assert outputs[0].size == 401
    assert 0.4 < np.mean(outputs[0] == symbols(401)) < 1
    np.testing.assert_array_equal(outputs[1], outputs[0])
    np.testing.assert_array_equal(outputs[2], outputs[0])


def test_a_seed_fixes_every_sample():
    def received(seed, most):
        return run(
            symbols(300),
            em.power_modulator(C),
            em.simo_channel(RAYLEIGH, 5, seed=seed),
            max_items=most,
        )

    np.testing.assert_array_equal(received(0, 7), received(0, 10**7))
    assert not np.any(received(0, 7) == received(1, 7))


def test_a_fresh_seed_is_reported(caplog):
    first, second = (em.simo_channel(RAYLEIGH, 2) for _ in range(2))
    assert first.seed != second.seed
    assert str(first.seed) in caplog.text
    again = em.simo_channel(RAYLEIGH, 2, seed=first.seed)
    np.testing.assert_array_equal(*(run(np.ones(9, np.complex64), b) for b in (first, again)))


@pytest.mark.parametrize("parameters", LINKS)
def test_an_empty_stream_ends(parameters):
    assert run(symbols(0), *chain(parameters)).size == 0


def test_the_modulator_holds_gray_levels():
    out = run(np.uint8([0, 1, 3, 2]), em.power_modulator(C, samples_per_symbol=3, amplitude=0.5))
    np.testing.assert_allclose(out, 0.5 * np.sqrt(C.powers).repeat(3), rtol=1e-6)


@pytest.mark.parametrize("antennas", [1, 3])
def test_vector_and_stream_inputs_give_the_mean_energy(antennas):
    y = normals(np.random.default_rng(0), 1003, antennas)
    expected = np.mean(np.abs(y[:1000].reshape(200, -1)) ** 2, axis=1)
    for items, streams in (y, False), (list(y.T), True):
        detector = em.energy_detector(antennas, samples_per_symbol=5, streams=streams)
        np.testing.assert_allclose(run(items, detector, max_items=7), expected, rtol=1e-6)
    decisions = [
        run(items, em.ml_detector(C, RAYLEIGH, antennas, streams=streams))
        for items, streams in ((y, False), (list(y.T), True))
    ]
    np.testing.assert_array_equal(*decisions)


def test_the_longest_symbol_and_frame_pass_behind_default_buffers():
    sent = np.uint8([2, 0, 3])
    np.testing.assert_array_equal(
        run(sent, *chain({"samples_per_symbol": 65_536, "k_db": 99})), sent
    )
    energies = run(
        np.ones((2 * 65_536, 1), np.complex64), em.energy_detector(1, samples_per_symbol=65_536)
    )
    assert energies.tolist() == [1, 1]
    for receiver in "tracking", "pam":
        long = chain({"receiver": receiver, "coherence": 10**12, "pilots": 65_536, "snr_db": 40})
        np.testing.assert_array_equal(run(sent, *long), sent)


AWKWARD = """
import gc
import numpy as np
from gnuradio import blocks, gr, energymod as em
channel = em.Channel(em.Rician(60), 40)
c = em.design.exact(4, channel)
for n in 1, 3, 100, 127, 128, 1001, 4096:
    for options in {}, {"buffer_bytes": 1}:
        sent, sink, graph = [0, 3, 1, 2] * 500, blocks.vector_sink_b(), gr.top_block()
        graph.connect(
            blocks.vector_source_b(sent), em.power_modulator(c),
            em.simo_channel(channel, n, seed=1, **options), em.energy_detector(n, **options),
            em.threshold_slicer(c), sink)
        graph.connect(blocks.vector_source_c([1] * n, False, n), em.energy_detector(n, **options),
                      blocks.null_sink(4))
        gc.collect()
        graph.run()
        assert list(sink.data()) == sent, n
peak = next(line for line in open("/proc/self/status") if line.startswith("VmHWM"))
assert int(peak.split()[1]) < 300_000, peak
"""


def test_awkward_vector_lengths_as_temporaries_are_right_small_and_silent():
    result = python("-c", AWKWARD)
    assert (result.returncode, result.stdout, result.stderr) == (0, "", "")


def test_a_block_lives_as_long_as_its_flowgraph_and_no_longer():
    graph, block = gr.top_block(), em.power_modulator(C)
    graph.connect(source(symbols(9)), (block, 0), blocks.null_sink(8))
    alive = weakref.ref(block)
    del block
    gc.collect()
    assert alive() is not None
    finish(graph)
    del graph
    gc.collect()
    assert alive() is None


def test_a_temporary_hierarchical_block_keeps_ours_alive():
    def wrapped():
        ports = gr.io_signature(1, 1, 1), gr.io_signature(1, 1, 8)
        outer, block = gr.hier_block2("outer", *ports), em.power_modulator(C)
        outer.connect(outer, block, outer)
        alive.append(weakref.ref(block))
        return outer

    graph, alive = gr.top_block(), []
    graph.connect(source(symbols(9)), wrapped(), blocks.null_sink(8))
    gc.collect()
    assert alive[0]() is not None
    finish(graph)


@pytest.mark.parametrize("parameters", [LINKS[0], *LINKS[4:6]])
def test_a_flowgraph_that_is_run_again_keeps_its_tags_and_frames(parameters):
    sent, link = symbols(43), chain(parameters | {"snr_db": 30}, antennas=64)
    graph, start, sink = gr.top_block(), source(sent, [(5, "mark", 1)]), blocks.vector_sink_b()
    heard = blocks.vector_sink_c(64)
    graph.connect(start, *link, sink)
    graph.connect(link[1], heard)
    for _ in range(3):
        finish(graph)
        assert (sink.data(), [tag.offset for tag in sink.tags()]) == (sent.tolist(), [5])
        start.rewind(), sink.reset()
    assert np.unique(heard.data()).size == len(heard.data())


def test_an_end_of_burst_stays_on_the_last_sample():
    modulator = em.power_modulator(C, samples_per_symbol=4)
    assert run_tagged(symbols(9), modulator, tags=[(8, "tx_eob", True)])[1] == [
        (35, "tx_eob", True)
    ]


@pytest.mark.parametrize("most", [1, 10**7])
@pytest.mark.parametrize("parameters", LINKS)
def test_tags_come_back_on_their_symbol(parameters, most):
    tags = [(0, "packet_len", 11), (3, "mark", "a"), (11, "packet_len", 29), (39, "mark", 2.5)]
    assert run_tagged(symbols(40), *chain(parameters), tags=tags, max_items=most)[1] == tags


def test_tags_across_one_rate_change():
    modulator = em.power_modulator(C, samples_per_symbol=4, length_tag_key="size")
    tags = run_tagged(symbols(9), modulator, tags=[(2, "size", 5), (3, "packet_len", 5)])[1]
    assert tags == [(8, "size", 20), (12, "packet_len", 5)]
    streams = 2 * [np.ones(16, np.complex64)]
    detector = em.energy_detector(2, samples_per_symbol=4, streams=True)
    tags = run_tagged(streams, detector, tags=[(3, "a", 1), (4, "packet_len", 12), (15, "b", 1)])[1]
    assert tags == [(0, "a", 1), (1, "packet_len", 3), (3, "b", 1)]
    soft = em.soft_slicer(C, RAYLEIGH, 8)
    assert run_tagged(np.ones(9, np.float32), soft, tags=[(2, "packet_len", 5)])[1] == [
        (4, "packet_len", 10)
    ]


ONES = np.ones((3, 2), np.complex64)


@pytest.mark.parametrize(
    ("make", "items", "kept", "cause"),
    [
        (lambda: em.power_modulator(C), np.uint8([0, 1, 200, 1]), 2, "Repack Bits (8 to 2)"),
        (lambda: em.pam_modulator(8, pilot_spacing=9), np.uint8([8]), 0, "Repack Bits (8 to 3)"),
        (lambda: em.threshold_slicer(C), np.float32([1, 1, 1, np.nan]), 3, "nan is not an energy"),
        (lambda: em.soft_slicer(C, RAYLEIGH, 4), np.float32([1, -1]), 2, "-1.0 is not an energy"),
        (
            lambda: em.tracking_slicer(C, 4, pilot_spacing=8),
            np.float32([3, 1, 1, np.inf]),
            1,
            "inf is not",
        ),
        (lambda: em.ml_detector(C, RAYLEIGH, 2), np.vstack([ONES, ONES * np.nan]), 3, "NaN"),
        (
            lambda: em.pam_detector(4, RAYLEIGH, 2, pilot_spacing=9),
            np.vstack([ONES, ONES * 1e30]),
            2,
            "large",
        ),
    ],
)
def test_bad_data_ends_even_an_endless_stream_after_the_good_items(
    make, items, kept, cause, caplog
):
    graph, block = gr.top_block(), make()
    sink = sink_for(block)
    graph.connect(source(items, repeat=True), block, sink)
    finish(graph)
    assert len(sink.data()) == kept
    assert cause in str(block.error)
    assert cause in caplog.text


def test_a_fault_in_a_users_model_ends_the_stream():
    class Broken(TwoRay):
        def sample(self, rng, shape):
            if shape[1] == 2:
                raise KeyError("oops")
            return super().sample(rng, shape)

    channel = em.simo_channel(em.Channel(Broken(), 0), 2, seed=0)
    assert run(np.ones(5, np.complex64), channel).size == 0
    assert "oops" in str(channel.error)


def test_setters_redesign_a_running_link():
    modulator, channel, detector, slicer = chain({}, antennas=300)
    graph, probe = gr.top_block(), blocks.probe_signal_f()
    graph.connect(source(np.uint8([2]), repeat=True), modulator, channel, detector, slicer)
    graph.connect(slicer, blocks.null_sink(1))
    graph.connect(detector, probe)
    graph.start()
    for step in range(60):
        link = em.Channel(em.Nakagami(2) if step % 2 else em.Rician(step), step)
        c = em.design.exact(4 + step, link)
        modulator.set_constellation(c), channel.set_channel(link), slicer.set_constellation(c)
        channel.set_coherence(1 + step)
    with pytest.raises(ValueError, match="doppler"):
        channel.set_doppler(0.1)
    channel.set_channel(em.Channel(em.Rician(np.inf), 90))
    modulator.set_constellation(em.Constellation([0, 1, 7], [0.5, 2], 0))
    modulator.set_amplitude(3)
    deadline = time.monotonic() + 30
    while abs(probe.level() - 63) > 1e-2 and time.monotonic() < deadline:
        time.sleep(0.01)
    graph.stop()
    graph.wait()
    assert probe.level() == pytest.approx(63, abs=1e-2)
    assert [block.error for block in (modulator, channel, detector, slicer)] == [None] * 4


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: em.power_modulator([0, 2]), "must be a Constellation"),
        (lambda: em.power_modulator(C, samples_per_symbol=0), "samples_per_symbol"),
        (lambda: em.power_modulator(C, amplitude=np.nan), "amplitude"),
        (lambda: em.power_modulator(C).set_amplitude(-1), "amplitude"),
        (lambda: em.simo_channel(RAYLEIGH, 10**9), "antennas"),
        (lambda: em.simo_channel(RAYLEIGH, 4, coherence=np.inf), "coherence"),
        (lambda: em.simo_channel(RAYLEIGH, 4, seed=-1), "seed"),
        (lambda: em.simo_channel(RAYLEIGH, 4, doppler=0.1, coherence=9), "at most 5"),
        (lambda: em.simo_channel(RAYLEIGH, 4, seed=0, buffer_bytes=0), "buffer_bytes"),
        (lambda: em.energy_detector(0), "antennas"),
        (lambda: em.energy_detector(5000, streams=True), "1,024"),
        (lambda: em.threshold_slicer(None), "must be a Constellation"),
        (lambda: em.ml_detector(C, em.Channel(em.Measured(np.ones((3, 2))), 0), 2), "no phase"),
        (lambda: em.pam_modulator(4, pilot_spacing=3, pilots=3), "no room for data"),
        (lambda: em.tracking_modulator(C, pilot_spacing=255, samples_per_symbol=2), "Use 256"),
        (lambda: em.tracking_slicer(C, 4, pilot_spacing=64, pilots=1), "pilots"),
        (
            lambda: em.soft_slicer(C, RAYLEIGH, 4).set_constellation(em.design.ask(8, RAYLEIGH)),
            "rate",
        ),
    ],
)
def test_bad_arguments_are_refused_before_the_flowgraph_runs(make, cause):
    with pytest.raises((TypeError, ValueError), match=cause):
        make()


def test_a_block_that_waits_for_input_is_not_asked_for_ever_smaller_forecasts():
    requests = []

    class Watched(em.power_modulator):
        def forecast(self, noutput_items, ninputs):
            requests.append(noutput_items)
            return super().forecast(noutput_items, ninputs)

    block = Watched(C)
    assert run(symbols(100), block).size == 100
    # The last forecast finds the input empty. GNU Radio alone would then count down to 1.
    assert len(requests) >= 2
    assert min(requests) > 100
    assert block.alignment() == 1
