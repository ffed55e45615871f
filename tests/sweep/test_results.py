# SPDX-License-Identifier: GPL-3.0-or-later
import csv
import io
import json
import math
import re

import numpy as np
import pytest
from gnuradio import energymod as em
from gnuradio.energymod._plots.figure import new_figure
from gnuradio.energymod._sweep import columns
from gnuradio.energymod._sweep import point as _point
from gnuradio.energymod._sweep import results as results_module
from gnuradio.energymod._sweep.grid import MAX_POINTS
from support import FIXTURES

CSV, JSON = FIXTURES / "sweep-v1.csv", FIXTURES / "sweep-v1.json"
CSV_2, JSON_2 = FIXTURES / "sweep-v2.csv", FIXTURES / "sweep-v2.json"
SMALL = {"levels": 4, "antennas": [4, 8], "k_db": [-math.inf, 1 / 3], "symbols": 2000, "workers": 1}


def resave(text, change=lambda cell: cell, delimiter=",", order=lambda cells: cells):
    out = io.StringIO()
    rows = csv.reader(io.StringIO(text))
    csv.writer(out, delimiter=delimiter).writerows(order([*map(change, row)]) for row in rows)
    return out.getvalue()


def comma(cell):
    return cell.replace(".", ",") if cell.count(".") == 1 else cell


def excel(cell):
    if cell == "-inf":
        return "#NAME?"
    return f"{float(cell):.10G}" if cell.count(".") == 1 else cell


@pytest.mark.parametrize("fixture", [CSV, JSON])
def test_version_1_opens_whole_and_survives_a_new_save(fixture, tmp_path):
    results = em.sweep.load(fixture)
    first = next(iter(results))
    assert (first["k_db"], first["symbol_errors"], first["seed"]) == (-math.inf, 6572, 123456789)
    for row, stored in zip(results, csv.DictReader(io.StringIO(CSV.read_text())), strict=True):
        assert stored.pop("format_version") == "1"
        assert {name: "" if row[name] is None else str(row[name]) for name in stored} == stored
        assert row["ebn0_db"] == pytest.approx(
            row["snr_db"] - 10 * math.log10(row["effective_rate"])
        )
        assert (row["phase_noise_deg"], row["taps"], row["fer"]) == (0, None, None)
    results.save(tmp_path / fixture.name)
    assert em.sweep.load(tmp_path / fixture.name) == results


@pytest.mark.parametrize("fixture", [CSV_2, JSON_2])
def test_version_2_opens_whole(fixture):
    results = em.sweep.load(fixture)
    for row, stored in zip(results, csv.DictReader(io.StringIO(CSV_2.read_text())), strict=True):
        assert stored.pop("format_version") == "2"
        assert {name: "" if row[name] is None else str(row[name]) for name in stored} == stored
    assert set(results["receiver"]) == {"My Median", "dpsk"}


def test_version_3_opens_whole():
    results = em.sweep.load(FIXTURES / "sweep-v3.csv")
    assert results == em.sweep.load(FIXTURES / "sweep-v3.json")
    *simulated, measured = results
    assert [(row["link_label"], row["gain"], row["note"]) for row in simulated] == [
        ("=two", gain, "-A\r") for gain in (1, 0.5)
    ]
    assert all(len(row["user_ser"]) == 2 and 0 < row["information_bits"] < 2 for row in simulated)
    assert (measured["measurement_label"], measured["power_db"], measured["seed"]) == (
        "Roof",
        -3,
        None,
    )


def test_a_column_that_a_file_lacks_has_its_default(tmp_path):
    header = CSV_2.read_text().partition("\n")[0].split(",")
    dropped = header.index("gain_spread_db")
    text = resave(CSV_2.read_text(), order=lambda cells: cells[:dropped] + cells[dropped + 1 :])
    (tmp_path / "r.csv").write_text(text)
    assert em.sweep.load(tmp_path / "r.csv") == em.sweep.load(CSV_2)


VARIANTS = {
    "utf-8 mark": lambda text: text.encode("utf-8-sig"),
    "utf-16 tabs": lambda text: resave(text, delimiter="\t").encode("utf-16"),
    "semicolons": lambda text: resave(text, comma, ";").encode(),
    "quoted decimal commas": lambda text: resave(text, comma).encode(),
    "title and gaps": lambda text: ("sep=,\nMy sweep\n\n" + text.replace("\n", "\n,,\n")).encode(),
    "capitals": lambda text: text.upper().encode(),
    "columns reversed": lambda text: resave(text, order=reversed).encode(),
    "thousands": lambda text: text.replace(",20000,", ',"20,000",').encode(),
    "formula": lambda text: text.replace("-inf", "#NAME?").encode(),
    "header twice": lambda text: (text + text.splitlines()[0]).encode(),
}


