# SPDX-License-Identifier: GPL-3.0-or-later
import contextlib
import csv
import io
import json
import math
import re

import numpy as np
import pytest
from gnuradio import energymod as em
from gnuradio.energymod._cli import main
from gnuradio.energymod._figures import PAPER
from support import REFERENCE, ROOT

PAGE = ROOT / "docs" / "paper.md"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("figures") / "new folder"
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        assert main(["figures", str(folder), "--symbols", "1e3", "--seed", "1", "--json"]) == 0
    assert list(json.loads(printed.getvalue())["figures"]) == list(PAPER)
    return folder


def table(folder, name, **where):
    with open(folder / f"{name}.csv") as file:
        return [row for row in csv.DictReader(file) if where.items() <= row.items()]


def column(rows, name):
    return np.array([row[name] for row in rows], float)


# One test, so that parallel test processes do not each draw the figures.
def test_every_figure_is_drawn_from_the_right_data(folder):
    for name in PAPER:
        assert (folder / f"{name}.png").read_bytes().startswith(b"\x89PNG")
        assert f"images/paper/{name}.png" in PAGE.read_text()
    check_antenna_counts(folder)
    check_levels(folder)
    check_quoted_rates(folder)


def check_antenna_counts(folder):
    for entry in REFERENCE["min_antennas"]:
        k_db = "-inf" if entry["k_db"] is None else str(entry["k_db"])
        rows = table(folder, "min-antennas", k_db=k_db, levels=str(entry["levels"]))
        counts = {row["scheme"]: row["antennas"] for row in rows}
        assert (int(counts["exact"]), int(counts["ask"])) == (entry["exact"], entry["ask"])
    rayleigh = {"k_db": "-inf", "scheme": "pam"}
    piloted = table(folder, "min-antennas", coherence="2", **rayleigh)[1:4]
    assert column(piloted, "antennas").tolist() == [8, 23, 85]
    assert column(piloted, "effective_rate").tolist() == [1, 1.5, 2]
    assert {row["antennas"] for row in table(folder, "min-antennas", pilots="0", **rayleigh)} == {
        ""
    }


def check_levels(folder):
    rows = table(folder, "regions")
    ratio = column(rows, "energy") / column(rows, "mean_energy")
    np.testing.assert_allclose(column(rows, "rate"), ratio - 1 - np.log(ratio), atol=1e-12)
    rows = table(folder, "histograms")
    expected = column(rows, "exact_probability") * column(rows, "symbols")
    assert (abs(column(rows, "count") - expected) < 5 * np.sqrt(expected) + 2).all()
    (row,) = table(folder, "exponent-vs-snr", k_db="-inf", method="exact", snr_db="10")
    assert float(row["exponent"]) == pytest.approx(0.158457878, rel=1e-8)
    (row,) = table(folder, "exact-vs-moments", method="moments", levels="8")
    assert float(row["exact_ser"]) == pytest.approx(0.074243403, rel=1e-7)


def check_quoted_rates(folder):
    """Each rate that the page quotes in these sections is an exact value of their figures."""
    sections = dict(re.findall(r"^## (.*)\n((?:(?!## ).*\n)*)", PAGE.read_text(), re.MULTILINE))
    for title, names in {
        "Four designs": ["designs"],
        "The robust design": ["robust-mismatched", "robust-nominal"],
        "Nakagami fading": ["nakagami"],
    }.items():
        rates = np.concatenate([em.sweep.load(folder / f"{n}.csv")["exact_ser"] for n in names])
        quoted = re.findall(r"\d\.\d\de-\d+", sections[title])
        assert quoted and set(map(float, quoted)) <= {float(f"{rate:.2e}") for rate in rates}
    (m,) = set(em.sweep.load(folder / "nakagami.csv")["m"])
    assert math.gamma(m + 0.5) ** 2 / math.gamma(m) ** 2 / m == pytest.approx(1 / (1 + 10**-0.6))


def test_one_figure_in_another_format(tmp_path, capsys):
    assert main(["figures", str(tmp_path), "--only", "Regions", "--format", "SVG"]) == 0
    assert sorted(path.name for path in tmp_path.iterdir()) == ["regions.csv", "regions.svg"]
    assert main(["figures", str(tmp_path / "regions.csv")]) == 2
    assert "is a file" in capsys.readouterr().err
