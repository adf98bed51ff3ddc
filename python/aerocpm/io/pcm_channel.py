# SPDX-License-Identifier: GPL-3.0-or-later
"""The bits of one PCM channel of a Chapter 10 recording."""

from collections import deque
from collections.abc import Iterator
from itertools import chain

import numpy as np

from . import tmats
from .blocks import PATIENCE_S, ChunkReader, end_to_end
from .chapter10 import LONGEST_SETUP_RECORD, PCM_DATA, SETUP_RECORD, THROUGHPUT_MODE, PacketReader
from .streams import Input

# The mode flags of a PCM packet's channel-specific data word.
_UNPACKED, _PACKED, _ALIGNED_32, _FRAME_HEADERS = (1 << n for n in (18, 19, 21, 30))
_TIME_BYTES = 8
_LONGEST_FRAME = 1 << 22


def _in_air_order(data: np.ndarray, unit: int) -> np.ndarray:
    """Reorders the last axis from little-endian words, whose top bit was sent first."""
    return data.reshape(*data.shape[:-1], -1, unit)[..., ::-1].reshape(data.shape)


def _unpacked_places(channel: tmats.PcmChannel) -> np.ndarray:
    """Where an unpacked frame's bits lie. Words are padded to 16 bits; a long sync takes two."""
    sync, word = channel.sync_bits, channel.word_bits
    if not word or not 0 < sync <= channel.frame_bits or (channel.frame_bits - sync) % word:
        raise ValueError("is unpacked, and its TMATS gives no sync word and words of one length")
    halves = [sync] if sync <= 16 else [sync // 2, sync - sync // 2]
    lengths = np.concatenate([halves, np.full((channel.frame_bits - sync) // word, word)])
    places: np.ndarray = np.repeat(np.cumsum(-lengths % 16), lengths)
    places += np.arange(channel.frame_bits)
    return places


class PcmChannelReader(ChunkReader):
    """Gives the bits as bytes. It reads up to the channel's first packet at once."""

    def __init__(self, source: Input, number: int) -> None:
        self.channel = tmats.PcmChannel()
        self.missing = 0
        """Packets that the sequence numbers skip, damaged ones included."""
        self.repeated = 0
        """Packets that came again, and were left out."""
        self.overflowed = 0
        """Packets in which the recorder says that it lost data."""
        self._recent: deque[int] = deque(maxlen=128)
        self._name, self._number = source.name, number
        self._reader = PacketReader(source)
        self._unreadable = 0
        self._described: dict[int, tmats.PcmChannel] = {}
        self._others: set[int] = set()
        self._places: dict[bool, np.ndarray] = {}
        chunks = end_to_end(self._read())
        first = next((chunk for chunk in chunks if chunk is not None and len(chunk)), None)
        if first is None:
            raise ValueError(self._why_nothing())
        super().__init__(chain([first], chunks))

    @property
    def damaged(self) -> int:
        return self._reader.damaged + self._unreadable

    def _why_nothing(self) -> str:
        if not self._others and not self._described and not self._unreadable:
            return f"{self._name} is not a Chapter 10 file with PCM; leave out --pcm-channel"
        listed = ", ".join(
            f"{n} ({self._described[n].name})" if n in self._described else str(n)
            for n in sorted(self._others)
        )
        damage = f", and {self.damaged:,} damaged packets" if self.damaged else ""
        return (
            f"{self._name} has no PCM data on channel {self._number}{damage}; "
            f"its PCM channels are {listed or 'none'}"
        )

    def _read(self) -> Iterator[np.ndarray | None]:
        setup, due = bytearray(), None
        for packet in self._reader.packets(PATIENCE_S):
            if packet is None:
                yield None
                continue
            header, body = packet
            if header.data_type == SETUP_RECORD:
                setup += body[4:][: LONGEST_SETUP_RECORD - len(setup)]
                continue
            if setup:  # it may span several packets
                self._described |= tmats.pcm_channels(bytes(setup))
                self.channel = self._described.get(self._number, self.channel)
                self._places.clear()
                setup.clear()
            if header.data_type == PCM_DATA and header.channel != self._number:
                self._others.add(header.channel)
            elif (
                header.data_type == PCM_DATA and (identity := hash((header, body))) in self._recent
            ):
                self.repeated += 1
            elif header.data_type == PCM_DATA:
                self._recent.append(identity)
                self.overflowed += header.has_overflowed
                skipped = 0 if due is None else (header.sequence - due) % 256
                self.missing += skipped if skipped < 255 else 0  # some writers never count
                due = header.sequence + 1
                yield self._bits_of(body)

    def _frame_places(self, unpacked: bool) -> np.ndarray:
        if unpacked not in self._places:
            try:
                if not 0 < self.channel.frame_bits <= _LONGEST_FRAME:
                    raise ValueError("holds frames, and no TMATS gives their length")
                self._places[unpacked] = (
                    _unpacked_places(self.channel)
                    if unpacked
                    else np.arange(self.channel.frame_bits)
                )
            except ValueError as error:
                raise ValueError(f"channel {self._number} of {self._name} {error}") from None
        return self._places[unpacked]

    def _bits_of(self, body: bytes) -> np.ndarray:
        """The bits of one packet. A malformed packet gives none, and is counted."""
        word, data = int.from_bytes(body[:4], "little"), np.frombuffer(body[4:], np.uint8)
        unit = 4 if word & _ALIGNED_32 else 2
        mode = word & (_UNPACKED | _PACKED | THROUGHPUT_MODE)
        if mode == THROUGHPUT_MODE and len(data) % unit == 0:
            return np.unpackbits(_in_air_order(data, unit)) if len(data) else data
        if mode in (_PACKED, _UNPACKED):
            places = self._frame_places(mode == _UNPACKED)
            header = _TIME_BYTES + unit if word & _FRAME_HEADERS else 0
            size = header + (int(places[-1]) // (8 * unit) + 1) * unit
            if len(data) and len(data) % size == 0:
                frames = _in_air_order(data.reshape(-1, size)[:, header:], unit)
                return np.unpackbits(frames, axis=1).take(places, axis=1).ravel()
        self._unreadable += len(body) != 4
        return np.empty(0, np.uint8)
