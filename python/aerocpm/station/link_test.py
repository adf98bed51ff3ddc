# SPDX-License-Identifier: GPL-3.0-or-later
"""The two ends of a link test, in the place of a payload format."""

import math
from typing import Any

import numpy as np
from gnuradio import gr

from ..formats.base import Destination, Settings
from ..formats.plain import BytesWriter
from ..io.blocks import stream_sink, stream_source
from ..io.pattern import PERIOD, PatternCounter, PatternInput
from ..profiles import Profile


class PatternWriter(BytesWriter):
    """Counts an unframed waveform's bit errors. A framed receiver counts its own."""

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self._counter = PatternCounter()

    def connect(self, graph: gr.hier_block2, receiver: Any, destination: Destination) -> None:
        super().connect(graph, receiver, destination)
        graph.connect(receiver, stream_sink(self._counter, np.uint8))

    def counters(self) -> dict[str, Any]:
        return {"pattern_bits": self._counter.bits, "pattern_bit_errors": self._counter.errors}


def pattern_source(link: Profile, duration_s: float | None) -> stream_source:
    """Whole frames of the pattern that last this long, or no end of them."""
    each = link.frame_bytes
    size = each * math.ceil(duration_s * link.bit_rate / 8 / each) if duration_s else None
    return stream_source(PatternInput(each if link.offers.packets else PERIOD, size), np.uint8)
