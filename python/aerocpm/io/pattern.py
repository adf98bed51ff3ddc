# SPDX-License-Identifier: GPL-3.0-or-later
"""The link test's payload. Every frame carries the same bytes; whitening makes them differ."""

from functools import cache

import numpy as np

_LONGEST_FRAME = 8192


@cache
def frame_pattern() -> bytes:
    """PN15 (x^15 + x^14 + 1) from a register of ones."""
    bits = [1] * 15
    while len(bits) < 8 * _LONGEST_FRAME:
        bits.append(bits[-15] ^ bits[-14])
    return np.packbits(bits).tobytes()


class PatternInput:
    """That many frames of it, or no end of them."""

    name = "the test pattern"

    def __init__(self, frame_bytes: int, frames: int | None) -> None:
        self._frame = np.frombuffer(frame_pattern()[:frame_bytes], np.uint8)
        self._left = np.inf if frames is None else frames * frame_bytes
        self._phase = 0

    def read_into(self, out: np.ndarray, _: float | None) -> int:
        count = int(min(len(out), self._left))
        out[:count] = np.resize(np.roll(self._frame, -self._phase), count)
        self._left -= count
        self._phase = (self._phase + count) % len(self._frame)
        return count
