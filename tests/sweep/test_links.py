# SPDX-License-Identifier: GPL-3.0-or-later
"""Unlike links on one grid, and measurements beside them."""

import json

import pytest
from gnuradio import energymod as em
from gnuradio.energymod._cli import main
from gnuradio.energymod._sweep.measured import measured_row
from matplotlib.figure import Figure
from support import median

RUN = {"symbols": 2000, "seed": 1, "workers": 1}
LINKS = {
    "ours": em.Link(levels=4, ebn0_db=3),
    "the same": em.Link(levels=4),
    "DPSK": em.Link(receiver="dpsk", levels=2, coherence=16, k_db=3),
    "mine": em.Link(receiver=median, levels=2, antennas=3),
}


def labels(results, **options):
    return results.plot(width=8, **options).get_legend_handles_labels()[1]


@pytest.fixture(scope="module")
def unlike():
    return em.sweep.run(links=LINKS, antennas=[2, 4, 8], snr_db=[0, 5], **RUN)


def test_each_link_is_crossed_with_the_grid(unlike):
    assert len(unlike) == 24
    for row in unlike:
        link = LINKS[row["link_label"]].replace(antennas=row["antennas"], snr_db=row["snr_db"])
        assert vars(link.simulate(row["symbols"], seed=1)).items() <= row.items()
        assert row["exact_ser"] == link.exact_ser


def test_a_label_stands_for_all_that_is_fixed_in_its_link(unlike):
    assert labels(unlike.where(snr_db=5)) == list(LINKS)
    assert labels(unlike)[:2] == ["ours, SNR 0 dB", "ours, SNR 5 dB"]
    assert repr(unlike).endswith("over link_label, antennas, snr_db>")


def test_a_changed_link_is_not_resumed(tmp_path):
    run = RUN | {"antennas": 4, "output": tmp_path / "r.csv"}
    em.sweep.run(links={"mine": LINKS["mine"]}, **run)
    assert em.sweep.run(links=LINKS, **run) == em.sweep.load(run["output"])
    for changed, message in (
        (em.Link(receiver=lambda samples, link: median(samples, link), levels=2), "lacks"),
        (LINKS["mine"].replace(levels=4), "levels 2"),
    ):
        with pytest.raises(ValueError, match=message):
            em.sweep.run(links=LINKS | {"mine": changed}, **run)


def test_a_parameter_is_dropped_from_the_links_that_have_no_use_for_it():
    results = em.sweep.run(links=LINKS, method=["ask", "exact"], antennas=4, symbols=0)
    assert results.where(link_label="DPSK")["method"].tolist() == [None]


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"links": [em.Link()]}, "dictionary from labels to links"),
        ({"links": {"a": {"levels": 4}}}, r"links\['a'\] must be a Link"),
        ({"links": {"a": em.Link(), "a ": em.Link()}}, "same label"),
        ({"links": LINKS, "samples_per_symbol": 3}, "At link DPSK: coherence"),
    ],
)
def test_bad_links_are_refused(given, message):
    with pytest.raises((TypeError, ValueError), match=message):
        em.sweep.run(**given)


def measurement(label, offset_db):
    """As over the air, each count of antennas finds an SNR of its own."""
    rows, levels = [], em.Link(levels=4).constellation
    for power_db in 0, -3, -6:
        for antennas in 2, 4, 8:
            snr_db = 5 + power_db + offset_db + antennas / 70
            link = em.Link(constellation=levels, antennas=antennas, snr_db=snr_db)
            counts = vars(link.simulate(500, seed=1))
            rows.append(measured_row(link, counts, label=label, power_db=power_db))
    return em.sweep.Results(rows)


@pytest.mark.parametrize("ending", ["csv", "json"])
def test_measurements_merge_with_each_other_and_with_simulations(ending, unlike, tmp_path):
    path, simulated = tmp_path / f"r.{ending}", unlike.where(link_label="ours", antennas=8)
    merged = em.sweep.Results([*measurement("Mon", 0), *measurement("Tue", 1), *simulated])
    merged.save(path)
    assert em.sweep.load(path) == merged
    with pytest.raises(ValueError, match="holds measurements"):
        em.sweep.run(output=path)

    axes = merged.where(antennas=8).plot(width=8)
    handles, names = axes.get_legend_handles_labels()
    assert axes.get_xlabel() == "SNR (dB)"
    assert [name.split(",")[0] for name in names] == ["measured Mon", "measured Tue", "ours"]
    assert [handle.get_markerfacecolor() == "none" for handle in handles] == [False, False, True]
    over_antennas = labels(measurement(None, 0), x="antennas")
    assert over_antennas == [f"measured, SNR {snr} dB" for snr in ("5.1", "2.1", "−0.9")]


def legend(**grid):
    results = em.sweep.run(antennas=[2, 4], symbols=0, **grid)
    return results.plot(Figure().subplots(), x="antennas").get_legend_handles_labels()[1]


def test_a_legend_has_the_label_of_none_and_not_what_a_profile_implies():
    assert legend(levels=2, taps={"flat": None, "echo": [9, 1]}) == ["flat", "echo"]
    assert legend(subcarriers=8, taps=["tdl-a:1", "tdl-d:1"]) == ["taps tdl-a:1", "taps tdl-d:1"]
    assert "K 3 dB" in legend(subcarriers=8, taps=["tdl-a:1", "tdl-d:1"], k_db=[3, 6])[0]


def test_sizes_are_dropped_where_a_codebook_has_its_own():
    grid = {"codebook": "ppm:4", "levels": [2, 8], "samples_per_symbol": 2, "symbols": 0}
    results = em.sweep.run(receiver=["energy", "codebook"], **grid)
    assert results["levels"].tolist() == [2, 8, 4]
    assert results["samples_per_symbol"].tolist() == [2, 2, 4]
    with pytest.raises(ValueError, match="levels is for a link with no codebook"):
        em.sweep.run(**grid)


@pytest.mark.parametrize(
    ("flag", "text", "values"),
    [
        ("taps", "none,tdl-a:1,exponential:2", [None, "tdl-a:1", "exponential:2"]),
        ("taps", "3,1", ["0.75 0.25"]),
        ("codebook", "ppm:4,index:4:2", ["ppm:4", "index:4:2"]),
        ("interference_db", "none,-20:-10:10", [None, -20, -10]),
        ("adc_bits", "none,4", [None, 4]),
    ],
)
def test_the_command_takes_lists_of_names_and_of_none(flag, text, values, capsys):
    given = ["--subcarriers=8", "--antennas=4", "--symbols=0", "--json"]
    assert main(["sweep", f"--{flag.replace('_', '-')}={text}", *given]) == 0
    assert [point[flag] for point in json.loads(capsys.readouterr().out)["points"]] == values
