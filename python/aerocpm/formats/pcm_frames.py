# SPDX-License-Identifier: GPL-3.0-or-later
"""Whole PCM frames, each from its sync word on, and padded with zeros to a whole byte."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from gnuradio import gr

from .. import aerocpm_python as native
from ..io.blocks import BUFFER_ITEMS, PATIENCE_S, ChunkReader, Readable, end_to_end, packet_sink
from ..io.packets import PacketInput, as_packets
from .base import Destination, Format, PayloadWriter, Settings, payload_reader
from .frame_format import PcmFrames


def frames_of(settings: Settings) -> PcmFrames:
    """For a format that needs frames."""
    assert settings.frames
    return settings.frames


class FrameWriter(PayloadWriter):
    takes = "bits"

    def connect(self, graph: gr.hier_block2, receiver: Any, destination: Destination) -> None:
        # Fewer writes are faster, because each lets the other links' threads cut in.
        sink = packet_sink(destination.send, joins=not destination.keeps_boundaries)
        self.find_frames(graph, receiver, sink)

    def find_frames(self, graph: gr.hier_block2, receiver: Any, sink: packet_sink) -> None:
        frames = frames_of(self.settings)
        self.sink = sink
        self.frame_finder = native.frame_synchronizer(
            frames.sync_word,
            frames.frame_bits,
            self.settings.bit_rate or 1,  # The rate only dates the frames.
            frames.max_errors,
            confirmations=frames.confirmations,
            any_polarity=True,
        )
        graph.connect(receiver, self.frame_finder)
        graph.msg_connect(self.frame_finder, "pdus", sink, "pdus")


class frame_reader(payload_reader):
    """Sends frames without their padding. It counts those that lack the sync word."""

    def open(self) -> Readable:
        self._unsynchronised = self._left_over = 0
        return ChunkReader(end_to_end(self._frames(as_packets(self.origin, BUFFER_ITEMS))))

    def _frames(self, packets: PacketInput) -> Iterator[np.ndarray | None]:
        frames, rest = frames_of(self.settings), b""
        size, sync = -(-frames.frame_bits // 8), frames.sync_bits
        while (batch := packets.read_packets(BUFFER_ITEMS, PATIENCE_S)) != []:
            data = b"".join([rest, *(batch or ())])
            whole = np.frombuffer(data, np.uint8, len(data) // size * size).reshape(-1, size)
            rest = data[whole.size :]
            bits = np.unpackbits(whole, axis=1, count=frames.frame_bits)
            errors = np.count_nonzero(bits[:, : len(sync)] != sync, axis=1)
            self._unsynchronised += int(np.count_nonzero(errors > len(sync) // 4))
            yield bits if batch else None
        self._left_over = len(rest)

    def faults(self) -> list[str]:
        texts = {
            "frames do not start with the sync word; check --frame-bits": self._unsynchronised,
            "bytes at the end are no whole frame, and were left out": self._left_over,
        }
        return [f"{count:,} {text}" for text, count in texts.items() if count] + super().faults()


FORMAT: Format = Format(
    "frames", "whole PCM frames", FrameWriter, frame_reader, takes_frames=True, needs_frames=True
)
