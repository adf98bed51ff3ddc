# SPDX-License-Identifier: GPL-3.0-or-later
"""Packets of IRIG 106 Chapter 10, as another recorder would write them."""

import struct

import numpy as np


def packet(
    channel, data_type, body, sequence=0, checksum=4, secondary=False, length=None, overflow=False
):
    filled = body + bytes(-(len(body) + checksum) % 4)
    if checksum:
        total = int(np.frombuffer(filled, f"<u{checksum}").sum(dtype=np.uint64))
        filled += (total % 256**checksum).to_bytes(checksum, "little")
    extra = bytes(range(1, 9)) + struct.pack("<HH", 0, 36) if secondary else b""
    flags = {0: 0, 1: 1, 2: 2, 4: 3}[checksum] | 0x80 * secondary | 0x10 * overflow
    size = length or 24 + len(extra) + len(filled)
    head = struct.pack(
        "<HHIIBBBBIH", 0xEB25, channel, size, len(body), 3, sequence % 256, flags, data_type, 5, 0
    )
    return head + struct.pack("<H", sum(struct.unpack("<11H", head)) % 65536) + extra + filled


def setup(channel, frame_bits, sync_bits, word_bits):
    items = [
        rf"R-1\TK1-7:{channel}",
        r"R-1\DSI-7:wing",
        r"R-1\CDLN-7:link",
        r"P-3\DLN:link",
        r"P-3\D2:250000",
        rf"P-3\F1:{word_bits}",
        rf"P-3\MF2:{frame_bits}",
        rf"P-3\MF4:{sync_bits}",
    ]
    return packet(0, 0x01, bytes(4) + "".join(f"{item};\r\n" for item in items).encode(), 0, 0)


def _units(data, unit):
    return np.frombuffer(data + bytes(-len(data) % unit), f">u{unit}").astype(f"<u{unit}").tobytes()


def throughput(channel, data, unit=2, **options):
    word = 0x100000 | (unit == 4) << 21
    return packet(channel, 0x09, struct.pack("<I", word) + _units(data, unit), **options)


def frames(channel, rows, unit=2, words=None, **options):
    """A PCM packet from rows of bits. Given the `words`' lengths, it is in unpacked mode."""
    body = struct.pack("<I", (0x7F040000 if words else 0x7F080000) | (unit == 4) << 21)
    for row in rows:
        pieces = np.split(row, np.cumsum(words)[:-1]) if words else []
        bits = np.concatenate([np.pad(p, (-len(p) % 16, 0)) for p in pieces]) if words else row
        body += (
            bytes(8) + (0xF000).to_bytes(unit, "little") + _units(np.packbits(bits).tobytes(), unit)
        )
    return packet(channel, 0x09, body, **options)
