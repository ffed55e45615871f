# SPDX-License-Identifier: GPL-3.0-or-later
"""Channel and Constellation as values: their checks, equality and storage."""

import json
import os
import pickle

import numpy as np
import pytest
from gnuradio import energymod as em
from support import FIXTURES, RAYLEIGH, GammaPower

NAN, INF = np.nan, np.inf


class TooLoud(GammaPower):
    def log_mgf(self, s):
        return -np.log(1 - 2 * s)


class DrawsPowers(GammaPower):
    def sample(self, rng, shape):
        return rng.gamma(self.m, 1 / self.m, shape)


def correlated(correlation):
    return em.Channel(em.Rayleigh(), 10, correlation=correlation)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: em.Rician(NAN), "k_db"),
        (lambda: em.Rician("3"), "k_db must be a number"),
        (lambda: em.Nakagami(0.4), "m must be from 0.5"),
        (lambda: em.Nakagami(INF), "m must be from 0.5"),
        (lambda: em.Channel(em.Rayleigh, 10), r"Rayleigh\(\)"),
        (lambda: em.Channel(em.Rayleigh(), INF), "snr_db"),
        (lambda: em.Channel(em.Rayleigh(), NAN), "snr_db"),
        (lambda: em.Channel(TooLoud(1), 10), "slope 2"),
        (lambda: em.Channel(DrawsPowers(1), 10), "must return h"),
        (lambda: em.Channel(em.Nakagami(2), 10, correlation=0.5), "Use Rayleigh or Rician"),
        (lambda: correlated(1.01), "at most 1"),
        (lambda: correlated(NAN), "at most 1"),
        (lambda: correlated("0.9"), "coefficient"),
        (lambda: correlated([[1, 0.5], [0.2, 1]]), "Hermitian"),
        (lambda: correlated([[1, 2], [2, 1]]), "negative eigenvalue"),
        (lambda: correlated(np.ones((2, 3))), "square"),
        (lambda: em.OneRing(0, -1), "spread_deg"),
        (lambda: em.Measured(np.ones(5)), "snapshots × antennas"),
        (lambda: em.Measured([[1, 1], [1, NAN]]), "Snapshot 1"),
        (lambda: em.Measured(np.zeros((3, 2))), "all zeros"),
        (lambda: em.Measured([[-3.0, -9.0]], values="power"), "decibels"),
        (lambda: em.Constellation([0], [], 0.1), "from 2 to 256"),
        (lambda: em.Constellation([0, 2], [0.3, 1], 0.1), "need 1 thresholds"),
        (lambda: em.Constellation([2, 0], [0.3], 0.1), "rise strictly"),
        (lambda: em.Constellation([-1, 2], [0.3], 0.1), "one is -1"),
        (lambda: em.Constellation([0, 2], [NAN], 0.1), "one is nan"),
        (lambda: em.Constellation([0, [1, 2]], [0.3], 0.1), "flat list"),
        (lambda: em.Constellation([0, 2], [0.3], -1), "noise_power"),
    ],
)
def test_bad_arguments_name_their_cause(make, cause):
    with pytest.raises((TypeError, ValueError), match=cause):
        make()


def test_doubtful_arrays_are_not_taken_in_silence(caplog):
    em.Measured(np.ones((16, 20_000)))
    assert 'values="power"' in caplog.text
    assert "Transpose" in caplog.text


def test_values_are_immutable_and_survive_pickling():
    constellation = em.design.exact(4, RAYLEIGH)
    measured = em.Channel(em.Measured(np.arange(6).reshape(3, 2)), 3)
    em.design.exact(2, measured)
    values = [constellation, RAYLEIGH, measured, correlated(0.5), correlated(np.eye(3))]
    copies = pickle.loads(pickle.dumps(values))
    assert copies == values
    assert len({*values, *copies}) == len(values)
    with pytest.raises(ValueError, match="read-only"):
        copies[0].powers[0] = 1
    with pytest.raises(AttributeError):
        RAYLEIGH.snr_db = 3


@pytest.mark.parametrize("levels", [2, 4, 8, 256])
def test_neighbouring_labels_differ_in_one_bit(levels):
    labels = em.design.min_distance(levels, RAYLEIGH).labels.tolist()
    assert sorted(labels) == list(range(levels))
    assert {(labels[i] ^ labels[i + 1]).bit_count() for i in range(levels - 1)} == {1}


def test_other_sizes_are_labelled_by_index():
    assert em.design.min_distance(6, RAYLEIGH).labels.tolist() == list(range(6))


VERSION_1 = FIXTURES / "constellation-v1.json"


def test_version_1_opens_whole_and_saves_back(tmp_path):
    loaded = em.Constellation.load(VERSION_1)
    assert loaded == em.Constellation(
        [0, 0.25, 0.875, 2.875], [0.17, 0.52, 1.62], 0.1, method="exact", design_exponent=0.158
    )
    loaded.save(tmp_path / "again.json")
    assert json.loads((tmp_path / "again.json").read_text()) == json.loads(VERSION_1.read_text())
    assert os.listdir(tmp_path) == ["again.json"]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_a_file_saved_by_another_editor_opens(tmp_path, encoding):
    text = VERSION_1.read_text().replace("\n", "\r\n").replace('"method"', '"é": 1, "method"')
    (tmp_path / "c.json").write_bytes(text.encode(encoding))
    assert em.Constellation.load(tmp_path / "c.json") == em.Constellation.load(VERSION_1)


@pytest.mark.parametrize(
    ("edit", "cause"),
    [
        (lambda text: "", "empty"),
        (lambda text: text[:-9], "not valid JSON.*line"),
        (lambda text: "[" * 100_000, "not valid JSON"),
        (lambda text: "[1, 2]", "format"),
        (lambda text: text.replace('"version": 1', '"version": 2'), "Upgrade"),
        (lambda text: text.replace('"powers"', '"power"'), 'lacks "powers"'),
        (lambda text: text.replace('"method"', '"noise_power"'), "appears twice"),
        (lambda text: text.replace("0.25", '"0,25"'), "real numbers"),
        (lambda text: text.replace("0.25", "NaN"), "one is nan"),
        (lambda text: text + " " * 2**20, "limit"),
    ],
)
def test_a_bad_file_is_named_with_its_cause(tmp_path, edit, cause):
    (tmp_path / "c.json").write_text(edit(VERSION_1.read_text()))
    with pytest.raises(ValueError, match=f"c.json.*{cause}"):
        em.Constellation.load(tmp_path / "c.json")


def test_a_full_disk_is_a_clear_error_and_keeps_the_old_file(tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(28, "No space left on device")

    (tmp_path / "c.json").write_text("old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match=r"c\.json: the disk is full"):
        em.Constellation.load(VERSION_1).save(tmp_path / "c.json")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]
