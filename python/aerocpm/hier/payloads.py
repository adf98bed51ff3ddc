# SPDX-License-Identifier: GPL-3.0-or-later
"""The payload formats as blocks, for flowgraphs and GRC."""

import os
import time
from typing import Any

from gnuradio import gr

from .. import formats
from ..formats import user_tmats
from ..formats.base import Settings
from ..formats.frame_format import pcm_frames
from ..io.datagrams import DatagramInput, DatagramOutput, is_udp
from ..io.streams import Input, Output, protecting_inputs
from .base import releasing_hier_block


class payload_sink(releasing_hier_block):
    """An unframed receiver's output to a file, "-" or "udp://HOST:PORT", in a payload format.

    `takes` names the receiver's `output` that the format needs: "bytes" for bytes, "soft" for
    dqe, and "bits" for the others. Times come from the `rx_time` tags. For a `live` source, times
    without a date count from when the block was made, and the `time` port takes the receiver's.

    A `tmats` file gives the bit rate if `bit_rate` is 0, and the frames if there is no `sync_word`.
    If it has several PCM formats, `tmats_link` names one.
    """

    @protecting_inputs()
    def __init__(
        self,
        destination: str | os.PathLike[str],
        payload_format: str,
        bit_rate: float,
        sync_word: str = "",
        frame_bits: int = 0,
        *,
        max_errors: int = 0,
        word_bits: int = 0,
        name: str = "PCM",
        live: bool = False,
        tmats: str | os.PathLike[str] | None = None,
        tmats_link: str | None = None,
    ) -> None:
        frames = pcm_frames(sync_word, frame_bits, max_errors, word_bits) if sync_word else None
        if tmats_link and not tmats:
            raise ValueError("tmats_link names a PCM format in a TMATS file; give that as tmats")
        stated = user_tmats.read(tmats, tmats_link) if tmats else None
        if stated:
            frames = frames or stated.frames
            bit_rate = bit_rate or float(stated.settings.get("bit_rate", 0))
        epoch_s = live * time.time()
        settings = Settings(name, bit_rate, frames, live=live, epoch_s=epoch_s, tmats=stated)
        writer = self._writer = formats.choose(payload_format, settings).writer(settings)
        self.takes = writer.takes
        items = gr.io_signature(1, 1, gr.sizeof_float if self.takes == "soft" else gr.sizeof_char)
        super().__init__("aerocpm_payload_sink", items, gr.io_signature(0, 0, 0))
        place = os.fspath(destination)
        file = None if is_udp(place) else Output(place)
        try:
            writer.connect(self, self, file or DatagramOutput(place))
        except ValueError:
            if file:
                file.discard()
            raise
        writer.sink.file = file
        self.message_port_register_hier_in("time")
        if writer.time_input:
            self.msg_connect(self, "time", writer.time_input, "time")

    @property
    def error(self) -> Exception | None:
        """What has ended the writing, if anything."""
        return self._writer.sink.error

    def stats(self) -> dict[str, Any]:
        """The format's counters of frames and packets, as in a receiver's statistics."""
        return self._writer.counters()


class chapter10_sink(payload_sink):
    """Bits, one to a byte, to a Chapter 10 file, "-" or "udp://HOST:PORT".

    With a `sync_word` it records the frames that it finds, in either polarity; without one, all
    bits. For a `live` source, the data so far is written whenever the input pauses. Time packets
    then go on, by a receiver's `time` port if that is connected, or else by the host's clock.
    The setup record carries the link's groups from a `tmats` file.
    """

    def __init__(
        self,
        destination: str | os.PathLike[str],
        bit_rate: float = 0,
        sync_word: str = "",
        frame_bits: int = 0,
        **options: Any,
    ) -> None:
        super().__init__(destination, "ch10", bit_rate, sync_word, frame_bits, **options)

    def frames_found(self) -> int:
        return int(self.stats().get("frames_ok", 0))

    def frames_lost(self) -> int:
        return int(self.stats().get("frames_lost", 0))


class payload_source(gr.hier_block2):
    """A file, "-" or "udp://:PORT" in a payload format, as bytes for a `transmitter`.

    `bit_rate` is the transmitter's, and paces Chapter 7's fill. Give the transmitter this block's
    `length_tag`, which marks plain datagrams.
    """

    def __init__(
        self,
        source: str | os.PathLike[str],
        payload_format: str,
        bit_rate: float,
        sync_word: str = "",
        frame_bits: int = 0,
        *,
        pcm_channel: int | None = None,
    ) -> None:
        if not 1 <= bit_rate <= 1e9:
            raise ValueError(f"bit_rate is {bit_rate}; it must be from 1 to 1e9")
        frames = pcm_frames(sync_word, frame_bits) if sync_word else None
        settings = Settings(bit_rate=bit_rate, frames=frames, pcm_channel=pcm_channel)
        chosen, place = formats.choose(payload_format, settings), os.fspath(source)
        origin = DatagramInput(place) if is_udp(place) else Input(place)
        reader = self._reader = chosen.reader(origin, settings)
        self.length_tag = reader.length_tag
        items = gr.io_signature(1, 1, gr.sizeof_char)
        super().__init__("aerocpm_payload_source", gr.io_signature(0, 0, 0), items)
        self.connect(reader, *reader.followers, self)

    @property
    def error(self) -> Exception | None:
        """What has ended the reading, if anything."""
        return self._reader.error

    def end(self) -> None:
        """Ends the stream after the packets that have arrived, and so ends the flowgraph."""
        self._reader.end()

    def stats(self) -> dict[str, Any]:
        """The payload's `bytes` so far, and for Chapter 7 its `packets`."""
        return self._reader.counters()
