# SPDX-License-Identifier: GPL-3.0-or-later
"""The link test's payload, PN15. Every frame starts it again; whitening makes them differ."""

from functools import cache

import numpy as np

PERIOD = 2**15 - 1
"""The period in bits. Being odd, it is also the period of the packed bytes."""
_WINDOW = 1024


@cache
def _bits() -> np.ndarray:
    """x^15 + x^14 + 1, from a register of ones."""
    bits = [1] * 15
    while len(bits) < PERIOD:
        bits.append(bits[-15] ^ bits[-14])
    return np.array(bits, np.uint8)


def frame_pattern() -> bytes:
    return np.packbits(np.tile(_bits(), 8)).tobytes()


class PatternInput:
    """Gives `size` bytes of the pattern, or no end of them, restarting after each `frame_bytes`."""

    name = "the test pattern"

    def __init__(self, frame_bytes: int, size: int | None) -> None:
        self._frame = np.frombuffer(frame_pattern()[:frame_bytes], np.uint8)
        self._left = np.inf if size is None else size
        self._phase = 0

    def read_into(self, out: np.ndarray, _: float | None) -> int:
        count = int(min(len(out), self._left))
        out[:count] = np.resize(np.roll(self._frame, -self._phase), count)
        self._left -= count
        self._phase = (self._phase + count) % len(self._frame)
        return count


class PatternCounter:
    """Counts the errors in a bare stream of the pattern, as a bit error rate tester does.

    A window that does not follow on from the one before is looked for in the whole period. If it
    is nowhere, its errors still count: about half its bits.
    """

    def __init__(self) -> None:
        self.bits = self.errors = 0
        self._held = np.empty(0, np.uint8)
        self._phase, self._to_skip = 0, 8
        self._twice = np.tile(_bits(), 2)
        self._spectrum = np.fft.rfft(2.0 * self._twice - 1, 1 << 16)

    def write(self, items: np.ndarray) -> None:
        """The first bytes may be from before the burst, so they do not count."""
        skipped, self._to_skip = self._to_skip, max(self._to_skip - len(items), 0)
        self._held = np.concatenate([self._held, np.unpackbits(items[skipped:])])
        whole = len(self._held) // _WINDOW * _WINDOW
        for window in self._held[:whole].reshape(-1, _WINDOW):
            if self._errors_in(window) > _WINDOW // 4:
                theirs = np.fft.rfft(2.0 * window - 1, 1 << 16)
                self._phase = int(np.argmax(np.fft.irfft(self._spectrum * theirs.conj())[:PERIOD]))
            self.errors += self._errors_in(window)
            self.bits += _WINDOW
            self._phase = (self._phase + _WINDOW) % PERIOD
        self._held = self._held[whole:]

    def _errors_in(self, window: np.ndarray) -> int:
        return int(np.count_nonzero(window != self._twice[self._phase :][:_WINDOW]))
