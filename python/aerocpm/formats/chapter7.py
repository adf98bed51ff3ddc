# SPDX-License-Identifier: GPL-3.0-or-later
"""Packet telemetry, IRIG 106-17 Chapter 7: datagrams in a stream of PCM frames.

After its sync word, each PCM frame holds a 4-byte header and the next part of a stream of packets.
The header gives the offset of the first packet that starts in the frame, so that a receiver can
join anywhere. Each packet has a 6-byte header. The extended Golay (24, 12) code protects both.
"""

import time
import zlib
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import cache, reduce
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
from gnuradio import gr

from .. import aerocpm_python as native
from ..io.blocks import BUFFER_ITEMS, ChunkReader, Readable, end_to_end, packet_sink
from ..io.packets import PacketInput, as_packets
from .base import Destination, Format, Settings, payload_reader
from .frame_format import PcmFrames
from .pcm_frames import FrameWriter, frames_of

_FRAME_HEADER_BYTES, _PACKET_HEADER_BYTES = 4, 6
_LOW_LATENCY_FLAG, _NO_OFFSET = 0x800, 0x7FF
_FILL, _APPLICATION, _TEST_COUNTER, _ETHERNET, _LAST_CONTENT = 0, 1, 2, 4, 6
_WHOLE, _FIRST, _MIDDLE, _LAST = range(4)
_STREAM_ID = 1
_FRAGMENT_BYTES = 2048
"""The longest packet that AcraNetwork accepts. Longer datagrams are sent in fragments."""
_LONGEST_DATAGRAM_BYTES = 1 << 20
_FILE_PIECE_BYTES = 1024
_ACQUISITION_BITS = 4096
"""Fill before the first packet, on which a receiver locks."""
_LEAD_S, _FILL_STEP_S = 0.25, 0.02
"""Live fill stays this far ahead of the clock, and is made this much at a time."""


@cache
def _golay_words() -> list[int]:
    """For each 12 data bits: those, the remainder by the polynomial C75, and even parity."""
    words = []
    for data in range(4096):
        remainder = data << 11
        for shift in reversed(range(12)):
            remainder ^= 0xC75 << shift if remainder >> (shift + 11) else 0
        word = data << 11 | remainder
        words.append(word << 1 | word.bit_count() % 2)
    return words


@cache
def _golay_errors() -> dict[int, int]:
    """Each pattern of up to three bit errors, by its syndrome."""
    bits = [1 << n for n in range(24)]
    patterns = (sum(chosen) for count in range(4) for chosen in combinations(bits, count))
    return {_golay_words()[each >> 12] ^ each: each for each in patterns}


def golay_encode(data: int) -> bytes:
    return _golay_words()[data].to_bytes(3, "big")


def golay_decode(code: bytes) -> tuple[int, int] | None:
    """The data and the number of bits corrected, or None if there are more than three errors."""
    word = int.from_bytes(code, "big")
    errors = _golay_errors().get(_golay_words()[word >> 12] ^ word)
    return None if errors is None else ((word ^ errors) >> 12, errors.bit_count())


@cache
def _crc16_table() -> list[int]:
    return [reduce(lambda r, _: r >> 1 ^ 0xA001 * (r & 1), range(8), byte) for byte in range(256)]


def _crc16(data: bytes) -> bytes:
    """CRC-16/ARC, which AcraNetwork appends to a packet if the header's top bit is set."""
    table = _crc16_table()
    return reduce(lambda r, byte: r >> 8 ^ table[(r ^ byte) & 0xFF], data, 0).to_bytes(2, "big")


class _Header(NamedTuple):
    content: int
    fragment: int
    has_crc: bool
    packet_bytes: int
    """Including the header."""
    is_doubtful: bool
    """True if a word needed three corrections, as five or more errors also appear to."""

    @staticmethod
    def parse(data: bytes, start: int) -> "_Header | None":
        first, second = (golay_decode(data[at : at + 3]) for at in (start, start + 3))
        if not first or not second or first[0] >> 6 & 0x1F > _LAST_CONTENT:
            return None
        fields, length = first[0], (first[0] & 0xF) << 12 | second[0]
        return _Header(
            fields >> 6 & 0xF,
            fields >> 4 & 3,
            fields >= 0x800,
            _PACKET_HEADER_BYTES + length,
            3 in (first[1], second[1]),
        )

    @property
    def has_data(self) -> bool:
        return self.content not in (_FILL, _TEST_COUNTER)


