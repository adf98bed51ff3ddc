# SPDX-License-Identifier: GPL-3.0-or-later
"""Notices a radio that has stopped giving samples."""

import time
from collections.abc import Callable
from typing import Any

from ..errors import warn_of_fault

_SILENCE_S = 2


class RadioWatch:
    """Call `check` now and then. It calls `end` once a silent radio's `duration_s` has passed."""

    def __init__(
        self, radio_block: Any, valve: Any, duration_s: float | None, end: Callable[[], None]
    ) -> None:
        self.fell_silent = False
        self._radio, self._valve, self._duration_s, self._end = radio_block, valve, duration_s, end
        self._samples = -1
        self._started = self._heard = 0.0
        self._is_silent = False

    def check(self) -> None:
        now, samples = time.monotonic(), self._radio.nitems_written(0)
        self._started = self._started or now
        # While samples wait at the valve, it is the receiver that holds the radio back.
        if samples != self._samples or samples > self._valve.nitems_read(0):
            self._samples, self._heard, self._is_silent = samples, now, False
        if now - self._heard < _SILENCE_S:
            return
        if not self._is_silent:
            warn_of_fault(
                f"the radio has given no samples for {_SILENCE_S} s; check its cable and its power"
            )
        self.fell_silent = self._is_silent = True
        if self._duration_s and now - self._started > self._duration_s:
            self._duration_s = None
            self._end()
