# SPDX-License-Identifier: GPL-3.0-or-later
"""What a notebook shows."""

from xml.etree import ElementTree

import numpy as np
from gnuradio import energymod as em


def rows(thing):
    page = ElementTree.fromstring(f"<div>{thing._repr_html_()}</div>")
    assert page.find(".//b") is None  # A label is text, and never markup.
    return [[cell.text for cell in row] for row in page.iter("tr")]


def test_a_link_shows_what_is_switched_on():
    shown = dict(rows(em.Link(levels=4, k_db=3, parameters={"x": 1})))
    assert (shown["levels"], shown["fading"], shown["parameters"]) == ("4", "rician", "x=1")
    assert "doppler" not in shown


def test_a_constellation_shows_its_levels():
    levels = em.Constellation([0, 2], [0.3], 0.1, method="<b>mine</b>")
    assert rows(levels)[1:] == [["0", "0", "0.3"], ["1", "2", None]]
    assert levels._repr_html_().count("<circle") == 2


def test_a_fit_shows_its_estimates():
    powers = np.random.default_rng(1).gamma(2, size=(500, 4))
    fit = em.fit_channel(powers, values="power", symbols=0)
    assert ["m", f"{fit.m.value:.4g}", f"{fit.m.low:.4g} to {fit.m.high:.4g}"] in rows(fit)


def test_results_show_their_first_rows():
    results = em.sweep.run(links={"<b>a</b>": em.Link(levels=2)}, antennas=range(1, 70), symbols=0)
    shown = rows(results)
    assert len(shown) == 61 and "60 of 69" in results._repr_html_()
    assert shown[1][:3] == ["<b>a</b>", "1", f"{results['exact_ser'][0]:.3e}"]
    assert rows(results.required(1e-3))[0] == ["curve", "antennas", "low", "high"]
