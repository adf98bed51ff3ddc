# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs a flowgraph to its end."""

import signal
import threading
from collections.abc import Callable
from contextlib import ExitStack
from types import FrameType
from typing import Any

from gnuradio import blocks, gr

from ..errors import cause_of
from ..hier.radios import elastic_buffer
from ..io.blocks import file_finisher, stream_source
from .driver_log import DriverLog

ENDING_SIGNALS = signal.SIGINT, signal.SIGTERM, signal.SIGHUP
_RADIO_PATIENCE_S = 2
_TICK_S = 0.2


class Flowgraph(gr.top_block):
    """Ends cleanly on Ctrl-C or `stop_event`, and raises the errors of its Python blocks.

    Once it has started, it takes the ending signals until `stack` closes. So a first signal cannot
    interrupt the finishing of the files that were put on the stack after this was made.
    """

    def __init__(self, stack: ExitStack, stop_event: threading.Event | None = None) -> None:
        super().__init__()
        self.interrupted = False
        self._stop_event = stop_event
        self._python_blocks: list[stream_source | file_finisher] = []
        self._endings: list[Callable[[], None]] = []
        self._cleanup = stack.enter_context(ExitStack())
        self._cleanup.callback(self._endings.clear)  # A cycle would keep a radio open.
        self._cleanup.callback(self.disconnect_all)

    def connect(self, *points: Any) -> None:
        super().connect(*points)
        self._note(points)

    def msg_connect(self, *points: Any) -> None:
        super().msg_connect(*points)
        self._note(points)

    def _note(self, points: tuple[Any, ...]) -> None:
        self._python_blocks += [p for p in points if isinstance(p, stream_source | file_finisher)]
        self._endings += [point.end for point in points if isinstance(point, stream_source)]

    def valve(self, sample_bytes: int, samples: int | None) -> Any:
        """A block that ends a radio's stream after that many samples, or at `end`."""
        head = elastic_buffer(blocks.head(sample_bytes, samples or 1 << 62))

        def end() -> None:
            head.set_length(0)
            # A radio that has fallen silent never brings the sample that would close the valve.
            timer = threading.Timer(_RADIO_PATIENCE_S, self.stop)
            timer.daemon = True
            timer.start()
            self._cleanup.callback(timer.join)
            self._cleanup.callback(timer.cancel)

        self._endings.append(end)
        return head

    def end(self) -> None:
        """Ends the sources, so that all that they have read is still delivered."""
        for end in self._endings:
            end()

    def _interrupt(self) -> None:
        self.interrupted = True
        self.end()

    def _take_signal(self, number: signal.Signals) -> None:
        """Turns the first KeyboardInterrupt that the signal's handler raises into a clean end."""
        previous = signal.getsignal(number)
        if not callable(previous) or threading.current_thread() is not threading.main_thread():
            return

        def handle(_: int, frame: FrameType | None) -> None:
            signal.signal(number, previous)
            try:
                previous(number, frame)
            except KeyboardInterrupt:
                self._interrupt()

        def give_back() -> None:
            if signal.getsignal(number) is handle:
                signal.signal(number, previous)

        signal.signal(number, handle)
        self._cleanup.callback(give_back)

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
        """Runs it, and calls `tick` five times a second. Give a radio's `driver` log."""
        for number in ENDING_SIGNALS:
            self._take_signal(number)
        if driver:
            self._start_radio(driver)
        else:
            self.start()
        done = threading.Event()

        def wait() -> None:
            self.wait()
            done.set()

        threading.Thread(target=wait, daemon=True).start()
        try:
            while not done.wait(_TICK_S):
                tick()
                if driver:
                    driver.tell()
                if self._stop_event and self._stop_event.is_set() and not self.interrupted:
                    self._interrupt()
                if any(block.error for block in self._python_blocks):
                    self.end()
        finally:
            if not done.is_set():
                self.end()
            done.wait()
        for error in filter(None, (block.error for block in self._python_blocks)):
            # Without its errno, because click exits in silence on that of a closed pipe.
            raise OSError(cause_of(error)) if isinstance(error, OSError) else error