class FrameParser:
    """Chapter 7 frames to datagrams. It delivers each datagram whole, or counts it as lost."""

    def __init__(self, deliver: Callable[[bytes], None]) -> None:
        self.delivered = self.headers_damaged = 0
        self._deliver, self._lost = deliver, 0
        self._carried: bytes | None = None
        """The start of a packet that runs on into the next frame. None while out of step."""
        self._unconfirmed: tuple[_Header, bytes] | None = None
        """A packet with a doubtful header, which waits for a valid header to follow it."""
        self._fragments: dict[bool, bytearray | None] = dict.fromkeys((False, True))
        """The ordinary and the low-latency datagram so far; None once a fragment is missing."""
        self._contents: dict[bool, int] = {}
        self._has_seen_fcs = False
        self.without_fcs = 0
        """Ethernet frames delivered on the assumption that the sender strips the FCS."""

    @property
    def lost(self) -> int:
        """A lower bound, which includes the datagrams that are incomplete at this moment."""
        carried = self._carried or b""
        header = _Header.parse(carried, 0) if len(carried) >= _PACKET_HEADER_BYTES else None
        held = [header, self._unconfirmed and self._unconfirmed[0]]
        begun = sum(each.has_data and each.fragment <= _FIRST for each in held if each)
        return self._lost + begun + sum(each is not None for each in self._fragments.values())

    def lose_step(self) -> None:
        """Part of the stream is missing or unreadable."""
        self._lost = self.lost
        self._carried = self._unconfirmed = None
        self._fragments = dict.fromkeys((False, True))

    def _skip_damaged_header(self) -> None:
        self.headers_damaged += 1
        self.lose_step()

    def push(self, frame: bytes) -> None:
        """Takes the next frame, without its PCM sync word."""
        word, body = golay_decode(frame[1:_FRAME_HEADER_BYTES]), frame[_FRAME_HEADER_BYTES:]
        if not word:
            self._skip_damaged_header()
            return
        offset = min(word[0] & _NO_OFFSET, len(body))
        start = self._take_low_latency(body) if word[0] & _LOW_LATENCY_FLAG else 0
        if self._carried is not None and not self._continues(body, start, offset):
            self._skip_damaged_header()
        if self._carried is None and start <= offset < len(body):
            self._carried, start = b"", offset
        if self._carried is not None:
            self._take_ordinary(self._carried + body[start:])

    def _continues(self, body: bytes, start: int, offset: int) -> bool:
        """Whether the frame's offset points to the end of the carried packet."""
        carried, end = self._carried or b"", start
        if carried:
            data = carried[:_PACKET_HEADER_BYTES] + body[start : start + _PACKET_HEADER_BYTES]
            header = _Header.parse(data, 0) if len(data) >= _PACKET_HEADER_BYTES else None
            end = start + header.packet_bytes - len(carried) if header else offset
        # AcraNetwork writes 3FF for "none", and forgets a carried tail after low-latency packets.
        is_acra = (offset == 0x3FF and end >= len(body)) or 0 < start == offset
        return offset == min(end, len(body)) or is_acra

    def _take_low_latency(self, body: bytes) -> int:
        """Returns where the ordinary stream resumes. FF after a packet announces another."""
        start, more = 0, True
        while more:
            header = _Header.parse(body, start)
            end = start + header.packet_bytes if header else len(body)
            if not header or end >= len(body) or (header.is_doubtful and body[end] % 0xFF):
                self._skip_damaged_header()
                return start
            self._take_packet(header, body[start + _PACKET_HEADER_BYTES : end], low_latency=True)
            start, more = end + 1, body[end].bit_count() > 4
        return start

    def _take_ordinary(self, data: bytes) -> None:
        start, self._carried = 0, b""
        while start + _PACKET_HEADER_BYTES <= len(data):
            if not (header := _Header.parse(data, start)):
                self._skip_damaged_header()
                return
            if self._unconfirmed:
                self._take_packet(*self._unconfirmed)
                self._unconfirmed = None
            if start + header.packet_bytes > len(data):
                break
            packet = data[start : start + header.packet_bytes]
            if header.is_doubtful:
                self._unconfirmed = header, packet[_PACKET_HEADER_BYTES:]
            else:
                self._take_packet(header, packet[_PACKET_HEADER_BYTES:])
            start += len(packet)
            while not header.has_data and data.startswith(packet, start):  # a run of short fill
                start += len(packet)
        self._carried = data[start:]

    def _take_packet(self, header: _Header, payload: bytes, low_latency: bool = False) -> None:
        if not header.has_data:
            return
        begins, ends = header.fragment <= _FIRST, header.fragment in (_WHOLE, _LAST)
        datagram = self._fragments.get(low_latency)
        if begins:
            self._lost += datagram is not None
            datagram, self._contents[low_latency] = bytearray(), header.content
        elif low_latency not in self._fragments:  # Its first fragment was never heard.
            self._lost += 1
        elif datagram is not None and header.content != self._contents[low_latency]:
            self._lost, datagram = self._lost + 2, None  # One lacks its end, and one its start.
        if datagram is not None:
            datagram += payload[:-2] if header.has_crc else payload
            is_wrong = header.has_crc and _crc16(payload[:-2]) != payload[-2:]
            if is_wrong or len(datagram) > _LONGEST_DATAGRAM_BYTES:
                self._lost, datagram = self._lost + 1, None
        self._fragments[low_latency] = datagram
        if ends:
            del self._fragments[low_latency]
        if ends and datagram is not None:
            self._take_datagram(header.content, bytes(datagram))

    def _take_datagram(self, content: int, datagram: bytes) -> None:
        """Once an Ethernet frame has had a valid frame check sequence (FCS), all must have one."""
        if content == _ETHERNET:
            if zlib.crc32(datagram[:-4]).to_bytes(4, "little") == datagram[-4:]:
                self._has_seen_fcs = True
                self._lost, self.without_fcs = self._lost + self.without_fcs, 0
            elif self._has_seen_fcs:
                self._lost += 1
                return
            else:
                self.without_fcs += 1
        self.delivered += 1
        self._deliver(datagram)


