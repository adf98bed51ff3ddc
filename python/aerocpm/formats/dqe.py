# SPDX-License-Identifier: GPL-3.0-or-later
"""IRIG 106's data quality encapsulation (DQE): blocks of bits, each with its error probability."""

from typing import Any

import numpy as np
from gnuradio import gr

from .. import aerocpm_python as native
from ..io.blocks import ChunkReader, Readable, packet_chunks, stream_sink
from ..io.packets import PacketInput
from .base import Destination, Format, PayloadWriter, payload_reader

_USUAL_PAYLOAD_BITS = 4096
LIVE_PATIENCE_S = 1
"""How long a selector waits for a live source that has fallen silent."""


def encoder(block_bits: int, bit_rate: float = 0) -> native.dqe_encoder:
    """With a stream code, each DQE block is one block of the code. A rate gives time tags."""
    return native.dqe_encoder(block_bits or _USUAL_PAYLOAD_BITS, bit_rate)


class DqeWriter(PayloadWriter):
    takes = "soft"

    def connect(self, graph: gr.hier_block2, receiver: Any, destination: Destination) -> None:
        self.sink = stream_sink(destination, np.uint8)
        graph.connect(receiver, encoder(self.settings.block_bits), self.sink)


class dqe_reader(payload_reader):
    """Sends the blocks' bits. A selector with one source takes the headers off."""

    def open(self) -> Readable:
        origin = self.origin
        if not self.followers:
            patience_s = LIVE_PATIENCE_S if origin.is_live else 0
            self.followers = [native.best_source_selector(1, "bytes", patience_s)]
        return ChunkReader(packet_chunks(origin)) if isinstance(origin, PacketInput) else origin

    def counters(self) -> dict[str, int]:
        return {"bytes": self.followers[0].stats()[0].bits_chosen // 8}

    def faults(self) -> list[str]:
        skipped = self.followers[0].stats()[0].bytes_skipped
        lost = [f"{skipped:,} bytes were part of no whole DQE block"] if skipped else []
        return lost + super().faults()


FORMAT: Format = Format(
    "dqe", "bits with their quality", DqeWriter, dqe_reader, extensions=(".dqe",)
)
