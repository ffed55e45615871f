# SPDX-License-Identifier: GPL-3.0-or-later
"""What the energy display's plot holds, against the gamma law of Rayleigh energies."""

import threading

import numpy as np
import pytest
from flowgraph import finish, source
from gnuradio import energymod as em
from gnuradio import gr
from PyQt5 import Qt
from scipy import stats
from support import RAYLEIGH, RISK

FOUR = em.design.exact(4, RAYLEIGH)


@pytest.fixture(scope="session")
def application():
    return Qt.QApplication.instance() or Qt.QApplication(["test", "-platform", "offscreen"])


@pytest.fixture
def plot(application):
    """The widget of a display, once the display has taken these energies."""
    shown = []

    def show(display, energies=(), max_items=10**6):
        graph = gr.top_block()
        graph.connect(source(np.asarray(energies, np.float32)), display)
        finish(graph, max_items)
        assert display.error is None
        shown.append(widget := display.qwidget())
        widget.show()
        widget.refresh()
        assert not widget.grab().isNull()
        return widget

    yield show
    for widget in shown:
        widget.close()


def gamma_mixture(constellation, noise_power, samples):
    return stats.gamma(samples, scale=(constellation.powers[:, None] + noise_power) / samples)


def density_per_db(law, energies_db):
    energies = 10 ** (energies_db / 10)
    return law.pdf(energies).mean(axis=0) * energies * np.log(10) / 10


def test_bars_estimate_the_density_of_the_latest_energies(plot):
    law = gamma_mixture(FOUR, 0.1, 16)
    energies = law.rvs((4, 5000), random_state=1).T.ravel()
    widget = plot(em.energy_display(FOUR, RAYLEIGH, 16), [*np.ones(5000), *energies], 777)
    edges, densities = widget.measured.getData()
    counts = np.round(densities * np.diff(edges) * 20_000)
    low, high = stats.binom.interval(
        1 - RISK / counts.size, 20_000, np.diff(law.cdf(10 ** (edges / 10)).mean(axis=0))
    )
    assert np.all((low <= counts) & (counts <= high))
    assert counts.sum() > 19_990


def test_thresholds_and_curves_follow_the_setters_from_any_thread(plot):
    display = em.energy_display(FOUR, RAYLEIGH, 16)
    widget, eight = plot(display), em.design.exact(8, RAYLEIGH)
    for setter, value, constellation, noise_power in [
        (display.set_constellation, FOUR, FOUR, 0.1),
        (display.set_channel, em.Channel(em.Rayleigh(), 0), FOUR, 1),
        (display.set_constellation, eight, eight, 1),
    ]:
        thread = threading.Thread(target=setter, args=[value])
        thread.start()
        thread.join()
        widget.refresh()
        lines = widget.thresholds.getData()[0][::2]
        assert lines == pytest.approx(10 * np.log10(constellation.thresholds))
        energies_db, drawn = widget.total.getData()
        exact = density_per_db(gamma_mixture(constellation, noise_power, 16), energies_db)
        assert drawn == pytest.approx(exact, abs=0.005 * exact.max())
    display.set_channel(None)
    widget.refresh()
    assert widget.total.getData()[0] is None


def test_samples_per_symbol_narrow_the_curves(plot):
    """The lowest level is noise alone, of which 4 antennas take 4 × 25 samples."""
    widget = plot(em.energy_display(FOUR, RAYLEIGH, 4, samples_per_symbol=25))
    exact = density_per_db(stats.gamma(100, scale=[[0.001]]), np.array([-10.0])) / 4
    assert np.nanmax(widget.levels.getData()[1]) == pytest.approx(exact[0], rel=1e-3)


def test_energies_on_another_scale_or_none_are_seen(plot):
    display = em.energy_display(FOUR, None, 16, title="Roof")
    widget = plot(display, [1e-6] * 6 + [0, -1, np.nan, np.inf])
    edges, densities = widget.measured.getData()
    assert edges[np.argmax(densities)] == pytest.approx(-60, abs=0.5)
    assert np.sum(densities * np.diff(edges)) == pytest.approx(0.6)
    assert widget.viewRange()[0] == pytest.approx(edges[[0, -1]])
    assert widget.getPlotItem().titleLabel.text.startswith("Roof: 4 of 10 energies")


@pytest.mark.parametrize(
    ("constellation", "channel", "antennas"),
    [
        (em.Constellation([0, 2], [0], 0), None, 1),
        (em.design.min_distance(256, RAYLEIGH), RAYLEIGH, 65_536),
        (FOUR, em.Channel(em.Measured([[1, 1j], [0.1, 0]]), 10), 2),
    ],
)
def test_awkward_links_draw(plot, constellation, channel, antennas):
    widget = plot(em.energy_display(constellation, channel, antennas))
    assert np.isfinite(widget.viewRange()).all()
    assert widget.getPlotItem().titleLabel.text == "No energies have arrived"


def test_a_bad_setting_is_refused_and_changes_nothing(plot):
    display = em.energy_display(FOUR, RAYLEIGH, 16)
    for setter in display.set_channel, display.set_constellation:
        with pytest.raises(TypeError, match="must be a C"):
            setter(10)
    assert plot(display).thresholds.getData()[0].size == 6


def test_a_widget_outside_the_gui_thread_is_refused(application):
    faults = []

    def make():
        with pytest.raises(RuntimeError) as fault:
            em.energy_display(FOUR, None, 16).qwidget()
        faults.append(str(fault.value))

    thread = threading.Thread(target=make)
    thread.start()
    thread.join()
    assert "thread" in faults[0]


def test_qt_loads_only_for_the_widget_needs_an_application_and_exits_cleanly(python):
    script = """
import sys
from gnuradio import energymod as em
display = em.energy_display(em.Constellation([0, 2], [1], 0.1), None, 4)
assert "PyQt5" not in sys.modules
try:
    display.qwidget()
except RuntimeError as fault:
    print(fault)
from PyQt5 import Qt
application = Qt.QApplication([])
display.qwidget().show()
display.qwidget().refresh()
"""
    assert "QApplication" in python("-c", script)
