# SPDX-License-Identifier: GPL-3.0-or-later
"""The packets of IRIG 106 Chapter 10: from a file that may be damaged, and over UDP."""

import math
import struct
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from .streams import Input

SETUP_RECORD, PCM_DATA, TIME_DATA = 0x01, 0x09, 0x11
THROUGHPUT_MODE = 1 << 20
"""A flag of a PCM packet's channel-specific data word."""
COUNTER_MASK, TICKS_A_SECOND = (1 << 48) - 1, 10_000_000
"""The relative time counter has 48 bits, and runs at 10 MHz."""
LONGEST_PACKET, LONGEST_SETUP_RECORD = 524_288, 134_217_728
DATAGRAM_PACKET_BYTES = 1400
"""A packet of this size fits an Ethernet frame with its UDP transfer header."""

_SYNC = b"\x25\xeb"
_HEADER = struct.Struct("<2sHIIBBBB6sH")
_SECONDARY_FLAG, _SECONDARY_BYTES = 0x80, 12
_OVERFLOW_FLAG, _CHECKSUM_32, _VERSION_106_07 = 0x10, 3, 3
HEADER_BYTES = _HEADER.size
_CHUNK, _PREVIEW_BYTES = 1 << 16, 1 << 26


@dataclass(frozen=True)
class Header:
    channel: int
    packet_bytes: int
    data_bytes: int
    sequence: int
    flags: int
    data_type: int
    counter: bytes
    """The relative time counter, at 10 MHz."""

    @staticmethod
    def parse(data: bytes | bytearray, place: int = 0) -> "Header | None":
        """None unless the sync and the checksum are right."""
        if len(data) < place + _HEADER.size:
            return None
        sync, channel, size, used, _, sequence, flags, kind, counter, check = _HEADER.unpack_from(
            data, place
        )
        if sync != _SYNC or sum(struct.unpack_from("<11H", data, place)) % 65536 != check:
            return None
        return Header(channel, size, used, sequence, flags, kind, counter)

    @property
    def limit(self) -> int:
        return LONGEST_SETUP_RECORD if self.data_type == SETUP_RECORD else LONGEST_PACKET

    @property
    def body_start(self) -> int:
        return _HEADER.size + (_SECONDARY_BYTES if self.flags & _SECONDARY_FLAG else 0)

    @property
    def has_overflowed(self) -> bool:
        """The recorder lost data of this channel."""
        return bool(self.flags & _OVERFLOW_FLAG)

    @property
    def checksum_bytes(self) -> int:
        return (0, 1, 2, 4)[self.flags & 3]

    @property
    def is_consistent(self) -> bool:
        needed = self.body_start + self.data_bytes + self.checksum_bytes
        return self.packet_bytes % 4 == 0 and needed <= self.packet_bytes <= self.limit


def make_packet(channel: int, data_type: int, sequence: int, counter: int, body: bytes) -> bytes:
    """As in other recorders, the setup record has no data checksum."""
    data = body + bytes(-len(body) % 4)
    flags = 0 if data_type == SETUP_RECORD else _CHECKSUM_32
    if flags:
        data += struct.pack("<I", np.frombuffer(data, "<u4").sum(dtype=np.uint32))
    sizes = _HEADER.size + len(data), len(body)
    stamp = (counter & COUNTER_MASK).to_bytes(6, "little")
    header = _HEADER.pack(
        _SYNC, channel, *sizes, _VERSION_106_07, sequence % 256, flags, data_type, stamp, 0
    )
    return header[:-2] + struct.pack("<H", sum(struct.unpack("<12H", header)) % 65536) + data


def _sums_to_its_end(data: bytes, unit: int) -> bool:
    words = np.frombuffer(data, f"<u{unit}")
    return bool(words[:-1].sum(dtype=words.dtype) == words[-1])


def _checksums_hold(header: Header, packet: bytes) -> bool:
    """Recorders differ on whether the secondary header's checksum adds bytes or words."""
    secondary = packet[_HEADER.size : header.body_start]
    adds_bytes = sum(secondary[:-2]) == int.from_bytes(secondary[-2:], "little")
    if not adds_bytes and not _sums_to_its_end(secondary, 2):
        return False
    unit = header.checksum_bytes
    return not unit or _sums_to_its_end(packet[header.body_start :], unit)


