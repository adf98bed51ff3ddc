# SPDX-License-Identifier: GPL-3.0-or-later
"""One Chapter 10 recording of one link or of several, each with a PCM channel of its own."""

from collections.abc import Sequence
from typing import Any

from gnuradio import gr

from .. import aerocpm_python as native
from ..io.chapter10 import DATAGRAM_PACKET_BYTES, PacketDatagrams
from ..io.chapter10_merger import FIRST_PCM_CHANNEL, Merger
from ..io.datagrams import DatagramOutput
from . import setup_record
from .base import Destination, PayloadWriter, Settings
from .chapter10_channels import PackerChannel, PayloadChannel, packer_sink, payload_packet_sink

MOST_LINKS = 64
_FILE_PACKET_BYTES = 1 << 16


class Recorder:
    """Connect each of the `writers` to its link's receiver, and `finish` after the flowgraph.

    The receivers must count their times from the same start.
    """

    def __init__(self, destination: Destination, channels: Sequence[Settings]) -> None:
        if not 1 <= len(channels) <= MOST_LINKS:
            raise ValueError(f"there are {len(channels)} links; it must be from 1 to {MOST_LINKS}")
        if not all(link.bit_rate for link in channels):
            raise ValueError("Chapter 10 states the bit rate, and dates by it; give --bit-rate")
        if any(link.has_packets and link.frames for link in channels):
            raise ValueError("--sync-word and --frame-bits need an unframed -p, such as soqpsk-tg")
        to_network = isinstance(destination, DatagramOutput)
        self.channel_ids = [FIRST_PCM_CHANNEL + index for index in range(len(channels))]
        self._merger = Merger(
            PacketDatagrams(destination.send).send if to_network else destination.send,
            setup_record.describe(channels, self.channel_ids),
            self.channel_ids,
            any(link.live for link in channels),
        )
        size = DATAGRAM_PACKET_BYTES if to_network else _FILE_PACKET_BYTES
        self.writers = [
            (_PayloadWriter if link.has_packets else _BitsWriter)(link, self._merger, number, size)
            for link, number in zip(channels, self.channel_ids, strict=True)
        ]

    def finish(self) -> None:
        """Writes what still waits. It raises the destination's error, if there has been one."""
        for writer in self.writers:
            writer.channel.end()
        self._merger.finish()


class _BitsWriter(PayloadWriter):
    """Records whole frames if it is given their format, and otherwise all bits."""

    takes = "bits"

    def __init__(self, link: Settings, merger: Merger, number: int, packet_bytes: int) -> None:
        super().__init__(link)
        frames = link.frames
        search = (
            (frames.sync_word, frames.frame_bits, frames.max_errors, frames.confirmations)
            if frames
            else ("", 0, 0, 0)
        )
        self._packer = native.chapter10_packer(
            "", link.bit_rate, *search, packet_bytes, link.epoch_s, link.live
        )
        self.frame_finder, self.time_input = self._packer if frames else None, self._packer
        self.channel = PackerChannel(merger, number, link)

    def connect(self, graph: gr.hier_block2, receiver: Any, _: Destination | None = None) -> None:
        self.sink = packer_sink(self.channel)
        graph.connect(receiver, self._packer, self.sink)


class _PayloadWriter(PayloadWriter):
    """Records a framed link's whole packets end to end, in throughput mode."""

    takes = "bytes"

    def __init__(self, link: Settings, merger: Merger, number: int, packet_bytes: int) -> None:
        super().__init__(link)
        self.channel = PayloadChannel(merger, number, link, packet_bytes)

    def connect(self, graph: gr.hier_block2, receiver: Any, _: Destination | None = None) -> None:
        self.sink = payload_packet_sink(self.channel, receiver.input_rate)
        graph.msg_connect(receiver, "pdus", self.sink, "pdus")


class Chapter10Writer(PayloadWriter):
    """A recording of one unframed link. No packet waits for another link, so it needs no finish."""

    takes = "bits"

    def connect(self, graph: gr.hier_block2, receiver: Any, destination: Destination) -> None:
        (writer,) = Recorder(destination, [self.settings]).writers
        writer.connect(graph, receiver, destination)
        self.sink, self.frame_finder = writer.sink, writer.frame_finder
        self.time_input = writer.time_input
