# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs a subcommand's flowgraph to its end."""

import signal
import threading
from collections.abc import Callable
from types import FrameType
from typing import Any

from gnuradio import blocks, gr

from ..io.blocks import stream_sink, stream_source

_RADIO_PATIENCE_S = 2


class Flowgraph(gr.top_block):
    """It keeps its Python blocks alive, ends cleanly on Ctrl-C, and raises their errors."""

    def __init__(self) -> None:
        super().__init__()
        self._parts: list[Any] = []
        self._endings: list[Callable[[], None]] = []

    def chain(self, *points: Any) -> None:
        self.connect(*points)
        self._parts += [point[0] if isinstance(point, tuple) else point for point in points]
        self._endings += [part.end for part in points if isinstance(part, stream_source)]

    def valve(self, samples: int | None) -> Any:
        """A block that ends a radio's stream after that many samples, or on Ctrl-C."""
        head = blocks.head(gr.sizeof_gr_complex, samples or 1 << 62)
        head.set_min_output_buffer(0, 1 << 21)

        def end() -> None:
            head.set_length(0)
            # A radio that has fallen silent never brings the sample that would close the valve.
            timer = threading.Timer(_RADIO_PATIENCE_S, self.stop)
            timer.daemon = True
            timer.start()

        self._endings.append(end)
        return head

    def _end(self) -> None:
        for end in self._endings:
            end()

    def _errors(self) -> list[OSError]:
        streams = (part for part in self._parts if isinstance(part, stream_sink | stream_source))
        return [part.error for part in streams if part.error]

    def finish(self, tick: Callable[[], None] = lambda: None) -> None:
        """Ctrl-C ends the sources, so that all that was read is delivered. A second one kills."""

        def interrupted(number: int, _: FrameType | None) -> None:
            signal.signal(number, signal.SIG_DFL)
            self._end()

        before = {n: signal.signal(n, interrupted) for n in (signal.SIGINT, signal.SIGTERM)}
        self.start()
        waiter = threading.Thread(target=self.wait)
        waiter.start()
        try:
            while waiter.is_alive():
                waiter.join(0.2)
                tick()
                if self._errors():
                    self._end()
        finally:
            if waiter.is_alive():
                self._end()
            waiter.join()
            for number, handler in before.items():
                signal.signal(number, handler)
        for error in self._errors():
            # Without its number: click takes a closed pipe for its own, and exits in silence.
            raise OSError(error.strerror)


def run(*chain: Any) -> None:
    top = Flowgraph()
    top.chain(*chain)
    top.finish()