class PacketReader:
    """Gives the whole packets. After damage it goes on at the next right header."""

    def __init__(self, source: Input) -> None:
        self.damaged = 0
        """Places at which one packet or more could not be read."""
        self._source = source
        self._data = bytearray()
        self._position = 0
        self._ended = False
        place = 0
        # A file's first headers are checked ahead, so an oversized packet is refused at once.
        while source.is_file and place < _PREVIEW_BYTES:
            header = Header.parse(source.peek(place, _HEADER.size))
            if not header or not header.packet_bytes:
                break
            self._check_length(header, place)
            place += header.packet_bytes

    def _check_length(self, header: Header, place: int) -> None:
        if header.packet_bytes > header.limit:
            raise ValueError(
                f"{self._source.name} has a packet of {header.packet_bytes:,} bytes at byte "
                f"{place:,}; the standard's limit is {header.limit:,}"
            )

    def _fill(self, size: int, patience_s: float | None) -> Iterator[None]:
        """Reads until it holds `size` bytes, and yields after each timeout."""
        while len(self._data) < size and not self._ended:
            chunk = np.empty(_CHUNK, np.uint8)
            count = self._source.read_into(chunk, patience_s)
            if count is None:
                yield
            self._ended = count == 0
            self._data += chunk[: count or 0].data

    def _skip(self, count: int) -> None:
        del self._data[:count]
        self._position += count

    def _is_cut(self, header: Header) -> bool:
        """For a packet without a checksum: whether the next begins within it."""
        size, data = header.packet_bytes, self._data
        if data[size : size + 2] == _SYNC:
            return False
        place = 0
        while (place := data.find(_SYNC, place + 1, size + 1)) > 0:
            if Header.parse(data, place):
                return True
        return False

    def packets(self, patience_s: float | None) -> Iterator[tuple[Header, bytes] | None]:
        """Each header and body, and None whenever none has come in time."""
        in_step = True
        while True:
            yield from self._fill(_HEADER.size, patience_s)
            if not self._data:
                return
            header = Header.parse(self._data)
            if header and in_step:
                self._check_length(header, self._position)
            if header and header.is_consistent:
                size = header.packet_bytes
                yield from self._fill(size + _HEADER.size * self._source.is_file, patience_s)
                packet = bytes(self._data[:size])
                whole = len(packet) == size and _checksums_hold(header, packet)
                # Real recorders' setup records are edited afterwards, and keep their old checksum.
                if (
                    not whole
                    and header.data_type == SETUP_RECORD
                    and Header.parse(self._data, size)
                ):
                    whole = True
                    warnings.warn(
                        f"the setup record of {self._source.name} has a wrong checksum",
                        stacklevel=2,
                    )
                if whole and (header.checksum_bytes or not self._is_cut(header)):
                    self._skip(size)
                    in_step = True
                    yield header, packet[header.body_start :][: header.data_bytes]
                    continue
                in_step = True  # A damaged packet with a valid header counts by itself.
            self.damaged += in_step
            in_step = False
            place = self._data.find(_SYNC, 1)
            self._skip(place if place > 0 else max(len(self._data) - 1, 1))


class PacketDatagrams:
    """Sends packets with the UDP transfer header of format 1.

    It repeats the setup record before each time packet, for listeners that start late.
    """

    def __init__(self, send: Callable[[bytes], None]) -> None:
        self._send = send
        self._count = 0
        self._setup, self._follows_setup = b"", False

    def _datagram(self, kind: int, payload: bytes) -> None:
        self._send(struct.pack("<I", self._count << 8 | kind << 4 | 1) + payload)
        self._count = (self._count + 1) % (1 << 24)

    def send(self, packet: bytes) -> None:
        data_type = _HEADER.unpack_from(packet)[7]
        if data_type == SETUP_RECORD:
            self._setup = packet
        elif data_type == TIME_DATA and self._setup and not self._follows_setup:
            self._setup = _with_next_sequence(self._setup)
            self._send_packet(self._setup)
        self._follows_setup = data_type == SETUP_RECORD
        self._send_packet(packet)

    def _send_packet(self, packet: bytes) -> None:
        """Segments are of equal size, because irig106lib drops one of under 24 bytes."""
        if len(packet) <= DATAGRAM_PACKET_BYTES:
            self._datagram(0, packet)
            return
        _, channel, _, _, _, sequence, *_ = _HEADER.unpack_from(packet)
        count, words = math.ceil(len(packet) / DATAGRAM_PACKET_BYTES), len(packet) // 4
        for start, end in pairwise(4 * (words * n // count) for n in range(count + 1)):
            self._datagram(1, struct.pack("<HHI", channel, sequence, start) + packet[start:end])


def _with_next_sequence(packet: bytes) -> bytes:
    changed = bytearray(packet)
    changed[13] = (changed[13] + 1) % 256
    struct.pack_into("<H", changed, 22, sum(struct.unpack_from("<11H", changed)) % 65536)
    return bytes(changed)
