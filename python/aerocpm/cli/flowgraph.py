# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs a subcommand's flowgraph to its end."""

import signal
from collections.abc import Sequence
from types import FrameType
from typing import Any

from gnuradio import gr

from ..io.blocks import stream_sink, stream_source


def run(sources: Sequence[stream_source], chain: Sequence[Any], sink: stream_sink) -> None:
    """Feeds each source to an input of the chain's first block.

    Ctrl-C ends the sources, so that all that was read is still delivered. A second one kills.
    """
    top = gr.top_block()
    for index, source in enumerate(sources):
        top.connect(source, (chain[0], index))
    top.connect(*chain, sink)

    def end(number: int, _: FrameType | None) -> None:
        signal.signal(number, signal.SIG_DFL)
        for source in sources:
            source.end()

    before = {number: signal.signal(number, end) for number in (signal.SIGINT, signal.SIGTERM)}
    try:
        top.run()
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
    for error in (sink.error, *(source.error for source in sources)):
        if error:
            # Without its number: click takes a closed pipe for its own, and exits in silence.
            raise OSError(error.strerror)
