# SPDX-License-Identifier: GPL-3.0-or-later
"""From one link's output to the entries of its channel in a Chapter 10 recording."""

import struct
import threading
import time
from collections.abc import Callable
from typing import Any

import numpy as np
import pmt

from .. import aerocpm_python as native
from ..io.blocks import file_finisher, packet_sink, stream_sink
from ..io.captures import FIRST_DATED_SECOND
from ..io.chapter10 import (
    COUNTER_MASK,
    HEADER_BYTES,
    SETUP_RECORD,
    THROUGHPUT_MODE,
    TICKS_A_SECOND,
    TIME_DATA,
    Header,
)
from ..io.chapter10_merger import Entry, Merger
from ..io.chapter10_time import second_in
from .base import Settings

_FRAME_HEADER_BYTES = 10
_LONGEST_PACKET_S = 0.1
_LEAST_GAP_TICKS = TICKS_A_SECOND // 1000
"""A framed link's bytes that come this much later than its bit rate implies start a new packet."""
_PAUSE_S, _WATCH_S = 0.3, 0.1
_TIME, _SAMPLE = pmt.intern("rx_time"), pmt.intern("sample")


class Channel:
    """One channel's input to the merger."""

    def __init__(self, merger: Merger, number: int, link: Settings) -> None:
        self.merger, self.number, self.link = merger, number, link
        self._steps = 0

    def holds_data(self) -> bool:
        return False

    def flush(self, idle_s: float = 0) -> None:
        """Passes on what it holds, if nothing has come for that long."""

    def end(self) -> None:
        """Passes on the rest, when no more will come."""


class PackerChannel(Channel):
    """Takes the recording that a `chapter10_packer` makes, and dates its PCM packets."""

    def __init__(self, merger: Merger, number: int, link: Settings) -> None:
        super().__init__(merger, number, link)
        frames = link.frames
        self._frame_bytes = (
            _FRAME_HEADER_BYTES + (frames.frame_bits + 15) // 16 * 2 if frames else 0
        )
        self._data = bytearray()
        self._tie: tuple[int, int] | None = None
        """The latest time packet's time and counter."""

    def write(self, items: np.ndarray) -> None:
        self._data += items.data
        while (header := Header.parse(self._data)) and header.packet_bytes <= len(self._data):
            body = bytes(self._data[HEADER_BYTES : HEADER_BYTES + header.data_bytes])
            del self._data[: header.packet_bytes]
            self._take(header.data_type, int.from_bytes(header.counter, "little"), body)

    def _time_at(self, counter: int) -> int | None:
        if not self._tie:
            return None
        half = COUNTER_MASK // 2
        return self._tie[0] + ((counter - self._tie[1] + half) & COUNTER_MASK) - half

    def _take(self, data_type: int, counter: int, body: bytes) -> None:
        counted = self._time_at(counter)
        if data_type == TIME_DATA:
            ticks = second_in(body) * TICKS_A_SECOND
            self._steps += counted is not None and ticks < counted
            self._tie = ticks, counter
            self.merger.put(self.number, Entry(self._steps, ticks))
        elif counted is not None and data_type == SETUP_RECORD:  # The flowgraph runs again.
            self._tie, self._steps = None, 0
            self.merger.restart(self.number)
        elif counted is not None:
            self.merger.put(self.number, Entry(self._steps, counted, body, self._frame_bytes))