@pytest.mark.parametrize("fixture", [CSV, CSV_2])
@pytest.mark.parametrize("variant", VARIANTS)
def test_a_file_saved_again_reads_the_same(variant, fixture, tmp_path):
    # Labels are the user's own words, so a change of their case is kept.
    text = fixture.read_text().replace("My Median", "MEDIAN").replace("ours", "OURS")
    (tmp_path / "plain.csv").write_text(text)
    (tmp_path / "r.csv").write_bytes(VARIANTS[variant](text))
    assert em.sweep.load(tmp_path / "r.csv") == em.sweep.load(tmp_path / "plain.csv")


@pytest.mark.parametrize(
    ("fixture", "old", "new", "message"),
    [
        (CSV, ",6572,", ",657,", "line 2, the counts and ser disagree"),
        (CSV, ",2.5,", ",about 2.5,", "line 2 has 'about 2.5' for snr_db"),
        (CSV, ",-inf,", ",,", "line 2 has rician fading with no k_db"),
        (CSV, ",energy,", ",enrgy,", "receiver, on line 2, must be one of"),
        (CSV, ",1\n", ",4\n", "format version 4"),
        (CSV, ",1\n", "\n", "line 2 has 40 cells"),
        (CSV, "k_db,", "k,", "0 columns named k_db"),
        (JSON, '"version": 1', '"version": 4', "Upgrade"),
        (CSV_2, ",My Median,", ",,", "no value for receiver"),
        (CSV_2, ",3336,", ",33,", "counts and coded_ber disagree"),
        (JSON, "energymod-sweep", "other", 'lacks "format"'),
        (JSON, '"levels": 4, ', "", "point 1 lacks levels"),
    ],
)
def test_a_damaged_file_is_refused_with_the_cause(fixture, old, new, message, tmp_path):
    (tmp_path / fixture.name).write_text(fixture.read_text().replace(old, new, 1))
    with pytest.raises(ValueError, match=message):
        em.sweep.load(tmp_path / fixture.name)


@pytest.mark.parametrize("ending", ["csv", "json"])
def test_a_number_of_absurd_size_is_refused_or_harmless(ending, tmp_path):
    path, (*_, row) = tmp_path / f"r.{ending}", em.sweep.load(CSV_2)
    for name in (name for name, kind in columns.COLUMNS.items() if kind is not str):
        for number in 10**400, 1e308, -1e308, 5e-324:
            with open(path, "w") as file:
                writer = results_module.write_csv if ending == "csv" else results_module.write_json
                writer(em.sweep.Results([row | {name: number}]), file)
            try:
                loaded = em.sweep.load(path)
            except ValueError as error:
                assert "is not a usable sweep result" in str(error) and len(str(error)) < 400
            else:
                assert number == 5e-324 or name.endswith(
                    ("k_db", "interference_db", "correlation")
                ), name
                assert len(loaded[name]) == 1


LABELS = [
    *("=1+1", "+a", "-3 dB", "@x", "＝1", "\t=1", "'", "'=1", "'quoted'", r"-$\alpha$", '="a"'),
    *("a\rb", "a\r\nb", "a\0", " a ", "\x1a", "\ufeff", "\udc80", "0,5", "nan", "x" * 200_000),
]


@pytest.mark.parametrize("ending", ["csv", "json"])
def test_users_text_is_never_a_formula_and_comes_back_unchanged(ending, tmp_path):
    rng, path = np.random.default_rng(1), tmp_path / f"r.{ending}"
    labels = LABELS + ["".join(rng.choice(list("=-'\" \\u0,;\n\ré"), 5)) for _ in range(60)]
    given = [em.Constellation([0, 2], [1 + n / 99], 0.1, method=x) for n, x in enumerate(labels)]
    results = em.sweep.run(constellation=given, correlation=-0.5j, antennas=2, symbols=0)
    results.save(path)
    assert em.sweep.load(path)["constellation_label"].tolist() == labels
    assert em.sweep.load(path) == results
    if ending == "csv":
        cells = [cell for row in csv.reader(io.StringIO(path.read_text())) for cell in row]
        assert not [cell for cell in cells if re.match(r"\s*([=+@＝]|-.*[^\d.])", cell)]


def test_an_apostrophe_in_a_released_file_is_the_user_s(tmp_path):
    (tmp_path / "r.csv").write_text(CSV_2.read_text().replace("My Median", "'=x"))
    assert "'=x" in em.sweep.load(tmp_path / "r.csv")["receiver"]


def test_what_could_not_be_read_back_is_not_written(tmp_path, monkeypatch):
    results, path = em.sweep.load(CSV_2), tmp_path / "r.json"
    results.save(path)
    assert 2 * path.stat().st_size / len(results) * MAX_POINTS < columns.FILE_LIMIT
    monkeypatch.setattr(columns, "FILE_LIMIT", path.stat().st_size)
    with pytest.raises(ValueError, match="Save it in parts"):
        em.sweep.Results([*results, *results]).save(path)
    assert em.sweep.load(path) == results
    with pytest.raises(ValueError, match="shorter method label"):
        em.Constellation([0, 2], [1], 0.1, method="x" * 2**20).save(path)


def forbid_work(monkeypatch):
    monkeypatch.setattr(_point.Point, "__init__", lambda *_: pytest.fail("a point ran again"))


