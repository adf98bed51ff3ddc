# SPDX-License-Identifier: GPL-3.0-or-later
"""Payloads over UDP, a packet to a datagram.

The stock socket block cannot end a flowgraph, nor tell its caller that the port is taken.
"""

import select
import socket
from typing import Any
from urllib.parse import urlsplit

import numpy as np
import pmt

from .blocks import stream_source

LENGTH_TAG = "packet_len"
_STREAM_DATAGRAM = 1024


def is_udp(name: str) -> bool:
    return name.lower().startswith("udp:")


def _open(url: str, listen: bool) -> tuple[socket.socket, Any]:
    try:
        parts = urlsplit(url)
        if not parts.port:
            raise ValueError
    except ValueError:
        raise ValueError(f"{url} is not an address like udp://HOST:PORT or udp://:PORT") from None
    try:
        found = socket.getaddrinfo(
            parts.hostname or "127.0.0.1", parts.port, type=socket.SOCK_DGRAM
        )
        family, kind, _, _, address = min(found, key=lambda each: each[0])  # IPv4 if it has both
        channel = socket.socket(family, kind)
        if listen:
            channel.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1 << 24)
            channel.bind(address)
    except OSError as error:
        raise OSError(f"cannot use {url}: {error.strerror}") from None
    return channel, address


class datagram_source(stream_source):
    """Listens, on loopback unless an address is given. Gives a tagged stream."""

    def __init__(self, url: str) -> None:
        super().__init__(self, np.uint8)
        self._socket, _ = _open(url, listen=True)
        self._rest = b""

    def read_into(self, out: np.ndarray, patience_s: float | None) -> int | None:
        count = 0
        while count < len(out):
            if not self._rest:
                if not select.select([self._socket], [], [], 0 if count else patience_s)[0]:
                    break
                self._rest = self._socket.recv(1 << 16)
                if self._rest:
                    length = pmt.from_long(len(self._rest))
                    self.add_item_tag(0, self.items + count, pmt.intern(LENGTH_TAG), length)
            part, self._rest = self._rest[: len(out) - count], self._rest[len(out) - count :]
            out[count : count + len(part)] = np.frombuffer(part, np.uint8)
            count += len(part)
        return count or None


class DatagramOutput:
    """Sends packets, or a stream in pieces. `unsent` counts those that the network refused."""

    def __init__(self, url: str) -> None:
        self._socket, self._address = _open(url, listen=False)
        self.unsent, self.cause = 0, ""

    def write(self, items: np.ndarray) -> None:
        for start in range(0, len(items), _STREAM_DATAGRAM):
            self.send(items[start : start + _STREAM_DATAGRAM].tobytes())

    def send(self, packet: bytes) -> None:
        try:
            self._socket.sendto(packet, self._address)
        except OSError as error:
            self.unsent, self.cause = self.unsent + 1, str(error.strerror)
