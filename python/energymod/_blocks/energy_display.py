# SPDX-License-Identifier: GPL-3.0-or-later
"""A Qt display of received energies against their thresholds and theory."""

from typing import Any

from .. import _checks, _packages
from .._arrays import Array
from .._channel import Channel
from .._constellation import Constellation
from .._dsp.histogram import Histogram, Prediction
from .base import Block
from .ports import FLOATS


class energy_display(Block):
    """Show a histogram of energies in dB, with the thresholds and the densities of theory.

    Connect it to `energy_detector`. Theory's curves take the levels as equally likely. The setters
    may be called from any thread, and the plot follows them. The mouse wheel zooms.

    Args:
        constellation: Gives the thresholds, and the power levels for theory's curves.
        channel: The channel for which the curves are drawn, or None for no curves.
        antennas: The number of antennas that the energy detector averages.
        samples_per_symbol: The number of samples of each antenna that it averages.
        symbols: How many of the latest energies the histogram holds, up to a million.
        title: The text above the plot.

    >>> channel = em.Channel(em.Rayleigh(), snr_db=10)
    >>> display = em.energy_display(em.design.exact(4, channel), channel, 100)
    >>> display.qwidget().show()  # doctest: +SKIP
    """

    def __init__(
        self,
        constellation: Constellation,
        channel: Channel | None,
        antennas: int,
        *,
        samples_per_symbol: int = 1,
        symbols: int = 20_000,
        title: str = "",
    ) -> None:
        super().__init__("energy_display", [FLOATS], [])
        self._array = antennas, samples_per_symbol
        self._histogram = Histogram(Prediction(constellation, channel, *self._array), symbols)
        self._title = _checks.instance("title", title, str, '"Antenna array"')
        self._widget: Any = None

    def qwidget(self) -> Any:
        """Return the plot, as a PyQt5 widget to show or to put in a layout.

        Call it from the thread of the QApplication. It needs no `sip.wrapinstance`.
        """
        try:
            from .energy_widget import EnergyWidget, require_gui_thread
        except ImportError as fault:
            raise ImportError(
                f"The energy display needs PyQt5 and pyqtgraph ({fault}). "
                + _packages.advice("PyQt5 and PyQtGraph")
            ) from fault
        require_gui_thread()
        if self._widget is None:
            self._widget = EnergyWidget(self._histogram, self._title)
        return self._widget

    def set_constellation(self, constellation: Constellation) -> None:
        """Draw the thresholds and the curves of another constellation.

        Args:
            constellation: The one that the transmitter now uses.
        """
        channel = self._histogram.prediction.channel
        self._histogram.prediction = Prediction(constellation, channel, *self._array)

    def set_channel(self, channel: Channel | None) -> None:
        """Draw the curves for another channel.

        Args:
            channel: The true channel, or None for no curves.
        """
        constellation = self._histogram.prediction.constellation
        self._histogram.prediction = Prediction(constellation, channel, *self._array)

    def _reset(self) -> None:
        self._histogram.clear()

    def _step(self, inputs: list[Array], outputs: list[Array]) -> tuple[int, int]:
        self._histogram.add(inputs[0])
        return inputs[0].size, 0
