# SPDX-License-Identifier: GPL-3.0-or-later
"""Users' receivers in sweeps: their names, and resuming only while their code is the same."""

import functools

import numpy as np
import pytest
from gnuradio import energymod as em
from gnuradio.energymod._link.fingerprint import fingerprint
from support import Lagging, median, python

CELL = """
import numpy as np
from gnuradio import energymod as em
SCALE, WEIGHTS = 1.0, np.ones(4)

def statistic(samples):
    return np.mean(abs(samples) ** 2 * WEIGHTS, axis=1)

def mine(samples, link, offset=0.0):
    energies = SCALE * statistic(samples) + offset
    return link.constellation.labels[np.searchsorted(link.constellation.thresholds, energies)]

class Mine(em.Scheme):
    bias = 0.0
    def detect(self, samples):
        return mine(samples, self.link, self.bias)
"""
SMALL = {"levels": 4, "antennas": 4, "symbols": 1000, "seed": 1, "workers": 2}


def cell(text=CELL):
    """The names that a notebook's cell defines. They have no file, and cannot be pickled."""
    names = {"__name__": "__main__"}
    exec(compile(text, f"<cell {len(text)}>", "exec"), names)
    return names


@pytest.mark.parametrize("name", ["mine", "Mine"])
def test_a_cell_that_is_run_again_resumes(name, tmp_path, monkeypatch):
    path = tmp_path / "r.csv"
    first = em.sweep.run(receiver=["energy", cell()[name]], output=path, **SMALL)
    assert first["receiver"].tolist() == ["energy", name]
    assert first["symbol_errors"][0] == first["symbol_errors"][1] > 0
    monkeypatch.setattr("gnuradio.energymod._sweep.run.Point", None)
    again = cell("# A new comment moves every line.\n" + CELL)[name]
    assert em.sweep.run(receiver=["energy", again], output=path, **SMALL) == first


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        ("mine", "SCALE * statistic", "SCALE / statistic"),
        ("mine", "** 2", "** 3"),
        ("mine", "np.mean", "np.median"),
        ("mine", "= 1.0,", "= 1.1,"),
        ("mine", "np.ones(4)", "np.arange(4.0)"),
        ("mine", "offset=0.0", "offset=0.1"),
        ("mine", "class Mine", "mine.scale = 2\nclass Mine"),
        ("Mine", "bias = 0.0", "bias = 0.1"),
        ("Mine", "** 2", "** 3"),
    ],
)
def test_changed_code_does_not_resume_and_nothing_is_lost(name, old, new, tmp_path):
    path = tmp_path / "r.json"
    em.sweep.run(receiver=cell()[name], output=path, **SMALL)
    kept = path.read_bytes()
    with pytest.raises(ValueError, match=f"receiver {name} has changed.*overwrite"):
        em.sweep.run(receiver=cell(CELL.replace(old, new))[name], output=path, **SMALL)
    assert path.read_bytes() == kept


class Scaled:
    def __init__(self, scale):
        self.scale = scale

    def __call__(self, samples, link):
        return median(self.scale * samples, link)


@pytest.mark.parametrize(
    "make",
    [
        lambda x: functools.partial(cell()["mine"], offset=x),
        lambda x: lambda samples, link: median(x * samples, link),
        Scaled,
        lambda x: Scaled(x).__call__,
        lambda x: Scaled(em.Constellation([0, 2], [x], 0.1)),
        lambda x: Scaled({"a": {x, "b", "c"}, "rng": np.random.default_rng(1)}),
        lambda x: type("Sub", (Lagging,), {"gain": property(lambda self: x)}),
    ],
)
def test_values_that_a_receiver_holds_count_as_its_code(make):
    assert fingerprint(make(1.0)) == fingerprint(make(1.0)) != fingerprint(make(2.0))


@pytest.mark.parametrize(
    ("outer", "inner"),
    [("import tools", "decide = tools.decide"), ("", "from tools import decide")],
)
def test_a_users_module_counts_and_a_new_process_agrees(tmp_path, outer, inner):
    script = """
IMPORT
from gnuradio.energymod._link.fingerprint import fingerprint
def receiver(samples, link):
    LOCAL
    return decide(samples) in {"a", "b", "c"}
print(fingerprint(receiver))
""".replace("IMPORT", outer).replace("LOCAL", inner)
    hashes = []
    for body in "1", "1", "22":
        (tmp_path / "tools.py").write_text(f"def decide(samples):\n    return {body}\n")
        hashes.append(python("-B", "-c", script, cwd=tmp_path).stdout)
    assert hashes[0] == hashes[1] != hashes[2]


def test_receivers_of_one_name_stay_apart_and_take_labels():
    def energy(samples, link):
        return median(samples, link)

    scaled = [lambda samples, link, x=x: median(x * samples, link) for x in (1, 2)]
    results = em.sweep.run(receiver=[*scaled, energy, "energy"], **SMALL)
    assert results["receiver"].tolist() == ["lambda", "lambda", "energy (own)", "energy"]
    assert results["symbol_errors"][0] == results["symbol_errors"][2] < results["symbol_errors"][1]
    labelled = em.sweep.run(receiver={"Twice": scaled[1], "Paper": "energy"}, **SMALL)
    assert [(row["receiver"], row["receiver_label"]) for row in labelled] == [
        ("Twice", "Twice"),
        ("energy", "Paper"),
    ]
    with pytest.raises(ValueError, match="receiver B returned None"):
        em.sweep.run(receiver={"A": scaled[0], "B": lambda samples, link: None}, **SMALL)
    settings = [functools.partial(cell()["mine"], offset=x) for x in (0, 0.5)]
    assert em.sweep.run(receiver=settings, **SMALL)["receiver"].tolist() == [
        "mine offset=0",
        "mine offset=0.5",
    ]
