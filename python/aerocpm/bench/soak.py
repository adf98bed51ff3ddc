# SPDX-License-Identifier: GPL-3.0-or-later
"""A receiver in one flowgraph, fed episode after episode of fades, gaps and junk."""

import ctypes
import hashlib
import os
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from .. import aerocpm_python as native
from .. import profiles

_SERIAL_BYTES = 8


def _resident_mb() -> float:
    with suppress(AttributeError):  # what glibc keeps of freed arrays is no growth
        ctypes.CDLL(None).malloc_trim(0)
    return int(Path("/proc/self/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 1e6


def _frame(serial: int, size: int) -> bytes:
    """A frame's payload follows from its first bytes, so a wrong byte shows by itself."""
    label = serial.to_bytes(_SERIAL_BYTES, "big")
    return label + hashlib.shake_128(label).digest(size - _SERIAL_BYTES)


class Soak:
    """The reader at a flowgraph's start, and the writer at its end."""

    def __init__(self, seconds: float, seed: int, say: Callable[[str], None]) -> None:
        # The profiles that share the default's frame size, so that the output stays aligned.
        self._size = profiles.profile().frame_bytes
        every = map(profiles.profile, profiles.profile_names())
        self._links = [link for link in every if link.frame_bytes == self._size]
        self._random = np.random.default_rng(seed)
        self._seconds, self._say = seconds, say
        self._started = time.monotonic()
        self._waiting = np.empty(0, np.complex64)
        self._held = b""
        self._last_serial = -1
        self._memory: list[float] = []
        self._counts = dict.fromkeys(
            [
                "episodes",
                "frames_sent",
                "frames_delivered",
                "wrong_frames",
                "clean_sent",
                "clean_delivered",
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

    def _episode(self) -> np.ndarray:
        """Every fourth is clean and must arrive whole: nothing before it may have stuck."""
        random, counts = self._random, self._counts
        clean = counts["episodes"] % 4 == 3
        link, frames = self._links[random.integers(len(self._links))], int(random.integers(1, 400))
        serials = range(counts["frames_sent"], counts["frames_sent"] + frames)
        payload = b"".join(_frame(2 * serial + clean, self._size) for serial in serials)
        counts["episodes"] += 1
        counts["frames_sent"] += frames
        counts["clean_sent"] += frames * clean
        air = native.channel_spec(
            model="awgn" if clean else str(random.choice(native.core.channel_models())),
            snr_db=link.snr_db(16 if clean else random.uniform(0, 12)),
            cfo_hz=random.uniform(-50e3, 50e3),
            clock_ppm=random.uniform(-40, 40),
            dc_db=random.uniform(-30, 10),
            seed=int(random.integers(2**62)),
        )
        heard = native.core.through_channel(air, native.core.transmit(link._link, payload))
        heard *= 10 ** random.uniform(-4, 4)
        for _ in range(0 if clean else random.integers(3)):
            start = random.integers(len(heard) + 1)
            stop = start + int(10 ** random.uniform(0, 5))
            heard = np.concatenate(
                [heard[:start], self._junk()[: random.choice([0, 10**5])], heard[stop:]]
            )
        return np.concatenate([self._junk(), heard])

    def read_into(self, out: np.ndarray, _: float | None) -> int:
        if not len(self._waiting):
            elapsed = time.monotonic() - self._started
            if elapsed > self._seconds:
                return 0
            if elapsed >= len(self._memory) * self._seconds / 200:
                self._memory.append(_resident_mb())
                if len(self._memory) % 20 == 0:
                    frames = self._counts["frames_delivered"]
                    self._say(f"{elapsed:.0f} s: {frames:,} frames, {self._memory[-1]:.0f} MB")
            self._waiting = self._episode()
        count = min(len(out), len(self._waiting))
        out[:count], self._waiting = self._waiting[:count], self._waiting[count:]
        return count

    def write(self, items: np.ndarray) -> None:
        data = self._held + items.tobytes()
        whole = len(data) - len(data) % self._size
        self._held = data[whole:]
        for start in range(0, whole, self._size):
            frame = data[start : start + self._size]
            serial = int.from_bytes(frame[:_SERIAL_BYTES], "big")
            right = frame == _frame(serial, self._size) and serial > self._last_serial
            self._counts["frames_delivered" if right else "wrong_frames"] += 1
            if right:
                self._counts["clean_delivered"] += serial % 2
                self._last_serial = serial

    def results(self) -> dict[str, Any]:
        """Memory is the median over the second quarter of the run, and over the last."""
        memory = self._memory or [_resident_mb()]
        quarter = max(len(memory) // 4, 1)
        early, late = memory[len(memory) // 4 :][:quarter], memory[-quarter:]
        return self._counts | {
            "wrong_frames": self._counts["wrong_frames"] + bool(self._held),
            "seconds": time.monotonic() - self._started,
            "early_mb": float(np.median(early)),
            "late_mb": float(np.median(late)),
        }
