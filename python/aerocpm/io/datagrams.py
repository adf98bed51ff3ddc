# SPDX-License-Identifier: GPL-3.0-or-later
"""Payloads over UDP, a packet to a datagram.

The stock socket block cannot end a flowgraph, nor tell its caller that the port is taken.
"""

import ipaddress
import re
import select
import socket
import struct
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any
from urllib.parse import urlsplit

import numpy as np

from .packets import PacketInput

_STREAM_DATAGRAM = 1024
_SO_MEMINFO, _MEMINFO_DROPS = 55, 8
"""Linux's socket option with the count of dropped datagrams, and that count's place in it."""
_DRAIN_S = 2
"""After `end`, the datagrams that wait in the socket are passed on for this long."""


def is_udp(name: str) -> bool:
    return name.lower().startswith("udp:")


def looks_like_an_address(name: str) -> bool:
    return re.fullmatch(r"([a-z]+:?//)?([\w.-]*|\[[\da-f:]+\]):\d{1,5}", name.lower()) is not None


def _join_any_group(channel: socket.socket, host: str) -> None:
    """Joins a multicast group on the interface that has its route, and shares the port."""
    group = ipaddress.ip_address(host.partition("%")[0])
    if not group.is_multicast:
        return
    channel.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    if group.version == 4:
        channel.setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP, group.packed + bytes(4))
    else:
        channel.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_JOIN_GROUP, group.packed + bytes(4))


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
            _join_any_group(channel, str(address[0]))
            channel.bind(address)
    except OSError as error:
        raise OSError(f"cannot use {url}: {error.strerror}") from None
    return channel, address


@contextmanager
def listening(url: str, take: Callable[[bytes], None]) -> Iterator[None]:
    """A thread gives `take` each datagram. It binds loopback, unless an address is given."""
    channel, _ = _open(url, listen=True)
    ending = threading.Event()

    def listen() -> None:
        while not ending.is_set():
            if select.select([channel], [], [], 0.05)[0]:
                with suppress(BlockingIOError):
                    take(channel.recv(1 << 16, socket.MSG_DONTWAIT))

    thread = threading.Thread(target=listen)
    with channel:
        thread.start()
        try:
            yield
        finally:
            ending.set()
            thread.join()


class DatagramInput(PacketInput):
    """Listens, on loopback unless an address is given."""

    is_live = True

    def __init__(self, url: str) -> None:
        self.name = url
        self._socket, _ = _open(url, listen=True)
        self._deadline: float | None = None
        self._abandoned = self._overflows_at_end = 0

    def close(self) -> None:
        self.end()
        self._socket.close()

    @property
    def dropped(self) -> int:
        """Datagrams that found the socket's buffer full, or were still in it at the end."""
        has_ended = self._deadline is not None
        return self._abandoned + (self._overflows_at_end if has_ended else self._overflows())

    def _overflows(self) -> int:
        figures = self._socket.getsockopt(socket.SOL_SOCKET, _SO_MEMINFO, 64)
        return int(struct.unpack_from("I", figures, 4 * _MEMINFO_DROPS)[0])

    def end(self) -> None:
        """Stops listening. A socket that is connected to itself takes nothing from others."""
        if self._deadline is None:
            self._socket.connect(self._socket.getsockname())
            self._overflows_at_end = self._overflows()
            self._deadline = time.monotonic() + _DRAIN_S

    def read_packets(self, most_bytes: int, patience_s: float | None) -> list[bytes] | None:
        deadline, datagrams = self._deadline, []
        if deadline is None:
            select.select([self._socket], [], [], patience_s)
        with suppress(BlockingIOError):
            while most_bytes > 0:
                datagram = self._socket.recv(1 << 16, socket.MSG_DONTWAIT)
                if not datagram:
                    self.empty += 1
                elif deadline is not None and time.monotonic() > deadline:
                    self._abandoned += 1
                else:
                    datagrams.append(datagram)
                    most_bytes -= len(datagram)
        return datagrams if datagrams or deadline is not None else None


class DatagramOutput:
    """Sends packets, or a stream in pieces. `unsent` counts those that the network refused."""

    keeps_boundaries = True

    def __init__(self, url: str) -> None:
        self._socket, self._address = _open(url, listen=False)
        self.url, self.unsent, self.cause = url, 0, ""

    def close(self) -> None:
        self._socket.close()

    def faults(self, noun: str) -> list[str]:
        text = f"{self.unsent:,} {noun} could not be sent to {self.url}: {self.cause}"
        return [text] if self.unsent else []

    def write(self, items: np.ndarray) -> None:
        for start in range(0, len(items), _STREAM_DATAGRAM):
            self.send(items[start : start + _STREAM_DATAGRAM].tobytes())

    def send(self, packet: bytes) -> None:
        try:
            self._socket.sendto(packet, self._address)
        except OSError as error:
            self.unsent, self.cause = self.unsent + 1, str(error.strerror)