@pytest.mark.parametrize("name", ["r.csv", "r.JSON"])
def test_a_wider_grid_adds_to_the_file_with_its_seed(name, tmp_path, monkeypatch):
    path = tmp_path / name
    (seed,) = set(em.sweep.run(output=path, **SMALL | {"antennas": 8})["seed"].tolist())
    whole = em.sweep.run(output=path, **SMALL)
    assert whole == em.sweep.run(seed=seed, **SMALL) == em.sweep.load(path)
    forbid_work(monkeypatch)
    assert em.sweep.run(output=path, **SMALL) == whole


def test_a_sweep_resumes_from_a_spreadsheet_s_copy(tmp_path, monkeypatch):
    path = tmp_path / "r.csv"
    whole = em.sweep.run(output=path, **SMALL)
    path.write_text(resave(path.read_text(), lambda cell: comma(excel(cell)), ";"), "utf-8-sig")
    forbid_work(monkeypatch)
    again = em.sweep.run(output=path, **SMALL)
    for column in ("k_db", "symbol_errors", "ser", "seed"):
        assert again[column].tolist() == whole[column].tolist()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"seed": 2}, "seed 1, not 2"),
        ({"symbols": 3000}, "symbols 2000, not 3000"),
        ({"errors": math.inf}, "errors 100, not inf"),
        ({"snr_db": 9}, "snr_db 10"),
        ({"antennas": 4}, "antennas 8"),
        ({"design_snr_db": 9}, "design_snr_db unset"),
    ],
)
def test_other_results_are_never_mixed_in_or_lost(change, message, tmp_path):
    path, before = tmp_path / "r.csv", SMALL | {"seed": 1}
    em.sweep.run(output=path, **before)
    kept = path.read_bytes()
    with pytest.raises(ValueError, match=message):
        em.sweep.run(output=path, **before | change)
    assert path.read_bytes() == kept
    assert em.sweep.run(output=path, overwrite=True, **before | change) == em.sweep.load(path)


@pytest.mark.parametrize(
    "make",
    [
        lambda x: {"fading": em.Measured([[1, x], [x, 1]])},
        lambda x: {"constellation": em.Constellation([0, 2], [x], 0.1)},
        lambda x: {"correlation": [[1, x], [x, 1]]},
        lambda x: {"correlation": em.OneRing(10, x), "antennas": 2},
        lambda x: {"correlation": x * 1j, "antennas": 2},
    ],
)
def test_arrays_are_told_apart_by_their_content(make, tmp_path):
    common = {"output": tmp_path / "r.csv", "symbols": 0, "workers": 1}
    assert em.sweep.run(**make(0.5), **common) == em.sweep.run(**make(0.5), **common)
    with pytest.raises(ValueError, match="a point that this sweep lacks"):
        em.sweep.run(**make(0.5001), **common)


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda text: "my,own\n1,2\n", "not a usable sweep result"),
        (lambda text: text.replace(f",{em.__version__},", ",0.0.1,"), "energymod_version 0.0.1"),
        (lambda text: text.replace("\n", ",notes\n"), "drop the column 'notes'"),
    ],
)
def test_a_file_that_resuming_would_harm_is_left_alone(edit, message, tmp_path):
    path = tmp_path / "r.csv"
    em.sweep.run(output=path, **SMALL | {"antennas": 4})
    path.write_text(edited := edit(path.read_text()))
    with pytest.raises(ValueError, match=message):
        em.sweep.run(output=path, **SMALL)
    assert path.read_text() == edited


def test_json_is_strict():
    assert json.loads(JSON.read_text(), parse_constant=pytest.fail)["points"][0]["k_db"] == "-inf"


def test_the_plot_has_a_curve_for_each_value_of_the_other_axes():
    results = em.sweep.run(seed=1, **SMALL | {"antennas": [4, 8, 16]})
    axes = results.plot(new_figure().subplots(), rate="BER")
    assert axes.get_legend_handles_labels()[1] == ["K −∞ dB", "K 0.333333 dB"]
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("antennas", "bit error rate")
    np.testing.assert_array_equal(axes.lines[0].get_ydata(), results["exact_ber"][:3])
    axes = results.plot(new_figure().subplots(), x="k_db")
    assert [label.get_text() for label in axes.get_xticklabels()] == ["−∞", "0.333333"]


def test_a_default_that_follows_the_receiver_is_not_taken_for_an_axis():
    receivers = {"receiver": ["energy", "tracking", "pam"], "coherence": 8, "method": "exact"}
    results = em.sweep.run(levels=2, antennas=[2, 4], symbols=100, workers=1, **receivers)
    assert results.plot(new_figure().subplots()).get_xlabel() == "antennas"


def test_where_forgives_case_and_rounding_and_takes_lists():
    results = em.sweep.run(snr_db=[0.1 * 3, 1, 2], method=["ask", "min_distance"], symbols=0)
    assert len(results.where(method="Min-Distance", snr_db=[0.3, 2])) == 2
