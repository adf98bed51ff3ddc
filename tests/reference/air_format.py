# SPDX-License-Identifier: GPL-3.0-or-later
"""A transmitter written from docs/air-format.md alone. It sends plain bursts in either version."""

import math
import struct
import zlib
from collections import namedtuple
from functools import cache

import numpy as np

from . import coding

RAMP = 16
ENDS_BURST, MAY_IDLE = 1, 2
Quaternary = namedtuple("Quaternary", "coded_bits seed pulse_length")
CODINGS = {
    # id, information bits, generators, puncturing, interleaved, tail symbols
    "cpm-ofdm-deep": (0x22FDCE10, 1024, (2, 2, 3), ("11111111", "10000000", "01111111"), True, 0),
    "cpm-ofdm-r12": (0xF5ADF95D, 1024, (5, 7), (), True, 0),
    "cpm-ofdm-r23": (0x29659B5F, 1024, (5, 7), ("10", "11"), True, 0),
    "cpm-ofdm-r78": (0xAF7568D9, 1022, (5, 7), ("1011111", "1100000"), True, 0),
    "cpm-ofdm-r89": (0xFA05BF4B, 1024, (5, 7), ("10111111", "11000000"), True, 0),
    "cpm-ofdm-uncoded": (0xEAB8CE30, 1024, (1,), (), False, 2),
    "cpm-ofdm-1.1": (0x2076422D, 8064, (2, 3), Quaternary(12288, 979, 2), True, 0),
    "cpm-ofdm-1.5": (0x68266F2C, 7008, (5, 7), Quaternary(8192, 1445, 3), True, 0),
}
HEADER_CODING = (None, 128, (3, 3, 3, 3, 2, 2, 2, 2), (), True, 0)


def splitmix64(state):
    while True:
        state = (state + 0x9E3779B97F4A7C15) % 2**64
        z = (state ^ state >> 30) * 0xBF58476D1CE4E5B9 % 2**64
        z = (z ^ z >> 27) * 0x94D049BB133111EB % 2**64
        yield z ^ z >> 31


