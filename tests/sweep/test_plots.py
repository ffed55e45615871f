# SPDX-License-Identifier: GPL-3.0-or-later
"""Plots that can go into a paper."""

import matplotlib
import numpy as np
import pytest
from gnuradio import energymod as em
from gnuradio.energymod._cli import main
from gnuradio.energymod._plots.figure import new_figure
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from support import FIXTURES, RAYLEIGH, TwoRay, median

SMALL = {"antennas": [2, 4, 8], "symbols": 1000, "seed": 1, "workers": 1}


def legend(results, **options):
    axes = results.plot(new_figure().subplots(), **options)
    axes.figure.draw_without_rendering()
    return [text.get_text() for text in axes.get_legend().get_texts()]


def named(method, threshold):
    return em.Constellation([0, 2], [threshold], 0.1, method=method)


@pytest.mark.parametrize(
    ("parameters", "labels"),
    [
        ({"constellation": [named("Ours", 0.3), named("theirs", 0.4)]}, ["Ours", "theirs"]),
        ({"constellation": [named("a", 0.3), named("a", 0.4)]}, ["a #1", "a #2"]),
        ({"constellation": {"low": named("a", 0.3), "_x": named("a", 0.4)}}, ["low", " _x"]),
        ({"fading": ["rayleigh", TwoRay()]}, ["rayleigh", "TwoRay"]),
        (
            {"fading": [em.Measured(np.eye(8) + x) for x in (1j, 2j)]},
            ["measured #1", "measured #2"],
        ),
        (
            {"receiver": ["dpsk", "tracking", median], "coherence": 8},
            ["dpsk", "tracking", "median"],
        ),
        (
            {"constellation": [named(r"$\textbf{x}$", 0.3), named("$p_k$", 0.4)]},
            [r"\$\textbf{x}\$", "$p_k$"],
        ),
    ],
)
def test_legends_use_labels_and_no_hashes(parameters, labels, tmp_path):
    em.sweep.run(levels=2, output=tmp_path / "r.csv", **SMALL | parameters)
    assert legend(em.sweep.load(tmp_path / "r.csv"))[: len(labels)] == labels


def test_the_legend_explains_just_the_marks_that_are_drawn():
    def marks(**parameters):
        return [text.partition(":")[0] for text in legend(em.sweep.run(**SMALL | parameters))[1:]]

    assert marks(symbols=0) == ["line"]
    assert marks() == ["line", "point"]
    assert marks(receiver=median, levels=2, antennas=[2, 4, 64]) == ["point", "dots", "triangle"]


@pytest.mark.parametrize("swept", ["snr_db", "ebn0_db"])
def test_either_level_is_an_axis_and_the_swept_one_is_the_default(swept):
    results = em.sweep.run(levels=[2, 8], antennas=8, symbols=0, **{swept: [0, 5, 10]})
    titles = {"snr_db": "SNR (dB)", "ebn0_db": "Eb/N0 (dB)"}
    assert results.plot(new_figure().subplots()).get_xlabel() == titles[swept]
    for x in titles:
        axes = results.plot(new_figure().subplots(), x=x)
        assert axes.get_legend_handles_labels()[1] == ["levels 2", "levels 8"]
        np.testing.assert_array_equal(axes.lines[0].get_xdata(), results[x][:3])


@pytest.mark.parametrize("rate", ["coded_ber", "fer", "throughput"])
def test_coded_rates_are_plotted(rate):
    results = em.sweep.load(FIXTURES / "sweep-v2.csv").where(receiver="My Median")
    axes = results.plot(new_figure().subplots(), rate=rate)
    drawn = np.nan_to_num(axes.lines[0].get_ydata())
    np.testing.assert_array_equal(drawn, results[rate])
    with pytest.raises(ValueError, match="--code convolutional"):
        em.sweep.load(FIXTURES / "sweep-v1.csv").plot(axes, rate=rate)


def test_no_pdf_has_type_3_fonts(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    named(r"$\textbf{ours}$", 0.3).save("c.json")
    with matplotlib.rc_context({"pdf.fonttype": 3}):
        assert main(["design", "--constellation", "c.json", "--plot", "a.pdf"]) == 0
        assert main(["sweep", "--constellation", "c.json", "--symbols=0", "--plot", "b.pdf"]) == 0
        matplotlib.rcParams["pdf.fonttype"] = 3
        axes = em.plot_constellation(named("x", 0.3), RAYLEIGH, 8, axes=new_figure().subplots())
        axes.figure.savefig("c.pdf")
    for name in "abc":
        content = (tmp_path / f"{name}.pdf").read_bytes()
        assert b"/FontFile2" in content and b"/Type3" not in content


@pytest.fixture(scope="module")
def rivals():
    link = {"receiver": ["energy", "ml", "pam"], "levels": 4, "k_db": 3, "coherence": 16}
    return em.sweep.run(**SMALL | link)


@pytest.mark.parametrize("own_axes", [False, True])
def test_at_a_column_s_width_all_is_inside_and_nothing_is_covered(rivals, own_axes):
    axes = rivals.plot(Figure((3.5, 2.6)).subplots()) if own_axes else rivals.plot(width=3.5)
    figure = axes.figure
    figure.draw_without_rendering()
    box, whole = axes.get_legend().get_window_extent(), figure.get_tightbbox()
    assert not box.overlaps(axes.bbox) and not box.overlaps(axes.xaxis.label.get_window_extent())
    assert figure.get_figwidth() == 3.5 and axes.bbox.height > figure.dpi
    assert min(whole.min) >= 0 and (whole.max <= figure.get_size_inches()).all()


def test_in_grey_curves_differ_by_dashes_and_markers(rivals):
    axes = rivals.plot(width=3.5, grey=True)
    assert all(len(set(to_rgb(line.get_color()))) == 1 for line in axes.lines)
    handles = axes.get_legend_handles_labels()[0]
    assert len({line.get_marker() for line in handles}) == 3
    exact = em.sweep.run(levels=[2, 4, 8], antennas=[2, 4, 8, 9], symbols=0).plot(width=3.5)
    assert len({line.get_linestyle() for line in exact.get_legend_handles_labels()[0]}) == 3


def test_a_coded_bound_allows_for_how_wrong_a_lost_frame_is():
    link = {"levels": 2, "antennas": 8, "ebn0_db": [1.5, 6], "code": "convolutional"}
    noisy, clean = results = em.sweep.run(**link, symbols=1e5, seed=1, workers=1)
    (bound,) = (
        line
        for line in results.plot(width=8, rate="coded_ber").lines[1:]
        if line.get_marker() == "v"
    )
    assert clean["coded_ber"] == 0 < bound.get_ydata()[0] < noisy["coded_ber"]
