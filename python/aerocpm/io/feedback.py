# SPDX-License-Identifier: GPL-3.0-or-later
"""The transmitter's end of an adaptive link: a receiver's reports to a rung of the ladder."""

import json
import threading
import time
from collections.abc import Callable, Container, Iterable
from typing import Any

from ..profiles import ladder as ladders

_LONGEST_REPORT = 512


def _recommended(report: bytes, ladder: Container[str]) -> str | None:
    """The profile that a report names, or None if it is malformed or of another ladder."""
    try:
        fields = json.loads(report.decode()) if len(report) <= _LONGEST_REPORT else {}
        is_known = fields["format"] == 1 and fields["profile"] in ladder
    except (ValueError, KeyError, TypeError):
        return None
    return str(fields["profile"]) if is_known else None


class ReportFollower:
    """Calls `change` with each new rung. Between `start` and `stop` it also watches for silence."""

    def __init__(
        self,
        change: Callable[[str], None],
        ladder: Iterable[str] | str | None,
        silence_s: float = 1,
    ) -> None:
        if not 0 < silence_s <= 3600:
            raise ValueError(f"silence_s is {silence_s}; it must be above 0 and up to 3600")
        self.rungs = ladders.checked(ladder)
        self._change, self._silence_s = change, silence_s
        self._profile: str | None = None
        self._deadline: float | None = None
        self._counts = {"reports": 0, "malformed_reports": 0, "changes": 0, "silences": 0}
        self._lock, self._stopping = threading.Lock(), threading.Event()
        self._watcher: threading.Thread | None = None

    def stats(self) -> dict[str, Any]:
        with self._lock:
            return {"profile": self._profile} | self._counts

    def start(self, on_safest: bool = True) -> None:
        with self._lock:
            self._deadline = time.monotonic() + self._silence_s
            self._profile = self.rungs[0] if on_safest else None
            if self._profile:
                self._change(self._profile)
        self._stopping.clear()
        self._watcher = threading.Thread(target=self._watch, daemon=True)
        self._watcher.start()

    def stop(self) -> None:
        self._stopping.set()
        if self._watcher:
            self._watcher.join()

    def take(self, report: bytes) -> None:
        recommended = _recommended(report, ladders.ladder_with(self.rungs[0]))
        with self._lock:
            self._counts["reports" if recommended else "malformed_reports"] += 1
            if recommended:
                self._deadline = time.monotonic() + self._silence_s
                self._choose(ladders.rung_for(recommended, self.rungs))

    def _watch(self) -> None:
        while not self._stopping.wait(min(self._silence_s / 10, 0.05)):
            with self._lock:
                if self._deadline is not None and time.monotonic() > self._deadline:
                    self._deadline = None
                    self._counts["silences"] += 1
                    self._choose(self.rungs[0])

    def _choose(self, name: str) -> None:
        if name != self._profile:
            self._profile = name
            self._counts["changes"] += 1
            self._change(name)