class FrameBuilder:
    """Datagrams to Chapter 7 frames of `frame_bytes`, without their PCM sync words."""

    def __init__(self, frame_bytes: int) -> None:
        self._room = frame_bytes - _FRAME_HEADER_BYTES
        self._body, self._offset = bytearray(), _NO_OFFSET
        self._frames: list[bytes] = []

    def _append(self, content: int, fragment: int, payload: bytes) -> None:
        self._offset = min(self._offset, len(self._body))
        self._body += golay_encode(content << 6 | fragment << 4) + golay_encode(len(payload))
        self._body += payload
        while len(self._body) >= self._room:
            header = bytes([_STREAM_ID << 4]) + golay_encode(self._offset)
            self._frames.append(header + self._body[: self._room])
            del self._body[: self._room]
            self._offset = _NO_OFFSET

    def add(self, datagram: bytes) -> None:
        if len(datagram) > _LONGEST_DATAGRAM_BYTES:
            raise ValueError(f"a packet has {len(datagram):,} bytes; the limit is 1 MiB")
        for start in range(0, len(datagram), _FRAGMENT_BYTES):
            end = start + _FRAGMENT_BYTES
            fragments = (_MIDDLE, _LAST) if start else (_FIRST, _WHOLE)
            self._append(_APPLICATION, fragments[end >= len(datagram)], datagram[start:end])

    def fill(self, frames: int) -> None:
        """Completes that many frames with fill packets."""
        for _ in range(frames):
            size = max(self._room - len(self._body) - _PACKET_HEADER_BYTES, 1)
            self._append(_FILL, _WHOLE, b"\xaa" * size)

    def take_frames(self) -> list[bytes]:
        frames, self._frames = self._frames, []
        return frames


def _frame_bytes(frames: PcmFrames) -> int:
    """The length of the Chapter 7 frame in a PCM frame."""
    size, spare_bits = divmod(frames.frame_bits - len(frames.sync), 8)
    least, most = _FRAME_HEADER_BYTES + 8, _FRAME_HEADER_BYTES + _NO_OFFSET
    if spare_bits or not least <= size <= most:
        raise ValueError(
            f"--frame-bits is {frames.frame_bits}; for Chapter 7 it must be the sync word's "
            f"{len(frames.sync)} bits and {least} to {most} whole bytes"
        )
    return size