class PayloadChannel(Channel):
    """Joins a framed link's packets into throughput packets, each dated by its first byte.

    Those hold whole 16-bit words, so an odd byte waits for the next, and only the last is padded.
    """

    def __init__(self, merger: Merger, number: int, link: Settings, packet_bytes: int) -> None:
        super().__init__(merger, number, link)
        self._byte_ticks = 8 * TICKS_A_SECOND / link.bit_rate
        room = min(packet_bytes - HEADER_BYTES - 8, int(link.bit_rate * _LONGEST_PACKET_S / 8))
        self._most_bytes = max(room // 4 * 4, 4)
        self._data = bytearray()
        self._start = self._latest = self._written = 0
        """The times of the first waiting byte, the latest arrival and the latest packet."""
        self._arrived_s = 0.0
        self._lock = threading.RLock()

    def add(self, payload: bytes, ticks: int) -> None:
        with self._lock:
            expected = self._start + len(self._data) * self._byte_ticks
            if ticks < self._latest or ticks > expected + _LEAST_GAP_TICKS:
                self.flush()
            if ticks < self._latest:
                self._steps, self._written = self._steps + 1, 0
            if len(self._data) < 2:
                self._start = ticks
            waiting = len(self._data)
            self._data += payload
            self._latest, self._arrived_s = ticks, time.monotonic()
            while len(self._data) >= self._most_bytes:
                self._write(self._most_bytes)
                waiting -= self._most_bytes
                self._start = ticks - round(waiting * self._byte_ticks)

    def holds_data(self) -> bool:
        return bool(self._data)

    def flush(self, idle_s: float = 0) -> None:
        with self._lock:
            if len(self._data) > 1 and time.monotonic() - self._arrived_s >= idle_s:
                count = len(self._data) // 2 * 2
                self._write(count)
                self._start += round(count * self._byte_ticks)

    def end(self) -> None:
        with self._lock:
            self._data += bytes(len(self._data) % 2)
            self.flush()

    def _write(self, count: int) -> None:
        words = np.frombuffer(self._data[:count], ">u2").astype("<u2")
        del self._data[:count]
        self._written = max(self._written, self._start)
        body = struct.pack("<I", THROUGHPUT_MODE) + words.tobytes()
        self.merger.put(self.number, Entry(self._steps, self._written, body))


class _channel_end(file_finisher):
    """The base of a channel's last block, which tells the merger when it runs.

    While a live link pauses, no block is called, so a thread passes on what has waited too long.
    """

    channel: Channel
    _watcher: threading.Thread | None = None

    def _attempt(self, action: Callable[..., None], *arguments: Any) -> None:
        try:
            action(*arguments)
        except Exception as error:  # The scheduler would only log it.
            self.error = self.error or error

    def _pass_on(self, idle_s: float) -> None:
        self.channel.flush(idle_s)
        self.channel.merger.write_due()

    def _watch(self) -> None:
        while not self._stopped.wait(_WATCH_S) and not self.error:
            self._attempt(self._pass_on, _PAUSE_S)

    def start(self) -> bool:
        self.channel.merger.set_open(self.channel.number, True)
        if self.channel.link.live:
            self._stopped = threading.Event()
            self._watcher = threading.Thread(target=self._watch, daemon=True)
            self._watcher.start()
        return True

    def _close(self) -> None:
        if self._watcher:
            self._stopped.set()
            self._watcher.join()
        self._attempt(self.channel.flush)
        self.channel.merger.set_open(self.channel.number, self.channel.holds_data())
        self._attempt(self.channel.merger.write_due)


class packer_sink(_channel_end, stream_sink):
    def __init__(self, channel: PackerChannel) -> None:
        super().__init__(channel, np.uint8)
        self.channel = channel

    def stop(self) -> bool:
        self._close()
        return super().stop()


class payload_packet_sink(_channel_end, packet_sink):
    """Takes a framed receiver's PDUs. One without `rx_time` is dated by its sample."""

    def __init__(self, channel: PayloadChannel, sample_rate: float) -> None:
        super().__init__(channel.add)
        self.channel, self._sample_rate = channel, sample_rate
        self._epoch = round(channel.link.epoch_s * TICKS_A_SECOND)
        # take_pdus is the quick way to a PDU's bytes, but also empties the port that it is given.
        self.message_port_register_in(pmt.intern("unused"))

    def _ticks_of(self, metadata: Any) -> int:
        stamp = pmt.dict_ref(metadata, _TIME, pmt.PMT_NIL)
        if pmt.is_null(stamp):
            sample = pmt.to_long(pmt.dict_ref(metadata, _SAMPLE, pmt.PMT_NIL))
            seconds, fraction = 0, max(sample, 0) / self._sample_rate
        else:
            seconds = pmt.to_uint64(pmt.tuple_ref(stamp, 0))
            fraction = pmt.to_double(pmt.tuple_ref(stamp, 1))
        ticks = int(seconds * TICKS_A_SECOND + round(fraction * TICKS_A_SECOND))
        return ticks + (self._epoch if seconds < FIRST_DATED_SECOND else 0)

    def _add(self, pdu: Any) -> None:
        ((payload,),) = native.take_pdus(self.gateway, "unused", pdu, [])
        self._take(payload, self._ticks_of(pmt.car(pdu)))

    def _handle(self, pdu: Any) -> None:
        if not pmt.is_null(pdu):
            self._attempt(self._add, pdu)

    def stop(self) -> bool:
        port = pmt.intern("pdus")
        while self.gateway.nmsgs(port):  # The scheduler can stop it before it has the last PDUs.
            self._handle(self.gateway.delete_head_nowait(port))
        self._close()
        return super().stop()
