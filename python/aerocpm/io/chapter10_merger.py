# SPDX-License-Identifier: GPL-3.0-or-later
"""Several channels' PCM packets as one Chapter 10 recording, in time order on one counter.

Times are in ticks of 100 ns since 1970.
"""

import struct
import threading
import time
from collections import Counter, deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from .chapter10 import COUNTER_MASK, PCM_DATA, SETUP_RECORD, TICKS_A_SECOND, TIME_DATA, make_packet
from .chapter10_time import time_body

SETUP_CHANNEL, TIME_CHANNEL, FIRST_PCM_CHANNEL = 0, 1, 2
MOST_HELD_BYTES = 32 << 20
LIVE_PATIENCE_S = 1.5
"""How long a live recording's packet waits for the earlier packets of other channels."""
_ENTRY_BYTES = 300
"""The memory that a waiting packet takes besides its body."""
_EDITION_106_07 = 7
_LONGEST_FILLED_GAP_S = 3600
_LEAD_TICKS = 3600 * TICKS_A_SECOND
"""The counter of several channels starts here, so that a late packet's does not go below zero."""


class Entry(NamedTuple):
    """A PCM packet or, without a body, the news that its channel has reached this time."""

    steps: int
    """How often the channel has seen the source's clock set back."""
    time: int
    body: bytes = b""
    frame_bytes: int = 0
    """In packed mode, a frame's length with its header. Only the stamps' differences matter."""


class _Recording:
    """Writes the setup record, a time packet for each second, and the packets as they are given."""

    def __init__(self, send: Callable[[bytes], None], tmats: bytes, start: int, lead: int) -> None:
        self.steps = 0
        self._send = send
        self._sequences: Counter[int] = Counter()
        self._next_second = start // TICKS_A_SECOND
        self._latest = self._next_second * TICKS_A_SECOND
        self._origin = self._latest - lead
        setup = struct.pack("<I", _EDITION_106_07) + tmats
        self._write(SETUP_CHANNEL, SETUP_RECORD, self._latest, setup)

    def _write(self, channel: int, data_type: int, ticks: int, body: bytes) -> None:
        sequence = self._sequences[channel]
        self._sequences[channel] += 1
        self._send(make_packet(channel, data_type, sequence, ticks - self._origin, body))

    def _step_back(self, second: int) -> None:
        """The counter goes on from where it was, and time packets tie it to the new time."""
        reached = max(self._latest, (self._next_second - 1) * TICKS_A_SECOND)
        self._latest, self._next_second = second * TICKS_A_SECOND, second
        self._origin -= reached + 1 - self._latest

    def _pass_time(self, second: int) -> None:
        if second > self._next_second + _LONGEST_FILLED_GAP_S:
            self._next_second = second
        for each in range(self._next_second, second + 1):
            self._write(TIME_CHANNEL, TIME_DATA, each * TICKS_A_SECOND, time_body(each))
            self._next_second = each + 1

    def _restamped(self, entry: Entry) -> bytes:
        body = bytearray(entry.body)
        count = (len(body) - 4) // entry.frame_bytes
        stamps: np.ndarray = np.ndarray(count, "<i8", body, 4, (entry.frame_bytes,))
        delays = (stamps - stamps[0]) & COUNTER_MASK
        stamps[:] = (delays + ((entry.time - self._origin) & COUNTER_MASK)) & COUNTER_MASK
        self._latest = max(self._latest, entry.time + int(delays[-1]))
        return bytes(body)

    def add(self, channel: int, entry: Entry) -> None:
        if entry.steps > self.steps:
            self.steps = entry.steps
            self._step_back(entry.time // TICKS_A_SECOND)
        self._pass_time(entry.time // TICKS_A_SECOND)
        self._latest = max(self._latest, entry.time)
        if entry.body:
            body = self._restamped(entry) if entry.frame_bytes else entry.body
            self._write(channel, PCM_DATA, entry.time, body)


@dataclass
class _Queue:
    channel: int
    is_open: bool = True
    runs: int = 0
    entries: deque[tuple[Entry, float]] = field(default_factory=deque)
    """Each with the host's time at which it came."""


class Merger:
    """Takes each channel's entries in their order, from any thread.

    The earliest entry is written once every open channel has shown a later one, so the result does
    not depend on the threads. A silent channel shows none: entries then wait until they fill
    MOST_HELD_BYTES or, if `live`, for LIVE_PATIENCE_S. A packet that comes later still is written
    out of order, with its right time. Once `send` has failed, every call raises that error.
    """

    def __init__(
        self, send: Callable[[bytes], None], tmats: bytes, channels: Sequence[int], live: bool
    ) -> None:
        self._send, self._tmats, self._live = send, tmats, live
        self._queues = {channel: _Queue(channel) for channel in channels}
        self._lock = threading.RLock()
        self._recording: _Recording | None = None
        self._held_bytes = self._runs = 0
        self._error: Exception | None = None

    def put(self, channel: int, entry: Entry) -> None:
        with self._lock:
            self._queues[channel].entries.append((entry, time.monotonic()))
            self._held_bytes += len(entry.body) + _ENTRY_BYTES
            self.write_due()

    def set_open(self, channel: int, is_open: bool) -> None:
        """Nothing waits for a channel that is closed."""
        with self._lock:
            self._queues[channel].is_open = is_open

    def restart(self, channel: int) -> None:
        """The first channel that runs again makes the next entry begin a new recording."""
        with self._lock:
            self._queues[channel].runs += 1
            if self._queues[channel].runs > self._runs:
                self._runs += 1
                self.write_due(everything=True)
                self._recording = None

    def finish(self) -> None:
        """Writes all that waits. If nothing ever came, that is the setup record alone."""
        with self._lock:
            self.write_due(everything=True)
            self._begun(0)

    def write_due(self, everything: bool = False) -> None:
        with self._lock:
            if self._error:
                raise self._error
            try:
                while (queue := self._earliest()) and (everything or self._is_due()):
                    entry, _ = queue.entries.popleft()
                    self._held_bytes -= len(entry.body) + _ENTRY_BYTES
                    self._begun(entry.time).add(queue.channel, entry)
            except Exception as error:
                self._error = error
                raise

    def _begun(self, start: int) -> _Recording:
        lead = _LEAD_TICKS if len(self._queues) > 1 else 0
        self._recording = self._recording or _Recording(self._send, self._tmats, start, lead)
        return self._recording

    def _earliest(self) -> _Queue | None:
        """A channel that was silent while the clock was set back has not counted that step."""
        steps = self._recording.steps if self._recording else 0

        def order(queue: _Queue) -> tuple[int, int]:
            entry, _ = queue.entries[0]
            return max(entry.steps, steps), entry.time

        return min(
            (each for each in self._queues.values() if each.entries), key=order, default=None
        )

    def _is_due(self) -> bool:
        queues, overdue_s = self._queues.values(), time.monotonic() - LIVE_PATIENCE_S
        return (
            self._held_bytes > MOST_HELD_BYTES
            or all(each.entries or not each.is_open for each in queues)
            or (self._live and any(q.entries and q.entries[0][1] < overdue_s for q in queues))
        )
