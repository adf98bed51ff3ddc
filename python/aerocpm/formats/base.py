# SPDX-License-Identifier: GPL-3.0-or-later
"""What a payload format provides: a writer for receiving, and a reader for sending."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from gnuradio import gr

from .. import aerocpm_python as native
from ..io.blocks import Readable, packet_sink, stream_sink, stream_source
from ..io.packets import PacketInput
from ..io.streams import Input
from ..profiles import Profile
from .frame_format import PcmFrames
from .user_tmats import TmatsLink


@dataclass(frozen=True)
class Settings:
    """What a format is told of its link."""

    name: str = "PCM"
    bit_rate: float = 0
    """0 if it is not known."""
    frames: PcmFrames | None = None
    has_packets: bool = False
    """True for a framed link, which keeps packets whole by itself."""
    block_bits: int = 0
    """The information bits in a block of the link's stream code, or 0."""
    pcm_channel: int | None = None
    live: bool = False
    epoch_s: float = 0
    """Unless 0, the date from which undated times count."""
    tmats: TmatsLink | None = None
    """The user's description of the link, which a Chapter 10 recording carries on."""

    @staticmethod
    def of_link(link: Profile, frames: PcmFrames | None, live: bool, epoch_s: float) -> "Settings":
        return Settings(
            link.name, link.bit_rate, frames, link.framed, link.block_bits, None, live, epoch_s
        )


class Destination(Protocol):
    """A file, a socket or memory."""

    keeps_boundaries: bool
    """False if its packets end up end to end, so that several may be sent as one."""

    def write(self, items: np.ndarray, /) -> None:
        """Takes the next part of a stream."""

    def send(self, packet: bytes, /) -> None:
        """Takes a whole packet."""


class PayloadWriter(ABC):
    """The blocks from a receiver to a destination, and their counters."""

    takes: str
    """The receiver's output that it needs: "bytes", "bits" or "soft"."""
    frame_finder: native.frame_counter | None = None
    time_input: gr.basic_block | None = None
    """The block whose `time` port wants the receiver's clock."""
    sink: stream_sink | packet_sink
    """The last block, which `connect` makes."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings

    @abstractmethod
    def connect(self, graph: gr.hier_block2, receiver: Any, destination: Destination) -> None: ...

    def counters(self) -> dict[str, Any]:
        """Its keys for the statistics."""
        if not self.frame_finder:
            return {}
        frames = self.frame_finder.counters()
        return {
            "frames_ok": frames.found,
            "frames_lost": frames.lost,
            "frames_damaged": frames.damaged,
            "inverted_bits": frames.inverted,
            "other_frame_bits": frames.other_spacing or None,
        }

    def is_empty(self, stats: Mapping[str, Any]) -> bool:
        """True if the bits held nothing for the destination."""
        return bool(self.frame_finder and not stats["frames_ok"])

    def faults(self, stats: Mapping[str, Any]) -> list[str]:
        """A sentence for each kind of loss in the bits that were received."""
        if not self.frame_finder:
            return []
        faults = []
        if spacing := stats["other_frame_bits"]:
            faults.append(f"the sync words are {spacing:,} bits apart; give --frame-bits {spacing}")
        elif not stats["frames_ok"]:
            faults.append(
                "the bits hold no frames; check --sync-word, --frame-bits, randomiser, line_code"
            )
        elif lost := stats["frames_lost"]:
            frames = "1 frame was" if lost == 1 else f"{lost:,} frames were"
            faults.append(f"{frames} lost between those")
        if damaged := stats["frames_damaged"]:
            faults.append(f"{damaged:,} frames have no sync word, or are from a lost block")
        return faults

    def notes(self, stats: Mapping[str, Any]) -> list[str]:
        """What else the user should know."""
        inverted = "note: the sync word came inverted, so the frames were inverted back"
        return [inverted] if stats.get("inverted_bits") else []


class payload_reader(stream_source):
    """Gives a transmitter its bytes. After a file's end, the next run reads it again."""

    length_tag = ""
    """The tag that marks its packets, if it gives any."""
    bit_rate: float | None = None
    """The rate that the input states, if any. The transmitter's replaces it before the start."""
    fills = False
    """True if it keeps the carrier on by itself while its input is idle."""

    def __init__(self, origin: Input | PacketInput, settings: Settings) -> None:
        self.origin, self.settings = origin, settings
        self.bit_rate = settings.bit_rate or None
        self.followers: list[gr.basic_block] = []
        """The blocks between it and the transmitter."""
        super().__init__(self.open(), np.uint8)

    def open(self) -> Readable:
        """Starts to read the origin."""
        raise NotImplementedError

    def start(self) -> bool:
        if self.exhausted and isinstance(self.origin, Input) and self.origin.is_file:
            self.origin.seek(0)
            self._reader, self.exhausted = self.open(), False
        return super().start()

    def end(self) -> None:
        """Packets that have arrived are still sent."""
        if isinstance(self.origin, PacketInput):
            self.origin.end()
        else:
            super().end()

    def counters(self) -> dict[str, int]:
        """Its keys for the statistics."""
        return {"bytes": self.items}

    def faults(self) -> list[str]:
        """A sentence for each kind of loss."""
        return self.shortfall(self.origin) if isinstance(self.origin, Input) else []


@dataclass(frozen=True)
class Format:
    name: str
    summary: str
    """A few words, for --help."""
    writer: Callable[[Settings], PayloadWriter]
    reader: Callable[[Input | PacketInput, Settings], payload_reader]
    extensions: tuple[str, ...] = ()
    """An output with one of these gets the format."""
    takes_frames: bool = False
    needs_frames: bool = False
    takes_word_bits: bool = False
