"""Unlike links on one grid, and measurements beside them."""

import pytest
from gnuradio import energymod as em
from gnuradio.energymod._sweep.measured import measured_row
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
