# SPDX-License-Identifier: GPL-3.0-or-later
"""The energy display's plot. Only the GUI thread runs this file's code."""

import numpy as np
from PyQt5 import QtCore, QtWidgets

# It takes the Qt binding that is already loaded, which must be GNU Radio's.
import pyqtgraph as pg  # isort: skip

from .._arrays import Array
from .._dsp.histogram import Bars, Histogram, Prediction

_REFRESH_MS = 100
_DASHED = QtCore.Qt.DashLine


def require_gui_thread() -> None:
    """Raise where Qt would end the process on making a widget."""
    application = QtWidgets.QApplication.instance()
    if not isinstance(application, QtWidgets.QApplication):
        raise RuntimeError(
            "The energy display needs a Qt application. In GRC, set Generate Options to QT GUI. "
            "In a script, keep a PyQt5.QtWidgets.QApplication([]) before calling qwidget()."
        )
    if QtCore.QThread.currentThread() != application.thread():
        raise RuntimeError("Call qwidget() from the thread that made the QApplication.")


class EnergyWidget(pg.PlotWidget):
    """Redraws itself from `histogram` while it is visible."""

    def __init__(self, histogram: Histogram, title: str) -> None:
        super().__init__(background="w")
        self._histogram, self._title = histogram, title
        self._drawn: Prediction | None = None
        self._edges_db: Array = np.empty(0)
        self._top = 0.0
        self.setMinimumSize(360, 200)
        policy = self.sizePolicy()
        policy.setVerticalStretch(100)  # Spare height goes to the plot, not to sliders.
        self.setSizePolicy(policy)
        for side, label in ("bottom", "Received energy (dB)"), ("left", "Density (per dB)"):
            axis = self.getAxis(side)
            axis.enableAutoSIPrefix(False)
            axis.setPen("k")
            axis.setTextPen("k")
            axis.setLabel(label)
        self.hideButtons()
        self.addLegend(offset=(1, 1), colCount=4, labelTextColor="k", brush="w")
        self.measured = self.plot(
            name="Measured", stepMode="center", fillLevel=0, brush="#9dc3e6", pen="#9dc3e6"
        )
        self.levels = self.plot(pen="#808080", connect="finite", antialias=True)
        self.total = self.plot(pen="#102a54", antialias=True)
        self.thresholds = self.plot(
            name="Thresholds", pen=pg.mkPen("#c00000", style=_DASHED), connect="pairs"
        )
        self._timer = QtCore.QTimer(self)
        self._timer.timeout.connect(self.refresh)
        self._timer.start(_REFRESH_MS)

    def refresh(self) -> None:
        if not self.isVisible():
            return
        prediction = self._histogram.prediction
        try:
            bars = self._histogram.bars(prediction)
        except (ValueError, ArithmeticError) as fault:  # PyQt would end the process.
            self.setTitle(f"Theory's curves failed: {fault}", color="#c00000")
            return
        self.measured.setData(bars.edges_db, bars.densities)
        self._draw_title(bars)
        if prediction is not self._drawn or not np.array_equal(bars.edges_db, self._edges_db):
            self._draw_prediction(prediction, bars)
        # The axes move only when they must, so that a user's zoom lasts.
        peak = max(bars.densities.max(), prediction.curves[1].max(initial=0), 1e-3)
        if not 0.65 * self._top < peak < self._top:
            self._top = 1.12 * peak
            self.setYRange(0, 1.2 * self._top, padding=0)
        self.thresholds.setData(
            prediction.thresholds_db.repeat(2),
            np.tile([0, self._top], prediction.thresholds_db.size),
        )

    def _draw_title(self, bars: Bars) -> None:
        note = f"{bars.unusable:,} of {bars.symbols:,} energies are not positive and finite"
        if not bars.unusable:
            note = "" if bars.symbols else "No energies have arrived"
        self.setTitle(": ".join(filter(None, [self._title, note])) or None, color="k")

    def _draw_prediction(self, prediction: Prediction, bars: Bars) -> None:
        edges = bars.edges_db
        if not np.array_equal(edges, self._edges_db):
            self.setXRange(edges[0], edges[-1], padding=0)
        self._drawn, self._edges_db = prediction, edges
        # A NaN after each level's curve lifts the pen.
        apart = [
            np.pad(rows, [(0, 0), (0, 1)], constant_values=np.nan) for rows in prediction.curves
        ]
        self.levels.setData(*(rows.ravel() for rows in apart))
        legend = self.getPlotItem().legend
        legend.removeItem(self.total)
        if prediction.channel is None:
            self.total.setData([], [])
        else:
            grid = np.union1d(edges, prediction.curves[0])
            self.total.setData(grid, prediction.total(grid))
            legend.addItem(self.total, "Theory")
