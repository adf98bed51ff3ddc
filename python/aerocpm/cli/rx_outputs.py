# SPDX-License-Identifier: GPL-3.0-or-later
"""Where `rx` puts what its receiver gives."""

from dataclasses import dataclass
from typing import Any

import click
import numpy as np

from .. import aerocpm_python as native
from ..hier import receiver
from ..io.blocks import packet_sink, stream_sink
from ..io.datagrams import DatagramOutput
from ..io.pattern import PatternCounter, frame_pattern
from ..io.streams import Output
from ..profiles import Profile
from .common import say
from .flowgraph import Flowgraph

_LONGEST_FRAME = 1 << 20


@dataclass(frozen=True)
class PcmFormat:
    """The frames within an unframed waveform's bits, if the user gave any."""

    sync_word: str | None
    frame_bits: int | None
    sync_errors: int | None

    def synchronizer(self, link: Profile) -> native.frame_synchronizer | None:
        if (self.sync_word, self.frame_bits, self.sync_errors) == (None, None, None):
            return None
        if not link._offers.bit_stream or self.sync_word is None or self.frame_bits is None:
            raise click.UsageError("--sync-word and --frame-bits go together, with an unframed -p")
        errors = self.sync_errors or 0
        if self.frame_bits > _LONGEST_FRAME:
            raise ValueError(
                f"--frame-bits is {self.frame_bits:,}; the limit is {_LONGEST_FRAME:,}"
            )
        bits = len(native.core.parse_sync_word(self.sync_word))
        if bits >= 48 and set(self.sync_word) <= set("01 _"):
            say(f"note: the sync word is read as {bits} bits in hex; for binary, start it with 0b")
        # A long word is proof enough by itself, so a burst may hold a lone frame.
        is_long = bits - 4 * errors >= 28
        return native.frame_synchronizer(
            self.sync_word,
            self.frame_bits,
            link.bit_rate,
            errors,
            confirmations=0 if is_long else 1,
        )


class Outputs:
    """The blocks from the receiver to a file or the network, and what they count."""

    def __init__(
        self,
        top: Flowgraph,
        listener: receiver,
        synchronizer: native.frame_synchronizer | None,
        destination: Output | DatagramOutput | None,
        test_pattern: bool,
    ) -> None:
        has_packets = listener._profile._offers.packets
        self._synchronizer, self._counter = synchronizer, None
        self._network = destination if isinstance(destination, DatagramOutput) else None
        if synchronizer:
            top.chain(listener, synchronizer)
        if test_pattern and has_packets:
            native.set_test_pattern(listener._block, list(frame_pattern()))
        elif test_pattern:
            self._counter = PatternCounter()
            top.chain(listener, stream_sink(self._counter, np.uint8))

        if destination and (synchronizer or (has_packets and self._network)):
            take = (
                destination.send if isinstance(destination, DatagramOutput) else destination.write
            )
            top.deliver_pdus(synchronizer or listener, packet_sink(take))
        elif destination:
            top.chain(listener, stream_sink(destination, np.uint8))

    def counters(self) -> dict[str, Any]:
        counters = {"datagrams_unsent": self._network.unsent} if self._network else {}
        if self._synchronizer:
            counters["frames_ok"] = self._synchronizer.frames_found()
            counters["frames_lost"] = self._synchronizer.frames_lost()
        if self._counter:
            counters["pattern_bits"] = self._counter.bits
            counters["pattern_bit_errors"] = self._counter.errors
        return counters
