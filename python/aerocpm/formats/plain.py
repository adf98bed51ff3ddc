# SPDX-License-Identifier: GPL-3.0-or-later
"""Plain bytes. A framed link also keeps the boundaries of datagrams."""

from typing import Any

import numpy as np
from gnuradio import gr

from ..io.blocks import LENGTH_TAG, ChunkReader, Readable, packet_chunks, packet_sink, stream_sink
from ..io.datagrams import DatagramOutput
from ..io.streams import Input
from .base import Destination, Format, PayloadWriter, payload_reader


class BytesWriter(PayloadWriter):
    takes = "bytes"

    def connect(self, graph: gr.hier_block2, receiver: Any, destination: Destination) -> None:
        if self.settings.has_packets and isinstance(destination, DatagramOutput):
            self.sink = packet_sink(destination.send)
            graph.msg_connect(receiver, "pdus", self.sink, "pdus")
        else:
            self.sink = stream_sink(destination, np.uint8)
            graph.connect(receiver, self.sink)


class bytes_reader(payload_reader):
    def open(self) -> Readable:
        if isinstance(self.origin, Input):
            return self.origin
        self.length_tag = LENGTH_TAG
        return ChunkReader(packet_chunks(self.origin, self))


FORMAT: Format = Format("bytes", "the payload as it is", BytesWriter, bytes_reader)
