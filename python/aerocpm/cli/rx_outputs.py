# SPDX-License-Identifier: GPL-3.0-or-later
"""Where `rx` puts what its receiver gives."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

import click
import numpy as np

from .. import aerocpm_python as native
from ..hier import receiver
from ..hier.chapter10 import LONGEST_FRAME, PcmFrames, make_packer
from ..io.blocks import packet_sink, stream_sink
from ..io.chapter10 import PacketDatagrams
from ..io.datagrams import DatagramOutput
from ..io.pattern import PatternCounter, frame_pattern
from ..io.streams import Output
from ..profiles import Profile
from .common import say
from .flowgraph import Flowgraph

PcmBlock: TypeAlias = native.frame_synchronizer | native.chapter10_packer


def format_named_by(output: str | None) -> str | None:
    return {".ch10": "ch10", ".c10": "ch10", ".dqe": "dqe"}.get(Path(output or "").suffix.lower())


@dataclass(frozen=True)
class PcmFormat:
    """What to make of an unframed waveform's bits."""

    output_format: str
    sync_word: str | None
    frame_bits: int | None
    sync_errors: int | None
    word_bits: int | None

    @property
    def receiver_output(self) -> str:
        return "bits" if self.sync_word or self.output_format == "ch10" else self.output_format

    def _frames(self, link: Profile) -> PcmFrames | None:
        if (self.sync_word, self.frame_bits, self.sync_errors) == (None, None, None):
            return None
        if not link.offers.bit_stream or self.sync_word is None or self.frame_bits is None:
            raise click.UsageError("--sync-word and --frame-bits go together, with an unframed -p")
        if self.frame_bits > LONGEST_FRAME:
            raise ValueError(f"--frame-bits is {self.frame_bits:,}; the limit is {LONGEST_FRAME:,}")
        frames = PcmFrames(
            self.sync_word, self.frame_bits, self.sync_errors or 0, self.word_bits or 0
        )
        bits = len(frames.sync)
        if bits >= 48 and set(self.sync_word) <= set("01 _"):
            say(f"note: the sync word is read as {bits} bits in hex; for binary, start it with 0b")
        return frames

    def block(self, link: Profile, network: bool, live: bool, epoch_s: float) -> PcmBlock | None:
        """The one that follows the receiver, if any."""
        frames = self._frames(link)
        if self.output_format != "bytes" and not link.offers.bit_stream:
            raise ValueError(
                f"--output-format {self.output_format} needs an unframed -p, such as soqpsk-tg"
            )
        if self.word_bits and not (frames and self.output_format == "ch10"):
            raise click.UsageError("--word-bits is for --output-format ch10 with a --sync-word")
        if self.output_format == "ch10":
            return make_packer(link.name, link.bit_rate, frames, network, live, epoch_s)
        if not frames:
            return None
        if self.output_format == "dqe":
            raise click.UsageError("--output-format dqe keeps all bits, so it takes no --sync-word")
        return native.frame_synchronizer(
            frames.sync_word,
            frames.frame_bits,
            link.bit_rate,
            frames.max_errors,
            confirmations=frames.confirmations,
            any_polarity=True,
        )


class Outputs:
    """The blocks from the receiver to a file or the network, and what they count."""

    def __init__(
        self,
        top: Flowgraph,
        listener: receiver,
        pcm: PcmFormat,
        pcm_block: PcmBlock | None,
        destination: Output | DatagramOutput | None,
        test_pattern: bool,
    ) -> None:
        has_packets = listener._profile.offers.packets
        self.frame_finder, self._counter = pcm_block if pcm.sync_word else None, None
        self._network = destination if isinstance(destination, DatagramOutput) else None
        if pcm_block:
            top.chain(listener, pcm_block)
        if pcm.output_format == "ch10":
            top.msg_connect(listener, "time", pcm_block, "time")
        if test_pattern and has_packets:
            listener._block.set_test_pattern(list(frame_pattern()))
        elif test_pattern:
            self._counter = PatternCounter()
            top.chain(listener, stream_sink(self._counter, np.uint8))

        if destination and pcm.output_format == "ch10":
            writer = PacketDatagrams(self._network.send) if self._network else destination
            top.chain(pcm_block, stream_sink(writer, np.uint8))
        elif destination and (pcm_block or (has_packets and self._network)):
            take = (
                destination.send if isinstance(destination, DatagramOutput) else destination.write
            )
            top.deliver_pdus(pcm_block or listener, packet_sink(take))
        elif destination:
            top.chain(listener, stream_sink(destination, np.uint8))

    def counters(self, heard: dict[str, Any]) -> dict[str, Any]:
        """With the receiver's own."""
        counters = heard | ({"datagrams_unsent": self._network.unsent} if self._network else {})
        if self.frame_finder:
            frames = self.frame_finder.counters()
            counters |= {
                "frames_ok": frames.found,
                "frames_lost": frames.lost,
                "frames_damaged": frames.damaged,
                "inverted_bits": frames.inverted,
                "other_frame_bits": frames.other_spacing or None,
                "gap_count": heard["gap_count"] + frames.gap_count,
                "gap_s": heard["gap_s"] + frames.gap_s,
            }
        if self._counter:
            counters["pattern_bits"] = self._counter.bits
            counters["pattern_bit_errors"] = self._counter.errors
        return counters