class Chapter7Writer(FrameWriter):
    def connect(self, graph: gr.hier_block2, receiver: Any, destination: Destination) -> None:
        frames = frames_of(self.settings)
        size, padding_bits = _frame_bytes(frames), -frames.frame_bits % 8
        parser = self._parser = FrameParser(destination.send)

        def take(frame: bytes, consecutive: bool, damaged: bool) -> None:
            if damaged or not consecutive:
                parser.lose_step()
            if not damaged:
                aligned = int.from_bytes(frame, "big") >> padding_bits
                parser.push(aligned.to_bytes(len(frame), "big")[-size:])

        self.find_frames(graph, receiver, packet_sink(take, ("consecutive", "damaged")))

    def counters(self) -> dict[str, Any]:
        parser = self._parser
        return super().counters() | {
            "packets_ok": parser.delivered,
            "packets_lost": parser.lost,
            "headers_damaged": parser.headers_damaged,
        }

    def is_empty(self, stats: Mapping[str, Any]) -> bool:
        return not stats["packets_ok"]

    def faults(self, stats: Mapping[str, Any]) -> list[str]:
        faults = super().faults(stats)
        if damaged := stats["headers_damaged"]:
            faults.append(f"{damaged:,} Chapter 7 headers were damaged, and their packets are lost")
        if stats["packets_lost"]:
            faults.append(f"{stats['packets_lost']:,} packets came only in part or with errors")
        if stats["frames_ok"] and not stats["packets_ok"]:
            faults.append("the frames hold no whole Chapter 7 packet with data")
        return faults

    def notes(self, stats: Mapping[str, Any]) -> list[str]:
        notes = [f"delivered {stats['packets_ok']:,} packets"] if stats["packets_ok"] else []
        if unchecked := self._parser.without_fcs:
            notes.append(f"note: {unchecked:,} Ethernet frames had no valid check sequence")
        return notes + super().notes(stats)


class chapter7_reader(payload_reader):
    """Sends each datagram, or each 1024 bytes of a file or pipe, as a packet."""

    fills = True

    def __init__(self, origin: Any, settings: Settings) -> None:
        self._counts = {"bytes": 0, "packets": 0}
        super().__init__(origin, settings)

    def open(self) -> Readable:
        frames = frames_of(self.settings)
        size, sync = _frame_bytes(frames), frames.sync_bits
        self._packets, self._is_ending = as_packets(self.origin, _FILE_PIECE_BYTES), False

        def with_sync_words(made: Iterable[bytes]) -> np.ndarray:
            bits = np.unpackbits(np.frombuffer(b"".join(made), np.uint8)).reshape(-1, 8 * size)
            return np.hstack([np.tile(sync, (len(bits), 1)), bits])

        batches = self._batches(self._packets, FrameBuilder(size), frames.frame_bits)
        return ChunkReader(end_to_end(with_sync_words(made) if made else None for made in batches))

    def _batches(
        self, packets: PacketInput, builder: FrameBuilder, frame_bits: int
    ) -> Iterator[list[bytes]]:
        # The clock runs 0.1% fast, so that a radio's own clock sets the pace by holding it back.
        frame_s = frame_bits / (self.bit_rate or 1) / 1.001
        step = max(round(_FILL_STEP_S / frame_s), 1)
        builder.fill(1 + _ACQUISITION_BITS // frame_bits)
        sent_until = time.monotonic()
        while (batch := packets.read_packets(BUFFER_ITEMS // 8, _FILL_STEP_S / 10)) != []:
            for datagram in batch or ():
                builder.add(datagram)
                self._counts["bytes"] += len(datagram)
                self._counts["packets"] += 1
            horizon = time.monotonic() + _LEAD_S
            is_due = packets.is_live and sent_until < horizon
            if is_due and not batch and 8 * native.unread_items(self.gateway) < step * frame_bits:
                builder.fill(step)
            made = builder.take_frames()
            sent_until = min(sent_until + len(made) * frame_s, horizon + step * frame_s)
            yield made
        builder.fill(2)  # A frame synchroniser confirms a frame by the next one's sync word.
        yield builder.take_frames()

    def end(self) -> None:
        """The packets that were read are still sent whole."""
        self._is_ending = True
        self._packets.end()

    def counters(self) -> dict[str, int]:
        return dict(self._counts)

    def faults(self) -> list[str]:
        self.exhausted &= not self._is_ending
        return super().faults()


FORMAT: Format = Format(
    "ch7",
    "Chapter 7 packets",
    Chapter7Writer,
    chapter7_reader,
    takes_frames=True,
    needs_frames=True,
)
