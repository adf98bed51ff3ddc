# SPDX-License-Identifier: GPL-3.0-or-later
"""A PCM channel of an IRIG 106 Chapter 10 recording."""

import os

from ..io.blocks import Readable
from ..io.packets import PacketInput
from ..io.pcm_channel import PcmChannelReader
from ..io.streams import Input
from .base import Format, Settings, payload_reader
from .chapter10_recorder import Chapter10Writer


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
