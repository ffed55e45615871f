# SPDX-License-Identifier: GPL-3.0-or-later
import math
import multiprocessing
import random
import subprocess
import sys

import numpy as np
import pytest
from gnuradio import energymod as em
from gnuradio.energymod._sweep import point as _point
from gnuradio.energymod._sweep.grid import Grid

MIXED = {
    "levels": 4,
    "antennas": [8, 24],
    "k_db": 0,
    "correlation": [0, 0.5],
    "receiver": ["energy", "ml", "tracking", "pam"],
    "method": "exact",
    "coherence": 16,
    "errors": 150,
    "symbols": 150_001,
    "seed": 5,
}


@pytest.fixture(scope="module")
def mixed():
    return em.sweep.run(workers=1, **MIXED)


def test_results_do_not_depend_on_the_worker_count(mixed):
    assert em.sweep.run(workers=5, **MIXED) == mixed


def test_each_point_says_why_it_stopped(mixed):
    assert set(mixed["stop"]) == {"errors", "budget"}
    assert (mixed.where(stop="errors")["symbol_errors"] >= 150).all()
    assert (mixed.where(stop="budget")["symbols"] == 150_001).all()


def test_chunks_add_up_to_one_unbroken_run(mixed):
    for row in mixed.where(antennas=24):
        link = em.Link(**{name: row[name] for name in list(MIXED)[:7]})
        whole = vars(link.simulate(row["symbols"], seed=5))
        if row["receiver"] == "tracking":  # It starts each chunk without an estimate of the noise.
            assert row["symbol_errors"] == pytest.approx(whole["symbol_errors"], rel=0.02)
        else:
            assert whole.items() <= row.items()


@pytest.mark.parametrize(
    "more", [{"levels": 4}, {"levels": 3, "samples_per_symbol": 2}, {"subcarriers": 6, "spread": 2}]
)
def test_dpsk_s_phase_runs_on_from_chunk_to_chunk(more, monkeypatch):
    monkeypatch.setattr(_point, "_FIRST_WORK", 2**14)
    link = {"receiver": "dpsk", "antennas": 4, "snr_db": 0, "coherence": 16} | more
    (row,) = em.sweep.run(**link, symbols=30_001, errors=math.inf, seed=1, workers=2)
    assert vars(em.Link(**link).simulate(30_001, seed=1)).items() <= row.items()


def test_counts_agree_with_theory():
    results = em.sweep.run(antennas=[8, 32], m=[1, 3], errors=math.inf, symbols=50_000, seed=1)
    exact = results["exact_ser"]
    assert (abs(results["ser"] - exact) < 4 * np.sqrt(exact * (1 - exact) / 50_000)).all()


def test_intervals_cover_the_truth_when_errors_come_in_bursts():
    link = {"levels": 2, "antennas": 2, "coherence": 500, "errors": 20, "workers": 1}
    rows = [row for seed in range(30) for row in em.sweep.run(seed=seed, **link)]
    covered = sum(row["ser_low"] <= row["exact_ser"] <= row["ser_high"] for row in rows)
    assert covered >= 25  # At 95%, fewer has a chance of 0.3%.
    for row in rows:
        assert row["ser_high"] - row["ser_low"] > 5 * 4 * math.sqrt(row["ser"] / row["symbols"])


@pytest.mark.parametrize("trial", range(6))
def test_the_order_of_answers_cannot_change_a_point(trial, monkeypatch):
    monkeypatch.setattr(_point, "_FIRST_WORK", 2**11)
    rng = random.Random(trial)
    fading = rng.choice(["rayleigh", em.Measured(np.linspace(0.5, 1, 400).reshape(100, 4))])
    grid = Grid({"levels": 2, "antennas": 4, "coherence": rng.choice([1, 7]), "fading": fading})
    (place,) = grid.points().values()

    def finish(width):
        point, running = _point.Point(grid, place, 20, 50_000), []
        point.design = _point.design(grid, place)
        while not point.stop:
            while len(running) < width and (chunk := point.next_chunk()):
                running.append(chunk)
            first, end = running.pop(rng.randrange(len(running)))
            point.add(first, _point.count(grid, place, point.design.constellation, 1, first, end))
        return point.row()

    assert finish(1) == finish(3) == finish(50)


def test_a_single_point_keeps_many_workers_busy():
    grid = Grid({"antennas": 128})
    point = _point.Point(grid, (0,), None, 10**8)
    point.design = _point.design(grid, (0,))
    assert all(point.next_chunk() for _ in range(128))


@pytest.mark.parametrize(("coherence", "symbols"), [(1, 10), (3, 10**6), (400, 10**6)])
def test_a_measurement_is_covered_in_whole_passes(coherence, symbols):
    # Only the second half fades, so a part of it would give the wrong rate.
    gains = np.repeat([[1.0] * 4, [0.05] * 4], 499, axis=0)
    (row,) = em.sweep.run(
        fading=em.Measured(gains), levels=2, coherence=coherence, symbols=symbols, seed=2
    )
    assert row["symbols"] > 0 and row["symbols"] % (998 * coherence) == 0
    assert abs(row["ser"] - row["exact_ser"]) < 4 * math.sqrt(0.25 / row["symbols"])


def _from_a_daemon(queue):
    queue.put(em.sweep.run(antennas=8, seed=1))


def test_it_runs_inside_another_pool_s_worker():
    context = multiprocessing.get_context("fork")
    queue = context.Queue()
    context.Process(target=_from_a_daemon, args=(queue,), daemon=True).start()
    assert queue.get(timeout=60) == em.sweep.run(antennas=8, seed=1)


SCRIPT = """
import resource, sys
import numpy as np
from gnuradio import energymod as em

class Steady(em.Fading):
    def sample(self, rng, shape):
        return np.ones(shape)
    def log_mgf(self, s):
        return s

print("started")
(row,) = em.sweep.run(fading=Steady(), levels=2, antennas=1, seed=1, symbols=1000)
assert row["fading"].startswith("steady:")
for symbols in (1e5, 1e8):
    em.sweep.run(levels=2, antennas=1, snr_db=30, errors=float("inf"), symbols=symbols, workers=2)
    print(*(resource.getrusage(who).ru_maxrss for who in (0, resource.RUSAGE_CHILDREN)))
assert "gnuradio.gr" not in sys.modules
"""


def test_an_unguarded_script_runs_once_and_in_flat_memory(tmp_path):
    (tmp_path / "script.py").write_text(SCRIPT)
    # Through a shell's fork: a direct child would inherit this process's peak memory.
    command = ["sh", "-c", '"$0" script.py; exit $?', sys.executable]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    started, *lines = done.stdout.splitlines()
    short, long = np.array([line.split() for line in lines], int)
    assert started == "started"
    assert (long - short < 15_000).all()  # Kilobytes; a byte for each symbol would be 100,000.
