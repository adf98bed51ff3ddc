# SPDX-License-Identifier: GPL-3.0-or-later
"""A table of links, with the state of each."""

import time
from collections import defaultdict
from collections.abc import Mapping
from typing import Any

from ..hier.receiver import receiver
from ..station.block import station_sink
from .readings import HEADINGS, LinkHistory, Reading, State

_UPDATE_MS = 250
_COLOURS = {
    State.LOCKED: ("white", "#1b6e37"),
    State.LOSING: ("black", "#f5b800"),
    State.EMPTY: ("black", "#f5b800"),
    State.SEARCHING: ("white", "#b3261e"),
    State.STOPPED: ("white", "#555555"),
    State.FAILED: ("white", "#b3261e"),
    State.UNWRITTEN: ("white", "#b3261e"),
}
"""The text and its background. Both are set, so that they suit light and dark themes."""


class status_display:
    """A Qt widget with a row for each link: its state, Eb/N0, offset, rate and losses.

    `watched` has receivers and station sinks by their names. A station has a row for each link.
    Make it after the QApplication, and put its `qwidget()` in a window.
    """

    def __init__(self, watched: Mapping[str, receiver | station_sink]) -> None:
        for name, block in watched.items():
            if not isinstance(block, receiver | station_sink):
                raise ValueError(f"{name!r} has no status; name a receiver or a station sink")
        if not watched:
            raise ValueError("there is nothing to watch; name a receiver or a station sink")
        from PyQt5 import QtCore, QtWidgets

        if not QtWidgets.QApplication.instance():
            raise ValueError("a display needs a QApplication; in GRC, generate a QT GUI")
        self._watched = dict(watched)
        self._histories: dict[tuple[str, str], LinkHistory] = defaultdict(LinkHistory)
        self._widget = QtWidgets.QWidget()
        self._widget.setSizePolicy(QtWidgets.QSizePolicy.Preferred, QtWidgets.QSizePolicy.Fixed)
        self._grid = QtWidgets.QGridLayout(self._widget)
        self._grid.setContentsMargins(0, 0, 0, 0)
        for column, heading in enumerate(("Link", "State", *HEADINGS)):
            self._cell(0, column).setText(heading)
        self.refresh()
        # The timer runs in the window's thread, and ends with the widget.
        timer = QtCore.QTimer(self._widget)
        timer.timeout.connect(lambda: self.refresh())
        timer.start(_UPDATE_MS)

    def qwidget(self) -> Any:
        return self._widget

    def refresh(self) -> None:
        """Shows the counters as they are now. A timer calls it four times a second."""
        for row, (name, reading) in enumerate(self._readings(), 1):
            for column, text in enumerate((name, reading.state.value, *reading.figures)):
                self._cell(row, column).setText(text)
            state = self._cell(row, 1)
            style = "color: {}; background: {}; font-weight: bold".format(*_COLOURS[reading.state])
            if state.styleSheet() != style:
                state.setStyleSheet(style)
            state.setToolTip(reading.cause)

    def _readings(self) -> list[tuple[str, Reading]]:
        rows, now_s = [], time.monotonic()
        for owner, block in self._watched.items():
            try:
                totals = block.totals()
            except (ValueError, RuntimeError, MemoryError) as error:
                rows.append((owner, Reading(State.FAILED, cause=str(error))))
                continue
            for name, stats in totals.get("links", {owner: totals}).items():
                rows.append((name, self._histories[owner, name].read(stats, now_s)))
        return rows

    def _cell(self, row: int, column: int) -> Any:
        from PyQt5 import QtCore, QtWidgets

        if item := self._grid.itemAtPosition(row, column):
            return item.widget()
        label = QtWidgets.QLabel()
        label.setTextFormat(QtCore.Qt.TextFormat.PlainText)  # A link's name is the user's text.
        label.setAlignment(QtCore.Qt.AlignmentFlag.AlignCenter)
        if row:
            font = label.font()
            font.setPointSizeF(1.3 * font.pointSizeF())
            label.setFont(font)
            label.setMargin(4)
        self._grid.addWidget(label, row, column)
        # Columns keep their shares of the width, so that they stay still as the figures change.
        self._grid.setColumnStretch(column, 3 if column in (1, 2) else 2)
        return label
