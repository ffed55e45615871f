# SPDX-License-Identifier: GPL-3.0-or-later
"""Lost samples against a simulated clock: what counts as a loss, and what does not."""

import numpy as np
import pytest
from gnuradio.energymod._radios.losses import LossCounter

RATE, PIECE, QUEUED_SECONDS = 2e6, 32_768, 2.0


def overflows(seconds, lag, seed=0):
    """`lag` maps the pieces' nominal times to their delays. Jitter adds up to 30 ms."""
    nominal = np.arange(1, seconds * RATE / PIECE) * PIECE / RATE
    jitter = 0.03 * np.random.default_rng(seed).random(len(nominal)) ** 2
    counts = {}
    counter = LossCounter(RATE, QUEUED_SECONDS, counts)
    for now in np.maximum.accumulate(nominal + lag(nominal) + jitter):
        counter.arrived(PIECE, 1000 + now)
    return counts.get("overflows", 0)


@pytest.mark.parametrize("ppm", [-150, 0, 150])
def test_ten_minutes_of_clock_error_and_jitter_are_no_loss(ppm):
    assert overflows(600, lambda time: time * ppm * 1e-6) == 0


@pytest.mark.parametrize("seed", range(10))
def test_each_loss_of_a_plutos_smallest_buffer_counts_once(seed):
    assert overflows(29, lambda time: time // 5 / 60 + 1e-4 * time, seed) == 5


def test_a_loss_just_after_the_start_counts():
    assert overflows(3, lambda time: (time > 0.2) * 0.05) == 1


@pytest.mark.parametrize("held_seconds", [0, 3])
def test_a_backlog_that_drains_is_no_loss(held_seconds):
    knots = [2, 4, 4 + held_seconds, 6 + held_seconds]
    assert overflows(12, lambda time: np.interp(time, knots, [0, 1, 1, 0])) == 0


def test_a_reader_that_is_too_slow_loses_samples_once_the_queues_are_full():
    assert overflows(15, lambda time: time / 10) == 0
    assert overflows(25, lambda time: time / 10) == 1
