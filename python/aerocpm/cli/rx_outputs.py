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
from .flowgraph import Flowgraph


@dataclass(frozen=True)
class PcmFormat:
    """The frames within an unframed waveform's bits, if the user gave any."""

    sync_word: str | None
    frame_bits: int | None
    sync_errors: int | None

    def synchronizer(self, link: Profile) -> native.frame_synchronizer | None:
        if (self.sync_word, self.frame_bits, self.sync_errors) == (None, None, None):
            return None
        if link.framed or self.sync_word is None or self.frame_bits is None:
            raise click.UsageError("--sync-word and --frame-bits go together, with an unframed -p")
        errors = self.sync_errors or 0
        # A long word is proof enough by itself, so a burst may hold a lone frame.
        is_long = (
            len(self.sync_word.lower().removeprefix("0x")) - errors >= 7
            and self.sync_word[:2] != "0b"
        )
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
        framed = listener._profile.framed
        self._synchronizer, self._counter, self._packets = synchronizer, None, None
        if synchronizer:
            top.chain(listener, synchronizer)
        if test_pattern and framed:
            native.set_test_pattern(listener._block, list(frame_pattern()))
        elif test_pattern:
            self._counter = PatternCounter()
            top.chain(listener, stream_sink(self._counter, np.uint8))

        if destination and (synchronizer or (framed and isinstance(destination, DatagramOutput))):
            self._packets = packet_sink(
                destination.send if isinstance(destination, DatagramOutput) else destination.write
            )
            top.msg_connect(synchronizer or listener, "pdus", self._packets, "pdus")
        elif destination:
            top.chain(listener, stream_sink(destination, np.uint8))

    def counters(self) -> dict[str, Any]:
        if self._packets and self._packets.error:
            raise self._packets.error
        if self._synchronizer:
            found, lost = self._synchronizer.frames_found(), self._synchronizer.frames_lost()
            return {"frames_ok": found, "frames_lost": lost}
        if self._counter:
            return {"pattern_bits": self._counter.bits, "pattern_bit_errors": self._counter.errors}
        return {}
