# SPDX-License-Identifier: GPL-3.0-or-later
"""Blocks that write and read the PCM channels of IRIG 106 Chapter 10 recordings."""

import os
import time
from dataclasses import dataclass

import numpy as np
from gnuradio import gr

from .. import aerocpm_python as native
from ..io import datagrams, tmats
from ..io.blocks import file_sink, stream_sink, stream_source
from ..io.chapter10 import DATAGRAM_PACKET_BYTES, PacketDatagrams
from ..io.pcm_channel import PcmChannelReader
from ..io.streams import Input, Output

_FILE_PACKET_BYTES = 1 << 16
LONGEST_FRAME = 1 << 20


@dataclass(frozen=True)
class PcmFrames:
    """The frames to find in a stream of bits."""

    sync_word: str
    frame_bits: int
    max_errors: int = 0
    word_bits: int = 0
    """0 for 16, or else the first of the usual sizes that fills the frame."""

    @property
    def sync(self) -> str:
        return "".join(map(str, native.core.parse_sync_word(self.sync_word)))

    @property
    def confirmations(self) -> int:
        """A long word is proof enough by itself, so a burst may hold a lone frame."""
        return 0 if len(self.sync) - 4 * self.max_errors >= 28 else 1

    def described(self) -> tmats.FrameFormat:
        if not len(self.sync) <= self.frame_bits <= LONGEST_FRAME:
            raise ValueError(
                f"frame_bits is {self.frame_bits}; it must be from {len(self.sync)} to "
                f"{LONGEST_FRAME}"
            )
        data = self.frame_bits - len(self.sync)
        word = self.word_bits or next((n for n in (16, 8, 12, 10) if data % n == 0), 16)
        if not 4 <= word <= 64 or (self.word_bits and data % word):
            raise ValueError(
                f"word_bits is {word}; it must be from 4 to 64, and divide the {data} bits "
                "after the sync word"
            )
        return tmats.FrameFormat(
            self.sync, self.frame_bits, word, self.max_errors, self.confirmations
        )


def make_packer(
    name: str, bit_rate: float, frames: PcmFrames | None, network: bool, live: bool, epoch_s: float
) -> native.chapter10_packer:
    """Unless `epoch_s` is 0, times without a date count from then."""
    text = tmats.describe(name, bit_rate, frames.described() if frames else None)
    search = (
        (frames.sync_word, frames.frame_bits, frames.max_errors, frames.confirmations)
        if frames
        else ("", 0, 0, 0)
    )
    size = DATAGRAM_PACKET_BYTES if network else _FILE_PACKET_BYTES
    return native.chapter10_packer(text, bit_rate, *search, size, epoch_s, live)


class chapter10_sink(gr.hier_block2):
    """Bits, one to a byte, to a Chapter 10 file, "-" or "udp://HOST:PORT".

    With a `sync_word` it records the frames that it finds, in either polarity; without one, all
    bits. Times come from the `rx_time` tags. For a `live` source, times without a date count from
    when the block was made, and the data so far is written whenever the input pauses. Time
    packets then go on, by a receiver's `time` port if that is connected, or else by the host's.
    """

    def __init__(
        self,
        destination: str | os.PathLike[str],
        bit_rate: float,
        sync_word: str = "",
        frame_bits: int = 0,
        *,
        max_errors: int = 0,
        word_bits: int = 0,
        name: str = "PCM",
        live: bool = False,
    ) -> None:
        place = os.fspath(destination)
        frames = PcmFrames(sync_word, frame_bits, max_errors, word_bits) if sync_word else None
        packer = make_packer(
            name, bit_rate, frames, datagrams.is_udp(place), live, live * time.time()
        )
        sink = (
            stream_sink(PacketDatagrams(datagrams.DatagramOutput(place).send), np.uint8)
            if datagrams.is_udp(place)
            else file_sink(Output(place), np.uint8)
        )
        super().__init__(
            "aerocpm_chapter10_sink", gr.io_signature(1, 1, 1), gr.io_signature(0, 0, 0)
        )
        self._packer, self._sink = packer, sink
        self.connect(self, packer, sink)
        self.message_port_register_hier_in("time")
        self.msg_connect(self, "time", packer, "time")

    @property
    def error(self) -> Exception | None:
        """What has ended the writing, if anything."""
        return self._sink.error

    def frames_found(self) -> int:
        return int(self._packer.frames_found())

    def frames_lost(self) -> int:
        return int(self._packer.frames_lost())


class chapter10_source(stream_source):
    """The bits of one PCM channel of a Chapter 10 file, as bytes.

    `bit_rate` is the one that its TMATS gives, or None. Once the file has been read to its end,
    the next run reads it again.
    """

    def __init__(self, path: str | os.PathLike[str], channel: int) -> None:
        self._input, self._number = Input(path), channel
        self._channel = PcmChannelReader(self._input, channel)
        super().__init__(self._channel, np.uint8)
        self.bit_rate = self._channel.channel.bit_rate or None

    def start(self) -> bool:
        if self.exhausted and self._input.is_file:
            self._input.seek(0)
            self._reader = self._channel = PcmChannelReader(self._input, self._number)
            self.exhausted = False
        return super().start()

    def packets_damaged(self) -> int:
        """They were skipped."""
        return self._channel.damaged

    def packets_missing(self) -> int:
        """By the channel's sequence numbers, damaged ones included."""
        return self._channel.missing

    def packets_repeated(self) -> int:
        """They were left out."""
        return self._channel.repeated

    def packets_overflowed(self) -> int:
        """In these, the recorder says that it lost data."""
        return self._channel.overflowed
