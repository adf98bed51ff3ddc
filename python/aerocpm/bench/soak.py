# SPDX-License-Identifier: GPL-3.0-or-later
"""A receiver in one flowgraph, fed episode after episode of fades, gaps and junk."""

import hashlib
import struct
import time
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from .. import aerocpm_python as native
from .. import profiles
from .memory import MemoryWatch

_LABEL = struct.Struct(">QH")
_LONGEST_PACKET, _LONGEST_SPAN_S = 1500, 0.1
_FEATURES = ("packed", "continuous", "interleaved")
"""Each feature is on in half of the episodes."""


def _packet(serial: int, size: int) -> bytes:
    """A packet's bytes derive from its label, so it can be checked without the original."""
    label = _LABEL.pack(serial, size)
    return label + hashlib.shake_128(label).digest(size - _LABEL.size)


class Soak:
    """The sample source at a flowgraph's start, and the checker of the packets at its end."""

    def __init__(self, seconds: float, seed: int, say: Callable[[str], None]) -> None:
        self._links = profiles.profile().relatives()
        self._random = np.random.default_rng(seed)
        self._seconds, self._say = seconds, say
        self._started = time.monotonic()
        self._last_serial = -1
        self._memory = MemoryWatch(seconds)
        self._counts = dict.fromkeys(
            [
                "episodes",
                "frames_sent",
                "frames_delivered",
                "wrong_frames",
                "clean_sent",
                "clean_delivered",
                *(f"{feature}_episodes" for feature in _FEATURES),
            ],
            0,
        )

    def _junk(self) -> np.ndarray:
        random = self._random
        count, level = int(random.integers(1, 100_000)), 10 ** random.uniform(-4, 4)
        kinds = (
            np.full(count, random.choice([0, level, np.nan, np.inf])),
            level * np.exp(1j * random.uniform(-3, 3) * np.arange(count)),
            level * random.normal(size=2 * count).view(complex),
            np.frombuffer(random.bytes(8 * count), np.complex64),
        )
        return np.asarray(kinds[random.integers(len(kinds))], np.complex64)

    def _transmit(self, serials: range) -> tuple[profiles.Profile, np.ndarray]:
        """Transmits whole frames or packets of any size, with pauses where fill can bridge them."""
        random = self._random
        link = self._links[random.integers(len(self._links))]
        packed, continuous, interleaved = random.integers(2, size=len(_FEATURES))
        span_s = _LONGEST_SPAN_S * 10 ** random.uniform(-2, 0)
        if serials.start == 0:  # The first episode grows the receiver's pools to their full size.
            link, packed, interleaved, span_s = profiles.profile(), 1, 1, _LONGEST_SPAN_S
        interleaved &= link.family.code_rate < 0.9
        for feature, is_on in zip(_FEATURES, (packed, continuous, interleaved), strict=True):
            self._counts[f"{feature}_episodes"] += int(is_on)
        if interleaved:
            link = profiles.untried(link, interleave_s=span_s)
        sender, pieces = native.core.transmitter(link.spec), []
        if packed:
            sender.pack_packets()
        if continuous:
            sender.keep_carrier()
        for serial in serials:
            if packed:
                size = _LABEL.size * (_LONGEST_PACKET / _LABEL.size) ** random.uniform()
                sender.send_packet(_packet(serial, int(size)))
            else:
                sender.write(_packet(serial, link.frame_bytes))
            for _ in range(random.integers(1, 6) if random.uniform() < 0.01 else 0):
                pieces.append(sender.samples())
                if sender.holds_segment():
                    sender.release()
        sender.end_burst()
        return link, np.concatenate([*pieces, sender.samples()])

    def _episode(self) -> np.ndarray:
        """One episode's samples. Every fourth is clean, to show that the receiver has recovered."""
        random, counts = self._random, self._counts
        clean = counts["episodes"] % 4 == 3
        first, packets = counts["frames_sent"], int(random.integers(1, 400))
        link, sent = self._transmit(range(2 * first + clean, 2 * (first + packets), 2))
        counts["episodes"] += 1
        counts["frames_sent"] += packets
        counts["clean_sent"] += packets * clean
        air = native.channel_spec(
            model="awgn" if clean else str(random.choice(native.core.channel_models())),
            snr_db=link.snr_db(16 if clean else random.uniform(0, 12)),
            cfo_hz=random.uniform(-50e3, 50e3),
            clock_ppm=random.uniform(-40, 40),
            dc_db=random.uniform(-30, 10),
            dip_db=0 if clean else random.choice([0, 20, 200]),
            dip_hz=random.uniform(5, 100),
            seed=int(random.integers(2**62)),
        )
        heard = native.core.through_channel(air, sent)
        heard *= 10 ** random.uniform(-4, 4)
        for _ in range(0 if clean else random.integers(3)):
            start = random.integers(len(heard) + 1)
            stop = start + int(10 ** random.uniform(0, 5))
            heard = np.concatenate(
                [heard[:start], self._junk()[: random.choice([0, 10**5])], heard[stop:]]
            )
        return np.concatenate([self._junk(), heard])

    def episodes(self) -> Iterator[np.ndarray]:
        """The samples, until the time is up. The memory is measured between episodes."""
        while (elapsed := time.monotonic() - self._started) <= self._seconds:
            if size_mb := self._memory.look(elapsed):
                frames = self._counts["frames_delivered"]
                self._say(f"{elapsed:.0f} s: {frames:,} packets, {size_mb:.0f} MB")
            yield self._episode()

    def take(self, packet: bytes) -> None:
        serial, size = _LABEL.unpack_from(packet.ljust(_LABEL.size))
        right = size == len(packet) >= _LABEL.size and packet == _packet(serial, size)
        if right and serial > self._last_serial:
            self._counts["frames_delivered"] += 1
            self._counts["clean_delivered"] += serial % 2
            self._last_serial = serial
        else:
            self._counts["wrong_frames"] += 1

    def results(self) -> dict[str, Any]:
        counts = self._counts
        checks = {
            "packets were wrong": not counts["wrong_frames"],
            "clean bursts were lost": counts["clean_delivered"] == counts["clean_sent"],
        }
        return counts | {"seconds": time.monotonic() - self._started} | self._memory.verdict(checks)
