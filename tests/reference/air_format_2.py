# SPDX-License-Identifier: GPL-3.0-or-later
"""A transmitter written from docs/air-format.md alone. It packs, idles and interleaves."""

import struct
from dataclasses import dataclass

import numpy as np

from . import air_format, single_carrier
from .air_format import CODINGS, codeword, frame, sizes, splitmix64

FIRST, LAST, PACKED, FILL = 0x80, 0x40, 0x10, 0x08


def length_field(length):
    return bytes([length] if length < 128 else [128 + length % 128, length // 128])


def packed(packets, capacity=123):
    """Packs the packets into full frames, and returns each frame's flags and payload."""
    frames = [[]]  # each a list of (chunk, begins its packet, ends it)
    for packet in packets:
        rest = packet
        while rest:
            used = sum(len(length_field(len(chunk)) + chunk) for chunk, _, _ in frames[-1])
            room = capacity - used
            count = min(len(rest), room)
            while used and count > 0 and len(length_field(count)) + count > room:
                count -= 1
            if count > 0:
                frames[-1].append((rest[:count], len(rest) == len(packet), count == len(rest)))
                rest = rest[count:]
            if rest:
                frames.append([])
    return [_flags_and_payload(chunks, capacity) for chunks in frames]


def _flags_and_payload(chunks, capacity):
    flags = FIRST * chunks[0][1] + LAST * chunks[-1][2]
    if len(chunks) == 1:
        return flags, chunks[0][0]
    field = b"".join(length_field(len(chunk)) + chunk for chunk, _, _ in chunks)
    return flags | PACKED, field.ljust(capacity, b"\0")


def header(fields, sequence):
    """`fields` are (value, bits), from the lowest bit up."""
    number = 0
    for value, bits in reversed(fields):
        number = number << bits | int(value)
    return struct.pack("<QI", number, sequence % 2**32)


def plain_burst(segments, name="cpm-ofdm-r23", sample_rate=12.5e6):
    """A burst without interleaving. Each segment is a list of frames, empty for an idle one."""
    scheme, sequence, parts = CODINGS[name], 0, []
    for index, frames in enumerate(segments):
        last = index == len(segments) - 1
        fields = [(2, 8), (last, 1), (1, 1), (0, 6), (len(frames), 16), (scheme[0], 32)]
        words = [frame(data, sequence + i, scheme, flags) for i, (flags, data) in enumerate(frames)]
        idle = [air_format.filler(16 * sizes(sample_rate)[0])]
        parts.append((header(fields, sequence), np.concatenate(words or idle)))
        sequence += len(frames)
    return air_format.on_air(parts, sample_rate)


@dataclass
class Interleaving:
    slots: int
    depth_code: int

    @property
    def depth(self):
        return (16 + self.depth_code % 16) * 2 ** (self.depth_code // 16) // 16

    def rows_in(self, number, slot_symbols, row_symbols):
        slots = -(-self.slots // 8) if number < 8 else self.slots
        return min(max(slots * slot_symbols // row_symbols, 1), 1023)

    def header(self, number, count, ends, may_idle, coding_id, sequence):
        common = [(2, 8), (ends, 1), (may_idle, 1), (1, 1), (number, 13), (count, 10)]
        shape = [(self.slots - 1, 6), (self.depth_code, 8), (coding_id % 2**16, 16)]
        return header(common + shape, sequence)

    def pieces(self, codewords, run=None):
        """The codeword pieces in each row. A single carrier has no `run`."""
        length, count = len(codewords[0]), 32
        while count > 8 and length < count * (12 if run else 512):
            count //= 2
        owner = np.arange(length) // (run or -(-length // count)) % count
        random, rows = splitmix64(1), self.depth + 1
        reverse = [int(f"{j:0{count.bit_length() - 1}b}"[::-1], 2) for j in range(count)]
        delays = [(r * rows + next(random) % rows) // count for r in reverse]
        return [
            [codewords[i - d if i >= d else i][owner == j] for j, d in enumerate(delays)]
            for i in range(len(codewords))
        ]

    def segments(self, frames, coding_id, slot_symbols, row_symbols, pauses=()):
        """Each segment's header, and its codewords as (flags, payload, q). Pauses hold no frame."""
        number, sequence, to_flush, frames = 0, 0, 0, list(frames)
        while True:
            rows = self.rows_in(number, slot_symbols, row_symbols)
            waiting = [] if number in pauses else frames[sequence:]
            sent, ends = waiting[:rows], sequence == len(frames) and to_flush <= rows
            rows = max(to_flush, 1) if ends else rows
            count, idles = rows if ends else len(sent), len(waiting) == len(sent)
            contents = sent + [(FILL, None)] * (rows - len(sent))
            yield (
                self.header(number, count, ends, idles, coding_id, sequence),
                [(*each, 1024 * number + row) for row, each in enumerate(contents)],
            )
            if ends:
                return
            to_flush = max((len(sent) + self.depth if sent else to_flush) - rows, 0)
            number, sequence = number + 1, sequence + len(sent)


def _by_segment(segments, rows):
    rows = iter(rows)
    return [(head, np.concatenate([next(rows) for _ in words])) for head, words in segments]


def interleaved_burst(frames, interleaving, name="cpm-ofdm-r23", sample_rate=12.5e6, pauses=()):
    scheme = CODINGS[name]
    fill = bytes([FILL]).ljust(scheme[1] // 8 - 4, b"\0")
    length, slot = len(codeword(fill, 0, scheme)), 16 * sizes(sample_rate)[0]
    segments = list(interleaving.segments(frames, scheme[0], slot, length, pauses))
    codewords = [
        codeword(fill, q, scheme) if flags == FILL else frame(data, q, scheme, flags)
        for _, words in segments
        for flags, data, q in words
    ]
    rows = interleaving.pieces(codewords, 2 if 3 * scheme[1] > 2 * length else 12)
    return air_format.on_air(_by_segment(segments, map(np.concatenate, rows)), sample_rate)


def single_carrier_burst(payloads, interleaving, spec, coding_id, oversampling):
    """An interleaved single-carrier burst of full frames."""

    def encoded(flags, data, q):
        return single_carrier.codeword(bytes([flags]) + (data or bytes(len(payloads[0]))), q, spec)

    sample = encoded(FILL, None, 0)
    length = len(sample) + air_format.RAMP * len(interleaving.pieces([sample])[0])
    frames = [(FIRST | LAST, payload) for payload in payloads]
    slot = single_carrier.slot_samples(oversampling)
    segments = list(interleaving.segments(frames, coding_id, slot, length))
    rows = interleaving.pieces([encoded(*word) for _, words in segments for word in words])
    stream = single_carrier.joined([piece for row in rows for piece in row])[: -air_format.RAMP]
    return single_carrier.on_air(_by_segment(segments, stream.reshape(-1, length)), oversampling)
