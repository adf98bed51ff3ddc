# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs a subcommand's flowgraph to its end."""

import signal
import threading
from collections.abc import Callable
from types import FrameType
from typing import Any

from gnuradio import blocks, gr

from ..hier.radios import elastic_buffer
from ..io.blocks import packet_sink, stream_sink, stream_source
from .driver_log import DriverLog

_RADIO_PATIENCE_S = 2


def ending_signals() -> list[signal.Signals]:
    """Ctrl-C, kill and a terminal's hang-up, unless nohup has that one ignored."""
    hang_up = [] if signal.getsignal(signal.SIGHUP) == signal.SIG_IGN else [signal.SIGHUP]
    return [signal.SIGINT, signal.SIGTERM, *hang_up]


class Flowgraph(gr.top_block):
    """It ends cleanly on a signal, and raises its Python blocks' errors."""

    def __init__(self) -> None:
        super().__init__()
        self.interrupted = False
        self._parts: list[Any] = []
        self._endings: list[Callable[[], None]] = []

    def chain(self, *points: Any) -> None:
        self.connect(*points)
        self._parts += [point[0] if isinstance(point, tuple) else point for point in points]
        self._endings += [part.end for part in points if isinstance(part, stream_source)]

    def deliver_pdus(self, source: Any, sink: packet_sink, port: str = "pdus") -> None:
        self.msg_connect(source, port, sink, "pdus")
        self._parts.append(sink)

    def valve(self, samples: int | None) -> Any:
        """A block that ends a radio's stream after that many samples, or on Ctrl-C."""
        head = elastic_buffer(blocks.head(gr.sizeof_gr_complex, samples or 1 << 62))

        def end() -> None:
            head.set_length(0)
            # A radio that has fallen silent never brings the sample that would close the valve.
            timer = threading.Timer(_RADIO_PATIENCE_S, self.stop)
            timer.daemon = True
            timer.start()

        self._endings.append(end)
        return head

    def end(self) -> None:
        for end in self._endings:
            end()

    def _errors(self) -> list[Exception]:
        ends = (p for p in self._parts if isinstance(p, stream_sink | stream_source | packet_sink))
        return [part.error for part in ends if part.error]

    def _start_radio(self, driver: DriverLog) -> None:
        """If a block fails to start, GNU Radio logs that and then waits for ever."""
        starter = threading.Thread(target=self.start, daemon=True)
        starter.start()
        while starter.is_alive():
            starter.join(0.05)
            if driver.failure:
                raise ValueError(f"the radio could not start ({driver.failure})")

    def finish(
        self, tick: Callable[[], None] = lambda: None, driver: DriverLog | None = None
    ) -> None:
        """A signal ends the sources, so that all that was read is delivered. A second one kills.

        The handlers stay afterwards, while the command finishes its files.
        """

        def interrupted(number: int, _: FrameType | None) -> None:
            # The shell and the terminal may each send a hang-up.
            signal.signal(number, signal.SIG_IGN if number == signal.SIGHUP else signal.SIG_DFL)
            self.interrupted = True
            self.end()

        for number in ending_signals():
            signal.signal(number, interrupted)
        if driver:
            self._start_radio(driver)
        else:
            self.start()
        waiter = threading.Thread(target=self.wait)
        waiter.start()
        try:
            while waiter.is_alive():
                waiter.join(0.2)
                tick()
                if driver:
                    driver.tell()
                if self._errors():
                    self.end()
        finally:
            if waiter.is_alive():
                self.end()
            waiter.join()
        for error in self._errors():
            # Without its number: click takes a closed pipe for its own, and exits in silence.
            raise OSError(error.strerror) if isinstance(error, OSError) else error


def run(*chain: Any) -> None:
    top = Flowgraph()
    top.chain(*chain)
    top.finish()
