# SPDX-License-Identifier: GPL-3.0-or-later
"""The channel's response, plotted against frequency."""

from typing import Any, cast

import numpy as np
import pmt
from gnuradio import blocks, gr

from ..hier.base import releasing_hier_block
from ..io.blocks import lasting_block

_POINTS = 512


class _resampler(lasting_block, gr.basic_block):
    """Gives every response the plot's length and a mean power of one, and notes its span."""

    def __init__(self) -> None:
        super().__init__("response_resampler", None, None)
        self.span_hz = 0.0
        self.message_port_register_in(pmt.intern("channel"))
        self.message_port_register_out(pmt.intern("points"))
        self.set_msg_handler(pmt.intern("channel"), self._take)

    def _take(self, pdu: Any) -> None:
        metadata, gains_db = pmt.to_python(pdu)
        self.span_hz = metadata["span_hz"]
        gains_db = gains_db - 10 * np.log10(np.mean(10 ** (gains_db / 10)))
        # The gains are an FFT's bins, so the last lies one step short of half the span.
        places = np.linspace(0, len(gains_db), _POINTS, endpoint=False)
        points = np.interp(places, np.arange(len(gains_db)), gains_db).astype(np.float32)
        # The stock plot paints the vector after its first, which alone would be a buffer old.
        twice = pmt.to_pmt(np.tile(points, 2))
        self.message_port_pub(pmt.intern("points"), pmt.cons(pmt.PMT_NIL, twice))


class response_display(releasing_hier_block):
    """A Qt plot of a receiver's `channel` port: the gain against the frequency from the carrier.

    The gain is over its mean across the band, so it does not depend on the input's level.
    Make it after the QApplication, and put its `qwidget()` in a window.
    """

    def __init__(self, title: str = "Channel", low_db: float = -30, high_db: float = 10) -> None:
        if not low_db < high_db:
            raise ValueError(f"low_db is {low_db:g}; it must be below high_db, {high_db:g}")
        from gnuradio import pdu, qtgui
        from PyQt5 import QtCore, QtWidgets, sip

        if not QtWidgets.QApplication.instance():
            raise ValueError("a display needs a QApplication; in GRC, generate a QT GUI")
        nothing = gr.io_signature(0, 0, 0)
        super().__init__("aerocpm_response_display", nothing, nothing)
        resampler = _resampler()
        plot = qtgui.vector_sink_f(
            _POINTS, 0, 1, "Frequency from the carrier (MHz)", "Gain (dB)", title, 1, None
        )
        plot.set_y_axis(low_db, high_db)
        plot.set_update_time(0)  # The receiver already paces the responses.
        plot.enable_grid(True)
        plot.disable_legend()
        plot.set_line_width(0, 2)
        stream = pdu.pdu_to_tagged_stream(gr.types.float_t)
        self.message_port_register_hier_in("channel")
        self.msg_connect(self, "channel", resampler, "channel")
        self.msg_connect(resampler, "points", stream, "pdus")
        self.connect(stream, blocks.stream_to_vector(gr.sizeof_float, _POINTS), plot)
        self._widget = cast(Any, sip).wrapinstance(plot.qwidget(), QtWidgets.QWidget)

        shown_hz = None

        def follow_span() -> None:
            nonlocal shown_hz
            if (span_hz := resampler.span_hz or 1e6) != shown_hz:
                shown_hz = span_hz
                plot.set_x_axis(-span_hz / 2e6, span_hz / 1e6 / _POINTS)

        # Only the window's thread may change an axis.
        timer = QtCore.QTimer(self._widget)
        timer.timeout.connect(follow_span)
        timer.start(100)
        follow_span()

    def qwidget(self) -> Any:
        return self._widget