@cache
def permutation(length, seed=1):
    spread, random, values = math.isqrt(length // 4), splitmix64(seed), list(range(length))

    def fits(value, neighbours):
        return all(spread < (value - other) % length < length - spread for other in neighbours)

    while True:
        for i in range(length - 1, 0, -1):
            j = next(random) % (i + 1)
            values[i], values[j] = values[j], values[i]
        waiting, placed = values.copy(), []
        while waiting:
            value = next((v for v in waiting if fits(v, placed[-spread:])), None)
            gap = len(placed)
            if value is None:
                value = waiting[0]
                around = (placed[max(g - spread, 0) : g + spread] for g in range(len(placed) + 1))
                gap = next((g for g, near in enumerate(around) if fits(value, near)), None)
                if gap is None:
                    break
            placed.insert(gap, value)
            waiting.remove(value)
        else:
            return placed


def sealed(message, sequence, info_bits):
    word = message + struct.pack("<I", zlib.crc32(struct.pack("<I", sequence) + message))
    random = splitmix64(sequence)
    mask = b"".join(struct.pack("<Q", next(random)) for _ in range(len(word) // 8 + 1))
    whitened = np.array([a ^ b for a, b in zip(word, mask, strict=False)], np.uint8)
    return np.unpackbits(whitened, count=info_bits)


def quaternary(bits, generators, coded_bits, seed, pulse_length):
    coded = coding.punctured_recursive(bits, generators, coded_bits)
    labels = coded[permutation(coded_bits, seed)].reshape(-1, 2).astype(int) @ [2, 1]
    pulse = coding.frequency_pulse("rc", pulse_length, 1)
    # At the first sample, the oldest pulse in the sum has just ended.
    return coding.cpm(coding.mapped(labels, 4, "gray"), 4, [1 / 4], pulse, 1) * np.exp(
        0.75j * np.pi
    )


def codeword(message, sequence, scheme):
    _, info_bits, generators, puncturing, interleaved, tail = scheme
    bits = sealed(message, sequence, info_bits)
    if isinstance(puncturing, Quaternary):
        return quaternary(bits, generators, *puncturing)
    coded = coding.convolve(bits, generators)[coding.kept(info_bits, generators, puncturing)]
    if interleaved:
        coded = coded[permutation(len(coded))]
    return coding.pcm_fm(np.concatenate([coded, np.zeros(tail)]))


def frame(payload, sequence, scheme, flags=0xC0):
    capacity = scheme[1] // 8 - 5
    if len(payload) < capacity:
        flags, payload = flags | 0x20, (payload + b"\x80").ljust(capacity, b"\0")
    return codeword(bytes([flags]) + payload, sequence, scheme)


def sizes(sample_rate):
    prefix = 8 * math.ceil((7e-6 * sample_rate - 0.25) / 8) + 8
    pilot = 256 if sample_rate / 1.25 < 3.5e6 else 512
    while prefix > pilot / 2:
        pilot *= 2
    return pilot, prefix


def modulate(blocks, prefix, users=1):
    ramp = users * RAMP
    rise = np.sin(np.pi * (np.arange(ramp) + 0.5) / (2 * ramp)) ** 2
    signal = np.zeros(ramp, complex)
    for symbols in blocks:
        count, length = len(symbols), users * len(symbols) * 5 // 4
        bins, k = np.zeros(length, complex), np.arange(-count // 2, count // 2)
        bins[k] = np.fft.fft(symbols)[k]
        body = np.fft.ifft(bins) * length / count
        shaped = body[np.arange(-ramp - users * prefix, length + ramp) % length]
        shaped[:ramp] *= rise
        shaped[-ramp:] *= 1 - rise
        shaped[:ramp] += signal[-ramp:]
        signal = np.concatenate([signal[:-ramp], shaped])
    return signal


def header_blocks(size, message):
    """The mark, the header block and the pilot that open a segment."""
    pilot = np.exp(1j * np.pi * (np.arange(size) - size / 2) ** 2 / size)
    return [pilot.conj(), codeword(message, 0, HEADER_CODING), pilot]


def filler(count):
    return coding.pcm_fm(np.random.default_rng(0).integers(2, size=count))


def on_air(segments, sample_rate, users=1, user=0):
    """A burst's samples. Each segment is a pair of its header's message and its symbols."""
    size, prefix = sizes(sample_rate / users)
    blocks = []
    for message, symbols in segments:
        blocks += header_blocks(size, message)
        pilot = blocks[-1]
        data = np.concatenate([symbols, filler(-len(symbols) % (4 * size))]).reshape(-1, 4 * size)
        for start in range(0, len(data), 4):
            blocks += [*data[start : start + 4], pilot]
    signal = modulate([pilot, *blocks], prefix, users)
    turns = (user - (users - 1) / 2) / (1.25 * users) * np.arange(len(signal))
    return (signal * np.exp(2j * np.pi * turns)).astype(np.complex64)


def header(*fields):
    return struct.pack("<BBHII", *fields)


def burst(segments, name, sample_rate=12.5e6, sequence=0, version=2, flags=0xC0, **place):
    """A burst's samples. Each segment is a list of its frames' payloads."""
    scheme, parts = CODINGS[name], []
    for index, payloads in enumerate(segments):
        state = (index == len(segments) - 1) * (ENDS_BURST | MAY_IDLE * (version > 1))
        message = header(version, state, len(payloads), scheme[0], sequence)
        frames = [frame(p, (sequence + i) % 2**32, scheme, flags) for i, p in enumerate(payloads)]
        parts.append((message, np.concatenate(frames)))
        sequence = (sequence + len(payloads)) % 2**32
    return on_air(parts, sample_rate, **place)
