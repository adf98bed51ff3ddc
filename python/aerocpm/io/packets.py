# SPDX-License-Identifier: GPL-3.0-or-later
"""Payloads that come as packets."""

from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Iterable

import numpy as np

from .streams import Input


class PacketInput(ABC):
    """A source of packets."""

    name: str
    is_live: bool
    """True if the packets come at the sender's pace, and cannot be read ahead."""
    empty = 0
    """Packets without bytes. They are left out, because no frame can carry them."""

    @property
    def dropped(self) -> int:
        """Packets that were lost before they could be read."""
        return 0

    @abstractmethod
    def read_packets(self, most_bytes: int, patience_s: float | None) -> list[bytes] | None:
        """The waiting packets, until they reach `most_bytes`. [] at the end; None on a timeout."""

    @abstractmethod
    def end(self) -> None:
        """Takes no new packets. Those that have arrived can still be read."""


class PacketList(PacketInput):
    """Packets in memory."""

    name, is_live = "the payload", False

    def __init__(self, packets: Iterable[bytes]) -> None:
        self._packets = deque(bytes(memoryview(packet)) for packet in packets)
        if not all(self._packets):
            raise ValueError("a packet is empty; each needs at least one byte")

    def read_packets(self, most_bytes: int, patience_s: float | None) -> list[bytes]:
        packets = []
        while self._packets and most_bytes > 0:
            packets.append(self._packets.popleft())
            most_bytes -= len(packets[-1])
        return packets

    def end(self) -> None:
        self._packets.clear()


class StreamPieces(PacketInput):
    """A file or pipe, cut into packets of up to `piece_bytes`."""

    def __init__(self, stream: Input, piece_bytes: int) -> None:
        self.name, self.is_live = stream.name, stream.is_live
        self._stream, self._piece_bytes, self._has_ended = stream, piece_bytes, False

    def read_packets(self, most_bytes: int, patience_s: float | None) -> list[bytes] | None:
        size = self._piece_bytes
        data = np.empty(max(most_bytes // size, 1) * size, np.uint8)
        count = 0 if self._has_ended else self._stream.read_into(data, patience_s)
        if count is None:
            return None
        return [data[start : min(start + size, count)].tobytes() for start in range(0, count, size)]

    def end(self) -> None:
        self._has_ended = True


def as_packets(origin: Input | PacketInput, piece_bytes: int) -> PacketInput:
    return StreamPieces(origin, piece_bytes) if isinstance(origin, Input) else origin
