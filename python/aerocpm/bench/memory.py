# SPDX-License-Identifier: GPL-3.0-or-later
"""Whether this process's memory grows during a long run."""

import ctypes
import os
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

_M_MMAP_THRESHOLD = -3
_READINGS = 200
_ALLOWED_GROWTH_MB = 20
"""The allocator's own ups and downs."""


def _resident_mb() -> float:
    with suppress(AttributeError):  # Freed memory that glibc keeps is not growth.
        ctypes.CDLL(None).malloc_trim(0)
    return int(Path("/proc/self/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 1e6


class MemoryWatch:
    """Call `look` often during a run of this many seconds."""

    def __init__(self, seconds: float) -> None:
        # Without this setting, glibc keeps up to 64 MB of freed arrays for each thread.
        with suppress(AttributeError):
            ctypes.CDLL(None).mallopt(_M_MMAP_THRESHOLD, 1 << 20)
        self._seconds = seconds
        self._readings: list[float] = []

    def look(self, elapsed_s: float) -> float | None:
        """Takes a reading if one is due. Returns every twentieth, in megabytes, for a report."""
        if elapsed_s < len(self._readings) * self._seconds / _READINGS:
            return None
        self._readings.append(_resident_mb())
        return None if len(self._readings) % 20 else self._readings[-1]

    def results(self) -> dict[str, float]:
        """The median megabytes over the second and the last quarter of the run."""
        readings = self._readings or [_resident_mb()]
        quarter = max(len(readings) // 4, 1)
        early, late = readings[len(readings) // 4 :][:quarter], readings[-quarter:]
        return {"early_mb": float(np.median(early)), "late_mb": float(np.median(late))}

    def verdict(self, checks: dict[str, bool]) -> dict[str, Any]:
        """The results, with the names of the checks that are false as `failures`."""
        sizes = self.results()
        is_flat = sizes["late_mb"] <= sizes["early_mb"] + _ALLOWED_GROWTH_MB
        checks = checks | {f"memory grew by over {_ALLOWED_GROWTH_MB} MB": is_flat}
        failures = [name for name, holds in checks.items() if not holds]
        return {**sizes, "failures": failures, "passed": not failures}
