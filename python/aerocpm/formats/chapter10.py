# SPDX-License-Identifier: GPL-3.0-or-later
"""A PCM channel of an IRIG 106 Chapter 10 recording."""

import os
from typing import Any

import numpy as np
from gnuradio import gr

from .. import aerocpm_python as native
from ..io import tmats
from ..io.blocks import Readable, stream_sink
from ..io.chapter10 import DATAGRAM_PACKET_BYTES, PacketDatagrams
from ..io.datagrams import DatagramOutput
from ..io.packets import PacketInput
from ..io.pcm_channel import PcmChannelReader
from ..io.streams import Input
from .base import Destination, Format, PayloadWriter, Settings, payload_reader
from .frame_format import PcmFrames

_FILE_PACKET_BYTES = 1 << 16


def _described(frames: PcmFrames) -> tmats.FrameFormat:
    """Unless it is given, the word length is the first usual one that fills the frame."""
    data_bits = frames.frame_bits - len(frames.sync)
    word = frames.word_bits or next((n for n in (16, 8, 12, 10) if data_bits % n == 0), 16)
    if not 4 <= word <= 64 or (frames.word_bits and data_bits % word):
        raise ValueError(
            f"word_bits is {word}; it must be from 4 to 64, and divide the {data_bits} bits "
            "after the sync word"
        )
    return tmats.FrameFormat(
        frames.sync, frames.frame_bits, word, frames.max_errors, frames.confirmations
    )


class Chapter10Writer(PayloadWriter):
    """Records whole frames if it is given their format, and otherwise all bits."""

    takes = "bits"

    def connect(self, graph: gr.hier_block2, receiver: Any, destination: Destination) -> None:
        link, frames = self.settings, self.settings.frames
        if not link.bit_rate:
            raise ValueError("Chapter 10 states the bit rate, and dates by it; give --bit-rate")
        to_network = isinstance(destination, DatagramOutput)
        search = (
            (frames.sync_word, frames.frame_bits, frames.max_errors, frames.confirmations)
            if frames
            else ("", 0, 0, 0)
        )
        packer = native.chapter10_packer(
            tmats.describe(link.name, link.bit_rate, _described(frames) if frames else None),
            link.bit_rate,
            *search,
            DATAGRAM_PACKET_BYTES if to_network else _FILE_PACKET_BYTES,
            link.epoch_s,
            link.live,
        )
        self.frame_finder, self.time_input = packer if frames else None, packer
        self.sink = stream_sink(
            PacketDatagrams(destination.send) if to_network else destination, np.uint8
        )
        graph.connect(receiver, packer, self.sink)


class chapter10_reader(payload_reader):
    def open(self) -> Readable:
        if isinstance(self.origin, PacketInput) or self.settings.pcm_channel is None:
            raise ValueError("Chapter 10 input needs --pcm-channel, and a file or pipe as PAYLOAD")
        self._channel = PcmChannelReader(self.origin, self.settings.pcm_channel)
        self.bit_rate = self._channel.channel.bit_rate or None
        return self._channel

    def packets_damaged(self) -> int:
        """Packets that could not be read, and were skipped."""
        return self._channel.damaged

    def packets_missing(self) -> int:
        """Packets that the channel's sequence numbers skip, damaged ones included."""
        return self._channel.missing

    def packets_repeated(self) -> int:
        """Packets that came again, and were left out."""
        return self._channel.repeated

    def packets_overflowed(self) -> int:
        """Packets in which the recorder says that it lost data."""
        return self._channel.overflowed

    def faults(self) -> list[str]:
        channel = self._channel
        texts = {
            "damaged packets were skipped": channel.damaged,
            "packets are missing, by their sequence numbers": channel.missing - channel.damaged,
            "repeated packets were left out": channel.repeated,
            "packets are flagged as overflowed, so the recorder lost data": channel.overflowed,
        }
        faults = [f"{count:,} {text}" for text, count in texts.items() if count > 0]
        unsent = ["stopped before the end of the channel"]
        return faults + (super().faults() if self.exhausted else unsent)


class chapter10_source(chapter10_reader):
    """The bits of one PCM channel of a Chapter 10 file, as bytes.

    `bit_rate` is the one that its TMATS gives, or None. Once the file has been read to its end,
    the next run reads it again.
    """

    def __init__(self, path: str | os.PathLike[str], channel: int) -> None:
        super().__init__(Input(path), Settings(pcm_channel=channel))


FORMAT: Format = Format(
    "ch10",
    "a Chapter 10 recording",
    Chapter10Writer,
    chapter10_reader,
    extensions=(".ch10", ".c10"),
    takes_frames=True,
    takes_word_bits=True,
)
